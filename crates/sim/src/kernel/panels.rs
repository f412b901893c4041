//! The states of some paths, and the passes that apply a sweep to them.

use super::dense::{DenseTerms, Pass};
use super::forcing::Forcing;
use super::moments::LaneSums;
use super::packed::{PackedStage, PackedSweep, Part};
use super::tiles::Finish;
use crate::ensemble::Node;
use crate::simd::{Row, Vector};

/// A list of panels. A panel has a row for each state, and a row holds that state for 32 paths.
pub(crate) struct Panels {
    states: usize,
    count: usize,
    now: Box<[Row]>,
    next: Box<[Row]>,
    /// The additive noises of each panel, side by side.
    gathered: Vec<Row>,
}

impl Panels {
    /// `count` panels of zeros.
    pub(crate) fn new(states: usize, count: usize) -> Self {
        let rows = vec![Row::default(); states * count].into_boxed_slice();
        Self { states, count, now: rows.clone(), next: rows, gathered: Vec::new() }
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// Goes on with at least one panel, and at most as many as it began with.
    #[inline(always)]
    pub(crate) fn set_count(&mut self, count: usize) {
        self.count = count;
    }

    /// The rows, panel after panel.
    #[inline(always)]
    pub(crate) fn rows(&self) -> &[Row] {
        &self.now[..self.count * self.states]
    }

    #[inline(always)]
    pub(crate) fn rows_mut(&mut self) -> &mut [Row] {
        &mut self.now[..self.count * self.states]
    }

    /// Applies a sweep. `increments` has, for each channel, a row for each panel.
    #[inline(always)]
    pub(crate) fn apply<V: Vector>(
        &mut self,
        simd: V,
        sweep: &PackedSweep,
        forcing: &Forcing,
        increments: &[Row],
    ) {
        for stage in &sweep.stages {
            self.apply_stage(simd, stage, forcing, increments);
        }
    }

    /// Applies a sweep and sums the new moments, in one pass if the state is small enough.
    #[inline(always)]
    pub(super) fn apply_and_observe<V: Vector>(
        &mut self,
        simd: V,
        (sweep, forcing, increments): (&PackedSweep, &Forcing, &[Row]),
        sums: &mut LaneSums,
        node: Node,
    ) {
        for (place, stage) in sweep.stages.iter().enumerate() {
            if let PackedStage::Update(parts) = stage
                && let [Part::Dense { channel, terms, finish }] = &parts[..]
                && place + 1 == sweep.stages.len()
                && let pass = self.pass(terms, *finish, forcing, increments, *channel)
                && pass.can_observe::<V>()
            {
                return pass.run_and_observe(simd, self.rows_mut(), sums, node);
            }
            self.apply_stage(simd, stage, forcing, increments);
        }
        sums.observe(simd, self.rows(), node);
    }

    #[inline(always)]
    fn pass<'a>(
        &self,
        terms: &'a DenseTerms,
        finish: Finish,
        forcing: &'a Forcing,
        increments: &'a [Row],
        channel: usize,
    ) -> Pass<'a> {
        let normals = increments.get(channel * self.count..).unwrap_or_default();
        Pass { terms, forcing: &forcing.0[terms.forcing.clone()], normals, finish }
    }

    #[inline(always)]
    fn apply_stage<V: Vector>(
        &mut self,
        simd: V,
        stage: &PackedStage,
        forcing: &Forcing,
        increments: &[Row],
    ) {
        let (count, used) = (self.count, self.count * self.states);
        match stage {
            PackedStage::InPlace(program) => {
                let (panels, aside) = ((&mut self.now[..used], count), (&mut self.next[..], 0));
                program.run(simd, panels, aside, forcing, increments);
            }
            PackedStage::Update(parts) => {
                for part in parts {
                    match part {
                        Part::Dense { channel, terms, finish } => {
                            let pass = self.pass(terms, *finish, forcing, increments, *channel);
                            pass.run(simd, &self.now[..used], &mut self.next[..used]);
                        }
                        Part::Sparse(program) => {
                            let panels = (&mut self.now[..used], count);
                            let aside = (&mut self.next[..], self.states);
                            program.run(simd, panels, aside, forcing, increments);
                        }
                    }
                }
                std::mem::swap(&mut self.now, &mut self.next);
            }
            PackedStage::Additive { channel, gain } => {
                self.gathered.clear();
                for panel in 0..count {
                    let channels = increments[channel * count + panel..].iter().step_by(count);
                    self.gathered.extend(channels.take(gain.columns));
                }
                let pass = self.pass(gain, Finish::Add, forcing, &[], 0);
                pass.run(simd, &self.gathered, &mut self.now[..used]);
            }
        }
    }
}
