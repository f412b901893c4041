//! Newton's method from the first of several starts that leads to a checked answer.
//!
//! The stabilising solution is unique, so it does not matter which start finds it.

use std::cell::LazyCell;

use slqmc_model::matrix::is_zero;

use super::axes::{Axes, is_well_conditioned};
use super::newton::{self, Outcome};
use super::root::Root;
use super::{diagnosis, hamiltonian, implicit, policy, stabilise};
use crate::error::{Error, Result};
use crate::linalg::{DoubleDouble, Matrix};
use crate::observer::Progress;
use crate::reach::unreachable;
use crate::riccati::Riccati;

/// The most states for which a failure of Newton's method is checked from other starts.
const RETRY_STATES: usize = 64;
/// The most multiplications in a map's application for which new axes are tried before its own.
/// They make every noise dense.
const CHEAP_WORK: f64 = 1e8;

/// Tries the `given` start first. An ill-conditioned plant is solved in axes that suit it.
pub fn solve(riccati: &Riccati, given: Option<Matrix>, progress: &mut Progress) -> Result<Root> {
    let noise_free = LazyCell::new(|| hamiltonian::noise_free_solution(riccati));
    let is_noisy = riccati.map.noises().is_some_and(|noises| !noises.is_empty());
    // Without noise, refinement copes with far more, and keeps the last digits.
    let axes_first = is_noisy
        && riccati.map.work() <= CHEAP_WORK
        && !noise_free.as_ref().is_some_and(is_well_conditioned);
    let mut in_axes = None;
    if axes_first {
        in_axes = Some(in_new_axes(riccati, given.as_ref(), progress)?);
        if let Some(Some(Ok(root))) = in_axes {
            return Ok(root);
        }
    }
    let own = from_starts(riccati, given.clone(), &|| noise_free.clone(), progress);
    let is_doubtful = match &own {
        Ok(root) => root.stalled_at.is_some(),
        Err(error) => {
            matches!(error, Error::NotConverged { .. } | Error::Overflow { .. })
                && !progress.is_exhausted()
        }
    };
    if !is_doubtful {
        return own;
    }
    let in_axes = match in_axes {
        Some(outcome) => outcome,
        None => in_new_axes(riccati, given.as_ref(), progress)?,
    };
    match (own, in_axes) {
        (_, Some(Ok(root))) => Ok(root),
        (Err(_), Some(Err(growth))) => Err(Error::too_noisy(growth, None)),
        (own, _) => own,
    }
}

/// A sound answer from other axes, or else the growth rate if the noise there proved too strong.
fn in_new_axes(
    riccati: &Riccati,
    given: Option<&Matrix>,
    progress: &mut Progress,
) -> Result<Option<std::result::Result<Root, f64>>> {
    // Magnified enough, the round-off in B would reach any mode.
    let Some(axes) = Axes::of(riccati).filter(|_| unreachable(riccati).is_none()) else {
        return Ok(None);
    };
    let method = |riccati: &Riccati, given, progress: &mut Progress| {
        from_starts(riccati, given, &|| hamiltonian::noise_free_solution(riccati), progress)
    };
    match axes.solve(given, progress, method) {
        Ok(root) => Ok(root.filter(|root| !root.fragile && root.stalled_at.is_none()).map(Ok)),
        Err(Error::NotStabilisable { growth_rate, .. }) if growth_rate > 0.0 => {
            Ok(Some(Err(growth_rate)))
        }
        Err(error) if error == Error::Cancelled || progress.is_exhausted() => Err(error),
        Err(_) => Ok(None),
    }
}

fn from_starts(
    riccati: &Riccati,
    given: Option<Matrix>,
    noise_free: &dyn Fn() -> Option<Matrix>,
    progress: &mut Progress,
) -> Result<Root> {
    let starts: [&dyn Fn() -> Option<Matrix>; 4] =
        [&|| given.clone(), &|| costless_start(riccati), noise_free, &|| {
            riccati.admissible_start(riccati.size)
        }];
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
