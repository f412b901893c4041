//! The numbers that get a standard error, in one row.

use std::ops::Range;

use ndarray::{Array1, ArrayRef1, s};
use slqmc_model::packing::{from_vecs, packed_len, vecs};

use crate::linalg::Matrix;

/// Where each output stands. All are in the user's units.
#[derive(Clone, Copy)]
pub struct Outputs {
    pub states: usize,
    pub inputs: usize,
}

impl Outputs {
    /// vecs(P).
    pub fn p(self) -> Range<usize> {
        0..packed_len(self.states)
    }

    /// vec(K), column by column.
    pub fn k(self) -> Range<usize> {
        self.p().end..self.p().end + self.states * self.inputs
    }

    pub fn margin(self) -> usize {
        self.k().end
    }

    pub fn average_cost(self) -> usize {
        self.margin() + 1
    }

    /// Each diagonal entry of R + H, as a share of itself.
    pub fn input_weights(self) -> Range<usize> {
        self.average_cost() + 1..self.average_cost() + 1 + self.inputs
    }

    pub fn count(self) -> usize {
        self.input_weights().end
    }

    /// A row with these changes of P and K, and no other.
    pub fn row_of(self, p: &Matrix, k: &Matrix) -> Array1<f64> {
        let mut row = Array1::zeros(self.count());
        row.slice_mut(s![self.p()]).assign(&vecs(p));
        row.slice_mut(s![self.k()]).assign(&k.t().iter().copied().collect::<Array1<f64>>());
        row
    }

    pub fn p_of(self, row: &ArrayRef1<f64>) -> Matrix {
        from_vecs(self.states, &row.slice(s![self.p()]))
    }

    pub fn k_of(self, row: &ArrayRef1<f64>) -> Matrix {
        let (first, m) = (self.k().start, self.inputs);
        Matrix::from_shape_fn((m, self.states), |(a, i)| row[first + i * m + a])
    }
}
