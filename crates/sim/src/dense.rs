//! Small dense algebra in a fixed order. BLAS is avoided, as its bits differ between processors.

use ndarray::{Array2, ArrayRef2, Axis};
use slqmc_model::matrix::norm;

/// The product a·b.
pub(crate) fn product(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Array2<f64> {
    let (b, width) = (b.as_standard_layout(), b.ncols());
    let b = b.as_slice().expect("standard layout");
    let mut product = vec![0.0; a.nrows() * width];
    for (sums, factors) in product.chunks_mut(width.max(1)).zip(a.rows()) {
        for (&factor, row) in
            factors.iter().zip(b.chunks(width)).filter(|(factor, _)| **factor != 0.0)
        {
            sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry);
        }
    }
    Array2::from_shape_vec((a.nrows(), width), product).expect("whole rows")
}

/// exp(a), by scaling and squaring of exp − I, which keeps slow modes exact beside fast ones.
pub(crate) fn exponential(a: &ArrayRef2<f64>) -> Array2<f64> {
    // With ‖x‖ ≤ 1/8 the twelfth Taylor term is below 1e-18 of the first.
    const TERMS: u32 = 11;
    let squarings = (libm::frexp(norm(a)).1 + 3).clamp(0, 1100);
    let x = a * libm::ldexp(1.0, -squarings);
    let identity = Array2::eye(a.nrows());
    let series = (2..=TERMS)
        .rev()
        .fold(identity.clone(), |sum, k| product(&x, &sum) / f64::from(k) + &identity);
    let minus_identity =
        (0..squarings).fold(product(&x, &series), |e, _| product(&e, &e) + e * 2.0);
    minus_identity + identity
}

/// The largest singular value, to a few per cent, by power iteration.
pub(crate) fn largest_singular_value(a: &ArrayRef2<f64>) -> f64 {
    const ITERATIONS: usize = 20;
    let size = norm(a);
    if size == 0.0 || !size.is_finite() {
        return size;
    }
    let unit = a / size;
    let gram = product(&unit.t(), &unit);
    let longest = (0..gram.nrows()).max_by(|&i, &j| gram[[i, i]].total_cmp(&gram[[j, j]]));
    let mut direction = gram.row(longest.unwrap_or(0)).insert_axis(Axis(0)).to_owned();
    for _ in 0..ITERATIONS {
        direction = product(&(&direction / norm(&direction)), &gram);
    }
    size * norm(&direction).sqrt()
}
