//! The Riccati flow of the paper's Theorem 1, run forwards: dP/dt = ℛ(P).
//!
//! Each step extrapolates the linearly implicit Euler method, as in Deuflhard's stiff solver.

use slqmc_model::Invalid;

use super::ending::{Visit, escape, overflow, scaled_error};
use crate::error::Error;
use crate::linalg::{DoubleDouble, Matrix, is_finite, is_semidefinite, norm};
use crate::observer::Progress;
use crate::riccati::{Point, Riccati};
use crate::traits::{Accuracy, ClosedLoop};

/// The substeps in each row of the extrapolation table. Their number is the order.
const SUBSTEPS: [u32; 7] = [1, 2, 3, 4, 6, 8, 12];
/// The error allowed in one step, relative to √(PᵢᵢPⱼⱼ).
const TOLERANCE: f64 = 1e-11;
/// The fewest steps in a flow that is watched, so that its gains can be interpolated.
const WATCHED_STEPS: f64 = 128.0;

/// P after `horizon`, and its gain. `visit` sees the start and each step.
pub fn integrate(
    riccati: &Riccati,
    mut p: Matrix,
    horizon: f64,
    progress: &mut Progress,
    mut visit: Option<Visit>,
) -> Result<(Matrix, Matrix), Error> {
    let mut point = riccati.evaluate_precisely(&DoubleDouble::new(&p)).ok_or_else(|| {
        let reason = "leaves R + ΣD'P0D singular, so the flow cannot start; give a larger one, or \
                      make R positive definite";
        match is_semidefinite(&riccati.input_weight(&p)) {
            true => Invalid::new("solver.P0", reason).into(),
            false => escape(riccati, 0.0),
        }
    })?;
    progress.start(&p, &point.residual)?;
    let can_escape = !(is_semidefinite(&riccati.cost.joined()) && is_semidefinite(&p));
    let (mut time, mut step, mut at_rest) = (0.0, 0.01 / riccati.rate, false);
    // Where round-off in ℛ is all that the error estimate sees, extended precision removes it.
    let mut precise = false;
    loop {
        if let Some(visit) = &mut visit {
            visit(time, &p, &point.gain);
            step = step.min(horizon / WATCHED_STEPS);
        }
        if time >= horizon {
            return Ok((p, point.gain));
        }
        let mut closed = riccati.map.closed_loop(&point.gain);
        if !at_rest {
            // A long implicit step would damp a growing mode, or leap over an escape.
            step = step.min(0.5 / closed.abscissa(Accuracy::Below(step.recip())).max(1e-300));
        }
        let mut rejections = 0;
        let (next, next_point, error) = loop {
            step = if step * (1.0 + 1e-9) >= horizon - time { horizon - time } else { step };
            let trial = extrapolate(riccati, &mut *closed, &p, &point, step, &SUBSTEPS, precise);
            let (next, error) = trial.unwrap_or((Matrix::zeros(p.dim()), f64::INFINITY));
            if let Some(point) = (error <= 1.0).then(|| slope(riccati, &next, precise)).flatten() {
                break (next, point, error);
            }
            step *= step_factor(error).min(0.7);
            rejections += 1;
            if rejections == 2 && !precise {
                precise = true;
                point = slope(riccati, &p, precise).unwrap_or(point);
            }
            if step <= 1e-14 * time || rejections > 200 {
                let escaped = can_escape && norm(&p) < 1e250;
                return Err(if escaped { escape(riccati, time) } else { overflow() });
            }
        };
        time = if step == horizon - time { horizon } else { time + step };
        at_rest = scaled_error(&(&next - &p), &next, 0.0) <= 1e-14 * (step * riccati.rate).min(1.0);
        (p, point) = (next, next_point);
        progress.step(&p, &point.residual, step, false)?;
        step *= step_factor(error);
        if step <= 1e-14 * time && time < horizon {
            return Err(if can_escape { escape(riccati, time) } else { overflow() });
        }
    }
}

/// One rough step of several flows that lie close together, for their differences. The first
/// flow's closed loop serves all.
pub fn step_together(flows: &[Riccati], values: &mut [Matrix], step: f64) -> Option<()> {
    let mut closed = None;
    for (riccati, p) in flows.iter().zip(values) {
        let point = riccati.evaluate(p)?;
        let closed = closed.get_or_insert_with(|| riccati.map.closed_loop(&point.gain));
        (*p, _) = extrapolate(riccati, &mut **closed, p, &point, step, &SUBSTEPS[..2], false)?;
    }
    Some(())
}

fn slope(riccati: &Riccati, p: &Matrix, precise: bool) -> Option<Point> {
    if precise { riccati.evaluate_precisely(&DoubleDouble::new(p)) } else { riccati.evaluate(p) }
}

fn step_factor(error: f64) -> f64 {
    (0.8 * error.powf(-1.0 / SUBSTEPS.len() as f64)).clamp(0.2, 5.0)
}

/// P after one step, and its error as a share of what is allowed.
fn extrapolate(
    riccati: &Riccati,
    closed: &mut dyn ClosedLoop,
    p: &Matrix,
    point: &Point,
    step: f64,
    substeps: &[u32],
    precise: bool,
) -> Option<(Matrix, f64)> {
    let mut table: Vec<Matrix> = Vec::new();
    for (row, &count) in substeps.iter().enumerate() {
        let shift = f64::from(count) / step;
        let mut change = closed.resolve(shift, &point.residual)?;
        for _ in 1..count {
            change += &closed.resolve(shift, &slope(riccati, &(p + &change), precise)?.residual)?;
        }
        // Aitken and Neville: entry j ends as the extrapolation from rows j to this one.
        table.push(change);
        for j in (0..row).rev() {
            let ratio = f64::from(count) / f64::from(substeps[j]);
            table[j] = &table[j + 1] + &((&table[j + 1] - &table[j]) / (ratio - 1.0));
        }
    }
    let next = p + &table[0];
    let error = scaled_error(&(&table[0] - &table[1]), &next, 1e-3) / TOLERANCE;
    is_finite(&next).then_some((next, error))
}
