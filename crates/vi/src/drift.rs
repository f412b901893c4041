//! The motion of the mean, in one form for both kinds of time.

use ndarray_linalg::c64;

use crate::linalg::{Matrix, mul};

/// x changes at the rate ax + bu: continuously, or as x⁺ = x + step·(ax + bu).
#[derive(Clone)]
pub struct Drift {
    pub a: Matrix,
    pub b: Matrix,
    /// 0 in continuous time.
    pub step: f64,
}

impl Drift {
    /// a + bK.
    pub fn closed_by(&self, k: &Matrix) -> Matrix {
        mul(&self.b, k) + &self.a
    }
}

/// The growth rate of |x|² in a mode whose rate of change is `eigenvalue`·x.
pub fn growth_rate(eigenvalue: c64, step: f64) -> f64 {
    2.0 * eigenvalue.re + if step > 0.0 { step * eigenvalue.norm_sqr() } else { 0.0 }
}
