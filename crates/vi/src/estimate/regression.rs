//! Learning from the paper's equations, whose Θ is one dense matrix.

use slqmc_features::{Regression, Scatter};
use slqmc_model::Cost;
use slqmc_model::packing::vecs;

use super::fit::Fit;
use super::outputs::Outputs;
use super::sensitivity;
use super::spread::{self, Spread};
use super::theta::Theta;
use crate::error::Result;
use crate::linalg::Matrix;
use crate::map::EstimatedMap;
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::traits::Map;
use crate::units::Units;

pub struct RegressionFit<'a> {
    theta: Theta,
    regression: &'a dyn Regression,
}

impl<'a> RegressionFit<'a> {
    pub fn new(regression: &'a dyn Regression) -> Result<Self> {
        Ok(Self { theta: Theta::estimate(&regression.equations())?, regression })
    }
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
        Box::new(EstimatedMap::new(&self.theta.matrix(), units))
    }

    fn average_cost(&self, p: &Matrix) -> Option<f64> {
        self.theta.average_cost_row().map(|row| row.dot(&vecs(p)))
    }

    fn spread(&self, riccati: &Riccati, solution: &Solution) -> Result<Option<Spread>> {
        let (theta, (states, inputs), packed) = (&self.theta, self.sizes(), vecs(&solution.p));
        let (weights, average_cost) = theta.residual_weights(&packed);
        let fluctuations = match self.regression.scatter(&weights, -average_cost.unwrap_or(0.0)) {
            Scatter::None => return Ok(Some(Spread::none(Outputs { states, inputs }.count()))),
            Scatter::Groups(groups) => {
                spread::check_rows(&groups, theta.rows())?;
                Some(groups)
            }
            Scatter::Ungrouped { block_rows } => theta.misfits(&packed, block_rows),
        };
        Ok(fluctuations.and_then(|fluctuations| {
            let map = EstimatedMap::new(&theta.matrix(), riccati.units);
            let influence = sensitivity::of_solution(theta, &map, riccati, solution)?;
            Spread::of(&theta.by_row(&influence), &fluctuations)
        }))
    }
}
