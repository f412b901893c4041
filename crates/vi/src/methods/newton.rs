//! Newton's method, −L_K ΔP = ℛ(P), which is policy iteration written as a correction.
//!
//! From a stabilising gain it descends to the maximal solution through stabilising gains, if the
//! cost is bounded below. So the way in which it fails tells why there is no answer.

use super::Root;
use crate::closed_loop::{Accuracy, ClosedLoop};
use crate::error::Result;
use crate::linalg::{DoubleDouble, Matrix, is_definite, norm};
use crate::modes::is_exactly_observable;
use crate::observer::Progress;
use crate::riccati::{ROUND_OFF, Riccati};

const MOST_STEPS: usize = 400;
/// Steps without a smaller correction, after which round-off has the upper hand.
const PATIENCE: usize = 6;
/// The largest relative correction at which a stalled iteration still gives an answer.
const WORST_ERROR: f64 = 1e-6;

pub enum Outcome {
    Solved(Root),
    Failed(Failure),
}

pub enum Failure {
    /// R + H(P) is not positive definite at this P.
    Weight(Matrix),
    /// A gain did not stabilise. The last correction that led to a stable loop had this relative
    /// size.
    Unstable { last_correction: f64 },
    /// The corrections did not settle, or the margin is mere round-off.
    Unsettled,
}

/// Iterates from `p` until round-off, or until the residual's norm is below `epsilon`.
pub fn iterate(
    riccati: &Riccati,
    mut p: DoubleDouble,
    epsilon: Option<f64>,
    progress: &mut Progress,
) -> Result<Outcome> {
    let failed = |failure| Ok(Outcome::Failed(failure));
    let known = riccati.map.known().is_some();
    // Θ is itself rounded, so it has no residual in extended precision.
    let (target, acceptable) = if known { (1e-16, 1e-13) } else { (1e-11, 1e-8) };
    let Some(mut point) = riccati.evaluate_precisely(&p) else {
        return failed(Failure::Weight(p.high));
    };
    let (mut least, mut since_least) = (f64::INFINITY, 0);
    let mut last_margin = f64::NAN;
    for _ in 0..MOST_STEPS {
        let mut closed = riccati.map.closed_loop(&point.gain);
        if !(riccati.proves_stable(&p.high, &point) || closed.is_stable(riccati.least_margin())) {
            return failed(Failure::Unstable { last_correction: least });
        }
        let Some(change) = closed.resolve(0.0, &point.residual) else { break };
        p = p.plus_matrix(&change);
        let Some(next) = riccati.evaluate_precisely(&p) else {
            return failed(Failure::Weight(p.high));
        };
        let moved = riccati.loop_distance(&point.gain, &next.gain);
        point = next;
        progress.step(&p.high, &point.residual, f64::INFINITY, false)?;

        let correction = relative_size(riccati, &change, &p.high);
        since_least = if correction < 0.9 * least { 0 } else { since_least + 1 };
        least = least.min(correction);
        let patience = if correction <= acceptable { 1 } else { PATIENCE };
        let stalled = since_least >= patience && correction <= WORST_ERROR;
        let asked = epsilon.is_some_and(|epsilon| progress.residual() < epsilon);
        if !(correction <= target || stalled || asked) {
            continue;
        }

        // Towards a root on the stability boundary, P settles but the margin keeps shrinking.
        let mut margin = -closed.abscissa(Accuracy::Full);
        if moved > 1e-10 * margin {
            closed = riccati.map.closed_loop(&point.gain);
            last_margin = std::mem::replace(&mut margin, -closed.abscissa(Accuracy::Full));
        } else if margin.is_finite() {
            last_margin = margin;
        }
        if margin <= ROUND_OFF * closed.norm.max(riccati.rate) || margin.is_nan() {
            return failed(Failure::Unstable { last_correction: least });
        }
        if (margin - last_margin).abs() <= 0.01 * margin {
            let fragile = rests_on_round_off(riccati, &mut closed, &p, &point.gain, margin);
            if fragile && is_exactly_observable(riccati) == Some(false) {
                return failed(Failure::Unsettled);
            }
            let stalled_at = (!asked && correction > acceptable).then_some(correction);
            let (gain, loop_norm) = (point.gain, closed.norm);
            let root = Root { p: p.high, gain, margin, loop_norm, stalled_at, fragile };
            return Ok(Outcome::Solved(root));
        }
    }
    failed(Failure::Unsettled)
}

/// Whether the margin is owed to the rounding of Q's entries, as when Q ignores a mode on the
/// boundary that lies along no axis. A margin is then about √ε, and no more than noise.
fn rests_on_round_off(
    riccati: &Riccati,
    closed: &mut ClosedLoop,
    p: &DoubleDouble,
    gain: &Matrix,
    margin: f64,
) -> bool {
    if riccati.map.known().is_none() || is_definite(&riccati.joint_cost()) {
        return false;
    }
    let rounding = Matrix::from_diag(&(riccati.cost.m.diag().abs() * -ROUND_OFF));
    let Some(change) = closed.resolve(0.0, &rounding) else { return false };
    riccati.evaluate_precisely(&p.clone().plus_matrix(&change)).is_some_and(|lowered| {
        riccati.loop_distance(gain, &lowered.gain) > 0.01 * margin
            && !riccati.map.closed_loop(&lowered.gain).is_stable(0.5 * margin)
    })
}

/// The larger of ‖change‖/‖P‖ in balanced units and in the user's.
fn relative_size(riccati: &Riccati, change: &Matrix, p: &Matrix) -> f64 {
    let (units, negligible) = (riccati.units, 1e-40 * riccati.size);
    if norm(change) <= negligible && norm(p) <= negligible {
        return 0.0;
    }
    (norm(change) / norm(p)).max(units.user_norm(change) / units.user_norm(p))
}
