//! Sums blocks of paths as they are simulated, in a fixed order and with no fused operation, so
//! that every instruction set gives the same bits.

use slqmc_model::packing::pairs;

use crate::BatchPlan;
use crate::common_noise::{CommonNoise, Layout};

/// The paths that are summed together.
pub const BLOCK_PATHS: usize = 32;

/// One number for each path of a block.
pub type Block = [f64; BLOCK_PATHS];

/// The weights (1, y) are padded to whole vectors of this many.
const VECTOR: usize = 8;
/// The entries, or the sketches, whose sums stay in registers together.
const TILE: usize = 4;

/// A time at which the paths are observed. The start, where V = 0, needs no observation.
#[derive(Debug, Clone, Copy)]
pub struct Observation {
    /// Its weight in the integral over the window.
    pub weight: f64,
    /// Whether it is the window's end.
    pub is_end: bool,
}

impl Observation {
    /// Adds `terms` to the sums at the end, if that is now, and to those of the integral.
    #[inline(always)]
    fn record(self, terms: &[f64], end: &mut [f64], integral: &mut [f64]) {
        integral.iter_mut().zip(terms).for_each(|(sum, term)| *sum += self.weight * term);
        if self.is_end {
            end.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }
}

/// The sums of one batch of common noise. It never sees the plant.
pub struct Accumulator {
    layout: Layout,
    scales: Vec<f64>,
    /// The aₛ, in tiles: by tile, state and sketch.
    left: Vec<[f64; TILE]>,
    /// The bₛ: by tile, episode and sketch.
    right: Vec<[f64; TILE]>,
    /// One column of V, padded with zeros to whole tiles.
    column: Vec<Block>,
    /// (1, y), padded with zeros.
    weights: Vec<Block>,
    /// The same by vector and then by path.
    by_path: Vec<[[f64; VECTOR]; BLOCK_PATHS]>,
    /// V at the end is filled in when the sums are asked for.
    group: Vec<f64>,
    pooled: Vec<f64>,
}

impl Accumulator {
    /// Sums over no paths; `None` unless the plan is one of common noise.
    pub fn new(plan: &BatchPlan) -> Option<Self> {
        let (layout, CommonNoise { scales, .. }) = (plan.common_layout()?, plan.common.as_ref()?);
        let (tiles, vectors) =
            (layout.sketches.div_ceil(TILE), layout.core_side().div_ceil(VECTOR));
        let table = |side: u64, length: usize| -> Vec<[f64; TILE]> {
            let entry = |sketch: usize, place: usize| match sketch < layout.sketches {
                true => sketch_entry(side, sketch, place),
                false => 0.0,
            };
            let places = (0..tiles).flat_map(|tile| (0..length).map(move |place| (tile, place)));
            places.map(|(tile, at)| std::array::from_fn(|s| entry(tile * TILE + s, at))).collect()
        };
        Some(Self {
            layout,
            scales: scales.clone(),
            left: table(0, layout.states),
            right: table(1, layout.starts),
            column: vec![[0.0; BLOCK_PATHS]; layout.states.next_multiple_of(TILE)],
            weights: vec![[0.0; BLOCK_PATHS]; vectors * VECTOR + TILE],
            by_path: vec![[[0.0; VECTOR]; BLOCK_PATHS]; vectors],
            group: vec![0.0; layout.group_len()],
            pooled: vec![0.0; layout.pooled_len()],
        })
    }

    /// Forgets all paths.
    pub fn clear(&mut self) {
        self.group.fill(0.0);
        self.pooled.fill(0.0);
    }

    /// The group's own sums, and those that all groups pool.
    pub fn sums(&mut self) -> (&[f64], &[f64]) {
        let layout = self.layout;
        let changes = &mut self.group[2 * layout.core_len()..][..layout.entries()];
        for (change, sums) in changes.iter_mut().zip(self.pooled.chunks(layout.entry_len())) {
            *change = sums[0];
        }
        (&self.group, &self.pooled)
    }

