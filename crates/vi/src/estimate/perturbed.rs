//! Standard errors under a hold or a horizon, where the answer rests on Θ at many P.
//!
//! The problem is posed anew on Θ plus a small share of each of its independent errors.

use ndarray::{Array1, s};
use slqmc_features::Fluctuation;

use super::fit::{Fit, MapError, MapErrors};
use super::outputs::Outputs;
use super::response::Response;
use super::spread::Spread;
use crate::drift::Drift;
use crate::error::{Error, Result};
use crate::horizon;
use crate::linalg::Matrix;
use crate::observer::Progress;
use crate::posed::Posed;
use crate::quadratic::Blocks;
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::traits::{ClosedLoop, Map, Origin};

/// The share of an error that is applied: small enough to act linearly, and far above round-off.
const SHARE: f64 = 1.0 / 16.0;

pub fn spread(
    fit: &dyn Fit,
    posed: &Posed,
    riccati: &Riccati,
    solution: &Solution,
    progress: &mut Progress,
) -> Result<Option<Spread>> {
    let outputs = Outputs { states: riccati.states(), inputs: posed.units.inputs.len() };
    let Some(MapErrors { sampled, missed }) = fit.errors(posed.units)? else { return Ok(None) };
    let mut response = None;
    let mut effect = |error: &MapError| -> Result<Option<Array1<f64>>> {
        let map = PerturbedMap { base: posed.base, error };
        let drift = posed.drift.clone().map(|drift| match &error.drift {
            Some(Drift { a, b, .. }) => {
                Drift { a: drift.a + a * SHARE, b: drift.b + b * SHARE, ..drift }
            }
            None => drift,
        });
        let change = match posed.cost.horizon() {
            Some(time) => {
                let moved = Posed::new(&map, drift, posed.units, posed.cost)?;
                change_at_horizon(&moved, solution, time, progress)?
            }
            None => {
                let moved = Posed::for_one_value(&map, drift, posed.units, posed.cost)?;
                let response =
                    response.get_or_insert_with(|| Response::at(posed, riccati, solution));
                let Some(response) = response else { return Ok(None) };
                let form = moved.form_at(&response.p)?;
                response.after(&form.minus(&riccati.map.apply(&response.p).plus(&riccati.cost)))
            }
        };
        Ok(change.map(|change| {
            let mut row = change / SHARE;
            if solution.average_cost.is_some() {
                let through_p = fit.average_cost(&outputs.p_of(&row)).unwrap_or(0.0);
                row[outputs.average_cost()] = through_p + (error.average_cost)(&solution.p);
            }
            row
        }))
    };

    let mut influence = Matrix::zeros((sampled.len(), outputs.count()));
    for (place, error) in sampled.iter().enumerate() {
        let Some(row) = effect(error)? else { return Ok(None) };
        influence.slice_mut(s![place, ..]).assign(&row);
    }
    let alone = |first_row| Fluctuation { first_row, values: vec![1.0] };
    let spread = match sampled.len() {
        0 => Some(Spread::none(outputs.count())),
        count => Spread::of(&influence, &(0..count).map(alone).collect::<Vec<_>>()),
    };
    Ok(match missed.as_ref().map(effect).transpose()?.flatten() {
        Some(missed) => spread.map(|spread| spread.with_missed(missed)),
        None => spread,
    })
}

/// How the outputs of `moved` differ from those of `solution`; `None` if it has no answer.
fn change_at_horizon(
    moved: &Posed,
    solution: &Solution,
    time: f64,
    progress: &mut Progress,
) -> Result<Option<Array1<f64>>> {
    let (riccati, units) = (moved.riccati()?, moved.units);
    match progress
        .aside(|progress| horizon::follow(&riccati, &solution.solver, time, progress, None))
    {
        Ok((p, gain)) => {
            let (of_p, of_k) =
                (units.user_form(&p) - &solution.p, units.user_gain(&gain) - solution.joint_gain());
            Ok(Some(Outputs { states: p.nrows(), inputs: gain.nrows() }.row_of(&of_p, &of_k)))
        }
        Err(Error::Cancelled) => Err(Error::Cancelled),
        Err(_) => Ok(None),
    }
}

/// Θ plus a share of one error. Its closed loop is that of Θ, which is close enough to step with.
struct PerturbedMap<'a> {
    base: &'a dyn Map,
    error: &'a MapError<'a>,
}

impl Map for PerturbedMap<'_> {
    fn apply(&self, p: &Matrix) -> Blocks {
        self.base.apply(p).plus(&(self.error.apply)(p).times(SHARE))
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        self.base.closed_loop(k)
    }

    fn open_loop_norm(&self) -> f64 {
        self.base.open_loop_norm()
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
