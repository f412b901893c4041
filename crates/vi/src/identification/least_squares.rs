//! Small tools for series: quantiles, and least squares that tolerates dependent regressors.

use ndarray::ArrayRef2;
use slqmc_features::recording::Cholesky;

use crate::linalg::Matrix;

/// A regressor is dependent if the earlier ones leave less than this share of its square.
const DEPENDENT: f64 = 1e-11;
/// Quantiles are taken from at most about this many values.
const QUANTILE_VALUES: usize = 2048;
const FEW_COEFFICIENTS: usize = 16;

/// The values of one signal.
pub fn values(series: &Matrix, signal: usize) -> &[f64] {
    series.row(signal).to_slice().expect("a series is stored signal by signal")
}

pub fn values_mut(series: &mut Matrix, signal: usize) -> &mut [f64] {
    series.row_mut(signal).into_slice().expect("a series is stored signal by signal")
}

/// Each step of `series` times its weight.
pub fn weighted(series: &ArrayRef2<f64>, weights: &[f64]) -> Matrix {
    let mut product = Vec::with_capacity(series.len());
    for row in series.rows() {
        match row.as_slice() {
            Some(row) => {
                product.extend(row.iter().zip(weights).map(|(value, weight)| value * weight))
            }
            None => product.extend(row.iter().zip(weights).map(|(value, weight)| value * weight)),
        }
    }
    Matrix::from_shape_vec(series.dim(), product).expect("each step has a weight")
}

/// Adds to each value the share `kept` of the one before it, from each trajectory's start on.
pub fn smoothed(mut series: Matrix, kept: f64, ages: &[usize]) -> Matrix {
    /// Each value waits for the one before it, so this many signals go side by side.
    const ABREAST: usize = 4;
    let count = series.ncols();
    let all = series.as_slice_mut().expect("a series is stored signal by signal");
    for signals in all.chunks_mut(ABREAST * count.max(1)).filter(|_| kept > 0.0) {
        let mut levels = [0.0; ABREAST];
        for (t, &age) in ages.iter().enumerate() {
            for (signal, level) in levels.iter_mut().enumerate() {
                if let Some(value) = signals.get_mut(signal * count + t) {
                    *level = if age == 0 { *value } else { *value + kept * *level };
                    *value = *level;
                }
            }
        }
    }
    series
}

/// At most about `most` of `count` steps, evenly spread. The stride is odd, so that it does not
/// keep pace with a probe.
pub fn thinned(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    (0..count).step_by((count / most) | 1)
}

/// Quantiles of `value` over the steps that have one, or zeros if none has.
pub fn quantiles<const N: usize>(
    count: usize,
    value: impl Fn(usize) -> Option<f64>,
    levels: [f64; N],
) -> [f64; N] {
    let mut sample: Vec<f64> = thinned(count, QUANTILE_VALUES).filter_map(value).collect();
    let Some(last) = sample.len().checked_sub(1) else { return [0.0; N] };
    levels.map(|level| {
        *sample.select_nth_unstable_by((level * last as f64) as usize, f64::total_cmp).1
    })
}

/// The factor of a Gram matrix, which tells how much of each regressor is its own.
pub fn factor(gram: &ArrayRef2<f64>) -> Cholesky {
    Cholesky::with_tolerance(gram.nrows(), DEPENDENT, |i, j| gram[[i, j]])
}

/// The T that makes the regressors orthonormal. Its row for a dependent one is zero.
pub fn whitener(gram: &ArrayRef2<f64>) -> Matrix {
    let (factor, mut columns) = (factor(gram), Matrix::eye(gram.nrows()));
    (0..gram.nrows()).for_each(|j| factor.forward(values_mut(&mut columns, j)));
    columns.t().as_standard_layout().into_owned()
}

/// The inverse of a Gram matrix, with zeros for dependent regressors.
pub fn inverse(gram: &ArrayRef2<f64>) -> Matrix {
    let whitener = whitener(gram);
    times(&whitener.t(), &whitener)
}

/// The coefficients, a row for each signal of `response`, by weighted least squares.
pub fn regress(response: &ArrayRef2<f64>, regressors: &ArrayRef2<f64>, weights: &[f64]) -> Matrix {
    let left = weighted(regressors, weights);
    times(&times(response, &left.t()), &inverse(&times(&left, &regressors.t())))
}

/// z'Fz at each step.
pub fn quadratic_form(form: &Matrix, z: &Matrix) -> Vec<f64> {
    let (image, mut sums) = (times(form, z), vec![0.0; z.ncols()]);
    for signal in 0..z.nrows() {
        let products = values(&image, signal).iter().zip(values(z, signal));
        sums.iter_mut().zip(products).for_each(|(sum, (a, b))| *sum += a * b);
    }
    sums
}

/// The product ab, row by row in memory. Series are long and thin, so it is not split into blocks.
pub fn times(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Matrix {
    let mut product = Matrix::zeros((a.nrows(), b.ncols()));
    // A few long rows are combined faster than BLAS can pack them.
    if a.len() <= FEW_COEFFICIENTS && b.is_standard_layout() {
        for ((i, j), &factor) in a.indexed_iter() {
            let terms = b.row(j).to_slice().expect("its layout is standard");
            values_mut(&mut product, i)
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += factor * term);
        }
        return product;
    }
    ndarray::linalg::general_mat_mul(1.0, a, b, 0.0, &mut product);
    product
}
