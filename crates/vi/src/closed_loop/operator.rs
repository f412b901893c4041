//! What each way of holding L_K provides.

use crate::linalg::Matrix;
use crate::traits::Accuracy;

pub trait Operator {
    /// The X with (σ − L)X = `rhs`.
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix>;

    /// The largest real part of an eigenvalue, or NaN.
    fn abscissa(&mut self, accuracy: Accuracy) -> f64;

    /// Whether the abscissa is below −`floor`, where that can be told without a solve.
    fn quick_verdict(&mut self, _floor: f64) -> Option<bool> {
        None
    }
}
