//! Pseudo-random increments, drawn many at a time.

use super::gaussian::{negative_log, normal_pair, reduce_log, uniform};
use super::three_point::{self, PER_WORD};
use super::xoshiro::LaneStates;
use crate::experiment::Increments;
use crate::simd::{LANES, ROW, Row, Simd, Unrolled, Vector, VectorTask};

/// Rows drawn ahead: enough to fill the pipeline, few enough to stay in the first-level cache.
const ROWS_AHEAD: usize = 32;

/// One stream of increments. Its values do not depend on how they are taken.
pub(super) struct Pool {
    kind: Increments,
    states: LaneStates,
    rows: Vec<Row>,
    scratch: Vec<Row>,
    /// The rows drawn and not yet taken.
    ready: std::ops::Range<usize>,
    /// Rows that will be taken and are not yet drawn; short episodes then draw no full pool.
    wanted: u64,
}

impl Pool {
    /// A pool from which up to `most` rows are taken at a time.
    pub(super) fn new(kind: Increments, most: usize) -> Self {
        let most = most.max(ROWS_AHEAD);
        // Three-point increments come in whole blocks, the last of which may reach beyond.
        let (rows, scratch) = (vec![Row::default(); most + PER_WORD], vec![Row::default(); most]);
        Self { kind, states: LaneStates::default(), rows, scratch, ready: 0..0, wanted: 0 }
    }

    /// Starts the stream with this key, from which about `wanted` rows will be taken.
    pub(super) fn restart(&mut self, key: u64, wanted: u64) {
        (self.states, self.ready, self.wanted) = (LaneStates::new(key), 0..0, wanted);
    }

    #[inline(always)]
    pub(super) fn take<V: Vector>(&mut self, simd: V, count: usize) -> &mut [Row] {
        if self.ready.len() < count {
            let kept = self.ready.len();
            self.rows.copy_within(self.ready.clone(), 0);
            let end = (kept as u64 + self.wanted).clamp(count as u64, self.scratch.len() as u64);
            let drawn = match self.kind {
                Increments::Normal => end as usize - kept,
                Increments::ThreePoint => (end as usize - kept).next_multiple_of(PER_WORD),
            };
            let (states, fresh) = (&mut self.states, &mut self.rows[kept..kept + drawn]);
            self.wanted = self.wanted.saturating_sub(drawn as u64);
            match self.kind {
                Increments::Normal => simd.enabled(
                    #[inline(always)]
                    || fill_normals(simd, states, fresh, &mut self.scratch),
                ),
                Increments::ThreePoint => simd.enabled(
                    #[inline(always)]
                    || three_point::fill(simd, states, fresh),
                ),
            }
            self.ready = 0..kept + drawn;
        }
        self.ready.start += count;
        &mut self.rows[self.ready.start - count..self.ready.start]
    }
}

/// Each row takes four draws of every lane: two radii, then two angles.
///
/// Four short passes keep more independent work in flight than one long one would.
#[inline(always)]
fn fill_normals<V: Vector>(
    simd: V,
    states: &mut LaneStates,
    rows: &mut [Row],
    scratch: &mut [Row],
) {
    const HALF: usize = ROW / 2;
    for lane in (0..LANES).step_by(V::WIDTH) {
        let mut generator = states.load(simd, lane);
        for row in rows.iter_mut() {
            for draw in 0..ROW / LANES {
                generator.next().store(&mut row.0[draw * LANES + lane..]);
            }
        }
        states.store(generator, lane);
    }
    let wide = Unrolled([simd; 2]);
    for (row, exponents) in rows.iter_mut().zip(scratch.iter_mut()) {
        for at in (0..HALF).step_by(2 * V::WIDTH) {
            let (s, of_exponent) = reduce_log(uniform(wide.load(&row.0[at..])));
            s.store(&mut row.0[at..]);
            of_exponent.store(&mut exponents.0[at..]);
        }
    }
    for (row, exponents) in rows.iter_mut().zip(scratch.iter()) {
        for at in (0..HALF).step_by(2 * V::WIDTH) {
            let parts = (wide.load(&row.0[at..]), wide.load(&exponents.0[at..]));
            negative_log(parts).store(&mut row.0[at..]);
        }
    }
    for row in rows.iter_mut() {
        for at in (0..HALF).step_by(2 * V::WIDTH) {
            let (first, second) =
                normal_pair(wide.load(&row.0[at..]), wide.load(&row.0[HALF + at..]));
            first.store(&mut row.0[at..]);
            second.store(&mut row.0[HALF + at..]);
        }
    }
}

/// Fills `normals` from the stream with this key. For tests and benchmarks.
pub fn draw_normals(simd: Simd, key: u64, normals: &mut [f64]) {
    struct Draw<'a>(u64, &'a mut [f64]);
    impl VectorTask for Draw<'_> {
        type Output = ();
        fn run<V: Vector>(self, simd: V) {
            let mut pool = Pool::new(Increments::Normal, 1);
            pool.restart(self.0, self.1.len().div_ceil(ROW) as u64);
            for chunk in self.1.chunks_mut(ROW) {
                chunk.copy_from_slice(&pool.take(simd, 1)[0].0[..chunk.len()]);
            }
        }
    }
    simd.dispatch(Draw(key, normals));
}
