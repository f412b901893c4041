//! A batch of sampled paths, whose moments are summed at every step.

use std::ops::Range;

use slqmc_features::{Batch, BatchPlan};

use super::forcing::Forcing;
use super::moments::LaneSums;
use super::packed::PackedSweep;
use super::panels::Panels;
use crate::ensemble::{Ensemble, Integrals, Moments, Node};
use crate::random::{IncrementStream, Sampling};
use crate::simd::{ROW, Row, Vector};

/// One worker's batch. Its buffers serve batch after batch.
pub(crate) struct Paths<'a, V> {
    simd: V,
    sweeps: &'a [PackedSweep],
    forcings: Vec<Forcing>,
    increments: IncrementStream<'a>,
    states: usize,
    panels: Panels,
    /// Where the last panel is not full: all bits set in the places that hold a path.
    occupied: Option<Row>,
    sums: LaneSums,
}

impl<'a, V: Vector> Paths<'a, V> {
    pub(crate) fn new(
        simd: V,
        plan: &BatchPlan,
        sweeps: &'a [PackedSweep],
        sampling: &'a Sampling,
    ) -> Self {
        Self {
            simd,
            sweeps,
            forcings: sweeps.iter().map(PackedSweep::forcing).collect(),
            increments: IncrementStream::new(sampling),
            states: plan.states,
            panels: Panels::new(plan.states, plan.batch_paths / ROW),
            occupied: None,
            sums: LaneSums::new::<V>(plan.states, plan.inputs),
        }
    }

    /// Puts the paths of `batch` at `start`.
    #[inline(always)]
    pub(crate) fn restart(&mut self, batch: Batch, start: &[f64]) {
        self.panels.set_count(batch.paths.div_ceil(ROW));
        for panel in self.panels.rows_mut().chunks_exact_mut(self.states) {
            for (row, &x) in panel.iter_mut().zip(start) {
                row.0 = [x; ROW];
            }
        }
        self.occupied = (!batch.paths.is_multiple_of(ROW)).then(|| {
            let mut occupied = Row::default();
            for path in 0..batch.paths % ROW {
                occupied.0[self.increments.place_of(path)] = f64::from_bits(u64::MAX);
            }
            occupied
        });
        self.increments.restart(self.simd, batch);
    }

    /// Zeroes the places that hold no path, so that they add nothing.
    #[inline(always)]
    fn clear_empty_places(&mut self) {
        let Some(occupied) = &self.occupied else { return };
        for row in self.panels.rows_mut().iter_mut().rev().take(self.states) {
            for at in (0..ROW).step_by(V::WIDTH) {
                (self.simd.load(&row.0[at..]) & self.simd.load(&occupied.0[at..]))
                    .store(&mut row.0[at..]);
            }
        }
    }
}

impl<V: Vector> Ensemble for Paths<'_, V> {
    #[inline(always)]
    fn force(&mut self, sweep: usize, samples: &[f64]) {
        self.sweeps[sweep].force(self.simd, samples, &mut self.forcings[sweep]);
    }

    #[inline(always)]
    fn step(&mut self, sweeps: Range<usize>, node: Node, probe: &[f64]) {
        let simd = self.simd;
        self.sums.open(node);
        for index in sweeps.clone() {
            let (sweep, forcing) = (&self.sweeps[index], &self.forcings[index]);
            let increments = self.increments.next(simd, self.panels.count());
            if index + 1 == sweeps.end && self.occupied.is_none() {
                let operands = (sweep, forcing, increments);
                self.panels.apply_and_observe(simd, operands, &mut self.sums, node);
            } else {
                self.panels.apply(simd, sweep, forcing, increments);
            }
        }
        if self.occupied.is_some() {
            self.clear_empty_places();
            self.sums.observe(simd, self.panels.rows(), node);
        }
        self.sums.add_probe(simd, node, probe);
    }

    #[inline(always)]
    fn close_window(&mut self, integrals: &mut Integrals, end: &mut Moments) {
        self.sums.totals(self.simd, integrals, end);
    }
}
