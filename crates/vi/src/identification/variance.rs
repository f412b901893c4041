//! Whether the residuals' size depends on z, and how. It sets the weights, and never the answer.

use ndarray::Axis;
use ndarray_linalg::{Eigh, UPLO};
use slqmc_model::packing::{bar_factor, pairs};

use super::least_squares::{quadratic_form, regress, thinned, times, weighted, whitener};
use crate::linalg::Matrix;

const MOST_STEPS: usize = 16_384;
const PASSES: usize = 8;
/// Beyond this length of z, the model has the squares of its entries but not their products.
pub const MOST_FOR_PRODUCTS: usize = 13;
/// The share of the variance that is spread over all directions, so that no step seems noise-free.
const FLOOR: f64 = 0.005;

/// The variance of a step's residual is about z'Fz, in units of `sizes`.
#[derive(Debug, Clone)]
pub struct VarianceModel {
    form: Matrix,
    /// For each state, a mean square of its residual.
    pub sizes: Vec<f64>,
}

impl VarianceModel {
    /// A model of the `kept` steps, if it clearly beats a constant.
    pub fn fit(z: &Matrix, residuals: &Matrix, sizes: Vec<f64>, kept: &[usize]) -> Option<Self> {
        let chosen: Vec<usize> = thinned(kept.len(), MOST_STEPS).map(|i| kept[i]).collect();
        let z = z.select(Axis(1), &chosen).as_standard_layout().into_owned();
        let size = |&t: &usize| {
            let squares = residuals.column(t).into_iter().zip(&sizes).map(|(e, size)| e * e / size);
            squares.sum::<f64>() / sizes.len() as f64
        };
        let observed = Matrix::from_shape_vec((1, chosen.len()), chosen.iter().map(size).collect());
        let (observed, width, count) = (observed.ok()?, z.nrows(), chosen.len() as f64);
        let terms: Vec<_> =
            pairs(width).filter(|&(a, b)| a == b || width <= MOST_FOR_PRODUCTS).collect();
        if chosen.len() < 10 * terms.len() {
            return None;
        }
        let mut form = Matrix::eye(width);
        for _ in 0..PASSES {
            form = refitted(&form, &z, &observed, &terms)?;
        }

        // A quasi-likelihood ratio, which is about χ² with a degree for each term if all is constant.
        let variances = ndarray::Array1::from(quadratic_form(&form, &z));
        let ratios = &observed.row(0) / &variances;
        let (level, scatter) = (ratios.mean()?, ratios.var(0.0));
        let gain = observed.mean()?.ln() - variances.ln().mean()? - level.ln();
        let statistic = 2.0 * count * gain * level * level / scatter;
        (statistic > 50.0 + 3.0 * terms.len() as f64).then(|| Self { form: form * level, sizes })
    }

    pub fn variances(&self, z: &Matrix) -> Vec<f64> {
        quadratic_form(&self.form, z).into_iter().map(|variance| variance.max(1e-100)).collect()
    }
}

/// One pass of reweighted least squares, in coordinates where the weighted z is orthonormal.
fn refitted(
    form: &Matrix,
    z: &Matrix,
    observed: &Matrix,
    terms: &[(usize, usize)],
) -> Option<Matrix> {
    let (width, count) = z.dim();
    let mut weights: Vec<f64> = quadratic_form(form, z).into_iter().map(f64::recip).collect();
    let level = observed.row(0).dot(&ndarray::aview1(&weights)) / count as f64;
    weights.iter_mut().for_each(|weight| *weight /= level);
    let basis = whitener(&(times(&weighted(z, &weights), &z.t()) / count as f64));
    let white = times(&basis, z);
    let products = products(&white, terms);
    weights.iter_mut().for_each(|weight| *weight *= *weight);
    let (fitted, mut form) =
        (regress(observed, &products, &weights), Matrix::zeros((width, width)));
    for (&(a, b), coefficient) in terms.iter().zip(&fitted) {
        let entry = coefficient / bar_factor(a, b);
        (form[[a, b]], form[[b, a]]) = (entry, entry);
    }
    if !crate::linalg::is_finite(&form) {
        return None;
    }
    let (levels, directions) = form.eigh(UPLO::Lower).ok()?;
    let levels = levels.mapv(|level| level.max(0.0) + FLOOR / width as f64);
    let directions = times(&basis.t(), &directions);
    Some(times(&(&directions * &levels), &directions.t()))
}

/// The series of these products of signals.
pub fn products(series: &ndarray::ArrayRef2<f64>, terms: &[(usize, usize)]) -> Matrix {
    let mut products = Matrix::zeros((terms.len(), series.ncols()));
    for (product, &(a, b)) in products.rows_mut().into_iter().zip(terms) {
        ndarray::azip!((product in product, a in series.row(a), b in series.row(b)) *product = a * b);
    }
    products
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The residuals are exactly their standard deviations in size, so nothing is left to chance.
    #[test]
    fn a_noise_that_follows_a_blend_of_signals_is_small_where_the_blend_is() {
        let signal = |(i, t): (usize, usize)| (t as f64 * [0.0, 0.37, 0.91][i]).cos();
        let z = Matrix::from_shape_fn((3, 4000), signal);
        let residuals = (&z.row(1) + &z.row(2)).insert_axis(Axis(0));
        let kept: Vec<usize> = (0..4000).collect();
        let model = VarianceModel::fit(&z, &residuals, vec![1.0], &kept).unwrap();
        let variances = model.variances(&ndarray::array![[1.0, 1.0], [1.0, 1.0], [1.0, -1.0]]);
        assert!((variances[0] / 4.0 - 1.0).abs() < 0.1 && variances[1] < 0.01, "{variances:?}");
    }
}
