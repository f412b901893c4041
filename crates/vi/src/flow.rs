//! The Riccati flow of the paper's Theorem 1, run forwards: dP/dt = ℛ(P).
//!
//! Each step extrapolates the linearly implicit Euler method, as in Deuflhard's stiff solver.

use ndarray::Array2;
use slqmc_model::{Cost, Invalid, Plant, check_cost_fits};

use crate::error::Error;
use crate::linalg::lapack::use_one_thread;
use crate::linalg::{DoubleDouble, Matrix, is_finite, is_semidefinite, norm};
use crate::map::KnownMap;
use crate::observer::{Observer, Progress};
use crate::riccati::{Point, Riccati};
use crate::solver::{Solver, check_solver, initial_value};
use crate::traits::{Accuracy, ClosedLoop, Map};

/// The substeps in each row of the extrapolation table. Their number is the order.
const SUBSTEPS: [u32; 7] = [1, 2, 3, 4, 6, 8, 12];
/// The error allowed in one step, relative to √(PᵢᵢPⱼⱼ).
const TOLERANCE: f64 = 1e-11;
const MOST_STEPS: u64 = 100_000;

/// The Riccati flow at its horizon.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// P(T): the least cost from x over a time T, with terminal weight P0, is x'P(T)x.
    pub p: Array2<f64>,
    /// The gain, for u = Kx, when a time T is left.
    pub k: Array2<f64>,
    /// The steps taken.
    pub iterations: u64,
    /// The Frobenius norm of ℛ₁(P(T)), which is dP/dT.
    pub residual: f64,
    /// Whether this gain, held constant, would stabilise.
    pub stabilising: bool,
    /// The decay rate of E|x|² under it.
    pub margin: f64,
    /// The settings, with `P0` and `max_iterations` filled in. The flow reads no others.
    pub solver: Solver,
}

/// P(T) at T = `horizon`, from the solver's `P0`, which here is 0 by default.
///
/// The time of an iterate is the sum of the step sizes so far.
pub fn riccati_flow(
    plant: &Plant,
    cost: &Cost,
    solver: &Solver,
    horizon: f64,
    observer: Observer<'_>,
) -> Result<Flow, Error> {
    let n = plant.states();
    check_cost_fits(cost, n, plant.inputs())?;
    check_solver(solver, n, plant.inputs())?;
    if !(horizon >= 0.0 && horizon.is_finite()) {
        let reason = format!("is {horizon}; give a finite time that is not negative");
        return Err(Invalid::new("horizon", reason).into());
    }
    use_one_thread();
    let (map, units) = KnownMap::balanced(plant, cost);
    let riccati = Riccati::new(&map, &units, cost)?;
    let start = initial_value(solver, n)?.map_or(Matrix::zeros((n, n)), |p| units.form(&p));
    let mut solver = solver.clone();
    solver.p0.get_or_insert(0.0.into());
    let mut progress = Progress::new(observer, &units);
    progress.max_iterations = *solver.max_iterations.get_or_insert(MOST_STEPS);

    let (p, point) = integrate(&riccati, start, horizon, &mut progress)?;
    let margin = 0.0 - map.closed_loop(&point.gain).abscissa(Accuracy::Full);
    let (p, k) = (units.user_form(&p), units.user_gain(&point.gain));
    if !(is_finite(&p) && is_finite(&k) && margin.is_finite()) {
        return Err(overflow());
    }
    let (iterations, residual) = (progress.iterations, progress.residual());
    let stabilising = margin > riccati.least_margin();
    Ok(Flow { p, k, iterations, residual, stabilising, margin, solver })
}

fn overflow() -> Error {
    let remedy = "It grows without bound on a plant that is not stabilisable: shorten the horizon";
    Error::Overflow { what: "the Riccati flow", remedy }
}

fn integrate(
    riccati: &Riccati,
    mut p: Matrix,
    horizon: f64,
    progress: &mut Progress,
) -> Result<(Matrix, Point), Error> {
    let mut point = riccati.evaluate_precisely(&DoubleDouble::new(&p)).ok_or_else(|| {
        let reason = "leaves R + ΣD'P0D singular, so the flow cannot start; give a larger one, or \
                      make R positive definite";
        match is_semidefinite(&riccati.input_weight(&p)) {
            true => Invalid::new("solver.P0", reason).into(),
            false => Error::FiniteEscape { time: 0.0 },
        }
    })?;
    progress.start(&p, &point.residual)?;
    let can_escape = !(is_semidefinite(&riccati.cost.joined()) && is_semidefinite(&p));
    let (mut time, mut step, mut at_rest) = (0.0, 0.01 / riccati.rate, false);
    // Where round-off in ℛ is all that the error estimate sees, extended precision removes it.
    let mut precise = false;
    while time < horizon {
        let mut closed = riccati.map.closed_loop(&point.gain);
        if !at_rest {
            // A long implicit step would damp a growing mode, or leap over an escape.
            step = step.min(0.5 / closed.abscissa(Accuracy::Below(step.recip())).max(1e-300));
        }
        let mut rejections = 0;
        let (next, next_point, error) = loop {
            step = step.min(horizon - time);
            let trial = extrapolate(riccati, &mut *closed, &p, &point, step, precise);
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
                return Err(if escaped { Error::FiniteEscape { time } } else { overflow() });
            }
        };
        time = if step == horizon - time { horizon } else { time + step };
        at_rest = scaled_error(&(&next - &p), &next, 0.0) <= 1e-14 * (step * riccati.rate).min(1.0);
        (p, point) = (next, next_point);
        progress.step(&p, &point.residual, step, false)?;
        step *= step_factor(error);
        if step <= 1e-14 * time && time < horizon {
            return Err(if can_escape { Error::FiniteEscape { time } } else { overflow() });
        }
    }
    Ok((p, point))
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
    precise: bool,
) -> Option<(Matrix, f64)> {
    let mut table: Vec<Matrix> = Vec::new();
    for (row, &count) in SUBSTEPS.iter().enumerate() {
        let shift = f64::from(count) / step;
        let mut change = closed.resolve(shift, &point.residual)?;
        for _ in 1..count {
            change += &closed.resolve(shift, &slope(riccati, &(p + &change), precise)?.residual)?;
        }
        // Aitken and Neville: entry j ends as the extrapolation from rows j to this one.
        table.push(change);
        for j in (0..row).rev() {
            let ratio = f64::from(count) / f64::from(SUBSTEPS[j]);
            table[j] = &table[j + 1] + &((&table[j + 1] - &table[j]) / (ratio - 1.0));
        }
    }
    let next = p + &table[0];
    let error = scaled_error(&(&table[0] - &table[1]), &next, 1e-3) / TOLERANCE;
    is_finite(&next).then_some((next, error))
}

/// The largest |errorᵢⱼ|/√(PᵢᵢPⱼⱼ), where no Pᵢᵢ counts for less than `floor` of the largest entry.
fn scaled_error(error: &Matrix, p: &Matrix, floor: f64) -> f64 {
    let largest = p.fold(0.0, |most, entry| entry.abs().max(most));
    let size = p.diag().mapv(|entry| entry.abs().max(floor * largest).sqrt());
    let entries = error.indexed_iter().filter(|(_, error)| **error != 0.0);
    entries.map(|((i, j), error)| error.abs() / size[i] / size[j]).fold(0.0, f64::max)
}
