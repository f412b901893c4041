//! Runs batches of paths on rayon's threads, and tallies them in their order.

use rayon::prelude::*;

use super::definition::ExtraRows;
use super::grid::Traveller;
use super::paths::{LoopPaths, Run};
use super::prepared::LoopSimulator;
use super::tally::Tally;
use crate::halt::{Halt, Stop};
use crate::simd::{ROW, Row, Vector, VectorTask};

/// The blocks between looks at the stop flag.
const BLOCKS_BETWEEN_CHECKS: u64 = 32;
/// A path has settled if the horizon's last eighth adds at most this share of its cost.
const SETTLED: f64 = 1e-5;
/// A path has escaped if that eighth multiplies its cost by this much.
const ESCAPED: f64 = 4.0;

/// How a long run is stopped and followed.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Whether to give up.
    pub stop: Stop<'a>,
    /// Takes the paths done.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

/// What is kept of a run.
pub struct Sample {
    /// Each path's cost.
    pub cost: Tally,
    /// Each path's largest size of each state, and then of each input.
    pub peaks: Vec<Tally>,
    /// The paths whose cost still grows at the horizon.
    pub unsettled: u64,
    /// Those of them whose cost grows ever faster.
    pub escaped: u64,
}

/// Some signals of some paths, at some times.
pub struct Trace {
    /// The times.
    pub times: Vec<f64>,
    /// By time, then by signal, each path's value.
    pub values: Vec<Vec<Vec<f64>>>,
}

/// What a batch hands over, with an entry for each path.
struct Outcome {
    /// The cost, and then each peak.
    totals: Vec<Vec<f64>>,
    /// The cost before the horizon's last eighth.
    early_costs: Vec<f64>,
    trace: Trace,
}

/// The signals to record, as entries of (x, u), and how often.
#[derive(Clone, Copy)]
struct Recording<'a> {
    signals: &'a [usize],
    interval: f64,
}

const NO_RECORDING: Recording = Recording { signals: &[], interval: f64::INFINITY };

impl LoopSimulator<'_> {
    /// Tallies `paths` paths, on the current rayon pool.
    pub fn sample(&self, paths: u64, watch: Watch) -> Result<Sample, Halt> {
        self.tally(Run::Sample, paths, watch)
    }

    /// The same on other paths, so that choices made from them leave the sample unbiased.
    pub fn pilot(&self, paths: u64, stop: Stop) -> Result<Sample, Halt> {
        self.tally(Run::Pilot, paths, Watch { stop, progress: &|_| {} })
    }

    /// These entries of (x, u) along `paths` paths, at about `times` even times.
    pub fn trace(
        &self,
        paths: u64,
        signals: &[usize],
        times: u32,
        stop: Stop,
    ) -> Result<Trace, Halt> {
        let recording = Recording { signals, interval: self.grid.horizon() / f64::from(times) };
        let batches = 0..paths.div_ceil(self.batch_paths as u64);
        let mut outcomes = self.run(Run::Sample, paths, batches, recording, stop)?.into_iter();
        let mut whole = outcomes.next().expect("at least one path").trace;
        for outcome in outcomes {
            let more = outcome.trace.values.into_iter().flatten();
            whole.values.iter_mut().flatten().zip(more).for_each(|(all, more)| all.extend(more));
        }
        Ok(whole)
    }

    fn tally(&self, run: Run, paths: u64, watch: Watch) -> Result<Sample, Halt> {
        // So many batches for each thread keep both the waiting and the memory small.
        const AT_A_TIME: usize = 32;
        let bins = |signal| if signal == 0 { 8192 } else { 1024 };
        let mut tallies: Vec<Tally> = (0..=self.weights.len()).map(bins).map(Tally::new).collect();
        let (batches, mut unsettled, mut escaped) = (paths.div_ceil(self.batch_paths as u64), 0, 0);
        let at_a_time = AT_A_TIME * rayon::current_num_threads();
        for first in (0..batches).step_by(at_a_time) {
            let end = batches.min(first + at_a_time as u64);
            let outcomes = self.run(run, paths, first..end, NO_RECORDING, watch.stop)?;
            tallies.par_iter_mut().enumerate().for_each(|(signal, tally)| {
                outcomes.iter().for_each(|outcome| tally.extend(&outcome.totals[signal]));
            });
            for outcome in &outcomes {
                for (cost, early) in outcome.totals[0].iter().zip(&outcome.early_costs) {
                    let overflowed = !cost.is_finite();
                    unsettled +=
                        u64::from(overflowed || (cost - early).abs() > SETTLED * cost.abs());
                    escaped += u64::from(overflowed || cost.abs() > ESCAPED * early.abs());
                }
            }
            (watch.progress)(paths.min(end * self.batch_paths as u64));
        }
        tallies.par_iter_mut().for_each(Tally::settle);
        Ok(Sample { cost: tallies.remove(0), peaks: tallies, unsettled, escaped })
    }

    fn run(
        &self,
        run: Run,
        paths: u64,
        batches: std::ops::Range<u64>,
        recording: Recording,
        stop: Stop,
    ) -> Result<Vec<Outcome>, Halt> {
        let one = |number| {
            let paths = self.paths_of(number, paths);
            let task = BatchTask { simulator: self, run, number, paths, recording, stop };
            self.closed.simd.dispatch(task)
        };
        batches.collect::<Vec<u64>>().into_par_iter().with_max_len(1).map(one).collect()
    }
}

