//! The mean and the covariance of the state, which a sweep maps exactly.
//!
//! A stage works only on the rows and columns of the covariance that it touches.

use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, Axis, s};

use crate::dense::product;
use crate::scheme::{Patch, Stage, Sweep};

pub(crate) struct Distribution {
    pub mean: Array1<f64>,
    /// `None` while every path is the mean.
    covariance: Option<Array2<f64>>,
    /// The probe's samples, for the sweeps that follow.
    pub samples: Vec<f64>,
}

impl Distribution {
    pub(crate) fn new(mean: Array1<f64>, covariance: Option<Array2<f64>>) -> Self {
        Self { mean, covariance, samples: Vec::new() }
    }

    /// E xᵢxⱼ.
    pub(crate) fn second_moment(&self, i: usize, j: usize) -> f64 {
        self.mean[i] * self.mean[j] + self.covariance.as_ref().map_or(0.0, |spread| spread[[i, j]])
    }

    pub(crate) fn apply(&mut self, sweep: &Sweep) {
        for stage in sweep {
            match stage {
                Stage::Update { powers, .. } if powers.rows.is_empty() => {}
                Stage::Update { powers, others, .. } => self.update(powers, others),
                Stage::Additive { gain, .. } => {
                    self.add_noise(&gain.rows, &outer_square(&gain.terms[0]))
                }
            }
        }
    }

    /// The mean of `term` · z, for a term on the columns of `patch`.
    fn mean_of(&self, patch: &Patch, term: &Array2<f64>) -> Array1<f64> {
        let entry =
            |&k: &usize| *self.mean.get(k).unwrap_or_else(|| &self.samples[k - self.mean.len()]);
        let z: Vec<f64> = patch.columns.iter().map(entry).collect();
        let dot = |row: ArrayView1<f64>| row.iter().zip(&z).map(|(a, b)| a * b).sum();
        term.rows().into_iter().map(dot).collect()
    }

    /// E (`term` · z)(`term` · z)', on the rows of `patch`.
    fn square_of(&self, patch: &Patch, term: &Array2<f64>) -> Array2<f64> {
        let mut square = outer_square(&self.mean_of(patch, term).insert_axis(Axis(1)));
        let states = &patch.columns[..patch.columns_below(self.mean.len())];
        if let Some(covariance) = self.covariance.as_ref().filter(|_| !states.is_empty()) {
            let on_state = term.slice(s![.., ..states.len()]);
            let image = product(&on_state, &submatrix(covariance, states, states));
            square += &product(&on_state, &image.t());
        }
        square
    }

    /// Sets the rows of x that `patch` lists to `term` · z.
    pub(crate) fn transform(&mut self, patch: &Patch, term: &Array2<f64>) {
        let (n, mean) = (self.mean.len(), self.mean_of(patch, term));
        patch.rows.iter().zip(mean).for_each(|(&row, mean)| self.mean[row] = mean);
        let Some(covariance) = &mut self.covariance else { return };
        let states = &patch.columns[..patch.columns_below(n)];
        let on_state = term.slice(s![.., ..states.len()]);
        let all: Vec<usize> = (0..n).collect();
        // The covariance of the new rows with the old state, and then among themselves.
        let across = product(&on_state, &submatrix(covariance, states, &all));
        let among = product(&on_state, &submatrix(&across.t(), states, &all[..patch.rows.len()]));
        if patch.rows.len() == n {
            *covariance = among;
            return;
        }
        for (&row, across) in patch.rows.iter().zip(across.rows()) {
            covariance.row_mut(row).assign(&across);
            covariance.column_mut(row).assign(&across);
        }
        for ((i, j), &entry) in among.indexed_iter() {
            covariance[[patch.rows[i], patch.rows[j]]] = entry;
        }
    }

    /// Round-off that is not symmetric escapes a feedback, and grows as the open loop does.
    pub(crate) fn symmetrise(&mut self) {
        if let Some(covariance) = &mut self.covariance {
            *covariance = (&*covariance + &covariance.t()) * 0.5;
        }
    }

    /// Adds the covariance of a noise on these rows.
    fn add_noise(&mut self, rows: &[usize], square: &Array2<f64>) {
        let n = self.mean.len();
        let covariance = self.covariance.get_or_insert_with(|| Array2::zeros((n, n)));
        if rows.len() == n {
            *covariance += square;
        } else {
            square
                .indexed_iter()
                .for_each(|((i, j), entry)| covariance[[rows[i], rows[j]]] += entry);
        }
    }

    /// In Hermite terms an update is (T₂ + T₀)z + ξT₁z + (ξ² − 1)T₀z + …, whose parts are
    /// uncorrelated; ξ² − 1 has variance 2.
    fn update(&mut self, powers: &Patch, others: &[Patch]) {
        let (constant, varying) = powers.terms.split_last().expect("an update has a constant term");
        let own =
            varying.iter().rev().zip([1.0, 2.0]).map(|(term, variance)| (powers, term, variance));
        let noises: Vec<_> = own
            .chain(others.iter().map(|other| (other, &other.terms[0], 1.0)))
            .map(|(patch, term, variance)| (&patch.rows, self.square_of(patch, term) * variance))
            .collect();
        match varying {
            [quadratic, _] => self.transform(powers, &(constant + quadratic)),
            _ => self.transform(powers, constant),
        }
        noises.iter().for_each(|(rows, square)| self.add_noise(rows, square));
    }
}

fn outer_square(columns: &Array2<f64>) -> Array2<f64> {
    product(columns, &columns.t())
}

/// These rows and columns, which are listed in rising order. The whole matrix is not copied.
fn submatrix<'a>(
    matrix: &'a ArrayRef2<f64>,
    rows: &[usize],
    columns: &[usize],
) -> ndarray::CowArray<'a, f64, ndarray::Ix2> {
    let shape = (rows.len(), columns.len());
    if shape == matrix.dim() {
        return matrix.view().into();
    }
    Array2::from_shape_fn(shape, |(i, j)| matrix[[rows[i], columns[j]]]).into()
}
