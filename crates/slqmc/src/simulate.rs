//! From a problem to its statistics, in slices short enough to watch and to stop.

use std::ops::Range;
use std::time::{Duration, Instant};

use slqmc_features::{Pieces, Sums};
use slqmc_sim::{Design, Halt, Simulator};

use crate::memory::{self, needs};
use crate::{Error, ErrorKind, Experiment, Options, Problem, Result, Shard, Statistics};

/// Simulates the problem's experiment, and returns its statistics. No cost is needed.
pub fn simulate(problem: &Problem, options: &Options) -> Result<Statistics> {
    options.on_threads(|| {
        let mut simulation = Simulation::new(problem, &problem.experiment, options)?;
        simulation.check_memory(problem)?;
        let mut statistics = simulation.empty(Shard::WHOLE);
        simulation.advance(&mut statistics, None)?.or_stopped()?;
        Ok(statistics)
    })
}

/// Why [`Simulation::advance`] returned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    Finished,
    Deadline,
    Stopped,
}

impl Pause {
    pub(crate) fn or_stopped(self) -> Result<Self> {
        if self == Self::Stopped { Err(Halt::Stopped.into()) } else { Ok(self) }
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Overflow => Self::no_answer(halt.to_string()).caused_by(crate::Cause::Overflow),
            Halt::Stopped => Self::new(ErrorKind::Stopped, halt.to_string()),
        }
    }
}

/// One experiment, ready to run on the current rayon pool.
pub(crate) struct Simulation<'a> {
    pub(crate) simulator: Simulator,
    options: &'a Options,
    /// Batches a second: at first a guess, then as measured.
    speed: f64,
}

impl<'a> Simulation<'a> {
    const SLICE: Duration = Duration::from_millis(250);
    const LONGEST_SLICE: Duration = Duration::from_secs(1);
    /// What one core is taken to do in a second, before anything is measured.
    const GUESSED_FLOPS: f64 = 2e10;

    pub(crate) fn new(
        problem: &Problem,
        experiment: &Experiment,
        options: &'a Options,
    ) -> Result<Self> {
        let design = Design::new(problem.required_plant()?, experiment)
            .map_err(|invalid| problem.blame(invalid))?;
        let speed =
            Self::GUESSED_FLOPS * rayon::current_num_threads() as f64 / batch_flops(&design);
        Ok(Self { simulator: Simulator::new(design, options.chosen_simd())?, options, speed })
    }

    /// Refuses statistics that would not fit. It takes no leaner design, which another shard might not.
    pub(crate) fn check_memory(&self, problem: &Problem) -> Result<()> {
        let (plant, plan) = (problem.required_plant()?, &self.design().plan);
        memory::check(
            "the simulation",
            needs::simulating(plant, plan, rayon::current_num_threads()),
        )
    }

    pub(crate) fn design(&self) -> &Design {
        self.simulator.design()
    }

    pub(crate) fn empty(&self, shard: Shard) -> Statistics {
        let design = self.design();
        Statistics {
            warnings: design.warnings.clone(),
            ..Statistics::new(design.empty_statistics(shard))
        }
    }

    /// Runs what the one shard of `statistics` still lacks, until that is done, the `deadline` has
    /// passed or a stop is asked for. Each leaves statistics that can be saved and resumed.
    pub(crate) fn advance(
        &mut self,
        statistics: &mut Statistics,
        deadline: Option<Instant>,
    ) -> Result<Pause> {
        let inner = &mut statistics.inner;
        let (shard, mut done) =
            inner.coverage.single().expect("a running simulation has one shard");
        let total = shard.share_of(inner.plan.batches());
        while done < total {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            let slice = done..total.min(done + self.slice_batches(left));
            if !self.run_slice(shard, slice.clone(), &mut inner.sums)? {
                return Ok(Pause::Stopped);
            }
            done = slice.end;
            inner.coverage.set(shard, done);
            self.report(shard, done);
            if done < total && deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Ok(Pause::Deadline);
            }
        }
        Ok(Pause::Finished)
    }

    /// The batches that take about one slice, or the time `left`: a whole number for each thread.
    pub(crate) fn slice_batches(&self, left: Option<Duration>) -> u64 {
        // Threads wait for each other at a slice's end, for about half a batch.
        const BALANCED: u64 = 24;
        let threads = rayon::current_num_threads() as u64;
        let balanced = (BALANCED * threads) as f64 / self.speed;
        let seconds = balanced.clamp(Self::SLICE.as_secs_f64(), Self::LONGEST_SLICE.as_secs_f64());
        let seconds = left.map_or(seconds, |left| left.as_secs_f64().min(seconds));
        ((self.speed * seconds) as u64).max(1).next_multiple_of(threads)
    }

    /// Adds all of these batches to `sums` and returns true, or none of them if asked to stop.
    pub(crate) fn run_slice(
        &mut self,
        shard: Shard,
        positions: Range<u64>,
        sums: &mut Sums,
    ) -> Result<bool> {
        let options = self.options;
        if options.stop_requested() {
            return Ok(false);
        }
        if positions.is_empty() {
            return Ok(true);
        }
        let (start, count) = (Instant::now(), positions.end - positions.start);
        if self.speed * Self::SLICE.as_secs_f64() >= rayon::current_num_threads() as f64 {
            self.simulator.run(shard, positions, sums, &|| false)?;
        } else {
            // One batch outlasts a slice. It may have to be abandoned, so it is summed apart.
            let mut apart = Sums::empty(&self.design().plan);
            match self.simulator.run(shard, positions, &mut apart, &|| options.stop_requested()) {
                Err(Halt::Stopped) => return Ok(false),
                outcome => outcome?,
            }
            sums.merge(apart);
        }
        self.speed = (count as f64 / start.elapsed().as_secs_f64()).min(8.0 * self.speed);
        Ok(true)
    }

    /// Tells the listener that `done` batches of `shard` are done.
    pub(crate) fn report(&self, shard: Shard, done: u64) {
        let plan = &self.design().plan;
        let steps = plan.paths * plan.episodes as u64 * plan.path_steps();
        let in_steps = |batches: u64| {
            (u128::from(steps) * u128::from(batches) / u128::from(plan.batches())) as u64
        };
        self.options.report("path-steps", in_steps(done), in_steps(shard.share_of(plan.batches())));
    }
}

fn batch_flops(design: &Design) -> f64 {
    let plan = &design.plan;
    let paths = plan.paths.div_ceil(plan.groups as u64).clamp(32, plan.batch_paths as u64);
    design.path_step_flops() * plan.path_steps() as f64 * paths as f64
}
