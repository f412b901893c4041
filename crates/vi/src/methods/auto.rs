//! The default method: Newton's, from a start that it finds itself.

use super::root::Root;
use super::{game, newton, starts};
use crate::error::Result;
use crate::linalg::Matrix;
use crate::observer::Progress;
use crate::riccati::Riccati;
use crate::solver::{Solver, initial_value};

pub fn solve(riccati: &Riccati, solver: &mut Solver, progress: &mut Progress) -> Result<Root> {
    newton::limit_iterations(solver, progress);
    let given = initial_value(solver, riccati.states())?.map(|p| riccati.units.form(&p));
    from_start(riccati, given, progress)
}

/// Tries the `given` start first.
pub fn from_start(
    riccati: &Riccati,
    given: Option<Matrix>,
    progress: &mut Progress,
) -> Result<Root> {
    match &riccati.game {
        Some(game) => game::solve(riccati, game, given, None, progress),
        None => starts::solve(riccati, given, progress),
    }
}
