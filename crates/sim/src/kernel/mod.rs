//! A batch of paths in SIMD lanes.
//!
//! The batch is a list of *panels*. A panel has a row for each state, and a row holds that state
//! for 32 paths. Every step makes one pass to advance the panels and one to sum their moments,
//! each in register tiles; for the smallest states one pass does both. The tiles differ between
//! instruction sets; the order of the operations on any one number does not.

mod advance;
mod moments;
mod packed;
mod tile;

use std::ops::Range;

pub(crate) use packed::PackedSweep;
use packed::{Forcing, PackedStage};
use slqmc_features::{Batch, Plan};

use self::advance::{Finish, Pass};
use self::moments::LaneSums;
use crate::random::{Increments, Sampling};
use crate::simd::{ROW, Row, Vector};
use crate::walk::{Ensemble, Integrals, Moments, Node};

/// The paths in a whole batch: many, to spread the cost of each step's and each batch's set-up,
/// yet few enough to stay in the nearest caches. Part of the stream version.
pub(crate) fn batch_paths(states: usize) -> usize {
    match states {
        0..=15 => 512,
        16..=31 => 256,
        _ => 128,
    }
}

/// One worker's batch. Its buffers serve batch after batch.
pub(crate) struct Paths<'a, V> {
    simd: V,
    sweeps: &'a [PackedSweep],
    forcings: Vec<Forcing>,
    increments: Increments<'a>,
    states: usize,
    panels: usize,
    now: Box<[Row]>,
    next: Box<[Row]>,
    /// The additive noises of one panel, side by side.
    gathered: Vec<Row>,
    /// Where the last panel is not full: all bits set in the lanes that hold a path.
    live: Option<Row>,
    sums: LaneSums,
}

impl<'a, V: Vector> Paths<'a, V> {
    pub(crate) fn new(
        simd: V,
        plan: &Plan,
        sweeps: &'a [PackedSweep],
        sampling: &'a Sampling,
    ) -> Self {
        let rows = vec![Row::default(); plan.states * plan.batch_paths / ROW].into_boxed_slice();
        Self {
            simd,
            sweeps,
            forcings: sweeps.iter().map(PackedSweep::forcing).collect(),
            increments: Increments::new(sampling),
            states: plan.states,
            panels: 0,
            now: rows.clone(),
            next: rows,
            gathered: Vec::new(),
            live: None,
            sums: LaneSums::new::<V>(plan.states, plan.inputs),
        }
    }

    /// Puts the paths of `batch` at `start`.
    #[inline(always)]
    pub(crate) fn restart(&mut self, batch: Batch, start: &[f64]) {
        self.panels = batch.paths.div_ceil(ROW);
        for panel in self.now.chunks_exact_mut(self.states).take(self.panels) {
            for (row, &x) in panel.iter_mut().zip(start) {
                row.0 = [x; ROW];
            }
        }
        self.live = (!batch.paths.is_multiple_of(ROW)).then(|| {
            let mut live = Row::default();
            for path in 0..batch.paths % ROW {
                live.0[self.increments.lane_of(path)] = f64::from_bits(u64::MAX);
            }
            live
        });
        self.increments.restart(self.simd, batch);
    }

    /// Applies a sweep. Returns whether it could also observe the new state, at `node`.
    #[inline(always)]
    fn sweep(&mut self, sweep: usize, node: Option<Node>) -> bool {
        let (simd, panels, used) = (self.simd, self.panels, self.panels * self.states);
        let normals = self.increments.next(simd, panels);
        let forcing = &self.forcings[sweep];
        let stages = &self.sweeps[sweep].stages;
        for (place, stage) in stages.iter().enumerate() {
            match stage {
                PackedStage::Update { channel, terms } => {
                    let node = node.filter(|_| place + 1 == stages.len() && terms.len() == 1);
                    for (other, terms) in terms.iter().enumerate() {
                        let normals = normals.get((channel + other) * panels..).unwrap_or_default();
                        let finish =
                            if other == 0 { Finish::Replace } else { Finish::AddTimesNormal };
                        let pass = Pass { terms, forcing: forcing.of(terms), normals, finish };
                        if let Some(node) = node.filter(|_| pass.can_observe::<V>()) {
                            pass.run_and_observe(simd, &mut self.now[..used], &mut self.sums, node);
                            return true;
                        }
                        pass.run(simd, &self.now[..used], &mut self.next[..used]);
                    }
                    std::mem::swap(&mut self.now, &mut self.next);
                }
                PackedStage::Additive { channel, gain } => {
                    self.gathered.clear();
                    for panel in 0..panels {
                        let motions = normals[channel * panels + panel..].iter().step_by(panels);
                        self.gathered.extend(motions.take(gain.columns));
                    }
                    let pass = Pass {
                        terms: gain,
                        forcing: forcing.of(gain),
                        normals: &[],
                        finish: Finish::Add,
                    };
                    pass.run(simd, &self.gathered, &mut self.now[..used]);
                }
            }
        }
        false
    }

    /// Zeroes the lanes that hold no path, so that they add nothing.
    #[inline(always)]
    fn clear_spare_lanes(&mut self) {
        let Some(live) = &self.live else { return };
        for row in &mut self.now[(self.panels - 1) * self.states..][..self.states] {
            for at in (0..ROW).step_by(V::WIDTH) {
                (self.simd.load(&row.0[at..]) & self.simd.load(&live.0[at..]))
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
        self.sums.open(node);
        let mut observed = false;
        for sweep in sweeps.clone() {
            let ends_step = sweep + 1 == sweeps.end && self.live.is_none();
            observed = self.sweep(sweep, ends_step.then_some(node));
        }
        if !observed {
            self.clear_spare_lanes();
            self.sums.observe(self.simd, &self.now[..self.panels * self.states], node);
        }
        self.sums.add_probe(self.simd, node, probe);
    }

    #[inline(always)]
    fn close_window(&mut self, integrals: &mut Integrals, end: &mut Moments) {
        self.sums.totals(self.simd, integrals, end);
    }
}
