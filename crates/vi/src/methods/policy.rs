//! The cost of a gain, and Newton's method from there.

use super::diagnosis;
use super::newton::{self, Failure, Outcome};
use super::root::Root;
use crate::error::{Error, Result};
use crate::linalg::{DoubleDouble, Matrix, norm};
use crate::observer::Progress;
use crate::riccati::Riccati;
use crate::traits::{Accuracy, Origin};

/// From the search's gain. If that proves not to stabilise, round-off misled the search.
pub fn from_found_gain(
    riccati: &Riccati,
    gain: &Matrix,
    epsilon: Option<f64>,
    progress: &mut Progress,
) -> Result<Root> {
    from_gain(riccati, gain, epsilon, progress).map_err(|error| match error {
        Error::UnstableGain { .. } if riccati.map.origin() == Origin::Plant => {
            Error::ill_conditioned(progress.iterations)
        }
        Error::UnstableGain { .. } => Error::NoSolutionFromData { cause: "no gain stabilises it" },
        other => other,
    })
}

pub fn from_gain(
    riccati: &Riccati,
    gain: &Matrix,
    epsilon: Option<f64>,
    progress: &mut Progress,
) -> Result<Root> {
    let p = evaluate_policy(riccati, gain)?;
    let failure = match riccati.evaluate_precisely(&p) {
        None => Failure::Weight(p.high),
        Some(point) => {
            progress.start(&p.high, &point.residual)?;
            match newton::iterate(riccati, p, epsilon, progress)? {
                Outcome::Solved(root) => return Ok(root),
                Outcome::Failed(failure) => failure,
            }
        }
    };
    Err(diagnosis::explain(riccati, &failure, progress))
}

/// The cost of a stabilising gain: the P with ℛ₂(P, K) = 0, refined to round-off.
pub fn evaluate_policy(riccati: &Riccati, gain: &Matrix) -> Result<DoubleDouble> {
    let mut closed = riccati.map.closed_loop(gain);
    if !closed.is_stable(riccati.least_margin()) {
        let margin = -closed.abscissa(Accuracy::Full);
        return Err(if margin.is_nan() {
            Error::out_of_range()
        } else {
            Error::UnstableGain { margin: margin.min(0.0) }
        });
    }
    let first = closed.resolve(0.0, &riccati.cost.closed_by(gain));
    let mut p = DoubleDouble::new(&first.ok_or_else(|| Error::ill_conditioned(0))?);
    let mut last = f64::INFINITY;
    for _ in 0..10 {
        let Some(change) = closed.resolve(0.0, &riccati.policy_residual(&p, gain)) else { break };
        let size = norm(&change);
        if size > 0.5 * last {
            break;
        }
        (p, last) = (p.plus_matrix(&change), size);
        if size <= 1e-14 * norm(&p.high) {
            break;
        }
    }
    Ok(p)
}
