//! The paper's packing of symmetric matrices: the upper triangle, row by row.

use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2};

/// The number of entries in the upper triangle of an `n`×`n` matrix.
pub const fn packed_len(n: usize) -> usize {
    n * (n + 1) / 2
}

/// The positions (i, j) with i ≤ j, in packed order.
pub fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..n).flat_map(move |i| (i..n).map(move |j| (i, j)))
}

/// Where entry (i, j), or its mirror image, stands in packed order.
#[inline]
pub const fn packed_index(n: usize, i: usize, j: usize) -> usize {
    let (row, column) = if i <= j { (i, j) } else { (j, i) };
    row * (2 * n - row - 1) / 2 + column
}

/// The factor of ξᵢξⱼ in the paper's ξ̄, chosen so that ξ̄·vecs(P) = ξ'Pξ.
pub const fn bar_factor(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { 2.0 }
}

/// The paper's vecs(P).
pub fn vecs(symmetric: &ArrayRef2<f64>) -> Array1<f64> {
    pairs(symmetric.nrows()).map(|(i, j)| symmetric[[i, j]]).collect()
}

/// The symmetric `n`×`n` matrix whose vecs is `packed`.
pub fn from_vecs(n: usize, packed: &ArrayRef1<f64>) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |(i, j)| packed[packed_index(n, i, j)])
}
