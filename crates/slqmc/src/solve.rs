//! Answers from the known plant.

use slqmc_model::{Cost, Plant};

use crate::memory::{self, needs};
use crate::{Options, Problem, Result, Solution};

/// The stabilising solution of the known plant's Riccati equation, checked before it is returned.
/// If the cost has a horizon, it is as [`riccati_flow`].
///
/// ```
/// let problem = slqmc::Problem::from_toml("plant = { A = 1, B = 1 }\ncost = { Q = 3, R = 1 }")?;
/// let solution = slqmc::solve(&problem, &slqmc::Options::default())?;
/// assert_eq!(solution.k[[0, 0]], -3.0); // u = Kx
/// # Ok::<(), slqmc::Error>(())
/// ```
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    solve_posed(problem, problem.required_plant()?, problem.required_cost()?, options)
}

/// As [`solve`], with the least γ at which the game has a value in [`Solution::least_gamma`].
///
/// If the cost has no γ, the rest of the answer is that of the plant without its disturbance.
pub fn solve_with_least_gamma(problem: &Problem, options: &Options) -> Result<Solution> {
    let (plant, cost) = (problem.required_plant()?, problem.required_cost()?);
    let least = options.on_threads(|| {
        memory::check("solving", needs::solving(plant))?;
        slqmc_vi::least_gamma(plant, cost, &mut options.observer())
            .map_err(|error| problem.blame(error))
    })?;
    let solution = match cost.gamma() {
        Some(_) => solve(problem, options)?,
        None => solve_posed(problem, &undisturbed(plant)?, cost, options)?,
    };
    Ok(Solution { least_gamma: Some(least), ..solution })
}

/// The Riccati flow's P(T) at T = `horizon`, from the solver's `P0`, which here is 0 by default.
/// In discrete time T counts steps.
///
/// K is the gain when a time T is left. It need not stabilise.
pub fn riccati_flow(problem: &Problem, horizon: f64, options: &Options) -> Result<Solution> {
    let plant = problem.required_plant()?;
    solve_posed(problem, plant, &problem.required_cost()?.clone().with_horizon(horizon)?, options)
}

fn solve_posed(
    problem: &Problem,
    plant: &Plant,
    cost: &Cost,
    options: &Options,
) -> Result<Solution> {
    let found = options.on_threads(|| {
        memory::check("solving", needs::solving(plant))?;
        slqmc_vi::solve(plant, cost, &problem.solver, &mut options.observer())
            .map_err(|error| problem.blame(error))
    })?;
    let mut solution = Solution::new(found, "plant");
    solution.warnings.extend(problem.warnings());
    Ok(solution)
}

fn undisturbed(plant: &Plant) -> Result<Plant> {
    let mut calm = Plant::new(plant.a().clone(), plant.b().clone())?.with_time(plant.time());
    for noise in plant.noises() {
        calm = calm.with_noise(noise.c().clone(), noise.d().clone())?;
    }
    Ok(calm.with_additive_noise(plant.g().clone())?)
}
