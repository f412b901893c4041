//! The covariance of a random matrix Φ, as matrices Eᵣ with Φ − EΦ = Σ cᵣEᵣ for uncorrelated cᵣ of
//! unit variance. Their number is bounded, and what that costs is kept count of.

use ndarray::Array2;

use crate::dense::product;

/// Factors whose square is below this share of the largest are round-off.
const NEGLIGIBLE: f64 = 1e-24;

pub(super) struct Covariance {
    pub factors: Vec<Array2<f64>>,
    /// The variance of each entry that was given up.
    pub lost: Array2<f64>,
    /// What weighs the entries alike: the start of each column over that of each row.
    units: Array2<f64>,
    most: usize,
}

impl Covariance {
    pub(super) fn none(units: Array2<f64>, most: usize) -> Self {
        Self { factors: Vec::new(), lost: Array2::zeros(units.dim()), units, most }
    }

    /// Adds factors, and goes back to the most allowed where there are twice as many.
    pub(super) fn extend(&mut self, more: Vec<Array2<f64>>) {
        self.factors
            .extend(more.into_iter().filter(|factor| factor.iter().any(|&entry| entry != 0.0)));
        if self.factors.len() > 2 * self.most {
            self.compress();
        }
    }

    /// Cholesky's factorisation of the covariance, with the entry of most variance as each pivot.
    fn compress(&mut self) {
        let (shape, count) = (self.units.dim(), self.factors.len());
        let mut rest = Array2::zeros((count, self.units.len()));
        for (mut row, factor) in rest.rows_mut().into_iter().zip(self.factors.drain(..)) {
            row.assign(&(factor * &self.units).flatten());
        }
        let mut first_pivot = None;
        let variances = loop {
            let mut variances = vec![0.0; rest.ncols()];
            for row in rest.rows() {
                variances.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry * entry);
            }
            let pivot = (0..variances.len()).max_by(|&i, &j| variances[i].total_cmp(&variances[j]));
            let pivot = pivot.expect("a matrix has entries");
            let floor = NEGLIGIBLE * *first_pivot.get_or_insert(variances[pivot]);
            if self.factors.len() == self.most || variances[pivot] <= floor {
                break variances;
            }
            let weights = Array2::from_shape_fn((1, count), |(_, r)| {
                rest[[r, pivot]] / variances[pivot].sqrt()
            });
            let factor = product(&weights, &rest);
            for (mut row, weight) in rest.rows_mut().into_iter().zip(&weights) {
                row.zip_mut_with(&factor.row(0), |entry, part| *entry -= weight * part);
            }
            self.factors
                .push(factor.into_shape_with_order(shape).expect("row-major") / &self.units);
        };
        let variances = Array2::from_shape_vec(shape, variances).expect("one for each entry");
        self.lost += &(variances / &self.units / &self.units);
    }
}
