//! What the learner asks of each kind of evidence.

use slqmc_model::Cost;

use super::spread::Spread;
use crate::drift::Drift;
use crate::error::Result;
use crate::linalg::Matrix;
use crate::posed::Posed;
use crate::quadratic::Blocks;
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::traits::Map;
use crate::units::Units;

/// Θ as some evidence gives it: a map, and how far its errors may have moved a solution.
pub(crate) trait Fit: Sync {
    /// The numbers of states and of inputs.
    fn sizes(&self) -> (usize, usize);

    /// The condition number of the equations that gave it.
    fn condition(&self) -> f64;

    /// The units that balance it under this cost.
    fn units(&self, cost: &Cost) -> Units;

    /// The map in these units.
    fn map(&self, units: &Units) -> Box<dyn Map + '_>;

    /// tr(G'PG) for a P in the user's units; `None` without additive noise.
    fn average_cost(&self, p: &Matrix) -> Option<f64>;

    /// The mean drift in these units, where the evidence gives it.
    fn drift(&self, units: &Units) -> Option<Drift>;

    /// The errors of a solution that rests on Θ at its own P alone; `None` if it cannot tell.
    fn spread(
        &self,
        posed: &Posed,
        riccati: &Riccati,
        solution: &Solution,
    ) -> Result<Option<Spread>>;

    /// The errors of the whole map, in these units; `None` if it cannot tell.
    fn errors(&self, units: &Units) -> Result<Option<MapErrors<'_>>>;
}

pub struct MapErrors<'a> {
    /// Independent terms whose outer products sum to the sampling error's covariance.
    pub sampled: Vec<MapError<'a>>,
    /// An error that more paths would not lower.
    pub missed: Option<MapError<'a>>,
}

/// One error of Θ, with those of the drift and of tr(G'PG) that go with it.
pub struct MapError<'a> {
    pub apply: Box<dyn Fn(&Matrix) -> Blocks + Sync + 'a>,
    pub drift: Option<Drift>,
    /// For a P in the user's units.
    pub average_cost: Box<dyn Fn(&Matrix) -> f64 + Sync + 'a>,
}
