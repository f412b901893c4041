//! Dense algebra in a fixed order. BLAS is avoided, as its bits differ between processors.

use std::sync::LazyLock;

use ndarray::{Array2, ArrayRef2, ArrayView2, Axis};
use rayon::prelude::*;
use slqmc_model::matrix::norm;

use crate::simd::{Simd, Vector, VectorTask};

/// The rows of a tile of sums that stays in registers.
const TILE_ROWS: usize = 4;
/// The rows of the product that one task computes.
const TASK_ROWS: usize = 32;
/// The multiplications from which a product is worth waking a second thread.
const SHARED_WORK: usize = 1 << 21;

/// The product a·b. Each entry sums its rounded terms in order, and skips the zeros of a.
pub(crate) fn product(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Array2<f64> {
    static BEST: LazyLock<Simd> = LazyLock::new(Simd::best);
    product_on(*BEST, a, b)
}

fn product_on(simd: Simd, a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Array2<f64> {
    let is_dense = || a.fold(0, |count, &x| count + usize::from(x != 0.0)) >= 4 * a.ncols();
    // Tiles multiply by some zeros of a, which adds nothing only if b is finite.
    let is_finite = || b.fold(true, |all, entry| all & entry.is_finite());
    let sums = if a.nrows().min(b.nrows()).min(b.ncols()) >= 8 && is_dense() && is_finite() {
        simd.dispatch(TiledProduct { a: a.view(), b: b.view() })
    } else {
        by_rows(a, b)
    };
    Array2::from_shape_vec((a.nrows(), b.ncols()), sums).expect("whole rows")
}

fn by_rows(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> Vec<f64> {
    let (b, width) = (b.as_standard_layout(), b.ncols().max(1));
    let mut product = vec![0.0; a.nrows() * b.ncols()];
    let b = b.as_slice().expect("standard layout");
    for (sums, factors) in product.chunks_mut(width).zip(a.rows()) {
        for (&factor, row) in
            factors.iter().zip(b.chunks(width)).filter(|(factor, _)| **factor != 0.0)
        {
            sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry);
        }
    }
    product
}

struct TiledProduct<'a> {
    a: ArrayView2<'a, f64>,
    b: ArrayView2<'a, f64>,
}

/// A row of b, and the factor by which each row of a tile takes it.
type Term = (usize, [f64; TILE_ROWS]);

impl VectorTask for TiledProduct<'_> {
    type Output = Vec<f64>;

    fn run<V: Vector>(self, simd: V) -> Vec<f64> {
        if V::REGISTERS >= 32 { self.tiled::<V, 3>(simd) } else { self.tiled::<V, 2>(simd) }
    }
}

impl TiledProduct<'_> {
    /// By tiles that are `N` vectors wide.
    fn tiled<V: Vector, const N: usize>(self, simd: V) -> Vec<f64> {
        let ((inner, width), span) = (self.b.dim(), N * V::WIDTH);
        let mut panels = vec![0.0; width.div_ceil(span) * inner * span];
        let columns = self.b.axis_chunks_iter(Axis(1), span);
        for (panel, columns) in panels.chunks_mut(inner * span).zip(columns) {
            for (copy, row) in panel.chunks_mut(span).zip(columns.rows()) {
                ndarray::aview_mut1(&mut copy[..row.len()]).assign(&row);
            }
        }
        let task = |(sums, a): (&mut [f64], ArrayView2<f64>)| {
            let terms: Vec<_> = a.axis_chunks_iter(Axis(0), TILE_ROWS).map(terms_of).collect();
            for (place, panel) in panels.chunks(inner * span).enumerate() {
                for (sums, terms) in sums.chunks_mut(TILE_ROWS * width).zip(&terms) {
                    simd.enabled(
                        #[inline(always)]
                        || tile::<V, N>(simd, terms, panel, sums.chunks_mut(width), place * span),
                    );
                }
            }
        };
        let mut product = vec![0.0; self.a.nrows() * width];
        let tasks =
            product.chunks_mut(TASK_ROWS * width).zip(self.a.axis_chunks_iter(Axis(0), TASK_ROWS));
        if self.a.len() * width < SHARED_WORK {
            tasks.for_each(task);
        } else {
            tasks.collect::<Vec<_>>().into_par_iter().for_each(task);
        }
        product
    }
}

/// The columns of a few rows of a, but for those that are zero throughout.
fn terms_of(rows: ArrayView2<f64>) -> Vec<Term> {
    let mut terms: Vec<Term> = (0..rows.ncols()).map(|k| (k, [0.0; TILE_ROWS])).collect();
    for (i, row) in rows.rows().into_iter().enumerate() {
        terms.iter_mut().zip(row).for_each(|((_, factors), &factor)| factors[i] = factor);
    }
    terms.retain(|(_, factors)| factors.iter().any(|&factor| factor != 0.0));
    terms
}

/// Sums `terms` of the rows of `panel`, into each of `rows` from column `first` on.
#[inline(always)]
fn tile<'a, V: Vector, const N: usize>(
    simd: V,
    terms: &[Term],
    panel: &[f64],
    rows: impl Iterator<Item = &'a mut [f64]>,
    first: usize,
) {
    let span = N * V::WIDTH;
    let mut sums = [[simd.splat(0.0); N]; TILE_ROWS];
    for (k, factors) in terms {
        let entries = &panel[k * span..][..span];
        for j in 0..N {
            let entry = simd.load(&entries[j * V::WIDTH..]);
            for (sums, &factor) in sums.iter_mut().zip(factors) {
                sums[j] = sums[j] + simd.splat(factor) * entry;
            }
        }
    }
    let mut values = [[0.0; 24]; TILE_ROWS];
    for (values, sums) in values.iter_mut().zip(sums) {
        for (j, sum) in sums.into_iter().enumerate() {
            sum.store(&mut values[j * V::WIDTH..]);
        }
    }
    for (row, values) in rows.zip(&values) {
        let count = span.min(row.len() - first);
        row[first..][..count].copy_from_slice(&values[..count]);
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_give_the_bits_of_the_plain_loop_on_every_instruction_set() {
        let filled = |rows, columns, every: usize| {
            Array2::from_shape_fn((rows, columns), |(i, j)| {
                let place = 31 * i + 17 * j + i * j;
                if place % every == 0 { libm::sin(place as f64) } else { -0.0 }
            })
        };
        for (rows, inner, columns, every) in [(9, 8, 11, 1), (50, 61, 49, 3), (133, 140, 127, 1)] {
            let (a, mut b) = (filled(rows, inner, every), filled(columns, inner, 1));
            for corner in [1.0, f64::INFINITY] {
                b[[1, 1]] = corner;
                let plain: Vec<u64> = by_rows(&a, &b.t()).into_iter().map(f64::to_bits).collect();
                for simd in Simd::available() {
                    let tiled = product_on(simd, &a, &b.t()).into_iter().map(f64::to_bits);
                    assert!(tiled.eq(plain.iter().copied()), "{simd} at {rows} rows");
                }
            }
        }
    }
}
