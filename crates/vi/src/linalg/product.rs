//! Matrix products. Large ones are cut into tiles of the result, which run side by side.

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayRef2, ArrayView2, ArrayViewMut2, Axis};

use super::parallel::join;
use super::{Matrix, symmetric_part};

/// The multiplications from which a product is worth waking a second thread.
const SHARED_WORK: usize = 1 << 20;
/// The most entries of a tile. BLAS repacks the factors for each one, which then costs about 5%.
const TILE_ENTRIES: usize = 1 << 16;
/// The most multiplications of a tile, unless it is already narrow.
const TILE_WORK: usize = 1 << 27;
/// The order up to which a symmetric product is computed whole.
const WHOLE_TRIANGLE: usize = 96;

/// The product ab, in row-major order.
pub fn mul(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Matrix {
    let (rows, inner, columns) = (a.nrows(), a.ncols(), b.ncols());
    let mut product = Matrix::zeros((rows, columns));
    // Below this size, setting up a general product costs more than the arithmetic.
    if rows * inner * columns <= 256 {
        for i in 0..rows {
            for j in 0..columns {
                product[[i, j]] = (0..inner).map(|k| a[[i, k]] * b[[k, j]]).sum();
            }
        }
    } else {
        add_product(&mut product, 1.0, a, b);
    }
    product
}

/// The product ab, which skips the zeros of a where they are most of it.
pub fn sparse_mul(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Matrix {
    if sparse_work(a) >= a.len() {
        return mul(a, b);
    }
    let (b, mut product) = (b.as_standard_layout(), Matrix::zeros((a.nrows(), b.ncols())));
    for (mut sum, factors) in product.rows_mut().into_iter().zip(a.rows()) {
        let terms = factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0);
        terms.for_each(|(k, &factor)| sum.scaled_add(factor, &b.row(k)));
    }
    product
}

/// The entries of a dense factor that would cost as much as `a` does with its zeros skipped.
pub fn sparse_work(a: &ArrayRef2<f64>) -> usize {
    10 * a.fold(0, |count, &entry| count + usize::from(entry != 0.0)) + 40 * a.nrows()
}

/// Adds factor·ab to `sum`.
pub fn add_product(sum: &mut ArrayRef2<f64>, factor: f64, a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) {
    if sum.len() * a.ncols() < SHARED_WORK {
        general_mat_mul(factor, a, b, 1.0, sum);
    } else {
        add_halves(sum.view_mut(), factor, a.view(), b.view());
    }
}

fn add_halves(sum: ArrayViewMut2<f64>, factor: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    let axis = Axis(usize::from(sum.ncols() > sum.nrows()));
    let half = half_of(sum.len_of(axis));
    let (first, second) = sum.split_at(axis, half);
    let ((a1, a2), (b1, b2)) = match axis {
        Axis(0) => (a.split_at(axis, half), (b, b)),
        _ => ((a, a), b.split_at(axis, half)),
    };
    join(|| add_tiles(first, factor, a1, b1), || add_tiles(second, factor, a2, b2));
}

fn add_tiles(mut sum: ArrayViewMut2<f64>, factor: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    let is_long = sum.len() * a.ncols() > TILE_WORK && sum.nrows().max(sum.ncols()) > 256;
    if sum.len() > TILE_ENTRIES || is_long {
        add_halves(sum, factor, a, b);
    } else {
        general_mat_mul(factor, &a, &b, 1.0, &mut sum);
    }
}

/// About half of `length`, in whole vectors.
fn half_of(length: usize) -> usize {
    if length < 16 { length / 2 } else { (length / 2 + 4) / 8 * 8 }
}

/// Σab over `terms`, which must be symmetric but for round-off. Only half of a large one is computed.
pub fn symmetric_sum<'a>(
    order: usize,
    terms: impl IntoIterator<Item = (ArrayView2<'a, f64>, ArrayView2<'a, f64>)>,
) -> Matrix {
    let mut sum = Matrix::zeros((order, order));
    terms.into_iter().for_each(|(a, b)| add_lower(sum.view_mut(), a, b));
    if order <= WHOLE_TRIANGLE {
        return symmetric_part(sum);
    }
    mirror_lower(sum.view_mut());
    sum
}

/// The congruence c'xc of a symmetric x.
pub fn congruence(x: &ArrayRef2<f64>, c: &ArrayRef2<f64>) -> Matrix {
    let right = mul(x, c);
    if c.ncols() <= WHOLE_TRIANGLE {
        return symmetric_part(mul(&c.t(), &right));
    }
    symmetric_sum(c.ncols(), [(c.t(), right.view())])
}

/// Adds ab to the lower triangle of `sum`, and to some entries above it.
fn add_lower(mut sum: ArrayViewMut2<f64>, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    if sum.nrows() <= WHOLE_TRIANGLE {
        return general_mat_mul(1.0, &a, &b, 1.0, &mut sum);
    }
    let half = half_of(sum.nrows());
    let [first, _, mut corner, second] = quarters(sum, half);
    let ((a1, a2), (b1, b2)) = (a.split_at(Axis(0), half), b.split_at(Axis(1), half));
    join(
        || add_product(&mut corner, 1.0, &a2, &b1),
        || join(|| add_lower(first, a1, b1), || add_lower(second, a2, b2)),
    );
}

fn mirror_lower(mut x: ArrayViewMut2<f64>) {
    let order = x.nrows();
    if order <= 16 {
        return (0..order).for_each(|i| (0..i).for_each(|j| x[[j, i]] = x[[i, j]]));
    }
    let [first, mut above, below, second] = quarters(x, order / 2);
    above.assign(&below.t());
    mirror_lower(first);
    mirror_lower(second);
}

/// The blocks 11, 12, 21 and 22 of a square matrix, where block 11 has order `half`.
pub(super) fn quarters(x: ArrayViewMut2<'_, f64>, half: usize) -> [ArrayViewMut2<'_, f64>; 4] {
    let (top, bottom) = x.split_at(Axis(0), half);
    let ((x11, x12), (x21, x22)) = (top.split_at(Axis(1), half), bottom.split_at(Axis(1), half));
    [x11, x12, x21, x22]
}
