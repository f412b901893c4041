//! The increments of one batch, of unit variance, draw after draw, for either sampler.

use std::f64::consts::FRAC_1_SQRT_2;

use slqmc_features::Batch;

use super::bridge::{Bridge, division};
use super::keys::{Purpose, stream_key};
use super::pool::Pool;
use super::sobol::{self, Dimension};
use super::three_point;
use crate::experiment::{Increments, Sampler};
use crate::simd::{ROW, Row, Vector};

/// The keys of an experiment that decide its increments.
#[derive(Clone, Copy)]
pub(crate) struct Randomness {
    pub sampler: Sampler,
    pub increments: Increments,
    pub antithetic: bool,
    pub seed: u64,
}

/// How an experiment draws its increments.
pub(crate) struct Sampling {
    increments: Increments,
    seed: u64,
    antithetic: bool,
    batch_paths: usize,
    /// The Brownian motions.
    channels: usize,
    /// The draws of each Brownian motion along one path.
    draws: u64,
    sobol: Option<(Bridge, Vec<Dimension>)>,
    /// Set where the draws are those of half the step, and are handed out joined in twos.
    pub joining: Option<Joining>,
}

/// Of every `period` increments, the first `joined` span a whole step, and the rest half of one.
#[derive(Clone, Copy)]
pub(crate) struct Joining {
    pub joined: u64,
    pub period: u64,
}

impl Sampling {
    /// The most paths in one group that Sobol points can serve.
    pub(crate) const MAX_SOBOL_PATHS: u64 = sobol::MAX_POINTS;

    /// `batch_paths` is a power of two, of at least one row.
    pub(crate) fn new(
        Randomness { sampler, increments, antithetic, seed }: Randomness,
        batch_paths: usize,
        channels: usize,
        draws: u64,
    ) -> Self {
        let sobol = (sampler == Sampler::Sobol && channels > 0).then(|| {
            let segments = ((sobol::DIMENSIONS / channels) as u64).clamp(1, draws) as usize;
            (Bridge::new(draws, segments), sobol::dimensions(segments * channels))
        });
        Self { seed, increments, antithetic, batch_paths, channels, draws, sobol, joining: None }
    }
}

/// One worker's source of increments. Its buffers serve batch after batch.
pub(crate) struct IncrementStream<'a> {
    sampling: &'a Sampling,
    pool: Pool,
    /// The rows of independent normals in one draw of one Brownian motion.
    fresh: usize,
    /// With Sobol points: what is left of each segment's sum, by segment and Brownian motion.
    sums: Vec<Row>,
    segment: usize,
    drawn_in_segment: u64,
    /// A draw with its antithetic mirror image; scratch space between draws.
    mirrored: Vec<Row>,
    /// Under [`Joining`], the last increments and the count of all.
    joined: (Vec<Row>, u64),
}

impl<'a> IncrementStream<'a> {
    pub(crate) fn new(sampling: &'a Sampling) -> Self {
        let most = sampling.channels * sampling.batch_paths / ROW;
        let segments = sampling.sobol.as_ref().map_or(0, |(bridge, _)| bridge.lengths.len());
        Self {
            sampling,
            pool: Pool::new(
                if segments > 0 { Increments::Normal } else { sampling.increments },
                most,
            ),
            fresh: 0,
            sums: vec![Row::default(); segments * most],
            segment: 0,
            drawn_in_segment: 0,
            mirrored: vec![Row::default(); most],
            joined: (Vec::new(), 0),
        }
    }

    /// Where path number `path` of a panel stands in its row. A pair's paths are half a row apart.
    pub(crate) fn place_of(&self, path: usize) -> usize {
        if self.sampling.antithetic { path / 2 + path % 2 * (ROW / 2) } else { path }
    }

    pub(crate) fn restart<V: Vector>(&mut self, simd: V, batch: Batch) {
        let Sampling { seed, antithetic, channels, draws, .. } = *self.sampling;
        self.fresh = batch.paths.div_ceil(if antithetic { 2 * ROW } else { ROW });
        (self.segment, self.drawn_in_segment, self.joined.1) = (0, 0, 0);
        let bridged = self.sampling.sobol.as_ref().map_or(0, |(bridge, _)| bridge.lengths.len());
        let sobol_dimensions = self.sampling.sobol.as_ref().map_or(0, |(_, all)| all.len());
        let wanted = (draws * channels as u64 - sobol_dimensions as u64) * self.fresh as u64;
        if wanted > 0 {
            let key = stream_key(seed, Purpose::Increments, [batch.cell as u64, batch.round]);
            self.pool.restart(key, wanted);
        }
        if bridged > 0 {
            simd.enabled(
                #[inline(always)]
                || self.build_bridge(simd, batch),
            );
        }
    }

