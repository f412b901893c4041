//! When Newton's method has converged, and whether to a stabilising solution.

use super::root::Root;
use crate::linalg::{DoubleDouble, Matrix, is_definite, norm};
use crate::modes::is_exactly_observable;
use crate::riccati::{ROUND_OFF, Riccati};
use crate::traits::{Accuracy, ClosedLoop, Origin};

/// Steps without a smaller correction, after which round-off has the upper hand.
const PATIENCE: usize = 6;
/// The largest relative correction at which a stalled iteration still gives an answer.
const WORST_ERROR: f64 = 1e-6;

/// The relative corrections of P so far.
pub struct Corrections {
    /// The size that ends the iteration, and that at which a stall is not worth a warning.
    target: f64,
    acceptable: f64,
    last: f64,
    pub least: f64,
    since_least: usize,
}

impl Corrections {
    pub fn new(is_precise: bool) -> Self {
        let (target, acceptable) = if is_precise { (1e-16, 1e-13) } else { (1e-11, 1e-8) };
        Self { target, acceptable, last: f64::INFINITY, least: f64::INFINITY, since_least: 0 }
    }

    /// Notes the `change` that led to `p`.
    pub fn record(&mut self, riccati: &Riccati, change: &Matrix, p: &Matrix) {
        self.last = relative_size(riccati, change, p);
        self.since_least = if self.last < 0.9 * self.least { 0 } else { self.since_least + 1 };
        self.least = self.least.min(self.last);
    }

    /// Whether more steps would not improve P.
    pub fn have_ended(&self) -> bool {
        let patience = if self.last <= self.acceptable { 1 } else { PATIENCE };
        self.last <= self.target || self.since_least >= patience && self.last <= WORST_ERROR
    }

    /// The last correction, if it is too large to pass for round-off.
    pub fn shortfall(&self) -> Option<f64> {
        (self.last > self.acceptable).then_some(self.last)
    }
}

/// The larger of ‖change‖/‖P‖ in balanced units and in the user's.
fn relative_size(riccati: &Riccati, change: &Matrix, p: &Matrix) -> f64 {
    let (units, negligible) = (riccati.units, 1e-40 * riccati.size);
    if norm(change) <= negligible && norm(p) <= negligible {
        return 0.0;
    }
    (norm(change) / norm(p)).max(units.user_norm(change) / units.user_norm(p))
}

/// What the margin says of a P that has settled.
pub enum Verdict {
    Stabilising(Root),
    /// Towards a root on the stability boundary, P settles but the margin keeps shrinking.
    MarginMoves,
    Unstable,
    /// The margin is owed to round-off.
    OnBoundary,
}

/// Judges `p` and its `gain`. `closed` is the loop before the last step, which `moved` it by at
/// most that much.
pub fn judge<'a>(
    riccati: &Riccati<'a>,
    p: &DoubleDouble,
    gain: &Matrix,
    mut closed: Box<dyn ClosedLoop + 'a>,
    moved: f64,
) -> Verdict {
    let (accuracy, negligible) = match riccati.map.origin() {
        Origin::Plant => (Accuracy::Full, 1e-10),
        Origin::Data => (Accuracy::Estimate, 1e-7),
    };
    let before = -closed.abscissa(accuracy);
    let mut margin = before;
    if moved > negligible * before {
        closed = riccati.map.closed_loop(gain);
        margin = -closed.abscissa(accuracy);
    }
    if margin <= ROUND_OFF * closed.norm().max(riccati.rate) || margin.is_nan() {
        return Verdict::Unstable;
    }
    let is_steady = (margin - before).abs() <= 0.01 * margin;
    if !is_steady {
        return Verdict::MarginMoves;
    }
    let fragile = rests_on_round_off(riccati, &mut *closed, p, gain, margin);
    if fragile && is_exactly_observable(riccati) == Some(false) {
        return Verdict::OnBoundary;
    }
    let (p, gain, loop_norm) = (p.high.clone(), gain.clone(), closed.norm());
    Verdict::Stabilising(Root { p, gain, margin, loop_norm, stalled_at: None, fragile })
}

/// Whether the margin is owed to the rounding of Q's entries, as when Q ignores a mode on the
/// boundary that lies along no axis. A margin is then about √ε, and no more than noise.
fn rests_on_round_off(
    riccati: &Riccati,
    closed: &mut dyn ClosedLoop,
    p: &DoubleDouble,
    gain: &Matrix,
    margin: f64,
) -> bool {
    if riccati.map.origin() == Origin::Data || is_definite(&riccati.cost.joined()) {
        return false;
    }
    let rounding = Matrix::from_diag(&(riccati.cost.m.diag().abs() * -ROUND_OFF));
    let Some(change) = closed.resolve(0.0, &rounding) else { return false };
    riccati.evaluate_precisely(&p.clone().plus_matrix(&change)).is_some_and(|lowered| {
        riccati.loop_distance(gain, &lowered.gain) > 0.01 * margin
            && !riccati.map.closed_loop(&lowered.gain).is_stable(0.5 * margin)
    })
}
