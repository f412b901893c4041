//! The closed loop's Lyapunov operator, L_K(X) = a'X + Xa + step·a'Xa + Σc'Xc.
//!
//! Here a is the closed loop's [drift](crate::drift::Drift), so with a step of 1 and a = A_K − I
//! this is the discrete A_K'XA_K − X + ΣC_K'XC_K.

mod abscissa;
mod cascade;
mod dense;
mod high_gain;
mod operator;
mod schur_drift;
mod structured;

pub use dense::{packed_operator, tabulated};
pub use high_gain::margin_under_high_gain;

use ndarray::Axis;

use crate::linalg::{Matrix, is_definite, is_finite, row_sum_norm, scaled};
use crate::noise::NoiseMatrix;
use crate::traits::{Accuracy, ClosedLoop};
use crate::units::Couplings;
use dense::Dense;
use operator::Operator;
use structured::Structured;

/// The most states for which a noisy plant's operator is formed as a matrix.
pub const DENSE_STATES: usize = 20;

/// A bound on the eigenvalues of X ↦ a'X + Xa + Σc'Xc.
pub fn norm_bound<'a>(a: &Matrix, noises: impl IntoIterator<Item = &'a Matrix>) -> f64 {
    let spread: f64 = noises.into_iter().map(|c| NoiseMatrix::new(c).norm_bound()).sum();
    2.0 * row_sum_norm(a) + spread
}

/// The term step·a'Xa, written as one more noise.
pub fn step_as_noise(a: &Matrix, step: f64) -> Option<Matrix> {
    (step > 0.0).then(|| a * step.sqrt())
}

/// A closed loop's drift and noises in the units that balance them, and those units.
pub fn balanced(drift: &Matrix, noises: &[Matrix]) -> (Matrix, Vec<Matrix>, Vec<f64>) {
    let squares = noises.iter().fold(Matrix::zeros(drift.dim()), |sum, c| sum + c * c);
    let units = Couplings::autonomous(drift, &squares).balance(vec![1.0; drift.nrows()], 0.0);
    let in_units = |x: &Matrix| scaled(x, |i| units[i].recip(), |j| units[j]);
    (in_units(drift), noises.iter().map(in_units).collect(), units)
}

/// The operator of a closed loop whose matrices are known.
pub fn of_matrices(drift: &Matrix, noises: &[Matrix], step: f64) -> Box<dyn ClosedLoop> {
    of_noises(drift, noises.iter().map(|c| NoiseMatrix::new(c)).collect(), step)
}

/// The same, for noises that are already without their zeros.
pub fn of_noises(drift: &Matrix, noises: Vec<NoiseMatrix>, step: f64) -> Box<dyn ClosedLoop> {
    let n = drift.nrows();
    let mut squares = Matrix::zeros((n, n));
    noises.iter().for_each(|c| c.add_squares(&mut squares));
    let units = Couplings::autonomous(drift, &squares).balance(vec![1.0; n], 0.0);
    let (row, column) = (|i: usize| units[i].recip(), |j: usize| units[j]);
    let drift = scaled(drift, row, column);
    let noises: Vec<_> = noises.into_iter().map(|c| c.scaled(row, column)).collect();
    let stepping = step_as_noise(&drift, step);
    let norm =
        norm_bound(&drift, &stepping) + noises.iter().map(NoiseMatrix::norm_bound).sum::<f64>();
    let structured = || Box::new(Structured::new(&drift, &noises, step, norm));
    let operator: Box<dyn Operator> = if noises.is_empty() {
        structured()
    } else if n > DENSE_STATES {
        let drives = |i: usize, j: usize| drift[[i, j]] != 0.0 || squares[[i, j]] != 0.0;
        cascade::in_stages(structured(), n, drives, |states| {
            let drift = drift.select(Axis(0), states).select(Axis(1), states);
            of_noises(&drift, noises.iter().filter_map(|c| c.among(states)).collect(), step)
        })
    } else {
        let noises: Vec<Matrix> = noises.iter().map(NoiseMatrix::dense).chain(stepping).collect();
        Box::new(Dense::new(n, packed_operator(&drift, &noises)))
    };
    Box::new(Balanced { operator, units, norm })
}

/// The operator that acts on vecs(X) as `matrix` does.
pub fn of_packed(states: usize, matrix: Matrix) -> Box<dyn ClosedLoop> {
    let norm = row_sum_norm(&matrix);
    let operator = Box::new(Dense::new(states, matrix));
    Box::new(Balanced { operator, units: vec![1.0; states], norm })
}

/// The operator that `apply` computes, on symmetric matrices. A large one is never formed.
///
/// The closed loop's mean `drift` preconditions it, and need only be close. The abscissa of a
/// large operator never comes out below that of the drift.
pub fn of_function<'a>(
    apply: impl Fn(&Matrix) -> Matrix + 'a,
    drift: &Matrix,
    step: f64,
) -> Box<dyn ClosedLoop + 'a> {
    let n = drift.nrows();
    if n <= DENSE_STATES {
        return of_packed(n, tabulated(n, apply));
    }
    let (drift, _, units) = balanced(drift, &[]);
    let d = units.clone();
    let apply = move |x: &Matrix| {
        let image = apply(&scaled(x, |i| d[i].recip(), |j| d[j].recip()));
        scaled(&image, |i| d[i], |j| d[j])
    };
    let norm =
        norm_bound(&drift, &step_as_noise(&drift, step)).max(row_sum_norm(&apply(&Matrix::eye(n))));
    let operator = Box::new(Structured::of_function(apply, &drift, step, norm));
    Box::new(Balanced { operator, units, norm })
}

/// An operator in units of its own, since a high gain can undo the balance of the open loop.
struct Balanced<'a> {
    operator: Box<dyn Operator + 'a>,
    units: Vec<f64>,
    norm: f64,
}

impl ClosedLoop for Balanced<'_> {
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix> {
        let d = &self.units;
        let x = self.operator.resolve(shift, &scaled(rhs, |i| d[i], |j| d[j]))?;
        Some(scaled(&x, |i| d[i].recip(), |j| d[j].recip())).filter(|x| is_finite(x))
    }

    fn abscissa(&mut self, accuracy: Accuracy) -> f64 {
        self.operator.abscissa(accuracy)
    }

    fn is_stable(&mut self, floor: f64) -> bool {
        if let Some(verdict) = self.operator.quick_verdict(floor) {
            return verdict;
        }
        // (σ − L)X = I with X > 0 proves a growth rate of at most σ − 1/‖X‖.
        let shift = (-floor).max(0.0);
        let x = self.operator.resolve(shift, &Matrix::eye(self.units.len()));
        x.is_some_and(|x| is_definite(&x) && row_sum_norm(&x) * floor < 1.0)
            || self.abscissa(Accuracy::Below(shift)) < -floor
    }

    fn norm(&self) -> f64 {
        self.norm
    }
}
