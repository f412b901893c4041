//! The numbers that get a standard error, in one row.

use std::ops::Range;

use ndarray::{ArrayRef1, s};
use slqmc_model::packing::{from_vecs, packed_len};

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

    pub fn p_of(self, row: &ArrayRef1<f64>) -> Matrix {
        from_vecs(self.states, &row.slice(s![self.p()]))
    }

    pub fn k_of(self, row: &ArrayRef1<f64>) -> Matrix {
        let (first, m) = (self.k().start, self.inputs);
        Matrix::from_shape_fn((m, self.states), |(a, i)| row[first + i * m + a])
    }
}
