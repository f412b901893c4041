//! Runs a design's batches on rayon's threads, or its exact moments.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use ndarray::Array2;
use rayon::prelude::*;
use slqmc_features::{Cell, Equations, Evidence, Pieces, Scatter, Shard, Sums};
use slqmc_model::Invalid;

use crate::design::Design;
use crate::exact::ExactMoments;
use crate::integrator::EpisodeIntegrator;
use crate::kernel::{Kernels, PackedSweep, Paths};
use crate::random::Sampling;
use crate::scheme::Stepper;
use crate::simd::{Simd, Vector, VectorTask};

/// Why a run of batches gave no sums.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    /// Some sum is not finite.
    #[error(
        "the paths overflowed: the plant, or its time step, is unstable over so long an episode. \
         Use fewer or shorter windows with more episodes, a smaller dt, scheme = \"weak2\" or a \
         stabilising feedback, or leave [experiment] out"
    )]
    Overflow,
    /// The caller asked to stop.
    #[error("the simulation was stopped")]
    Stopped,
}

/// Asked now and then, from any thread, whether to give up.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// A design, made ready to run.
pub struct Simulator {
    design: Design,
    stepper: Stepper,
    sweeps: Vec<PackedSweep>,
    sampling: Sampling,
    simd: Simd,
}

impl Simulator {
    /// Prepares the step matrices. Refuses an instruction set that this processor lacks.
    pub fn new(design: Design, simd: Simd) -> Result<Self, Invalid> {
        simd.check()?;
        let plan = &design.plan;
        let dt = plan.window_length / plan.window_steps as f64;
        let stepper =
            Stepper::new(design.scheme.definition(), &design.plant, dt, plan.window_steps);
        let sweeps = PackedSweep::all(&stepper, Kernels::Fastest);
        let draws = stepper.draws() * plan.windows as u64;
        let sampling =
            Sampling::new(design.randomness, plan.batch_paths, design.plant.channels(), draws);
        Ok(Self { design, stepper, sweeps, sampling, simd })
    }

    /// Sets the kind of kernels, for tests and benchmarks.
    #[must_use]
    pub fn with_kernels(self, kernels: Kernels) -> Self {
        Self { sweeps: PackedSweep::all(&self.stepper, kernels), ..self }
    }

    /// What it runs.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// Adds the batches at these `positions` of `shard` to `sums`, on the current rayon pool.
    ///
    /// After an error `sums` holds an unknown part of them, and is of no further use.
    pub fn run(
        &self,
        shard: Shard,
        positions: Range<u64>,
        sums: &mut Sums,
        stop: Stop,
    ) -> Result<(), Halt> {
        let threads = rayon::current_num_threads();
        let work = Work {
            simulator: self,
            shard,
            tasks: Tasks::new(shard, positions, sums.cells.len() as u64, threads),
            next_task: AtomicUsize::new(0),
            cells: sums.cells.iter_mut().map(Mutex::new).collect(),
            overflowed: AtomicBool::new(false),
            stop,
        };
        let workers = threads.min(work.tasks.count());
        let outcome = (0..workers).into_par_iter().try_for_each(|_| self.simd.dispatch(&work));
        if work.overflowed.into_inner() { Err(Halt::Overflow) } else { outcome }
    }

    /// The statistics at infinitely many paths: what is left of their error is the scheme's bias.
    pub fn exact(&self, stop: Stop) -> Result<ExactStatistics, Halt> {
        let plan = &self.design.plan;
        let mut values = vec![0.0; plan.episodes * plan.cell_len()];
        values.par_chunks_mut(plan.cell_len()).enumerate().try_for_each_init(
            || EpisodeIntegrator::new(&self.design, &self.stepper),
            |integrator, (episode, rows)| {
                let mut moments =
                    ExactMoments::new(&self.stepper, integrator.select(episode), plan.inputs);
                if stop() || !integrator.run(&mut moments, 1.0, stop) {
                    return Err(Halt::Stopped);
                }
                rows.copy_from_slice(&integrator.rows);
                check_range(rows)
            },
        )?;
        let (layout, count) = (plan.layout(), plan.episodes * plan.windows);
        let rows = Array2::from_shape_vec((count, layout.width()), values).expect("whole rows");
        let durations = plan.additive.then(|| vec![plan.window_length; count]);
        Ok(ExactStatistics(Equations { layout, rows, durations }))
    }
}

