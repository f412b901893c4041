//! Runs a design's batches on rayon's threads, or its exact moments.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use ndarray::Array2;
use rayon::prelude::*;
use slqmc_features::transitions::Transitions;
use slqmc_features::{
    Batch, Cell, Equations, Evidence, KnownStarts, Pieces, Pooled, Regression, Scatter, Shard, Sums,
};
use slqmc_model::{Invalid, Time};

use crate::common_noise::{CommonPaths, exact_transitions};
use crate::design::Design;
use crate::exact::ExactMoments;
use crate::halt::{Halt, Stop, check_range};
use crate::integrator::EpisodeIntegrator;
use crate::kernel::{Kernels, PackedSweep, Paths};
use crate::known_starts::known_starts;
use crate::random::{Joining, Sampling};
use crate::scheme::Stepper;
use crate::simd::{Simd, Vector, VectorTask};
use crate::tasks::Tasks;

/// The most pooled sums in all of their copies together.
const POOLED_COPIES: usize = 1 << 22;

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

    /// Takes the Brownian paths that the same design has at half the step, so that the two differ
    /// in little but their bias.
    pub fn share_noise_with_half_step(&mut self) {
        let Self { design: Design { plan, plant, randomness, .. }, stepper, .. } = self;
        let (halves, period) = (2 * stepper.steps, stepper.draws());
        let draws = halves * plan.windows as u64;
        self.sampling = Sampling::new(*randomness, plan.batch_paths, plant.channels(), draws);
        self.sampling.joining = Some(Joining { joined: halves - period, period });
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
        let copies = (POOLED_COPIES / self.design.plan.pooled_len().max(1)).clamp(1, threads);
        let mut pools: Vec<Mutex<Pooled>> = (0..copies).map(|_| Mutex::default()).collect();
        pools[0] = Mutex::new(std::mem::take(&mut sums.pooled));
        let work = Work {
            simulator: self,
            shard,
            tasks: Tasks::new(shard, positions, sums.cells.len() as u64, threads),
            pools,
            cells: sums.cells.iter_mut().map(Mutex::new).collect(),
            overflowed: AtomicBool::new(false),
            stop,
        };
        let workers = threads.min(work.tasks.count());
        let outcome = (0..workers).into_par_iter().try_for_each(|_| self.simd.dispatch(&work));
        for pool in work.pools {
            sums.pooled.merge(pool.into_inner().unwrap_or_else(PoisonError::into_inner));
        }
        if work.overflowed.into_inner() { Err(Halt::Overflow) } else { outcome }
    }

    /// The statistics at infinitely many paths: what is left of their error is the scheme's bias.
    pub fn exact(&self, stop: Stop) -> Result<ExactStatistics, Halt> {
        let plan = &self.design.plan;
        let layout = plan.layout();
        if plan.common.is_some() {
            let transitions = exact_transitions(plan, &self.stepper, stop).ok_or(Halt::Stopped)?;
            check_range(transitions.end.squares.as_slice().expect("row-major"))?;
            let rows = Array2::zeros((0, layout.width()));
            let equations = Equations { layout, rows, durations: None };
            return Ok(ExactStatistics {
                equations,
                time: plan.time(),
                starts: None,
                transitions: Some(transitions),
            });
        }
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
        let count = plan.episodes * plan.windows;
        let rows = Array2::from_shape_vec((count, layout.width()), values).expect("whole rows");
        let durations = plan.additive.then(|| vec![plan.window_length; count]);
        let (equations, time) = (Equations { layout, rows, durations }, plan.time());
        let starts = known_starts(plan, &self.design.experiment, 0..plan.episodes);
        Ok(ExactStatistics { equations, time, starts, transitions: None })
    }
}

/// The scheme's statistics with no sampling error.
#[derive(Debug, Clone)]
pub struct ExactStatistics {
    /// Common noise has no rows.
    equations: Equations,
    time: Time,
    starts: Option<KnownStarts>,
    transitions: Option<Transitions>,
}

