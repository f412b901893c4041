//! The matrix operations that the solvers share.

mod cholesky;
mod double_double;
pub mod krylov;
pub mod lapack;
pub mod lyapunov;
mod sylvester;

use ndarray::{Array2, ArrayRef2};
use ndarray_linalg::{EigValsh, UPLO};

pub use cholesky::{Cholesky, is_definite, is_semidefinite};
pub use double_double::DoubleDouble;

pub type Matrix = Array2<f64>;

/// The product ab, in row-major order.
pub fn mul(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Matrix {
    let (rows, inner, columns) = (a.nrows(), a.ncols(), b.ncols());
    let mut product = Matrix::zeros((rows, columns));
    // Below this size, setting up a general product costs more than the arithmetic.
    if rows * inner * columns <= 256 {
        for i in 0..rows {
            for j in 0..columns {
                product[[i, j]] = (0..inner).map(|k| a[[i, k]] * b[[k, j]]).sum();
            }
        }
    } else {
        ndarray::linalg::general_mat_mul(1.0, a, b, 0.0, &mut product);
    }
    product
}

/// The congruence c'xc.
pub fn congruence(x: &ArrayRef2<f64>, c: &ArrayRef2<f64>) -> Matrix {
    symmetric_part(mul(&c.t(), &mul(x, c)))
}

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

/// The matrix with entries x_ij · row(i) · column(j).
pub fn scaled(
    x: &ArrayRef2<f64>,
    row: impl Fn(usize) -> f64,
    column: impl Fn(usize) -> f64,
) -> Matrix {
    Matrix::from_shape_fn(x.dim(), |(i, j)| x[[i, j]] * row(i) * column(j))
}

/// The Frobenius norm, in one pass unless the squares leave the range of floating point.
pub fn norm(x: &ArrayRef2<f64>) -> f64 {
    let squares = x.fold(0.0, |sum, entry| sum + entry * entry);
    if (1e-280..1e280).contains(&squares) { squares.sqrt() } else { slqmc_model::matrix::norm(x) }
}

/// The largest sum of magnitudes along a row, which bounds every eigenvalue.
pub fn row_sum_norm(x: &ArrayRef2<f64>) -> f64 {
    x.rows().into_iter().map(|row| row.fold(0.0, |sum, v| sum + v.abs())).fold(0.0, f64::max)
}

pub fn is_finite(x: &ArrayRef2<f64>) -> bool {
    x.iter().all(|value| value.is_finite())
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
