//! Matrices as long vectors. Large ones are cut into runs of entries, which go side by side.

use ndarray::{ArrayView1, ArrayViewMut1};

use super::{Matrix, parallel};

/// The entries of one run.
const RUN: usize = 1 << 15;

fn flat(x: &Matrix) -> &[f64] {
    x.as_slice().expect("row-major")
}

/// Σ aᵢⱼbᵢⱼ, for row-major matrices.
pub fn inner_product(a: &Matrix, b: &Matrix) -> f64 {
    dot(flat(a), flat(b))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let of_run = |(a, b): (&[f64], &[f64])| ArrayView1::from(a).dot(&ArrayView1::from(b));
    if a.len() <= RUN {
        return of_run((a, b));
    }
    parallel::map(a.chunks(RUN).zip(b.chunks(RUN)), of_run).into_iter().sum()
}

/// Adds factor·x to `sum`, for row-major matrices.
pub fn add_multiple(sum: &mut Matrix, factor: f64, x: &Matrix) {
    let add = |(sum, x): (&mut [f64], &[f64])| {
        ArrayViewMut1::from(sum).scaled_add(factor, &ArrayView1::from(x));
    };
    let sum = sum.as_slice_mut().expect("row-major");
    if x.len() <= RUN {
        return add((sum, flat(x)));
    }
    parallel::map(sum.chunks_mut(RUN).zip(flat(x).chunks(RUN)), add);
}

/// `x` in row-major order, without a copy if it already is.
pub fn row_major(x: Matrix) -> Matrix {
    if x.is_standard_layout() { x } else { x.as_standard_layout().into_owned() }
}