    /// Adds a block of paths at one time. `states` has the states of each episode in turn, in the
    /// user's units. `counted` is 1 for each path that counts, and 0 for any other.
    #[inline(always)]
    pub fn add_states(&mut self, at: Observation, counted: &Block, states: &[impl AsRef<[f64]>]) {
        let (n, scales) = (self.layout.states, std::mem::take(&mut self.scales));
        let offsets = self.layout.additive.then(|| &states[self.layout.entries()..][..n]);
        self.add_changes(
            at,
            counted,
            #[inline(always)]
            |episode, column| {
                for (i, (changes, now)) in column.iter_mut().zip(&states[episode * n..]).enumerate()
                {
                    let start = if i == episode { scales[i] } else { 0.0 };
                    let offset = offsets.map_or(&[0.0; BLOCK_PATHS], |offsets| block(&offsets[i]));
                    let (now, unit) = (block(now), scales[i].recip());
                    for path in 0..BLOCK_PATHS {
                        changes[path] = (now[path] - start - offset[path]) * (unit * counted[path]);
                    }
                }
            },
        );
        if let Some(offsets) = offsets {
            for ((scaled, offset), size) in self.column.iter_mut().zip(offsets).zip(&scales) {
                *scaled = std::array::from_fn(|path| block(offset)[path] / size * counted[path]);
            }
            self.add_offsets(at);
        }
        self.scales = scales;
    }

    /// Adds the offset b that goes with [`Self::add_changes`], in units of the starts.
    #[inline(always)]
    pub fn add_offset(&mut self, at: Observation, offset: &[Block]) {
        self.column[..self.layout.states].copy_from_slice(offset);
        self.add_offsets(at);
    }

    /// Adds V itself, whose column for an episode `fill` writes. `constant` is the 1 of (1, y).
    #[inline(always)]
    pub fn add_changes(
        &mut self,
        at: Observation,
        constant: &Block,
        fill: impl Fn(usize, &mut [Block]),
    ) {
        let Layout { states, starts, .. } = self.layout;
        self.weights.fill([0.0; BLOCK_PATHS]);
        self.weights[0] = *constant;
        for episode in 0..starts {
            fill(episode, &mut self.column[..states]);
            self.sketch_column(episode);
        }
        for (by_path, weights) in self.by_path.iter_mut().zip(self.weights.chunks(VECTOR)) {
            *by_path = std::array::from_fn(|path| std::array::from_fn(|s| weights[s][path]));
        }
        self.add_cores(at);
        for episode in 0..starts {
            fill(episode, &mut self.column[..states]);
            self.pool_column(at, episode);
        }
    }

    /// Adds one column's part to each yₛ.
    #[inline(always)]
    fn sketch_column(&mut self, episode: usize) {
        let Layout { states, starts, .. } = self.layout;
        let tiles = self.left.chunks_exact(states).zip(self.right.chunks_exact(starts));
        for ((left, right), weights) in tiles.zip(self.weights[1..].chunks_exact_mut(TILE)) {
            for first in (0..BLOCK_PATHS).step_by(VECTOR) {
                let mut sums = [[0.0; VECTOR]; TILE];
                for (factors, changes) in left.iter().zip(&self.column) {
                    for (sums, &factor) in sums.iter_mut().zip(factors) {
                        add_multiple(sums, factor, vector(changes, first));
                    }
                }
                for ((weights, sums), &factor) in weights.iter_mut().zip(&sums).zip(&right[episode])
                {
                    let weights = weights[first..].first_chunk_mut().expect("whole vectors");
                    add_multiple(weights, factor, sums);
                }
            }
        }
    }

    #[inline(always)]
    fn add_cores(&mut self, at: Observation) {
        let side = self.layout.core_side();
        let (end, rest) = self.group.split_at_mut(side * side);
        let rows = &self.weights[..side.next_multiple_of(TILE)];
        add_products(at, rows, &self.by_path, (side, side), end, &mut rest[..side * side]);
    }

