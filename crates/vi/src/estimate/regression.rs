//! Learning from the paper's equations, whose Θ is one dense matrix.

use ndarray::{Array1, Array3, Axis, s};
use slqmc_features::{Fluctuation, KnownStarts, Regression, Scatter};
use slqmc_model::Cost;
use slqmc_model::packing::{packed_len, vecs};

use super::fit::{Fit, MapError, MapErrors};
use super::mean_drift::MeanDrift;
use super::outputs::Outputs;
use super::sensitivity;
use super::spread::{self, Spread};
use super::theta::Theta;
use crate::drift::Drift;
use crate::error::Result;
use crate::linalg::{Matrix, mul, parallel};
use crate::map::EstimatedMap;
use crate::posed::Posed;
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::traits::Map;
use crate::units::Units;

/// The most errors of the whole map. More fluctuations are added up with fixed random signs.
const MOST_ERRORS: usize = 64;

pub struct RegressionFit<'a> {
    theta: Theta,
    mean: Option<MeanDrift>,
    regression: &'a dyn Regression,
}

impl<'a> RegressionFit<'a> {
    pub fn new(regression: &'a dyn Regression, starts: Option<KnownStarts>) -> Result<Self> {
        let equations = regression.equations();
        let theta = Theta::estimate(&equations)?;
        let step = regression.time().step();
        let starts = starts.filter(|_| step == 0.0);
        Ok(Self {
            theta,
            mean: starts.and_then(|starts| MeanDrift::new(&equations, starts)),
            regression,
        })
    }

    fn estimated_map(&self, theta: &ndarray::ArrayRef2<f64>, units: &Units) -> EstimatedMap {
        EstimatedMap::new(theta, units, self.regression.time().step())
    }

    /// Those of the residuals at vecs(P). There are none if nothing was random.
    fn fluctuations(&self, packed: &Array1<f64>) -> Result<Option<Vec<Fluctuation>>> {
        let (weights, average_cost) = self.theta.residual_weights(packed);
        Ok(match self.regression.scatter(&weights, -average_cost.unwrap_or(0.0)) {
            Scatter::None => Some(Vec::new()),
            Scatter::Groups(groups) => {
                spread::check_rows(&groups, self.theta.rows())?;
                Some(groups).filter(|groups| !groups.is_empty())
            }
            Scatter::Ungrouped { block_rows } => self.theta.misfits(packed, block_rows),
        })
    }

    /// Errors of the rows, a column for each, with the same covariance as the `fluctuations`.
    fn mixed(&self, fluctuations: &[Fluctuation]) -> Matrix {
        let count = fluctuations.len().min(MOST_ERRORS);
        let mut mixed = Matrix::zeros((self.theta.rows(), count));
        for (place, fluctuation) in fluctuations.iter().enumerate() {
            let (signs, size) = (scrambled(place as u64), (count as f64).sqrt().recip());
            let share = |column: usize| match fluctuations.len() <= MOST_ERRORS {
                true => f64::from(column == place),
                false if signs >> column & 1 == 1 => size,
                false => -size,
            };
            let shares = Array1::from_shape_fn(count, share);
            for (row, &value) in (fluctuation.first_row..).zip(&fluctuation.values) {
                mixed.row_mut(row).scaled_add(value, &shares);
            }
        }
        mixed
    }

    /// The drift's part of each of `count` errors, where groups of paths show it.
    fn drift_errors(&self, count: usize) -> Option<Vec<Drift>> {
        let mean = self.mean.as_ref()?;
        let of_product = |(state, input)| match self
            .regression
            .scatter(&mean.weights(state, input).to_vec(), 0.0)
        {
            Scatter::Groups(groups) => Some(self.mixed(&groups)),
            _ => None,
        };
        let errors: Option<Vec<_>> =
            parallel::map(mean.products(), of_product).into_iter().collect();
        let errors = errors?;
        Some(
            (0..count)
                .map(|place| mean.change(errors.iter().map(|all| all.column(place))))
                .collect(),
        )
    }
}

/// SplitMix64 (Steele, Lea and Flood), whose bits pass for independent.
fn scrambled(number: u64) -> u64 {
    let z = (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

impl Fit for RegressionFit<'_> {
    fn sizes(&self) -> (usize, usize) {
        (self.theta.layout().states, self.theta.layout().inputs)
    }

    fn condition(&self) -> f64 {
        self.theta.condition()
    }

    fn units(&self, cost: &Cost) -> Units {
        EstimatedMap::balanced_units(&self.theta.matrix(), self.theta.state_sizes(), cost)
    }

    fn map(&self, units: &Units) -> Box<dyn Map + '_> {
        Box::new(self.estimated_map(&self.theta.matrix(), units))
    }

    fn average_cost(&self, p: &Matrix) -> Option<f64> {
        self.theta.average_cost_row().map(|row| row.dot(&vecs(p)))
    }

    fn drift(&self, units: &Units) -> Option<Drift> {
        Some(self.mean.as_ref()?.drift().in_units(units))
    }

    fn spread(
        &self,
        posed: &Posed,
        riccati: &Riccati,
        solution: &Solution,
    ) -> Result<Option<Spread>> {
        let (theta, (states, inputs)) = (&self.theta, self.sizes());
        let Some(fluctuations) = self.fluctuations(&vecs(&solution.p))? else { return Ok(None) };
        if fluctuations.is_empty() {
            return Ok(Some(Spread::none(Outputs { states, inputs }.count())));
        }
        let map = self.estimated_map(&theta.matrix(), riccati.units);
        let influence =
            sensitivity::of_solution(theta, &map, posed.discounting(), riccati, solution);
        Ok(influence.and_then(|influence| Spread::of(&theta.by_row(&influence), &fluctuations)))
    }

    /// Fluctuations are linear in P, so those at each entry of P give a column of each error.
    fn errors(&self, units: &Units) -> Result<Option<MapErrors<'_>>> {
        let (size, unknowns) = (packed_len(self.sizes().0), self.theta.matrix().nrows());
        let coefficients = unknowns + usize::from(self.theta.average_cost_row().is_some());
        let fit = self.theta.by_row(&Matrix::eye(coefficients));
        let columns = parallel::map(0..size, |entry| {
            let unit = Array1::from_shape_fn(size, |other| f64::from(other == entry));
            Ok(self.fluctuations(&unit)?.map(|all| mul(&self.mixed(&all).t(), &fit)))
        });
        let Some(columns) = columns.into_iter().collect::<Result<Option<Vec<_>>>>()? else {
            return Ok(None);
        };
        let count = columns[0].nrows();
        let mut errors = Array3::zeros((count, coefficients, size));
        for (mut place, column) in errors.axis_iter_mut(Axis(2)).zip(columns) {
            place.assign(&column);
        }
        let mut drifts = self.drift_errors(count).into_iter().flatten();
        let sampled = errors.outer_iter().map(|error| {
            let map = self.estimated_map(&error.slice(s![..unknowns, ..]), units);
            let constant = error.slice(s![unknowns.., ..]).sum_axis(Axis(0));
            MapError {
                apply: Box::new(move |p| map.apply(p)),
                drift: drifts.next().map(|drift| drift.in_units(units)),
                average_cost: Box::new(move |p| constant.dot(&vecs(p))),
            }
        });
        Ok(Some(MapErrors { sampled: sampled.collect(), missed: None }))
    }
}
