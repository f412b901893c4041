//! A batch of closed-loop paths in SIMD lanes.

use slqmc_features::Batch;

use super::definition::{ExtraRows, Start};
use super::prepared::{LoopSimulator, SparseRow};
use crate::kernel::{Forcing, Panels};
use crate::random::IncrementStream;
use crate::simd::{ROW, Row, SIGN, Unrolled, Vector};

/// What a run is for. Runs of different purposes have unrelated paths.
#[derive(Clone, Copy)]
pub(super) enum Run {
    Pilot,
    Sample,
    Exponent,
}

pub(super) struct LoopPaths<'a, V> {
    pub simd: V,
    pub simulator: &'a LoopSimulator<'a>,
    pub panels: Panels,
    /// The rows of a panel.
    pub height: usize,
    /// For each panel: each input at the latest observation.
    pub inputs: Vec<Row>,
    /// For each panel: the cost so far.
    pub costs: Vec<Row>,
    /// For each panel: the largest size so far of each state and input.
    pub peaks: Vec<Row>,
    /// For each panel: what the limits added to each input at the latest observation.
    excess: Vec<Row>,
    is_at_start: bool,
    forcings: Vec<Vec<Forcing>>,
    increments: IncrementStream<'a>,
}

/// Four vectors at a time hide the latency of a row's sum.
type FourVectors<V> = Unrolled<V, 4>;

impl<'a, V: Vector> LoopPaths<'a, V> {
    /// The `paths` paths of the batch with this `number` in its run, at their starts.
    pub(super) fn new(
        simd: V,
        simulator: &'a LoopSimulator<'a>,
        run: Run,
        number: u64,
        paths: usize,
    ) -> Self {
        let stream = |sampling, part: usize| {
            let (mut stream, cell) = (IncrementStream::new(sampling), 2 * run as usize + part);
            stream.restart(simd, Batch { cell, round: number, paths, provisional: false });
            stream
        };
        let (height, count) = (simulator.steppers[0].0.states, paths.div_ceil(ROW));
        let mut panels = Panels::new(height, count);
        let mut starts = stream(&simulator.starts, 1);
        let normals = starts.next(simd, count);
        for (index, panel) in panels.rows_mut().chunks_exact_mut(height).enumerate() {
            for (state, row) in panel[..simulator.closed.plant.states()].iter_mut().enumerate() {
                row.0 = match &simulator.closed.start {
                    Start::Given(start) => [start[state]; ROW],
                    Start::Drawn(sizes) => {
                        normals[state * count + index].0.map(|z| sizes[state] * z)
                    }
                };
            }
        }
        let rows = |each: usize| vec![Row::default(); each * count];
        let spans = simulator.steppers.iter();
        Self {
            simd,
            simulator,
            panels,
            height,
            inputs: rows(simulator.gain.len()),
            costs: rows(1),
            peaks: rows(simulator.weights.len()),
            excess: rows(simulator.gain.len()),
            is_at_start: true,
            forcings: spans.map(|(_, all)| all.iter().map(|s| s.forcing()).collect()).collect(),
            increments: stream(&simulator.increments, 0),
        }
    }

    #[inline(always)]
    pub(super) fn step(&mut self, span: usize, step: u64) {
        let (stepper, sweeps) = &self.simulator.steppers[span];
        for sweep in stepper.sweeps_of(step) {
            let increments = self.increments.next(self.simd, self.panels.count());
            self.panels.apply(self.simd, &sweeps[sweep], &self.forcings[span][sweep], increments);
        }
    }

    /// Sets the inputs to Kx within the limits, and the panels' extra rows to match.
    #[inline(always)]
    pub(super) fn apply_gain(&mut self) {
        let (wide, closed) = (Unrolled([self.simd; 4]), self.simulator.closed);
        let ((m, n), extra_rows) = (closed.gain.dim(), closed.extra_rows());
        let is_at_start = std::mem::take(&mut self.is_at_start);
        for (a, gain) in self.simulator.gain.iter().enumerate() {
            let limits = closed.limits.as_ref().map(|limits| limits[a]);
            for panel in 0..self.panels.count() {
                let rows = &mut self.panels.rows_mut()[panel * self.height..][..self.height];
                for at in (0..ROW).step_by(FourVectors::<V>::WIDTH) {
                    let wanted = add_products(wide.splat(0.0), gain, rows, at);
                    let mut input = wanted;
                    if let Some([low, high]) = limits {
                        let (low, high) = (wide.splat(low), wide.splat(high));
                        input = high.select_below(input, high, input.select_below(low, low, input));
                    }
                    input.store(&mut self.inputs[panel * m + a].0[at..]);
                    match extra_rows {
                        ExtraRows::None => {}
                        ExtraRows::Input => input.store(&mut rows[n + a].0[at..]),
                        ExtraRows::Excess => {
                            // Carried on to the middle of the coming step, as by Adams–Bashforth.
                            let (now, last) = (input - wanted, &mut self.excess[panel * m + a]);
                            let before = if is_at_start { now } else { wide.load(&last.0[at..]) };
                            let ahead = (now - before).mul_add(wide.splat(0.5), now);
                            ahead.store(&mut rows[n + a].0[at..]);
                            now.store(&mut last.0[at..]);
                        }
                    }
                }
            }
        }
    }

    /// Adds `weight` times the running cost, and raises the peaks.
    #[inline(always)]
    pub(super) fn observe(&mut self, weight: f64) {
        let (wide, (m, n)) = (Unrolled([self.simd; 4]), self.simulator.closed.gain.dim());
        let size_bits = wide.splat_bits(!SIGN);
        for panel in 0..self.panels.count() {
            let states = &self.panels.rows()[panel * self.height..][..n];
            let inputs = &self.inputs[panel * m..][..m];
            let peaks = &mut self.peaks[panel * (n + m)..][..n + m];
            for at in (0..ROW).step_by(FourVectors::<V>::WIDTH) {
                let mut running = wide.splat(0.0);
                for (i, ([on_x, on_u], peak)) in
                    self.simulator.weights.iter().zip(peaks.iter_mut()).enumerate()
                {
                    let z = wide.load(&if i < n { &states[i] } else { &inputs[i - n] }.0[at..]);
                    let factor = add_products(wide.splat(0.0), on_x, states, at);
                    running = add_products(factor, on_u, inputs, at).mul_add(z, running);
                    let (size, before) = (z & size_bits, wide.load(&peak.0[at..]));
                    // As integers, so that a path that has overflowed to NaN stays the largest.
                    before.select_below_bits(size, size, before).store(&mut peak.0[at..]);
                }
                let cost = &mut self.costs[panel].0[at..];
                running.mul_add(wide.splat(weight), wide.load(cost)).store(cost);
            }
        }
    }

    /// Zeroes the states that are about to leave the normal numbers, beyond which some processors
    /// are very slow.
    #[inline(always)]
    pub(super) fn flush_vanished_states(&mut self) {
        let simd = self.simd;
        for row in self.panels.rows_mut() {
            for at in (0..ROW).step_by(V::WIDTH) {
                let x = simd.load(&row.0[at..]);
                (x & simd.splat_bits(!SIGN))
                    .select_below(simd.splat(1e-145), simd.splat(0.0), x)
                    .store(&mut row.0[at..]);
            }
        }
    }
}

#[inline(always)]
fn add_products<V: Vector>(mut sum: V, entries: &SparseRow, rows: &[Row], at: usize) -> V {
    for &(column, entry) in entries {
        sum = sum.load(&rows[column].0[at..]).mul_add(sum.splat(entry), sum);
    }
    sum
}
