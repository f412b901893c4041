//! A sweep made ready to run: each of its matrices goes to the kernel that takes less time.

use super::dense::DenseTerms;
use super::forcing::{Forcing, Shares};
use super::sparse::{Operation, Program, Tiling};
use super::tiles::Finish;
use crate::scheme::{Patch, Stage, Stepper, Sweep};
use crate::simd::Vector;

/// The sparse kernels are taken where they promise at most this share of the dense ones' time.
const WORTHWHILE: f64 = 0.9;

/// Which kernels to use. All choices give the same bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kernels {
    /// The faster kind for each matrix.
    Fastest,
    /// Those that multiply by every entry.
    Dense,
    /// Those that skip zeros.
    Sparse,
}

pub(super) enum PackedStage {
    /// Stages with sparse matrices alone.
    InPlace(Program),
    /// The polynomial, then one linear term for each further channel, into new panels.
    Update(Vec<Part>),
    Additive {
        channel: usize,
        gain: DenseTerms,
    },
}

pub(super) enum Part {
    Dense { channel: usize, terms: DenseTerms, finish: Finish },
    Sparse(Program),
}

pub(crate) struct PackedSweep {
    pub(super) stages: Vec<PackedStage>,
    shares: Shares,
    /// The time of a pass over a panel, in multiply-adds of one row.
    pub cost: f64,
}

impl PackedSweep {
    /// Packs each of the stepper's sweeps.
    pub(crate) fn all(stepper: &Stepper, kernels: Kernels) -> Vec<Self> {
        let pack = |sweep: &Sweep| {
            let shares = Shares::new(stepper.samples());
            let sweep_so_far = Self { stages: Vec::new(), shares, cost: 0.0 };
            let mut packer = Packer { sweep: sweep_so_far, stepper, kernels };
            sweep.iter().for_each(|stage| packer.push(stage));
            packer.sweep
        };
        stepper.sweeps.iter().map(pack).collect()
    }

    /// The forcing of a probe that is zero.
    pub(crate) fn forcing(&self) -> Forcing {
        self.shares.forcing()
    }

    /// Sets `forcing` from the probe's samples, by sample time and then by input.
    #[inline(always)]
    pub(crate) fn force<V: Vector>(&self, simd: V, samples: &[f64], forcing: &mut Forcing) {
        self.shares.force(simd, samples, forcing);
    }
}

struct Packer<'a> {
    sweep: PackedSweep,
    stepper: &'a Stepper,
    kernels: Kernels,
}

impl Packer<'_> {
    fn push(&mut self, stage: &Stage) {
        let states = self.stepper.states;
        match *stage {
            Stage::Update { channel, ref powers, ref others } => {
                let patches = std::iter::once(powers).chain(others).enumerate();
                let operations = patches.map(|(k, patch)| Operation {
                    patch,
                    tiling: Tiling::new(patch, states),
                    channel: channel + k,
                    finish: if k == 0 { Finish::Replace } else { Finish::AddTimesNormal },
                });
                let operations: Vec<Operation> = operations.collect();
                if operations.iter().all(|operation| self.is_sparse(operation, states)) {
                    self.push_in_place(&operations);
                } else {
                    self.push_update(operations);
                }
            }
            Stage::Additive { channel, ref gain } => {
                let columns = gain.columns.last().map_or(0, |last| last + 1);
                let tiling = Tiling::new(gain, columns);
                let operation = Operation { patch: gain, tiling, channel, finish: Finish::Add };
                if columns == 0 || self.is_sparse(&operation, columns) {
                    self.push_in_place(&[operation]);
                } else {
                    let gain = self.dense(&gain.widened((states, columns), 0.0), columns);
                    self.sweep.stages.push(PackedStage::Additive { channel, gain });
                }
            }
        }
    }

    fn is_sparse(&self, operation: &Operation, columns: usize) -> bool {
        let dense = DenseTerms::cost(self.stepper.states, columns, operation.patch.terms.len());
        match self.kernels {
            Kernels::Fastest => operation.tiling.cost <= WORTHWHILE * dense,
            Kernels::Dense => false,
            Kernels::Sparse => true,
        }
    }

    fn dense(&mut self, whole: &Patch, columns: usize) -> DenseTerms {
        self.sweep.cost += DenseTerms::cost(whole.rows.len(), columns, whole.terms.len());
        DenseTerms::new(whole, columns, &mut self.sweep.shares)
    }

    fn push_in_place(&mut self, operations: &[Operation]) {
        let PackedSweep { stages, shares, cost } = &mut self.sweep;
        *cost += operations.iter().map(|operation| operation.tiling.cost).sum::<f64>();
        if !matches!(stages.last(), Some(PackedStage::InPlace(_))) {
            stages.push(PackedStage::InPlace(Program::default()));
        }
        if let Some(PackedStage::InPlace(program)) = stages.last_mut() {
            program.push_in_place(operations, self.stepper.states, shares);
        }
    }

    fn push_update(&mut self, operations: Vec<Operation>) {
        let states = self.stepper.states;
        let shape = (states, states + self.stepper.samples());
        let mut parts = Vec::new();
        for operation in operations {
            let Operation { patch, channel, finish, .. } = operation;
            // New panels need every row, so the polynomial copies those that stay as they are.
            let whole = || patch.widened(shape, f64::from(finish == Finish::Replace));
            if !self.is_sparse(&operation, states) {
                parts.push(Part::Dense { channel, terms: self.dense(&whole(), states), finish });
            } else if finish == Finish::Replace {
                let patch = &whole();
                let tiling = Tiling::new(patch, states);
                self.push_aside(&Operation { patch, tiling, channel, finish }, &mut parts);
            } else {
                self.push_aside(&operation, &mut parts);
            }
        }
        self.sweep.stages.push(PackedStage::Update(parts));
    }

    fn push_aside(&mut self, operation: &Operation, parts: &mut Vec<Part>) {
        self.sweep.cost += operation.tiling.cost;
        if !matches!(parts.last(), Some(Part::Sparse(_))) {
            parts.push(Part::Sparse(Program::default()));
        }
        if let Some(Part::Sparse(program)) = parts.last_mut() {
            program.push_aside(operation, self.stepper.states, &mut self.sweep.shares);
        }
    }
}