    /// Sets the sum of every segment. Dimensions go to the coarsest level of each motion first.
    #[inline(always)]
    fn build_bridge<V: Vector>(&mut self, simd: V, batch: Batch) {
        let Sampling { seed, antithetic, batch_paths, channels, draws, .. } = *self.sampling;
        let Some((bridge, dimensions)) = &self.sampling.sobol else { return };
        let first = (batch.round * (batch_paths >> usize::from(antithetic)) as u64) as u32;
        let stride = channels * self.fresh;
        for level in 0..bridge.lengths.len() {
            let split = level.checked_sub(1).map(|k| bridge.splits[k]);
            let (before, rest) = self.sums.split_at_mut(split.map_or(0, |s| s.right) * stride);
            for (channel, rows) in rest[..stride].chunks_exact_mut(self.fresh).enumerate() {
                let index = level * channels + channel;
                let Some(dimension) = dimensions.get(index) else {
                    rows.copy_from_slice(self.pool.take(simd, self.fresh));
                    continue;
                };
                let scramble =
                    stream_key(seed, Purpose::Scramble, [batch.cell as u64, index as u64]);
                dimension.normals(
                    simd,
                    scramble,
                    first,
                    antithetic && index == 0,
                    rows,
                    &mut self.mirrored,
                );
            }
            let normals = &mut rest[..stride];
            match split {
                Some(split) => {
                    let whole = &mut before[split.left * stride..][..stride];
                    divide::<V, true>(simd, (split.share, split.spread), whole, normals);
                }
                None => {
                    let deviation = simd.splat((draws as f64).sqrt());
                    for row in normals {
                        for at in (0..ROW).step_by(V::WIDTH) {
                            (simd.load(&row.0[at..]) * deviation).store(&mut row.0[at..]);
                        }
                    }
                }
            }
        }
    }

    /// The next draw: for each Brownian motion, a row for each of `panels` panels.
    #[inline(always)]
    pub(crate) fn next<V: Vector>(&mut self, simd: V, panels: usize) -> &[Row] {
        match self.sampling.joining {
            None => self.draw(simd, panels),
            Some(joining) => self.next_joined(simd, panels, joining),
        }
    }

    #[cold]
    fn next_joined<V: Vector>(&mut self, simd: V, panels: usize, joining: Joining) -> &[Row] {
        let (mut rows, count) = std::mem::take(&mut self.joined);
        simd.enabled(
            #[inline(always)]
            || {
                self.draw(simd, panels).clone_into(&mut rows);
                if count % joining.period < joining.joined {
                    for (row, later) in rows.iter_mut().zip(self.draw(simd, panels)) {
                        row.0 = std::array::from_fn(|at| (row.0[at] + later.0[at]) * FRAC_1_SQRT_2);
                    }
                }
            },
        );
        self.joined = (rows, count + 1);
        &self.joined.0
    }

    #[inline(always)]
    fn draw<V: Vector>(&mut self, simd: V, panels: usize) -> &[Row] {
        let count = self.sampling.channels * self.fresh;
        let normals: &[Row] = match &self.sampling.sobol {
            None => self.pool.take(simd, count),
            Some((bridge, _)) => {
                let left = bridge.lengths[self.segment] - self.drawn_in_segment;
                let sums = &mut self.sums[self.segment * count..][..count];
                let normals = if left == 1 {
                    (self.segment, self.drawn_in_segment) = (self.segment + 1, 0);
                    sums
                } else {
                    // Within a segment, pseudo-random normals share out what is left of its sum.
                    self.drawn_in_segment += 1;
                    let normals = self.pool.take(simd, count);
                    divide::<V, false>(simd, division(1, left), sums, normals);
                    normals
                };
                if self.sampling.increments == Increments::ThreePoint {
                    three_point::round(simd, normals);
                }
                normals
            }
        };
        if !self.sampling.antithetic || count == 0 {
            return normals;
        }
        let negative = simd.splat(-0.0);
        for (rows, normals) in self.mirrored.chunks_mut(panels).zip(normals.chunks(self.fresh)) {
            for (panel, row) in rows.iter_mut().enumerate() {
                let half = &normals[panel / 2].0[panel % 2 * (ROW / 2)..][..ROW / 2];
                for at in (0..ROW / 2).step_by(V::WIDTH) {
                    let normal = simd.load(&half[at..]);
                    normal.store(&mut row.0[at..]);
                    (normal ^ negative).store(&mut row.0[ROW / 2 + at..]);
                }
            }
        }
        &self.mirrored
    }
}

/// Divides each sum in `whole` into a part, drawn with `normals`, and the rest. The part replaces
/// the sum if `PART_FIRST`, and else the normal; the rest takes the other place.
#[inline(always)]
fn divide<V: Vector, const PART_FIRST: bool>(
    simd: V,
    (share, spread): (f64, f64),
    whole: &mut [Row],
    normals: &mut [Row],
) {
    for (whole, normals) in whole.iter_mut().zip(normals) {
        for at in (0..ROW).step_by(V::WIDTH) {
            let sum = simd.load(&whole.0[at..]);
            let part =
                simd.load(&normals.0[at..]).mul_add(simd.splat(spread), sum * simd.splat(share));
            let (first, second) = if PART_FIRST { (part, sum - part) } else { (sum - part, part) };
            first.store(&mut whole.0[at..]);
            second.store(&mut normals.0[at..]);
        }
    }
}
