//! Matrices in double-double arithmetic, with about 31 digits.
//!
//! The error-free sum is Knuth's and the error-free product is Dekker's. Neither needs a fused
//! multiply-add, so the inner loop vectorises on every processor.

use ndarray::{ArrayRef2, ArrayView1, Axis, Zip};

use super::entries::row_major;
use super::{Matrix, add_product, copy_into, mul, parallel};

/// The inner size from which a dense product goes to BLAS. It then keeps about 28 digits.
const SLICED_ORDER: usize = 65;
/// The most by which the terms of such a product may differ in size, for each factor.
const MOST_GRADING: f64 = 1e4;
/// The multiplications from which a product is worth waking a second thread.
const SHARED_WORK: usize = 1 << 16;

/// The matrix `high + low`, where `high` is that sum rounded.
#[derive(Clone)]
pub struct DoubleDouble {
    pub high: Matrix,
    low: Matrix,
}

impl DoubleDouble {
    pub fn new(x: &ArrayRef2<f64>) -> Self {
        Self { high: x.as_standard_layout().into_owned(), low: Matrix::zeros(x.dim()) }
    }

    /// With `rearrange` applied to both parts. It may move, pick or repeat entries.
    pub fn each(&self, rearrange: impl Fn(&Matrix) -> Matrix) -> Self {
        Self { high: row_major(rearrange(&self.high)), low: row_major(rearrange(&self.low)) }
    }

    pub fn transposed(&self) -> Self {
        self.each(|x| {
            let mut flipped = Matrix::zeros(x.t().dim());
            copy_into(&mut flipped, &x.t());
            flipped
        })
    }

    /// Adds `other` to the rows and columns at these `places`.
    pub fn add_among(&mut self, places: &[usize], other: &Self) {
        for ((i, j), &high) in other.high.indexed_iter() {
            let place = [places[i], places[j]];
            let (sum, error) = two_sum(self.high[place], high);
            let low = error + (self.low[place] + other.low[[i, j]]);
            (self.high[place], self.low[place]) = two_sum(sum, low);
        }
    }

    pub fn plus_matrix(mut self, other: &ArrayRef2<f64>) -> Self {
        Zip::from(&mut self.high).and(&mut self.low).and(other).for_each(|high, low, &other| {
            let (sum, error) = two_sum(*high, other);
            (*high, *low) = two_sum(sum, error + *low);
        });
        self
    }

    pub fn plus(self, other: &Self) -> Self {
        self.plus_matrix(&other.high).plus_matrix(&other.low)
    }

    /// The product `left · self`.
    pub fn premultiplied(&self, left: &ArrayRef2<f64>) -> Self {
        let is_large = left.ncols() >= SLICED_ORDER && left.nrows().min(self.high.ncols()) >= 16;
        let nonzeros = left.fold(0, |count, &entry| count + usize::from(entry != 0.0));
        let sliced = (is_large && nonzeros * 6 > left.len()).then(|| self.by_slices(left));
        sliced.flatten().unwrap_or_else(|| self.by_entries(left, nonzeros))
    }

    /// The product, at a cost that follows the nonzero entries of `left`.
    fn by_entries(&self, left: &ArrayRef2<f64>, nonzeros: usize) -> Self {
        let shape = (left.nrows(), self.high.ncols());
        let mut product = Self { high: Matrix::zeros(shape), low: Matrix::zeros(shape) };
        let rows = if nonzeros * shape.1 < SHARED_WORK { shape.0.max(1) } else { 16 };
        let sums = product.high.axis_chunks_iter_mut(Axis(0), rows);
        let errors = product.low.axis_chunks_iter_mut(Axis(0), rows);
        let blocks = sums.zip(errors).zip(left.axis_chunks_iter(Axis(0), rows));
        parallel::map(blocks, |((mut sums, mut errors), left)| {
            Zip::from(sums.rows_mut()).and(errors.rows_mut()).and(left.rows()).for_each(
                |sums, errors, factors| {
                    let (sums, errors) = (sums.into_slice(), errors.into_slice());
                    self.combine_rows(factors, sums.expect("a row"), errors.expect("a row"));
                },
            );
        });
        product
    }

