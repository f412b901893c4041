//! What every method returns.

use crate::linalg::Matrix;

/// A stabilising solution, in balanced units.
pub struct Root {
    pub p: Matrix,
    pub gain: Matrix,
    pub margin: f64,
    /// The norm of the closed loop's operator.
    pub loop_norm: f64,
    /// The relative error of P, if refinement stalled.
    pub stalled_at: Option<f64>,
    /// Whether rounding the cost could take away most of the margin.
    pub fragile: bool,
}
