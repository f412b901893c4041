//! How threads share out a run of batches.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use slqmc_features::{Pieces, Shard};

/// Positions cut into tasks that each stay on one cell, whose sums then stay in one core's cache.
pub(crate) struct Tasks {
    positions: Range<u64>,
    /// Positions this far apart share their cell.
    period: u64,
    /// The cells touched.
    cells: u64,
    /// The tasks on each of them.
    per_cell: u64,
    next: AtomicUsize,
}

impl Tasks {
    /// With this many tasks each, threads end within about 1% of each other.
    const PER_THREAD: u64 = 64;

    pub(crate) fn new(shard: Shard, positions: Range<u64>, cells: u64, threads: usize) -> Self {
        let period = shard.period(cells);
        let batches = positions.end.saturating_sub(positions.start);
        let cells = period.min(batches);
        let per_cell = (Self::PER_THREAD * threads as u64)
            .div_ceil(cells.max(1))
            .min(batches.div_ceil(period));
        Self { positions, period, cells, per_cell, next: AtomicUsize::new(0) }
    }

    pub(crate) fn count(&self) -> usize {
        (self.cells * self.per_cell) as usize
    }

    /// The positions that fall to the worker which asks. It claims them as it goes.
    pub(crate) fn claim(&self) -> impl Iterator<Item = u64> {
        // Neighbouring cells share their episode and their cache lines, so many are taken at once.
        let count = self.count();
        let run = count.div_ceil(Self::PER_THREAD as usize * rayon::current_num_threads());
        let claims = std::iter::repeat_with(move || self.next.fetch_add(run, Relaxed));
        let tasks = claims.flat_map(move |first| first..first + run);
        tasks.take_while(move |&task| task < count).flat_map(|task| self.positions_of(task))
    }

    fn positions_of(&self, task: usize) -> impl Iterator<Item = u64> {
        let (turn, cell) = (task as u64 / self.cells, task as u64 % self.cells);
        let first = self.positions.start + turn * self.period + cell;
        (first..self.positions.end).step_by((self.per_cell * self.period) as usize)
    }
}
