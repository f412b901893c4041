//! Norms, scalings and copies of a single matrix.

use ndarray::{Array1, ArrayRef2, ArrayView1, Axis};
use ndarray_linalg::{EigValsh, UPLO};

use super::{Matrix, entries, parallel};

/// (x + x')/2.
pub fn symmetric_part(mut x: Matrix) -> Matrix {
    let n = x.nrows();
    let entries = x.as_slice_memory_order_mut().expect("contiguous");
    for i in 0..n {
        for j in 0..i {
            let mean = 0.5 * (entries[i * n + j] + entries[j * n + i]);
            (entries[i * n + j], entries[j * n + i]) = (mean, mean);
        }
    }
    x
}

/// Copies `x` into a block of its shape. Large ones go by tiles, as their orders may differ.
pub fn copy_into(copy: &mut ArrayRef2<f64>, x: &ArrayRef2<f64>) {
    const TILE: usize = 64;
    if x.len() <= 1 << 16 {
        return copy.assign(x);
    }
    let by_columns = |x: &ArrayRef2<f64>| usize::from(x.strides()[1] > x.strides()[0]);
    let outer = by_columns(copy);
    let length = if by_columns(x) == outer { x.len_of(Axis(1 - outer)) } else { TILE };
    let (outer, inner) = (Axis(outer), Axis(1 - outer));
    let strips = copy.axis_chunks_iter_mut(outer, TILE).zip(x.axis_chunks_iter(outer, TILE));
    parallel::map(strips, |(mut copy, x)| {
        let tiles = copy.axis_chunks_iter_mut(inner, length).zip(x.axis_chunks_iter(inner, length));
        tiles.for_each(|(mut copy, x)| copy.assign(&x));
    });
}

/// The matrix with entries x_ij · row(i) · column(j).
pub fn scaled(
    x: &ArrayRef2<f64>,
    row: impl Fn(usize) -> f64,
    column: impl Fn(usize) -> f64,
) -> Matrix {
    if x.len() <= 256 {
        return Matrix::from_shape_fn(x.dim(), |(i, j)| x[[i, j]] * row(i) * column(j));
    }
    let mut result = Matrix::zeros(x.dim());
    copy_into(&mut result, x);
    scale(&mut result, row, column);
    result
}

/// Multiplies each x_ij by row(i) · column(j).
pub fn scale(x: &mut ArrayRef2<f64>, row: impl Fn(usize) -> f64, column: impl Fn(usize) -> f64) {
    let rows: Vec<f64> = (0..x.nrows()).map(row).collect();
    let columns: Array1<f64> = (0..x.ncols()).map(column).collect();
    parallel::map_rows(x, |i, mut line| {
        line.zip_mut_with(&columns, |entry, column| *entry = *entry * rows[i] * column);
    });
}

/// The Frobenius norm, in one pass unless the squares leave the range of floating point.
pub fn norm(x: &ArrayRef2<f64>) -> f64 {
    let squares = match x.as_slice_memory_order().filter(|entries| entries.len() > 1024) {
        Some(entries) => entries::dot(entries, entries),
        None => x.fold(0.0, |sum, entry| sum + entry * entry),
    };
    if (1e-280..1e280).contains(&squares) { squares.sqrt() } else { slqmc_model::matrix::norm(x) }
}

/// The largest sum of magnitudes along a row, which bounds every eigenvalue.
pub fn row_sum_norm(x: &ArrayRef2<f64>) -> f64 {
    let magnitudes = |row: ArrayView1<f64>| match row.as_slice().filter(|row| row.len() > 256) {
        // Separate sums, so that the additions do not wait for each other.
        Some(row) => row.chunks(8).fold([0.0; 8], add_magnitudes).iter().sum(),
        None => row.fold(0.0, |sum, v| sum + v.abs()),
    };
    x.rows().into_iter().map(magnitudes).fold(0.0, f64::max)
}

fn add_magnitudes(mut sums: [f64; 8], entries: &[f64]) -> [f64; 8] {
    sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry.abs());
    sums
}

pub fn is_finite(x: &ArrayRef2<f64>) -> bool {
    const RUN: usize = 1 << 18;
    let all_finite = |run: &[f64]| run.iter().fold(true, |all, value| all & value.is_finite());
    match x.as_slice_memory_order() {
        Some(entries) if entries.len() <= RUN => all_finite(entries),
        Some(entries) => !parallel::map(entries.chunks(RUN), all_finite).contains(&false),
        None => x.iter().all(|value| value.is_finite()),
    }
}

/// The power of two nearest to a positive `value`, and 1 for any other. Scaling by it is exact.
pub fn power_of_two(value: f64) -> f64 {
    if value > 0.0 && value.is_finite() {
        2.0_f64.powi(value.log2().round().clamp(-500.0, 500.0) as i32)
    } else {
        1.0
    }
}

/// A symmetric matrix in the units that give its non-zero diagonal entries magnitude 1.
pub fn with_unit_diagonal(x: &ArrayRef2<f64>) -> Matrix {
    let unit = x.diag().mapv(|entry| if entry == 0.0 { 1.0 } else { entry.abs().sqrt().recip() });
    scaled(x, |i| unit[i], |j| unit[j])
}

/// The least eigenvalue of a symmetric matrix; NaN if it has none.
pub fn least_eigenvalue(x: &Matrix) -> f64 {
    let values = is_finite(x).then(|| x.eigvalsh(UPLO::Lower).ok()).flatten();
    values.map_or(f64::NAN, |ascending| ascending[0])
}
