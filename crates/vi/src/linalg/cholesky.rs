//! Tests of definiteness that do not depend on units, and solving with a definite matrix.

use ndarray::ArrayRef2;

use super::Matrix;

/// The factors L D L' of a positive definite matrix, with D on the diagonal of the unit L.
pub struct Cholesky(Matrix);

impl Cholesky {
    /// `None` unless every pivot stands clear of the round-off in its diagonal entry.
    pub fn new(x: &ArrayRef2<f64>) -> Option<Self> {
        Self::factor(x, |diagonal| diagonal, 4.0 * f64::EPSILON)
    }

    fn factor(x: &ArrayRef2<f64>, raise: impl Fn(f64) -> f64, least_pivot: f64) -> Option<Self> {
        let n = x.nrows();
        let mut factors = vec![0.0; n * n];
        let mut row = vec![0.0; n];
        for i in 0..n {
            let mut pivot = raise(x[[i, i]]);
            for j in 0..i {
                let known: f64 = row[..j].iter().zip(&factors[j * n..]).map(|(a, b)| a * b).sum();
                row[j] = x[[i, j]] - known;
                factors[i * n + j] = row[j] / factors[j * n + j];
                pivot -= row[j] * factors[i * n + j];
            }
            if !(pivot > least_pivot * x[[i, i]].abs() && pivot.is_finite()) {
                return None;
            }
            factors[i * n + i] = pivot;
        }
        Matrix::from_shape_vec((n, n), factors).ok().map(Self)
    }

    /// The solution y of xy = `rhs`.
    pub fn solve(&self, rhs: &ArrayRef2<f64>) -> Matrix {
        let (n, width) = rhs.dim();
        let mut y: Vec<f64> = rhs.iter().copied().collect();
        let subtract = |row: &mut [f64], factor: f64, other: &[f64]| {
            row.iter_mut().zip(other).for_each(|(entry, other)| *entry -= factor * other);
        };
        for i in 0..n {
            let (above, rest) = y.split_at_mut(i * width);
            for (j, other) in above.chunks(width).enumerate() {
                subtract(rest, self.0[[i, j]], other);
            }
        }
        for i in (0..n).rev() {
            let (row, below) = y[i * width..].split_at_mut(width);
            row.iter_mut().for_each(|entry| *entry /= self.0[[i, i]]);
            for (j, other) in below.chunks(width).enumerate() {
                subtract(row, self.0[[i + 1 + j, i]], other);
            }
        }
        Matrix::from_shape_vec((n, width), y).expect("y has an entry for each of rhs")
    }
}

/// Whether a symmetric matrix is positive definite by more than round-off.
pub fn is_definite(x: &ArrayRef2<f64>) -> bool {
    Cholesky::factor(x, |diagonal| diagonal * (1.0 - 1e-13), 0.0).is_some()
}

/// Whether a symmetric matrix is positive semidefinite but for round-off.
pub fn is_semidefinite(x: &ArrayRef2<f64>) -> bool {
    let largest = x.diag().fold(0.0, |most, entry| entry.abs().max(most));
    let slack = (1e-14 * largest).max(f64::MIN_POSITIVE);
    Cholesky::factor(x, |diagonal| diagonal * (1.0 + 1e-12) + slack, 0.0).is_some()
}
