//! Standard errors under a hold or a horizon, where the answer rests on Θ at many P.
//!
//! The problem is posed anew on Θ plus a small share of each of its independent errors.

use ndarray::{Array1, Axis, s};
use ndarray_linalg::{Eigh, UPLO};
use slqmc_features::Fluctuation;

use super::fit::{Fit, MapError, MapErrors};
use super::outputs::Outputs;
use super::response::Response;
use super::spread::Spread;
use crate::drift::Drift;
use crate::error::Result;
use crate::horizon;
use crate::linalg::{Matrix, mul, parallel, row_sum_norm};
use crate::observer::{Observer, Progress};
use crate::posed::Posed;
use crate::quadratic::Blocks;
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::traits::{ClosedLoop, Map, Origin};

/// The share of an error that is applied: small enough to act linearly, and far above round-off.
const SHARE: f64 = 1.0 / 256.0;
/// Directions in which the errors' variance is below this share of the largest get no solve.
const SLIGHT_VARIANCE: f64 = 1e-8;

pub fn spread(
    fit: &dyn Fit,
    posed: &Posed,
    riccati: &Riccati,
    solution: &Solution,
    observer: Observer,
) -> Result<Option<Spread>> {
    let outputs = Outputs { states: riccati.states(), inputs: posed.units.inputs.len() };
    let Some(MapErrors { sampled, missed }) = fit.errors(posed.units)? else { return Ok(None) };
    let errors: Vec<_> = sampled.iter().chain(&missed).collect();
    if errors.is_empty() {
        return Ok(Some(Spread::none(outputs.count())));
    }
    let of_drift = posed.drift.as_ref().map_or(0.0, |drift| 2.0 * row_sum_norm(&drift.a));
    let norm = posed.base.open_loop_norm().max(of_drift);
    let each = [None].into_iter().chain(errors.iter().copied().map(Some));
    let maps: Vec<_> = each.map(|error| PerturbedMap { base: posed.base, error, norm }).collect();
    let changes = match posed.cost.horizon() {
        Some(time) => changes_at_horizon(&maps, posed, solution, time, outputs, observer)?,
        None => changes_at_rest(&maps, posed, riccati, solution, observer)?,
    };
    let Some(mut effects) = changes.map(|changes| changes / SHARE) else { return Ok(None) };
    if solution.average_cost.is_some() {
        for (mut row, error) in effects.rows_mut().into_iter().zip(errors) {
            let through_p = fit.average_cost(&outputs.p_of(&row)).unwrap_or(0.0);
            row[outputs.average_cost()] = through_p + (error.average_cost)(&solution.p);
        }
    }
    let alone = |first_row| Fluctuation { first_row, values: vec![1.0] };
    let spread = match sampled.len() {
        0 => Some(Spread::none(outputs.count())),
        count => Spread::of(&effects, &(0..count).map(alone).collect::<Vec<_>>()),
    };
    Ok(match missed {
        Some(_) => spread.map(|spread| spread.with_missed(effects.row(sampled.len()).to_owned())),
        None => spread,
    })
}

/// For each of `maps` but the first, a row with the change of each output from the first's.
fn changes_at_rest(
    maps: &[PerturbedMap],
    posed: &Posed,
    riccati: &Riccati,
    solution: &Solution,
    observer: Observer,
) -> Result<Option<Matrix>> {
    let Some(mut response) = Response::at(posed, riccati, solution) else { return Ok(None) };
    let (p, drift, units, cost) = (&response.p.clone(), &posed.drift, posed.units, posed.cost);
    let forms = parallel::map(maps, |map| {
        Ok(Posed::roughly(map, map.moved(drift), units, cost)?.form_at(p)?.joined())
    });
    let forms = forms.into_iter().collect::<Result<Vec<_>>>()?;
    let mut errors = Matrix::zeros((maps.len() - 1, forms[0].len()));
    for (mut row, form) in errors.rows_mut().into_iter().zip(&forms[1..]) {
        row.assign(&(form - &forms[0]).flatten());
    }

    // The errors often span few directions, and each needs a solve.
    let Ok((variances, axes)) = mul(&errors, &errors.t()).eigh(UPLO::Lower) else {
        return Ok(None);
    };
    let floor = SLIGHT_VARIANCE * variances[variances.len() - 1];
    let mut changes = Matrix::zeros((errors.nrows(), response.outputs().count()));
    let mut progress = Progress::new(observer, units);
    for (axis, _) in
        axes.columns().into_iter().zip(variances).filter(|(_, variance)| *variance > floor)
    {
        let error = axis.dot(&errors).into_shape_with_order(forms[0].dim()).expect("a square");
        let error = Blocks::of_joined(&error, p.nrows());
        let Some(change) = response.after(&error) else { return Ok(None) };
        changes += &(&axis.insert_axis(Axis(1)) * &change);
        progress.aside(|progress| progress.step(p, &error.m, 0.0, false))?;
    }
    Ok(Some(changes))
}

/// The same for P(T) and its gain.
fn changes_at_horizon(
    maps: &[PerturbedMap],
    posed: &Posed,
    solution: &Solution,
    time: f64,
    outputs: Outputs,
    observer: Observer,
) -> Result<Option<Matrix>> {
    let (units, cost) = (posed.units, posed.cost);
    let each = maps.iter().map(|map| Posed::roughly(map, map.moved(&posed.drift), units, cost));
    let each = each.collect::<Result<Vec<_>>>()?;
    let equations = each.iter().map(Posed::riccati).collect::<Result<Vec<_>>>()?;
    let Some(ends) = horizon::compare(&equations, &solution.solver, time, observer)? else {
        return Ok(None);
    };
    let row = |(p, k): &(Matrix, Matrix)| outputs.row_of(&units.user_form(p), &units.user_gain(k));
    let rows: Vec<Array1<f64>> = ends.iter().map(row).collect();
    let mut changes = Matrix::zeros((rows.len() - 1, outputs.count()));
    for (place, row) in rows[1..].iter().enumerate() {
        changes.slice_mut(s![place, ..]).assign(&(row - &rows[0]));
    }
    Ok(Some(changes))
}

/// Θ plus a share of one error. Its closed loop is that of Θ, which is close enough to step with.
struct PerturbedMap<'a> {
    base: &'a dyn Map,
    error: Option<&'a MapError<'a>>,
    /// A bound on the rates of Θ and of its drift.
    norm: f64,
}

impl PerturbedMap<'_> {
    /// Θ's `drift`, with the same share of its error.
    fn moved(&self, drift: &Option<Drift>) -> Option<Drift> {
        let mut drift = drift.clone()?;
        if let Some(error) = self.error.and_then(|error| error.drift.as_ref()) {
            drift.a.scaled_add(SHARE, &error.a);
            drift.b.scaled_add(SHARE, &error.b);
        }
        Some(drift)
    }
}

impl Map for PerturbedMap<'_> {
    fn apply(&self, p: &Matrix) -> Blocks {
        match self.error {
            Some(error) => self.base.apply(p).plus(&(error.apply)(p).times(SHARE)),
            None => self.base.apply(p),
        }
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        self.base.closed_loop(k)
    }

    fn open_loop_norm(&self) -> f64 {
        self.norm
    }

    fn work(&self) -> f64 {
        self.base.work()
    }

    fn origin(&self) -> Origin {
        Origin::Data
    }

    fn step(&self) -> f64 {
        self.base.step()
    }
}