    /// Σₖ factors[k]·(row k), as `sums + errors`.
    fn combine_rows(&self, factors: ArrayView1<f64>, sums: &mut [f64], errors: &mut [f64]) {
        let [high, low] = [&self.high, &self.low].map(|x| x.as_slice().expect("row-major"));
        for (k, &a) in factors.iter().enumerate().filter(|(_, a)| **a != 0.0) {
            let start = k * sums.len();
            add_multiple(sums, errors, a, &high[start..], &low[start..]);
        }
        for (sum, error) in sums.iter_mut().zip(errors) {
            (*sum, *error) = two_sum(*sum, *error);
        }
    }

    /// The product from six on BLAS, by the splitting of Ozaki, Ogita, Oishi and Rump.
    ///
    /// Each factor is cut into slices so short that their leading products are exact. The error
    /// is relative to the largest entries of a row and a column, so a graded factor gives `None`.
    fn by_slices(&self, left: &ArrayRef2<f64>) -> Option<Self> {
        // Two products of slices must sum exactly.
        let bits = (f64::MANTISSA_DIGITS - 1 - left.ncols().next_power_of_two().ilog2()) / 2;
        let (a, b) =
            parallel::join(|| slices(left, Axis(1), bits), || slices(&self.high, Axis(0), bits));
        let ([a1, a2, a3], [b1, b2, b3]) = (a?, b?);
        let mut middle = mul(&a1, &b2);
        add_product(&mut middle, 1.0, &a2, &b1);
        let b3 = b3 + &self.low;
        let mut rest = mul(&a1, &b3);
        add_product(&mut rest, 1.0, &a2, &(b2 + b3));
        add_product(&mut rest, 1.0, &a3, &self.high);
        let mut high = mul(&a1, &b1);
        Zip::from(&mut high).and(&mut rest).and(&middle).for_each(|high, low, &middle| {
            let (sum, error) = two_sum(*high, middle);
            (*high, *low) = two_sum(sum, error + *low);
        });
        Some(Self { high, low: rest })
    }
}

/// Three matrices that sum to `x`. Along `inner`, the first two each span `bits` binary places.
fn slices(x: &ArrayRef2<f64>, inner: Axis, bits: u32) -> Option<[Matrix; 3]> {
    let largest_along = |axis| x.fold_axis(axis, 0.0, |most: &f64, entry| entry.abs().max(*most));
    let (along, across) = (largest_along(inner), largest_along(Axis(1 - inner.0)));
    let largest = across.fold(0.0, |most: f64, &size| most.max(size));
    let is_even = across.iter().all(|&size| size == 0.0 || size * MOST_GRADING >= largest);
    if !(is_even && (1e-100..1e100).contains(&largest)) {
        return None;
    }
    // Adding and subtracting 1.5·2^(52 + e) rounds to a multiple of 2^e.
    let step = 0.5_f64.powi(bits as i32);
    let above = |size: f64| f64::from_bits(size.to_bits() & f64::INFINITY.to_bits()) * 2.0;
    let shifts = along.mapv(|size| above(size) * step * (1.5 / f64::EPSILON)).insert_axis(inner);
    let mut rest = x.to_owned();
    let mut cut = |factor: f64| {
        Zip::from(&mut rest).and_broadcast(&shifts).map_collect(|rest, shift| {
            let slice = (*rest + shift * factor) - shift * factor;
            *rest -= slice;
            slice
        })
    };
    Some([cut(1.0), cut(step), rest])
}

/// Adds a·(high + low) to `sums`, and all that rounding drops to `errors`.
fn add_multiple(sums: &mut [f64], errors: &mut [f64], a: f64, high: &[f64], low: &[f64]) {
    let a_head = head(a);
    let a_tail = a - a_head;
    for (((sum, error), &b), &b_low) in sums.iter_mut().zip(errors).zip(high).zip(low) {
        let b_head = head(b);
        let (product, b_tail) = (a * b, b - b_head);
        let dropped =
            ((a_head * b_head - product) + a_head * b_tail + a_tail * b_head) + a_tail * b_tail;
        let (next, carry) = two_sum(*sum, product);
        *sum = next;
        *error += (dropped + carry) + a * b_low;
    }
}

/// The leading 26 bits of `value`.
fn head(value: f64) -> f64 {
    let spread = value * 134_217_729.0;
    spread - (spread - value)
}

/// a + b rounded, and its rounding error.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    (sum, (a - (sum - b_part)) + (b - b_part))
}