impl ExactStatistics {
    /// What the learner sees of them.
    pub fn evidence(&self) -> Evidence<'_> {
        match &self.transitions {
            Some(transitions) => Evidence::Transitions(Box::new(transitions.clone())),
            None => Evidence::Equations(self).with_starts(self.starts.clone()),
        }
    }
}

impl Regression for ExactStatistics {
    fn time(&self) -> Time {
        self.time
    }

    fn equations(&self) -> Equations {
        self.equations.clone()
    }

    fn scatter(&self, _weights: &[f64], _duration_weight: f64) -> Scatter {
        Scatter::None
    }
}

/// What the workers of one run share.
struct Work<'a> {
    simulator: &'a Simulator,
    shard: Shard,
    tasks: Tasks,
    /// Locked once for each finished batch.
    cells: Vec<Mutex<&'a mut Cell>>,
    /// Copies of the pooled sums, so that workers seldom wait for each other.
    pools: Vec<Mutex<Pooled>>,
    overflowed: AtomicBool,
    stop: Stop<'a>,
}

impl Work<'_> {
    /// The batches with any paths that fall to the worker which asks.
    fn batches(&self) -> impl Iterator<Item = Batch> {
        let batch = |position| self.simulator.design.plan.batch(self.shard.piece(position));
        self.tasks.claim().map(batch).filter(|batch| batch.paths > 0)
    }

    fn must_stop(&self) -> bool {
        self.overflowed.load(Relaxed) || (self.stop)()
    }

    #[inline(always)]
    fn record(&self, batch: Batch, sums: &[f64], pooled: &[f64]) -> Result<(), Halt> {
        check_range(sums)
            .and(check_range(pooled))
            .inspect_err(|_| self.overflowed.store(true, Relaxed))?;
        self.cells[batch.cell].lock().unwrap_or_else(PoisonError::into_inner).add(batch, sums);
        if !pooled.is_empty() {
            let pool = &self.pools[rayon::current_thread_index().unwrap_or(0) % self.pools.len()];
            pool.lock().unwrap_or_else(PoisonError::into_inner).add(batch, pooled);
        }
        Ok(())
    }

    fn run_independent<V: Vector>(&self, simd: V) -> Result<(), Halt> {
        let Simulator { design, stepper, sweeps, sampling, .. } = self.simulator;
        let mut integrator = EpisodeIntegrator::new(design, stepper);
        let mut paths = Paths::new(simd, &design.plan, sweeps, sampling);
        for batch in self.batches() {
            simd.enabled(
                #[inline(always)]
                || {
                    paths.restart(batch, integrator.select(batch.cell / design.plan.groups));
                    if !integrator.run(&mut paths, batch.paths as f64, &|| self.must_stop()) {
                        return Err(Halt::Stopped);
                    }
                    self.record(batch, &integrator.rows, &[])
                },
            )?;
        }
        Ok(())
    }

    fn run_common<V: Vector>(&self, simd: V, mut paths: CommonPaths<V>) -> Result<(), Halt> {
        for batch in self.batches() {
            if !paths.run(batch, &|| self.must_stop()) {
                return Err(Halt::Stopped);
            }
            let (sums, pooled) = paths.accumulator.sums();
            simd.enabled(
                #[inline(always)]
                || self.record(batch, sums, pooled),
            )?;
        }
        Ok(())
    }
}

impl VectorTask for &Work<'_> {
    type Output = Result<(), Halt>;

    fn run<V: Vector>(self, simd: V) -> Self::Output {
        let Simulator { design, stepper, sweeps, sampling, .. } = self.simulator;
        match CommonPaths::new(
            simd,
            &design.plan,
            stepper,
            sweeps,
            sampling,
            design.plant.channels(),
        ) {
            Some(paths) => self.run_common(simd, paths),
            None => self.run_independent(simd),
        }
    }
}
