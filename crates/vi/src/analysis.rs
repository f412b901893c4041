//! Judging a value matrix or a gain on a known plant.

use ndarray::{Array2, ArrayRef2};
use slqmc_model::matrix::{check_shape, symmetrised};
use slqmc_model::{Cost, Invalid, Plant, check_cost_fits};

use crate::error::Error;
use crate::linalg::lapack::{Lu, use_one_thread};
use crate::linalg::{DoubleDouble, is_finite};
use crate::map::KnownMap;
use crate::methods::evaluate_policy;
use crate::riccati::Riccati;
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
    check_cost_fits(cost, n, plant.inputs())?;
    check_shape("P", p, (n, n), "P has a row and a column for each state")?;
    check_gain(plant, k)?;
    use_one_thread();
    let (map, units) = KnownMap::balanced(plant, cost);
    let riccati = Riccati::new(&map, &units, cost)?;
    let p = DoubleDouble::new(&units.form(&symmetrised("P", p)?));
    let r1 = match riccati.evaluate_precisely(&p) {
        Some(point) => point.residual,
        None => {
            // ℛ₁ is also defined where R + H is indefinite, as it may be for a poor estimate.
            let blocks = map.apply(&p.high).plus(&riccati.cost);
            let stationary = -Lu::new(&blocks.h).ok_or(Error::SingularWeight)?.solve(&blocks.n);
            riccati.policy_residual(&p, &stationary)
        }
    };
    let r2 = riccati.policy_residual(&p, &units.gain(k));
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
    let margin = 0.0 - map.closed_loop(&k.to_owned()).abscissa(Accuracy::Full);
    if margin.is_finite() { Ok(margin) } else { Err(Error::out_of_range()) }
}

/// The P of a stabilising gain: from x, u = Kx costs x'Px. Any other is [`Error::UnstableGain`].
pub fn policy_cost(plant: &Plant, cost: &Cost, k: &ArrayRef2<f64>) -> Result<Array2<f64>, Error> {
    check_cost_fits(cost, plant.states(), plant.inputs())?;
    check_gain(plant, k)?;
    use_one_thread();
    let (map, units) = KnownMap::balanced(plant, cost);
    let p = evaluate_policy(&Riccati::new(&map, &units, cost)?, &units.gain(k))?;
    Some(units.user_form(&p.high)).filter(|p| is_finite(p)).ok_or_else(Error::out_of_range)
}

pub(crate) fn check_gain(plant: &Plant, k: &ArrayRef2<f64>) -> Result<(), Invalid> {
    let why = "K has a row for each input, a column for each state";
    check_shape("K", k, (plant.inputs(), plant.states()), why)
}
