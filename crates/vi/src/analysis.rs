//! Judging a value matrix or a gain on a known plant.

use ndarray::{Array2, ArrayRef2};
use slqmc_model::matrix::{check_shape, symmetrised};
use slqmc_model::{Cost, Invalid, Plant, Time};

use crate::closed_loop::margin_under_high_gain;
use crate::error::Error;
use crate::linalg::lapack::{Lu, use_one_thread};
use crate::linalg::{DoubleDouble, Matrix, is_finite, mul};
use crate::map::KnownMap;
use crate::methods::evaluate_policy;
use crate::posed::{Posed, balanced};
use crate::quadratic::with_rows;
use crate::traits::{Accuracy, Map};
use crate::units::Units;

/// The paper's two measures of error.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Residuals {
    /// ℛ₁(P), the residual of the Riccati equation.
    pub r1: Array2<f64>,
    /// ℛ₂(P, K), the residual of the Lyapunov equation for the cost of K.
    pub r2: Array2<f64>,
}

/// ℛ₁(P) and ℛ₂(P, K), computed in extended precision. It fails if R + ΣD'PD is singular.
pub fn residuals(
    plant: &Plant,
    cost: &Cost,
    p: &ArrayRef2<f64>,
    k: &ArrayRef2<f64>,
) -> Result<Residuals, Error> {
    let n = plant.states();
    check_shape("P", p, (n, n), "P has a row and a column for each state")?;
    use_one_thread();
    let (map, units) = balanced(plant, cost)?;
    let (posed, gain) =
        (Posed::new(&map, map.drift(), &units, cost)?, balanced_gain(plant, k, &units)?);
    let riccati = posed.riccati()?;
    let p = DoubleDouble::new(&units.form(&symmetrised("P", p)?));
    let r1 = match riccati.evaluate_precisely(&p) {
        Some(point) => point.residual,
        None => {
            // ℛ₁ is also defined where R + H is indefinite, as it may be for a poor estimate.
            let blocks = riccati.map.apply(&p.high).plus(&riccati.cost);
            let stationary = -Lu::new(&blocks.h).ok_or(Error::SingularWeight)?.solve(&blocks.n);
            riccati.policy_residual(&p, &stationary)
        }
    };
    let r2 = riccati.policy_residual(&p, &gain);
    let (r1, r2) = (units.user_form(&r1), units.user_form(&r2));
    if is_finite(&r1) && is_finite(&r2) {
        Ok(Residuals { r1, r2 })
    } else {
        Err(Error::out_of_range())
    }
}

/// The decay rate of E|x|² under u = Kx. The gain stabilises exactly if this is positive.
pub fn margin(plant: &Plant, k: &ArrayRef2<f64>) -> Result<f64, Error> {
    check_gain(plant, k)?;
    use_one_thread();
    let map = KnownMap::new(plant, &Units::unchanged(plant.states(), plant.inputs()));
    margin_of(&map, &k.to_owned())
}

fn margin_of(map: &dyn Map, gain: &Matrix) -> Result<f64, Error> {
    let plainly = || 0.0 - map.closed_loop(gain).abscissa(Accuracy::Full);
    let margin = margin_under_high_gain(map, gain).unwrap_or_else(plainly);
    if margin.is_finite() { Ok(margin) } else { Err(Error::out_of_range()) }
}

/// The margin of the loop that `cost` judges: under its hold and its discount.
///
/// Where decisions come in steps it is (1 − ρ)/step, for the factor ρ of E|x|² over one step. Here
/// and below, the gain of a game may have the rows of Kw under those of K; otherwise d = 0.
pub fn margin_under(plant: &Plant, cost: &Cost, k: &ArrayRef2<f64>) -> Result<f64, Error> {
    use_one_thread();
    let (map, units) = balanced(plant, cost)?;
    let (posed, gain) =
        (Posed::new(&map, map.drift(), &units, cost)?, balanced_gain(plant, k, &units)?);
    margin_of(posed.map(), &gain)
}

/// The poles of the mean under u = Kx, as [real, imaginary] and the slowest first. In discrete
/// time, and under the hold of `cost`, they are those of one step.
pub fn poles(plant: &Plant, cost: &Cost, k: &ArrayRef2<f64>) -> Result<Vec<[f64; 2]>, Error> {
    check_gain(plant, k)?;
    use_one_thread();
    let map = KnownMap::new(plant, &Units::unchanged(plant.states(), plant.inputs()));
    let poles = map.drift().and_then(|drift| drift.under(cost.hold())?.poles(&k.to_owned()));
    poles.ok_or_else(Error::out_of_range)
}

/// Whether a continuous plant's A has the spectrum of a sampled one: in the right half of the unit
/// disc and reaching its rim, or else gathered round 1.
pub fn looks_discrete(plant: &Plant) -> bool {
    let (n, m) = (plant.states(), plant.inputs());
    let mean = plant.a().diag().sum() / n as f64;
    if plant.time() != Time::Continuous || n == 1 || !(0.2..=1.25).contains(&mean) {
        return false;
    }
    use_one_thread();
    let drift = KnownMap::new(plant, &Units::unchanged(n, m)).drift();
    let Some(poles) = drift.and_then(|drift| drift.poles(&Matrix::zeros((m, n)))) else {
        return false;
    };
    let radius = poles.iter().map(|[real, imaginary]| real.hypot(*imaginary)).fold(0.0, f64::max);
    poles.iter().all(|[real, _]| *real > -0.05)
        && ((0.9..=1.0001).contains(&radius) || mean >= 0.6 && radius <= 1.5)
}

/// The P of a stabilising gain: from x, u = Kx costs x'Px. Any other is [`Error::UnstableGain`].
pub fn policy_cost(plant: &Plant, cost: &Cost, k: &ArrayRef2<f64>) -> Result<Array2<f64>, Error> {
    use_one_thread();
    let (map, units) = balanced(plant, cost)?;
    let (posed, gain) =
        (Posed::new(&map, map.drift(), &units, cost)?, balanced_gain(plant, k, &units)?);
    let p = evaluate_policy(&posed.riccati()?, &gain)?;
    Some(units.user_form(&p.high)).filter(|p| is_finite(p)).ok_or_else(Error::out_of_range)
}

/// What additive noise costs in unit time, under a gain whose cost from x is x'Px.
pub fn noise_cost(plant: &Plant, cost: &Cost, p: &Matrix) -> Result<f64, Error> {
    use_one_thread();
    let (map, units) = balanced(plant, cost)?;
    let weight = Posed::new(&map, map.drift(), &units, cost)?.noise_weight(p)?;
    Ok((mul(&weight, plant.g()) * plant.g()).sum())
}

fn balanced_gain(plant: &Plant, k: &ArrayRef2<f64>, units: &Units) -> Result<Matrix, Invalid> {
    let inputs = units.inputs.len();
    if k.nrows() == inputs && inputs > plant.inputs() {
        let why = "it has a row for each input and disturbance, a column for each state";
        check_shape("K", k, (inputs, plant.states()), why)?;
    } else {
        check_gain(plant, k)?;
    }
    Ok(units.gain(&with_rows(k, inputs)))
}

pub(crate) fn check_gain(plant: &Plant, k: &ArrayRef2<f64>) -> Result<(), Invalid> {
    let why = "K has a row for each input, a column for each state";
    check_shape("K", k, (plant.inputs(), plant.states()), why)
}
