//! What the learner asks of each kind of evidence.

use slqmc_model::Cost;

use super::spread::Spread;
use crate::error::Result;
use crate::linalg::Matrix;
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

    /// The errors of a solution of `riccati`, whose map is this one; `None` if it cannot tell.
    fn spread(&self, riccati: &Riccati, solution: &Solution) -> Result<Option<Spread>>;
}