    #[inline(always)]
    fn pool_column(&mut self, at: Observation, episode: usize) {
        let (layout, stride) = (self.layout, self.layout.entry_len());
        let (end, integral) = self.pooled.split_at_mut(layout.entries() * stride);
        let span = episode * layout.states * stride..(episode + 1) * layout.states * stride;
        let (end, integral) = (&mut end[span.clone()], &mut integral[span]);
        add_products(at, &self.column, &self.by_path, (layout.core_side(), stride), end, integral);
        let sums = end.chunks_exact_mut(stride).zip(integral.chunks_exact_mut(stride));
        for ((end, integral), changes) in sums.zip(&self.column) {
            at.record(
                &[dot(changes, changes)],
                &mut end[stride - 1..],
                &mut integral[stride - 1..],
            );
        }
    }

    /// Adds bb', for the b that stands in the column.
    #[inline(always)]
    fn add_offsets(&mut self, at: Observation) {
        let first = self.group.len() - 2 * self.layout.offset_len();
        let (end, integral) = self.group[first..].split_at_mut(self.layout.offset_len());
        for (place, (i, j)) in pairs(self.layout.states).enumerate() {
            let product = dot(&self.column[i], &self.column[j]);
            at.record(&[product], &mut end[place..], &mut integral[place..]);
        }
    }
}

/// Records Σ over paths of each row times the first `width` weights, with rows `stride` apart.
#[inline(always)]
fn add_products(
    at: Observation,
    rows: &[Block],
    weights: &[[[f64; VECTOR]; BLOCK_PATHS]],
    (width, stride): (usize, usize),
    end: &mut [f64],
    integral: &mut [f64],
) {
    let tiles = end.chunks_mut(TILE * stride).zip(integral.chunks_mut(TILE * stride));
    for ((end, integral), rows) in tiles.zip(rows.as_chunks::<TILE>().0) {
        for (first, weights) in (0..width).step_by(VECTOR).zip(weights) {
            let mut sums = [[0.0; VECTOR]; TILE];
            for (path, weights) in weights.iter().enumerate() {
                for (sums, row) in sums.iter_mut().zip(rows) {
                    add_multiple(sums, row[path], weights);
                }
            }
            let lines = end.chunks_mut(stride).zip(integral.chunks_mut(stride));
            for ((end, integral), sums) in lines.zip(&sums) {
                let terms = &sums[..VECTOR.min(width - first)];
                at.record(terms, &mut end[first..], &mut integral[first..]);
            }
        }
    }
}

#[inline(always)]
fn add_multiple(sums: &mut [f64; VECTOR], factor: f64, terms: &[f64; VECTOR]) {
    for lane in 0..VECTOR {
        sums[lane] += factor * terms[lane];
    }
}

#[inline(always)]
fn dot(left: &Block, right: &Block) -> f64 {
    let mut sums = [0.0; VECTOR];
    for first in (0..BLOCK_PATHS).step_by(VECTOR) {
        for lane in 0..VECTOR {
            sums[lane] += left[first + lane] * right[first + lane];
        }
    }
    let [a, b, c, d, e, f, g, h] = sums;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[inline(always)]
fn vector(values: &Block, first: usize) -> &[f64; VECTOR] {
    values[first..].first_chunk().expect("whole vectors")
}

#[inline(always)]
fn block(values: &impl AsRef<[f64]>) -> &Block {
    values.as_ref().first_chunk().expect("a whole block of paths")
}

/// An entry of aₛ or bₛ, from ½ to 1 in size so that no entry of V is slighted. It is part of the
/// file format. The hash is the output function of Steele, Lea and Flood's SplitMix64.
fn sketch_entry(side: u64, sketch: usize, place: usize) -> f64 {
    let index = (sketch as u64) << 32 | (place as u64) << 1 | side;
    let mut bits = (index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^= bits >> 31;
    f64::from_bits(bits & (1 << 63 | ((1 << 52) - 1)) | 0.5_f64.to_bits())
}
