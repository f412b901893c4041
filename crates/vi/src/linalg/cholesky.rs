//! Tests of definiteness that do not depend on units, and solving with a definite matrix.

use ndarray::{ArrayRef2, ArrayViewMut2, Axis};

use super::lapack::{Triangle, substitute};
use super::product::quarters;
use super::{Matrix, add_product};

/// The order up to which plain loops are as fast as BLAS.
const SMALL: usize = 48;

/// The factors L D L' of a positive definite matrix, with D on the diagonal of the unit L.
pub struct Cholesky(Matrix);

impl Cholesky {
    /// `None` unless every pivot stands clear of the round-off in its diagonal entry.
    pub fn new(x: &ArrayRef2<f64>) -> Option<Self> {
        Self::factor(x, |diagonal| diagonal, 4.0 * f64::EPSILON)
    }

    fn factor(x: &ArrayRef2<f64>, raise: impl Fn(f64) -> f64, least_pivot: f64) -> Option<Self> {
        let mut factors = x.as_standard_layout().into_owned();
        factors.diag_mut().mapv_inplace(raise);
        let floors: Vec<f64> = x.diag().iter().map(|entry| least_pivot * entry.abs()).collect();
        eliminate(factors.view_mut(), &floors)?;
        Some(Self(factors))
    }

    /// The solution y of xy = `rhs`.
    pub fn solve(&self, rhs: &ArrayRef2<f64>) -> Matrix {
        let (n, width) = rhs.dim();
        if n > SMALL {
            let mut y = rhs.as_standard_layout().into_owned();
            substitute(&self.0, Triangle::UnitLower, &mut y);
            y /= &self.0.diag().insert_axis(Axis(1));
            substitute(&self.0.t(), Triangle::UnitUpper, &mut y);
            return y;
        }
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

/// Overwrites the lower triangle of a row-major block with L and D, if each pivot exceeds its floor.
fn eliminate(mut x: ArrayViewMut2<f64>, floors: &[f64]) -> Option<()> {
    let n = x.nrows();
    if n > SMALL {
        let [mut x11, mut x12, mut x21, mut x22] = quarters(x, n / 2);
        eliminate(x11.view_mut(), &floors[..n / 2])?;
        x12.assign(&x21.t());
        substitute(&x11, Triangle::UnitLower, &mut x12);
        x21.assign(&x12.t());
        x21 /= &x11.diag();
        add_product(&mut x22, -1.0, &x21, &x12);
        return eliminate(x22, &floors[n / 2..]);
    }
    let mut row = [0.0; SMALL];
    for i in 0..n {
        for j in 0..i {
            let known: f64 = (0..j).map(|k| row[k] * x[[j, k]]).sum();
            row[j] = x[[i, j]] - known;
            x[[i, j]] = row[j] / x[[j, j]];
            x[[i, i]] -= row[j] * x[[i, j]];
        }
        if !(x[[i, i]] > floors[i] && x[[i, i]].is_finite()) {
            return None;
        }
    }
    Some(())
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