/// The scheme's statistics with no sampling error.
#[derive(Debug, Clone)]
pub struct ExactStatistics(Equations);

impl Evidence for ExactStatistics {
    fn equations(&self) -> Equations {
        self.0.clone()
    }

    fn scatter(&self, _weights: &[f64], _duration_weight: f64) -> Scatter {
        Scatter::None
    }
}

/// Refuses sums so large that adding all batches could overflow.
#[inline(always)]
fn check_range(rows: &[f64]) -> Result<(), Halt> {
    const LARGEST: f64 = 1e290;
    let within = rows.iter().fold(true, |within, sum| within & (sum.abs() < LARGEST));
    if within { Ok(()) } else { Err(Halt::Overflow) }
}

/// Positions cut into tasks that each stay on one cell, whose sums then stay in one core's cache.
struct Tasks {
    positions: Range<u64>,
    /// Positions this far apart share their cell.
    period: u64,
    /// The cells touched.
    cells: u64,
    /// The tasks on each of them.
    per_cell: u64,
}

impl Tasks {
    /// With this many tasks each, threads end within about 1% of each other.
    const PER_THREAD: u64 = 64;

    fn new(shard: Shard, positions: Range<u64>, cells: u64, threads: usize) -> Self {
        let period = shard.period(cells);
        let batches = positions.end.saturating_sub(positions.start);
        let cells = period.min(batches);
        let per_cell = (Self::PER_THREAD * threads as u64)
            .div_ceil(cells.max(1))
            .min(batches.div_ceil(period));
        Self { positions, period, cells, per_cell }
    }

    fn count(&self) -> usize {
        (self.cells * self.per_cell) as usize
    }

    fn positions_of(&self, task: usize) -> impl Iterator<Item = u64> {
        let (turn, cell) = (task as u64 / self.cells, task as u64 % self.cells);
        let first = self.positions.start + turn * self.period + cell;
        (first..self.positions.end).step_by((self.per_cell * self.period) as usize)
    }
}

/// What the workers of one run share.
struct Work<'a> {
    simulator: &'a Simulator,
    shard: Shard,
    tasks: Tasks,
    next_task: AtomicUsize,
    /// Locked once for each finished batch.
    cells: Vec<Mutex<&'a mut Cell>>,
    overflowed: AtomicBool,
    stop: Stop<'a>,
}

impl VectorTask for &Work<'_> {
    type Output = Result<(), Halt>;

    fn run<V: Vector>(self, simd: V) -> Self::Output {
        let Simulator { design, stepper, sweeps, sampling, .. } = self.simulator;
        let mut integrator = EpisodeIntegrator::new(design, stepper);
        let mut paths = Paths::new(simd, &design.plan, sweeps, sampling);
        let stop = || self.overflowed.load(Relaxed) || (self.stop)();
        // Neighbouring cells share their episode and their cache lines, so many are taken at once.
        let count = self.tasks.count();
        let run = count.div_ceil(Tasks::PER_THREAD as usize * rayon::current_num_threads());
        let claims = std::iter::repeat_with(|| self.next_task.fetch_add(run, Relaxed));
        let tasks = claims.flat_map(|first| first..first + run).take_while(|&task| task < count);
        for position in tasks.flat_map(|task| self.tasks.positions_of(task)) {
            let batch = design.plan.batch(self.shard.piece(position));
            if batch.paths == 0 {
                continue;
            }
            simd.enabled(
                #[inline(always)]
                || {
                    paths.restart(batch, integrator.select(batch.cell / design.plan.groups));
                    if !integrator.run(&mut paths, batch.paths as f64, &stop) {
                        return Err(Halt::Stopped);
                    }
                    check_range(&integrator.rows)
                        .inspect_err(|_| self.overflowed.store(true, Relaxed))?;
                    self.cells[batch.cell]
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .add(batch, &integrator.rows);
                    Ok(())
                },
            )?;
        }
        Ok(())
    }
}