struct BatchTask<'a> {
    simulator: &'a LoopSimulator<'a>,
    run: Run,
    number: u64,
    paths: usize,
    recording: Recording<'a>,
    stop: Stop<'a>,
}

impl VectorTask for BatchTask<'_> {
    type Output = Result<Outcome, Halt>;

    fn run<V: Vector>(self, simd: V) -> Self::Output {
        let Self { simulator, paths: count, .. } = self;
        let mut batch = Observed {
            paths: LoopPaths::new(simd, simulator, self.run, self.number, count),
            late: 0.875 * simulator.grid.horizon(),
            early_costs: Vec::new(),
            trace: Trace { times: Vec::new(), values: Vec::new() },
            task: self,
        };
        let arrived = simd.enabled(
            #[inline(always)]
            || simulator.grid.travel(simulator.weighting(), &mut batch),
        );
        let Observed { paths, early_costs, trace, .. } = batch;
        let signals = simulator.weights.len();
        let peaks = (0..signals).map(|signal| by_path(&paths.peaks[signal..], signals, count));
        let totals = std::iter::once(by_path(&paths.costs, 1, count)).chain(peaks).collect();
        if arrived { Ok(Outcome { totals, early_costs, trace }) } else { Err(Halt::Stopped) }
    }
}

/// One row of each panel, as a value for each path. NaN is the mark of an overflow.
fn by_path(rows: &[Row], apart: usize, paths: usize) -> Vec<f64> {
    let values = rows.iter().step_by(apart).take(paths.div_ceil(ROW)).flat_map(|row| row.0);
    values.take(paths).map(|value| if value.is_nan() { f64::INFINITY } else { value }).collect()
}

struct Observed<'a, V> {
    task: BatchTask<'a>,
    paths: LoopPaths<'a, V>,
    /// Where the horizon's last eighth begins.
    late: f64,
    early_costs: Vec<f64>,
    trace: Trace,
}

impl<V: Vector> Observed<'_, V> {
    #[cold]
    fn record(&mut self, time: f64) {
        let (paths, (m, n)) = (&self.paths, self.task.simulator.closed.gain.dim());
        let values =
            self.task.recording.signals.iter().map(|&signal| match signal.checked_sub(n) {
                None => by_path(&paths.panels.rows()[signal..], paths.height, self.task.paths),
                Some(input) => by_path(&paths.inputs[input..], m, self.task.paths),
            });
        self.trace.values.push(values.collect());
        self.trace.times.push(time);
    }
}

impl<V: Vector> Traveller for Observed<'_, V> {
    #[inline(always)]
    fn decide(&mut self) {
        self.paths.apply_gain();
    }

    #[inline(always)]
    fn observe(&mut self, time: f64, weight: f64) {
        if self.task.simulator.closed.extra_rows() != ExtraRows::Input {
            self.paths.apply_gain();
        }
        if time >= self.late && self.early_costs.is_empty() {
            self.early_costs = by_path(&self.paths.costs, 1, self.task.paths);
        }
        self.paths.observe(weight);
        let (interval, last) = (self.task.recording.interval, self.trace.times.last());
        if last.is_none_or(|last| (time / interval) as u64 > (last / interval) as u64) {
            self.record(time);
        }
    }

    #[inline(always)]
    fn step(&mut self, span: usize, step: u64) {
        self.paths.step(span, step);
    }

    #[inline(always)]
    fn goes_on(&mut self, blocks: u64) -> bool {
        if !blocks.is_multiple_of(BLOCKS_BETWEEN_CHECKS) {
            return true;
        }
        self.paths.flush_vanished_states();
        !(self.task.stop)()
    }
}
