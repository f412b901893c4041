//! A loop made ready to run along one grid.

use ndarray::{ArrayView1, s};
use slqmc_model::Invalid;

use super::definition::{ClosedLoop, Control, ExtraRows};
use super::grid::{Grid, Weighting};
use crate::experiment::{Increments, Sampler};
use crate::kernel::{Kernels, PackedSweep};
use crate::random::{Randomness, Sampling};
use crate::scheme::{Quadrature, Scheme, Stepper};

/// The nonzero entries of a row, each after its column.
pub(super) type SparseRow = Vec<(usize, f64)>;

/// A [`ClosedLoop`] on a [`Grid`].
pub struct LoopSimulator<'a> {
    pub(super) closed: &'a ClosedLoop,
    pub(super) grid: Grid,
    /// For each span.
    pub(super) steppers: Vec<(Stepper, Vec<PackedSweep>)>,
    pub(super) gain: Vec<SparseRow>,
    /// The cost is Σᵢ zᵢ(aᵢx + bᵢu) for z = (x, u). These are the aᵢ and bᵢ, of the lower triangle.
    pub(super) weights: Vec<[SparseRow; 2]>,
    pub(super) increments: Sampling,
    pub(super) starts: Sampling,
    /// The paths in a whole batch.
    pub(super) batch_paths: usize,
    channels: usize,
}

impl<'a> LoopSimulator<'a> {
    /// Prepares the step matrices. Refuses an instruction set that this processor lacks.
    pub fn new(closed: &'a ClosedLoop, grid: Grid) -> Result<Self, Invalid> {
        closed.simd.check()?;
        let (plant, n) = (closed.stepped_plant(), closed.plant.states());
        let scheme =
            if closed.control == Control::Discrete { Scheme::Euler } else { closed.scheme };
        let steppers = grid.spans.iter().map(|span| {
            let stepper = Stepper::new(scheme.definition(), &plant, span.dt, span.block_steps());
            let sweeps = PackedSweep::all(&stepper, Kernels::Fastest);
            (stepper, sweeps)
        });
        let lower = |(i, row): (usize, ArrayView1<f64>)| {
            let mut row = &row * 2.0;
            row[i] /= 2.0;
            [nonzeros(row.slice(s![..n.min(i + 1)])), nonzeros(row.slice(s![n..n.max(i + 1)]))]
        };
        // Short batches of large loops keep all threads busy with the few paths that they get.
        let batch_paths = match n {
            0..=3 => 512,
            4..=7 => 256,
            8..=31 => 128,
            _ => 32,
        };
        let sampling = |increments, channels, draws| {
            let (sampler, seed) = (Sampler::Random, closed.seed);
            let randomness = Randomness { sampler, increments, antithetic: false, seed };
            Sampling::new(randomness, batch_paths, channels, draws)
        };
        Ok(Self {
            closed,
            steppers: steppers.collect(),
            gain: closed.gain.rows().into_iter().map(nonzeros).collect(),
            weights: closed.weights.rows().into_iter().enumerate().map(lower).collect(),
            increments: sampling(closed.increments, plant.channels(), grid.steps() as u64),
            starts: sampling(Increments::Normal, n, 1),
            batch_paths,
            channels: plant.channels(),
            grid,
        })
    }

    /// The grid that it runs along.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// About the multiply-adds of one path, with an increment counted at its time.
    pub fn path_work(&self) -> f64 {
        const INCREMENT: usize = 30;
        let rows = self.gain.iter().chain(self.weights.as_flattened());
        let observation: usize = rows.map(|row| row.len() + 4).sum();
        let spans = self.grid.spans.iter().zip(&self.steppers).map(|(span, (_, sweeps))| {
            let step = sweeps[0].cost + (INCREMENT * self.channels) as f64;
            let stride = step * span.stride as f64 + observation as f64;
            stride * span.strides as f64 * span.blocks as f64
        });
        spans.sum()
    }

    /// The paths in the batch with this number, of `all` paths.
    pub(super) fn paths_of(&self, batch: u64, all: u64) -> usize {
        (all - batch * self.batch_paths as u64).min(self.batch_paths as u64) as usize
    }

    pub(super) fn weighting(&self) -> Weighting {
        let is_discrete = self.closed.control == Control::Discrete;
        Weighting {
            quadrature: if is_discrete { Quadrature::LeftRectangle } else { Quadrature::Simpson },
            discount_rate: self.closed.discount_rate,
            averaged: self.closed.averaged,
            decides: self.closed.extra_rows() == ExtraRows::Input,
        }
    }
}

fn nonzeros(row: ArrayView1<f64>) -> SparseRow {
    row.iter().copied().enumerate().filter(|&(_, entry)| entry != 0.0).collect()
}
