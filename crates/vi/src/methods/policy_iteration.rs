//! Policy iteration: find the cost of a stabilising gain, take the best gain for it, and repeat.

use slqmc_model::Invalid;
use slqmc_model::matrix::to_rows;

use super::policy::{evaluate_policy, from_found_gain, from_gain};
use super::root::Root;
use super::{game, newton, stabilise};
use crate::error::{Error, Result};
use crate::observer::Progress;
use crate::quadratic::with_rows;
use crate::riccati::Riccati;
use crate::solver::{Solver, initial_gain};
use crate::traits::Origin;

pub fn solve(riccati: &Riccati, solver: &mut Solver, progress: &mut Progress) -> Result<Root> {
    newton::limit_iterations(solver, progress);
    let (units, epsilon) = (riccati.units, solver.epsilon);
    let given = initial_gain(solver, riccati.states(), riccati.controls())?;
    let given = given.map(|gain| units.gain(&with_rows(&gain, units.inputs.len())));
    let blame_start = |error| match error {
        Error::UnstableGain { .. } => {
            let by = if riccati.map.origin() == Origin::Plant { "" } else { "by the data, " };
            Invalid::new("solver.K0", format!("{by}{error}, or leave it out")).into()
        }
        other => other,
    };
    match (given, &riccati.game) {
        (Some(gain), None) => from_gain(riccati, &gain, epsilon, progress).map_err(blame_start),
        (None, None) => {
            let gain = stabilise::find_gain(riccati, progress)?;
            solver.k0 = Some(to_rows(&units.user_gain(&gain)));
            from_found_gain(riccati, &gain, epsilon, progress)
        }
        // Both players improve their gains at once.
        (given, Some(game)) => {
            let cost = given.map(|gain| evaluate_policy(riccati, &gain)).transpose();
            game::solve(
                riccati,
                game,
                cost.map_err(blame_start)?.map(|p| p.high),
                epsilon,
                progress,
            )
        }
    }
}
