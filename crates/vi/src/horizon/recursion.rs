//! The Riccati recursion, P ← P + step·ℛ(P), for a plant that is decided on in steps.

use ndarray_linalg::{Eigh, UPLO};
use slqmc_model::Invalid;

use super::ending::{Visit, escape, overflow, scaled_error};
use crate::error::Result;
use crate::linalg::{Matrix, is_finite, is_semidefinite, mul, norm};
use crate::observer::Progress;
use crate::riccati::{Point, ROUND_OFF, Riccati};

/// P after `horizon`, and the gain of the first decision. `visit` sees each decision.
pub fn recur(
    riccati: &Riccati,
    mut p: Matrix,
    horizon: f64,
    progress: &mut Progress,
    mut visit: Option<Visit>,
) -> Result<(Matrix, Matrix)> {
    let step = riccati.map.step();
    let steps = (horizon / step).round();
    if (steps * step - horizon).abs() > 1e-9 * horizon {
        let reason = format!("is {horizon}; give a whole number of steps, each of {step}");
        return Err(Invalid::new("horizon", reason).into());
    }
    let failure = |p: &Matrix, time| match is_finite(&riccati.input_weight(p)) && norm(p) < 1e250 {
        true => escape(riccati, time),
        false => overflow(),
    };
    let mut point = best_decision(riccati, &p).ok_or_else(|| failure(&p, 0.0))?;
    progress.start(&p, &point.residual)?;
    let (mut gain, mut rest) = (point.gain.clone(), Rest { least: f64::INFINITY, since_least: 0 });
    for done in 1..=steps as u64 {
        let time = done as f64 * step;
        if let Some(visit) = &mut visit {
            visit(time, &p, &point.gain);
        }
        gain = point.gain;
        p.scaled_add(step, &point.residual);
        let at_rest = rest.is_reached(&p, &(&point.residual * step));
        let is_last = done == steps as u64 || at_rest && visit.is_none();
        point = match best_decision(riccati, &p) {
            Some(next) => next,
            // The step beyond the horizon is never taken.
            None if is_last => Point { gain: gain.clone(), residual: point.residual },
            None => return Err(failure(&p, time)),
        };
        progress.step(&p, &point.residual, step, false)?;
        if is_last {
            break;
        }
    }
    Ok((p, gain))
}

/// Tells when the steps have shrunk to round-off, so that a longer horizon changes nothing.
struct Rest {
    /// The least relative change so far.
    least: f64,
    since_least: u32,
}

impl Rest {
    fn is_reached(&mut self, p: &Matrix, change: &Matrix) -> bool {
        const PATIENCE: u32 = 200;
        let size = scaled_error(change, p, 1e-3);
        self.since_least = if size < self.least { 0 } else { self.since_least + 1 };
        self.least = self.least.min(size);
        size == 0.0 || size <= 1e-12 && self.since_least >= PATIENCE
    }
}

/// Where a semidefinite cost leaves some input free, as a singular R does in the last step, the
/// least of the best gains.
fn best_decision(riccati: &Riccati, p: &Matrix) -> Option<Point> {
    if let Some(point) = riccati.evaluate(p) {
        return Some(point);
    }
    if !(is_semidefinite(&riccati.cost.joined()) && is_semidefinite(p)) || riccati.game.is_some() {
        return None;
    }
    let form = riccati.map.apply(p).plus(&riccati.cost);
    // LAPACK refuses the strides of a 1×1 slice.
    let weight = Matrix::from_shape_fn(form.h.dim(), |entry| form.h[entry]);
    let (values, axes) = is_finite(&weight).then(|| weight.eigh(UPLO::Lower).ok())??;
    let floor = ROUND_OFF * values.len() as f64 * values[values.len() - 1];
    let inverse = values.mapv(|value| if value > floor { value.recip() } else { 0.0 });
    let gain = -mul(&(&axes * &inverse), &mul(&axes.t(), &form.n));
    let residual = form.closed_by(&gain);
    is_finite(&residual).then_some(Point { gain, residual })
}
