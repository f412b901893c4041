//! Answers from the known plant.

use crate::{Method, Options, Problem, Provenance, Result, Solution};

/// The stabilising solution of the known plant's Riccati equation, checked before it is returned.
///
/// ```
/// let problem = slqmc::Problem::from_toml("plant = { A = 1, B = 1 }\ncost = { Q = 3, R = 1 }")?;
/// let solution = slqmc::solve(&problem, &slqmc::Options::default())?;
/// assert_eq!(solution.k[[0, 0]], -3.0); // u = Kx
/// # Ok::<(), slqmc::Error>(())
/// ```
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    let (plant, cost) = (problem.required_plant()?, problem.required_cost()?);
    let found = options.on_threads(|| {
        slqmc_vi::solve(plant, cost, &problem.solver, &mut options.observer())
            .map_err(|error| problem.blame(error))
    })?;
    let mut solution = Solution::new(found, "plant");
    solution.warnings.extend(problem.warnings());
    Ok(solution)
}

/// The Riccati flow's P(T) at T = `horizon`, from the solver's `P0`, which here is 0 by default.
///
/// K is the gain when a time T is left. It need not stabilise.
pub fn riccati_flow(problem: &Problem, horizon: f64, options: &Options) -> Result<Solution> {
    let (plant, cost) = (problem.required_plant()?, problem.required_cost()?);
    let flow = options.on_threads(|| {
        slqmc_vi::riccati_flow(plant, cost, &problem.solver, horizon, &mut options.observer())
            .map_err(|error| problem.blame(error))
    })?;
    Ok(Solution {
        p: flow.p,
        k: flow.k,
        method: Method::Auto,
        iterations: flow.iterations,
        resets: 0,
        residual: flow.residual,
        stabilising: flow.stabilising,
        margin: flow.margin,
        observable: None,
        average_cost: None,
        learning: None,
        warnings: problem.warnings(),
        provenance: Provenance { horizon: Some(horizon), ..Provenance::new("plant", flow.solver) },
    })
}
