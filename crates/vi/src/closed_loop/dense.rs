//! The operator as a matrix on vecs(X), for Θ and for small noisy plants.

use ndarray::Axis;
use ndarray_linalg::EigVals;
use slqmc_model::packing::{from_vecs, packed_index, packed_len, pairs, vecs};

use super::operator::Operator;
use crate::linalg::krylov::perron_root;
use crate::linalg::lapack::Lu;
use crate::linalg::{Matrix, is_definite, is_finite, norm, row_sum_norm};
use crate::traits::Accuracy;

/// The most states for which all eigenvalues cost no more than a search for the largest.
const SMALL: usize = 8;
/// The same for a search down to round-off.
const MODERATE: usize = 20;
/// The tolerance of a rough search.
const ROUGH: f64 = 1e-4;

/// X ↦ a'X + Xa + Σc'Xc, as a matrix on vecs(X).
pub fn packed_operator<'a>(a: &Matrix, noises: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let noises: Vec<&Matrix> = noises.into_iter().collect();
    let n = a.nrows();
    let mut matrix = Matrix::zeros((packed_len(n), packed_len(n)));
    for (mut row, (i, j)) in matrix.rows_mut().into_iter().zip(pairs(n)) {
        for k in 0..n {
            row[packed_index(n, k, j)] += a[[k, i]];
            row[packed_index(n, i, k)] += a[[k, j]];
        }
        for c in &noises {
            for (entry, (k, l)) in row.iter_mut().zip(pairs(n)) {
                let mirror = if k == l { 0.0 } else { c[[l, i]] * c[[k, j]] };
                *entry += c[[k, i]] * c[[l, j]] + mirror;
            }
        }
    }
    matrix
}

/// A linear map of symmetric n×n matrices, as a matrix on vecs(X).
pub fn tabulated(n: usize, apply: impl Fn(&Matrix) -> Matrix) -> Matrix {
    let mut matrix = Matrix::zeros((packed_len(n), packed_len(n)));
    for (mut column, (i, j)) in matrix.columns_mut().into_iter().zip(pairs(n)) {
        let mut unit = Matrix::zeros((n, n));
        (unit[[i, j]], unit[[j, i]]) = (1.0, 1.0);
        column.assign(&vecs(&apply(&unit)));
    }
    matrix
}

pub struct Dense {
    states: usize,
    matrix: Matrix,
    /// The last shift σ, and the factors of σ − L.
    factored: Option<(f64, Option<Lu>)>,
    abscissa: Option<f64>,
    rough_abscissa: Option<f64>,
}

impl Dense {
    pub fn new(states: usize, matrix: Matrix) -> Self {
        Self { states, matrix, factored: None, abscissa: None, rough_abscissa: None }
    }

    fn factors(&mut self, shift: f64) -> Option<&Lu> {
        if self.factored.as_ref().is_none_or(|(last, _)| *last != shift) {
            self.factored = Some((shift, Lu::of_shifted(shift, &self.matrix)));
        }
        self.factored.as_ref()?.1.as_ref()
    }

    /// The eigenvalue nearest to `shift`, if `shift` proves to exceed the abscissa and the search
    /// reaches `tolerance` of their distance.
    fn abscissa_below(&mut self, shift: f64, tolerance: f64) -> Option<f64> {
        let identity = Matrix::eye(self.states);
        let factors = self.factors(shift)?;
        let mut vector = Some(substitute(factors, &identity)).filter(|x| is_definite(x))?;
        let root = perron_root(|x| substitute(factors, x), &mut vector, |_| tolerance);
        let misfit = || norm(&(substitute(factors, &vector) / root - &vector)) / norm(&vector);
        let is_found = tolerance >= ROUGH || misfit() <= 10.0 * tolerance;
        (root > 0.0 && is_found).then(|| shift - root.recip())
    }

    /// A rough abscissa, by shifts that come down to it from the norm.
    fn abscissa_from_above(&mut self) -> Option<f64> {
        let mut shift = 1.01 * row_sum_norm(&self.matrix);
        for _ in 0..8 {
            let estimate = self.abscissa_below(shift, ROUGH)?;
            if shift - estimate <= 10.0 * estimate.abs() {
                return Some(estimate);
            }
            shift = estimate + estimate.abs().max(0.05 * (shift - estimate));
        }
        None
    }
}

fn substitute(factors: &Lu, rhs: &Matrix) -> Matrix {
    from_vecs(rhs.nrows(), &factors.solve(&vecs(rhs).insert_axis(Axis(1))).column(0))
}

impl Operator for Dense {
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix> {
        Some(substitute(self.factors(shift)?, rhs))
    }

    fn abscissa(&mut self, accuracy: Accuracy) -> f64 {
        if let Accuracy::Below(shift) = accuracy
            && self.abscissa.is_none()
            && self.states > SMALL
            && let Some(estimate) = self.abscissa_below(shift, ROUGH)
        {
            return estimate;
        }
        if self.abscissa.is_none() && self.states > MODERATE {
            match accuracy {
                Accuracy::Full => self.abscissa = self.abscissa_below(0.0, 1e-11),
                Accuracy::Estimate => self.abscissa = self.abscissa_below(0.0, 1e-8),
                Accuracy::Below(_) => {
                    self.rough_abscissa =
                        self.rough_abscissa.or_else(|| self.abscissa_from_above());
                    if let Some(estimate) = self.rough_abscissa {
                        return estimate;
                    }
                }
            }
        }
        *self.abscissa.get_or_insert_with(|| {
            let values = is_finite(&self.matrix).then(|| self.matrix.eigvals().ok()).flatten();
            values.map_or(f64::NAN, |values| values.fold(f64::MIN, |most, z| z.re.max(most)))
        })
    }
}
