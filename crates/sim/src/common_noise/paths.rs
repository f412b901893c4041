//! Sampled paths under common noise. A panel is one episode, and all panels take the same normals.

use slqmc_features::transitions::{Accumulator, Block, Observation};
use slqmc_features::{Batch, BatchPlan};

use crate::kernel::{Forcing, PackedSweep, Panels};
use crate::random::{IncrementStream, Sampling};
use crate::scheme::Stepper;
use crate::simd::{ROW, Row, Vector};

/// Work asks whether to stop after about this many products of a row with a panel.
const ROWS_BETWEEN_CHECKS: usize = 1 << 12;

impl AsRef<[f64]> for Row {
    #[inline(always)]
    fn as_ref(&self) -> &[f64] {
        &self.0
    }
}

/// One worker's paths. It runs 32 of them at a time, so that its memory is O(n²).
pub(crate) struct CommonPaths<'a, V> {
    simd: V,
    plan: &'a BatchPlan,
    scales: &'a [f64],
    stepper: &'a Stepper,
    sweeps: &'a [PackedSweep],
    stream: IncrementStream<'a>,
    /// This sweep's row of increments for each channel.
    increments: Vec<Row>,
    /// For each sweep, the forcing of no input, and room for that of one.
    forcings: Vec<[Forcing; 2]>,
    samples: Vec<f64>,
    /// The states of every episode.
    states: Vec<Row>,
    /// The episode that is being advanced.
    panel: Panels,
    rows_since_check: usize,
    pub accumulator: Accumulator,
}

impl<'a, V: Vector> CommonPaths<'a, V> {
    /// `None` unless the plan is one of common noise.
    pub(crate) fn new(
        simd: V,
        plan: &'a BatchPlan,
        stepper: &'a Stepper,
        sweeps: &'a [PackedSweep],
        sampling: &'a Sampling,
        channels: usize,
    ) -> Option<Self> {
        Some(Self {
            accumulator: Accumulator::new(plan)?,
            scales: &plan.common.as_ref()?.scales,
            simd,
            plan,
            stepper,
            sweeps,
            stream: IncrementStream::new(sampling),
            increments: vec![Row::default(); channels],
            forcings: sweeps.iter().map(|sweep| [sweep.forcing(), sweep.forcing()]).collect(),
            samples: vec![0.0; stepper.sample_times.len() * plan.inputs],
            states: vec![Row::default(); plan.episodes * plan.states],
            panel: Panels::new(plan.states, 1),
            rows_since_check: 0,
        })
    }

    /// Puts the sums of `batch` into the accumulator. Returns false if `stop` asked it to give up.
    pub(crate) fn run(&mut self, batch: Batch, stop: &dyn Fn() -> bool) -> bool {
        self.accumulator.clear();
        (0..batch.paths.div_ceil(ROW)).all(|block| self.run_block(batch, block, stop))
    }

    fn run_block(&mut self, batch: Batch, block: usize, stop: &dyn Fn() -> bool) -> bool {
        let (simd, stepper, n) = (self.simd, self.stepper, self.plan.states);
        let mut counted: Block = [0.0; ROW];
        for path in 0..ROW.min(batch.paths - block * ROW) {
            counted[self.stream.place_of(path)] = 1.0;
        }
        self.states.fill(Row::default());
        for (state, &size) in self.scales[..n].iter().enumerate() {
            self.states[state * n + state] = Row([size; ROW]);
        }
        // Each block draws the increments of the whole batch again, which costs next to nothing.
        self.stream.restart(simd, batch);
        for step in 0..stepper.steps {
            for sweep in stepper.sweeps_of(step) {
                let goes_on = simd.enabled(
                    #[inline(always)]
                    || {
                        self.draw(block, batch.paths.div_ceil(ROW));
                        self.sweep(sweep, stop)
                    },
                );
                if !goes_on {
                    return false;
                }
            }
            let at =
                Observation { weight: stepper.weight(step + 1), is_end: step + 1 == stepper.steps };
            simd.enabled(
                #[inline(always)]
                || self.accumulator.add_states(at, &counted, &self.states),
            );
        }
        true
    }

    #[inline(always)]
    fn draw(&mut self, block: usize, blocks: usize) {
        let all = self.stream.next(self.simd, blocks);
        for (channel, row) in self.increments.iter_mut().enumerate() {
            *row = all[channel * blocks + block];
        }
    }

    #[inline(always)]
    fn sweep(&mut self, number: usize, stop: &dyn Fn() -> bool) -> bool {
        let (n, m, sweep) = (self.plan.states, self.plan.inputs, &self.sweeps[number]);
        let [unforced, forced] = &mut self.forcings[number];
        for (episode, states) in self.states.chunks_exact_mut(n).enumerate() {
            let forcing = if (n..n + m).contains(&episode) {
                self.samples.fill(0.0);
                self.samples[episode - n..]
                    .iter_mut()
                    .step_by(m)
                    .for_each(|v| *v = self.scales[episode]);
                sweep.force(self.simd, &self.samples, forced);
                &*forced
            } else {
                &*unforced
            };
            self.panel.rows_mut().copy_from_slice(states);
            self.panel.apply(self.simd, sweep, forcing, &self.increments);
            states.copy_from_slice(self.panel.rows());

            self.rows_since_check += n;
            if self.rows_since_check >= ROWS_BETWEEN_CHECKS {
                self.rows_since_check = 0;
                if stop() {
                    return false;
                }
            }
        }
        true
    }
}
