//! Newton's method from the first of several starts that leads to a checked answer.
//!
//! The stabilising solution is unique, so it does not matter which start finds it.

use slqmc_model::matrix::is_zero;

use super::newton::{self, Outcome};
use super::root::Root;
use super::{diagnosis, hamiltonian, implicit, policy, stabilise};
use crate::error::Result;
use crate::linalg::{DoubleDouble, Matrix};
use crate::observer::Progress;
use crate::riccati::Riccati;

/// The most states for which a failure of Newton's method is checked from other starts.
const RETRY_STATES: usize = 64;

/// Tries the `given` start first.
pub fn solve(riccati: &Riccati, given: Option<Matrix>, progress: &mut Progress) -> Result<Root> {
    let starts: [&dyn Fn() -> Option<Matrix>; 4] = [
        &|| given.clone(),
        &|| costless_start(riccati),
        &|| hamiltonian::noise_free_solution(riccati),
        &|| riccati.admissible_start(riccati.size),
    ];
    let large = riccati.states() > RETRY_STATES;
    let mut stalled = None;
    for start in starts.iter().filter_map(|start| start()) {
        let Some(p) = implicit::until_stable(riccati, &start, progress)? else {
            if large {
                break;
            }
            continue;
        };
        match newton::iterate(riccati, p, None, progress)? {
            Outcome::Solved(root) if root.stalled_at.is_none() || large => return Ok(root),
            Outcome::Solved(root) => stalled = Some(root),
            Outcome::Failed(failure) if large => {
                return Err(diagnosis::explain(riccati, &failure, progress));
            }
            Outcome::Failed(_) => {}
        }
    }
    if let Some(root) = stalled {
        return Ok(root);
    }
    let gain = stabilise::find_gain(riccati, progress)?;
    policy::from_found_gain(riccati, &gain, None, progress)
}

/// P = 0, where that solves the equation. No relative test would stop an iteration towards it.
fn costless_start(riccati: &Riccati) -> Option<Matrix> {
    if is_zero(&riccati.cost.n) && !is_zero(&riccati.cost.m) {
        return None;
    }
    let zero = Matrix::zeros(riccati.cost.m.dim());
    is_zero(&riccati.evaluate_precisely(&DoubleDouble::new(&zero))?.residual).then_some(zero)
}
