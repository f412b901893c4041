//! From a posed problem to its answer, for a plant and for Θ alike.

use slqmc_model::{Cost, Invalid, Plant, Time};

use crate::error::{Error, Result};
use crate::linalg::lapack::use_one_thread;
use crate::linalg::mul;
use crate::observer::{Observer, Progress};
use crate::posed::{Posed, balanced, check_cost};
use crate::riccati::Riccati;
use crate::solution::{Kind, Solution};
use crate::solver::{Solver, check_solver};
use crate::traits::Map;
use crate::{definiteness, horizon, methods};

/// The stabilising solution of a known plant's Riccati equation, or P(T) if the cost has a horizon.
pub fn solve(plant: &Plant, cost: &Cost, solver: &Solver, observer: Observer) -> Result<Solution> {
    check_cost(plant, cost)?;
    check_solver(solver, plant.states(), plant.inputs())?;
    use_one_thread();
    let (map, units) = balanced(plant, cost)?;
    let posed = Posed::new(&map, map.drift(), &units, cost)?;
    let mut solution = answer(&posed, &posed.riccati()?, solver, observer)?;
    let g = plant.g();
    if !g.is_empty() && cost.horizon().is_none() {
        solution.average_cost = Some((mul(&posed.noise_weight(&solution.p)?, g) * g).sum());
    }
    Ok(solution)
}

/// P(T) at T = `horizon`, from the solver's `P0`, which here is 0 by default.
///
/// The time of an iterate is the sum of the step sizes so far.
pub fn riccati_flow(
    plant: &Plant,
    cost: &Cost,
    solver: &Solver,
    horizon: f64,
    observer: Observer,
) -> Result<Solution> {
    solve(plant, &cost.clone().with_horizon(horizon)?, solver, observer)
}

/// The least γ at which the game has a value, to about 1e-6 and from above. The cost's own γ, if
/// any, is only where the search starts.
pub fn least_gamma(plant: &Plant, cost: &Cost, observer: Observer) -> Result<f64> {
    let refuse = |key, reason| Err(Error::from(Invalid::new(key, reason)));
    if plant.disturbances() == 0 {
        return refuse("plant.Bw", "is missing, so there is no game and no least γ; give it");
    }
    if cost.horizon().is_some() {
        return refuse("horizon", "does not go with the least γ, which is for an infinite one");
    }
    let cost = &cost.clone().with_gamma(cost.gamma().unwrap_or(1.0))?;
    check_cost(plant, cost)?;
    use_one_thread();
    let (map, units) = balanced(plant, cost)?;
    let posed = Posed::new(&map, map.drift(), &units, cost)?;
    let riccati = posed.riccati()?;
    let game = riccati.game.as_ref().expect("the cost has a γ");
    Progress::new(observer, &units).aside(|progress| methods::least_gamma(&riccati, game, progress))
}

/// Runs the checked `solver` on the `riccati` equation of `posed`.
pub(crate) fn answer(
    posed: &Posed,
    riccati: &Riccati,
    solver: &Solver,
    observer: Observer,
) -> Result<Solution> {
    let mut solution = match posed.cost.horizon() {
        Some(time) => horizon::run(riccati, solver, time, observer)?,
        None if solver.schedule == Some(true) => {
            let reason = "needs a finite horizon, since otherwise the gain is constant; give one";
            return Err(Invalid::new("solver.schedule", reason).into());
        }
        None => methods::run(riccati, solver, observer)?,
    };
    let cost = posed.cost;
    definiteness::check(&mut solution, cost, posed.base.origin())?;
    let kind = Kind {
        time: if posed.base.step() > 0.0 { Time::Discrete } else { Time::Continuous },
        hold: cost.hold(),
        discount: cost.discount(),
        gamma: cost.gamma(),
        horizon: cost.horizon(),
    };
    Ok(Solution { poles: posed.poles(&solution.k), kind, ..solution })
}
