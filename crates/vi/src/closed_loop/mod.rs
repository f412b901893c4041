//! The closed loop's Lyapunov operator, L_K(X) = A_K'X + XA_K + ΣC_K'XC_K.
//!
//! Its spectral abscissa is the growth rate of E|x|². The operator is resolvent positive: for σ
//! above the abscissa, and for no other, (σ − L_K)⁻¹I is positive definite.

mod cascade;
mod dense;
mod structured;

pub use dense::packed_operator;

use crate::linalg::{Matrix, is_definite, is_finite, mul, row_sum_norm, scaled};
use crate::units::Couplings;
use dense::Dense;
use structured::Structured;

/// The most states for which a noisy plant's operator is formed as a matrix.
pub const DENSE_STATES: usize = 20;

/// How well an abscissa is wanted.
#[derive(Clone, Copy)]
pub enum Accuracy {
    Full,
    /// To about 1% of itself, and of its distance from this number, which probably exceeds it.
    Below(f64),
}

trait Operator {
    /// The X with (σ − L)X = `rhs`.
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix>;

    /// The largest real part of an eigenvalue, or NaN.
    fn abscissa(&mut self, accuracy: Accuracy) -> f64;

    /// Whether the abscissa is below −`floor`, where that can be told without a solve.
    fn quick_verdict(&mut self, _floor: f64) -> Option<bool> {
        None
    }
}

/// A bound on the eigenvalues of X ↦ a'X + Xa + Σc'Xc.
pub fn norm_bound<'a>(a: &Matrix, noises: impl IntoIterator<Item = &'a Matrix>) -> f64 {
    let spread: f64 = noises.into_iter().map(|c| row_sum_norm(&mul(&c.t(), c))).sum();
    2.0 * row_sum_norm(a) + spread
}

/// A closed loop's drift and noises in the units that balance them, and those units.
pub fn balanced(drift: &Matrix, noises: &[Matrix]) -> (Matrix, Vec<Matrix>, Vec<f64>) {
    let squares = noises.iter().fold(Matrix::zeros(drift.dim()), |sum, c| sum + c * c);
    let units = Couplings::autonomous(drift, &squares).balance(vec![1.0; drift.nrows()], 0.0);
    let in_units = |x: &Matrix| scaled(x, |i| units[i].recip(), |j| units[j]);
    (in_units(drift), noises.iter().map(in_units).collect(), units)
}

pub struct ClosedLoop {
    operator: Box<dyn Operator>,
    /// The units in which `operator` works. A high gain can undo the balance of the open loop.
    units: Vec<f64>,
    /// A bound on the magnitude of the eigenvalues.
    pub norm: f64,
}

impl ClosedLoop {
    pub fn of_matrices(drift: &Matrix, noises: &[Matrix]) -> Self {
        let n = drift.nrows();
        let (drift, noises, units) = balanced(drift, noises);
        let norm = norm_bound(&drift, &noises);
        let operator: Box<dyn Operator> = if noises.is_empty() {
            Box::new(Structured::new(&drift, &noises, norm))
        } else if n > DENSE_STATES {
            cascade::in_stages(Box::new(Structured::new(&drift, &noises, norm)), &drift, &noises)
        } else {
            Box::new(Dense::new(n, packed_operator(&drift, &noises)))
        };
        Self { operator, units, norm }
    }

    /// The operator that acts on vecs(X) as `matrix` does.
    pub fn of_packed(states: usize, matrix: Matrix) -> Self {
        let norm = row_sum_norm(&matrix);
        Self { operator: Box::new(Dense::new(states, matrix)), units: vec![1.0; states], norm }
    }

    /// The X with (σ − L)X = `rhs`; `None` if that is singular or the solver fails.
    pub fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix> {
        let d = &self.units;
        let x = self.operator.resolve(shift, &scaled(rhs, |i| d[i], |j| d[j]))?;
        Some(scaled(&x, |i| d[i].recip(), |j| d[j].recip())).filter(|x| is_finite(x))
    }

    /// The growth rate of E|x|²; NaN if the operator is not finite.
    pub fn abscissa(&mut self, accuracy: Accuracy) -> f64 {
        self.operator.abscissa(accuracy)
    }

    /// Whether E|x|² decays faster than at the rate `floor`.
    pub fn is_stable(&mut self, floor: f64) -> bool {
        self.operator.quick_verdict(floor).unwrap_or_else(|| {
            // L(X) = −I with X > 0 proves a decay rate of at least 1/‖X‖.
            let x = self.operator.resolve(0.0, &Matrix::eye(self.units.len()));
            x.is_some_and(|x| is_definite(&x) && row_sum_norm(&x) * floor < 1.0)
                || self.abscissa(Accuracy::Below(0.0)) < -floor
        })
    }
}
