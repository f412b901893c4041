//! Blocks of work on rayon's current pool, each on one BLAS thread.
//!
//! Callers cut their blocks by the shape of the problem alone, so the number of threads decides
//! who does a block, and never what it holds.

use ndarray::{ArrayRef2, ArrayViewMut1, Axis};
use rayon::prelude::*;

use super::lapack::use_one_thread;

/// Runs two pieces of work, side by side if a thread is free.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    rayon::join(|| on_one_blas_thread(first), || on_one_blas_thread(second))
}

/// The result of `work` on each block, in order. A single block stays on this thread.
pub fn map<T: Send, R: Send>(
    blocks: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let blocks: Vec<T> = blocks.into_iter().collect();
    if blocks.len() < 2 {
        return blocks.into_iter().map(work).collect();
    }
    blocks.into_par_iter().with_max_len(1).map(|block| on_one_blas_thread(|| work(block))).collect()
}

/// The result of `work` on each row of `x` and its number, in order.
pub fn map_rows<R: Send>(
    x: &mut ArrayRef2<f64>,
    work: impl Fn(usize, ArrayViewMut1<f64>) -> R + Sync,
) -> Vec<R> {
    const BLOCK_ENTRIES: usize = 1 << 16;
    let rows = BLOCK_ENTRIES.div_ceil(x.ncols().max(1));
    let blocks = map(x.axis_chunks_iter_mut(Axis(0), rows).enumerate(), |(place, mut block)| {
        (place * rows..).zip(block.rows_mut()).map(|(i, row)| work(i, row)).collect::<Vec<_>>()
    });
    blocks.into_iter().flatten().collect()
}

/// The size of even blocks of at most about `most` that cover `total`.
pub fn block_size(total: usize, most: usize) -> usize {
    total.div_ceil(total.div_ceil(most).max(1)).next_multiple_of(8).max(8)
}

fn on_one_blas_thread<T>(work: impl FnOnce() -> T) -> T {
    use_one_thread();
    work()
}
