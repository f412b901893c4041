//! Matrices in double-double arithmetic, with about 31 digits.
//!
//! The error-free sum is Knuth's and the error-free product is Dekker's. Neither needs a fused
//! multiply-add, so the inner loop vectorises on every processor.

use ndarray::{ArrayRef2, Zip};

use super::{Matrix, mul};

/// The matrix `high + low`, where `high` is that sum rounded.
#[derive(Clone)]
pub struct DoubleDouble {
    pub high: Matrix,
    low: Matrix,
}

impl DoubleDouble {
    pub fn new(x: &ArrayRef2<f64>) -> Self {
        Self { high: x.as_standard_layout().into_owned(), low: Matrix::zeros(x.dim()) }
    }

    pub fn transposed(&self) -> Self {
        let flip = |x: &Matrix| x.t().as_standard_layout().into_owned();
        Self { high: flip(&self.high), low: flip(&self.low) }
    }

    pub fn plus_matrix(mut self, other: &ArrayRef2<f64>) -> Self {
        Zip::from(&mut self.high).and(&mut self.low).and(other).for_each(|high, low, &other| {
            let (sum, error) = two_sum(*high, other);
            (*high, *low) = two_sum(sum, error + *low);
        });
        self
    }

    pub fn plus(self, other: &Self) -> Self {
        self.plus_matrix(&other.high).plus_matrix(&other.low)
    }

    /// The product `left · self`.
    pub fn premultiplied(&self, left: &ArrayRef2<f64>) -> Self {
        let mut high = Matrix::zeros((left.nrows(), self.high.ncols()));
        let mut low = mul(left, &self.low);
        let width = high.ncols();
        let right = self.high.as_slice().expect("row-major");
        let heads: Vec<f64> = right.iter().map(|&value| head(value)).collect();
        let sums = high.as_slice_mut().expect("row-major").chunks_mut(width);
        let errors = low.as_slice_mut().expect("row-major").chunks_mut(width);
        for ((sums, errors), factors) in sums.zip(errors).zip(left.rows()) {
            for ((&a, row), heads) in
                factors.iter().zip(right.chunks(width)).zip(heads.chunks(width))
            {
                if a != 0.0 {
                    add_multiple(sums, errors, a, row, heads);
                }
            }
            for (sum, error) in sums.iter_mut().zip(errors) {
                (*sum, *error) = two_sum(*sum, *error);
            }
        }
        Self { high, low }
    }
}

/// Adds a·row to `sums`, and all that rounding drops to `errors`.
fn add_multiple(sums: &mut [f64], errors: &mut [f64], a: f64, row: &[f64], heads: &[f64]) {
    let a_head = head(a);
    let a_tail = a - a_head;
    for (((sum, error), &b), &b_head) in sums.iter_mut().zip(errors).zip(row).zip(heads) {
        let (product, b_tail) = (a * b, b - b_head);
        let dropped =
            ((a_head * b_head - product) + a_head * b_tail + a_tail * b_head) + a_tail * b_tail;
        let (next, carry) = two_sum(*sum, product);
        *sum = next;
        *error += dropped + carry;
    }
}

/// The leading 26 bits of `value`.
fn head(value: f64) -> f64 {
    let spread = value * 134_217_729.0;
    spread - (spread - value)
}

/// a + b rounded, and its rounding error.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    (sum, (a - (sum - b_part)) + (b - b_part))
}
