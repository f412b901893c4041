//! How an experiment's paths are divided into cells and batches.
//!
//! A *cell* is one group of one episode. Paths, or antithetic pairs, are dealt to an episode's
//! groups in turn. A *round* is one batch of every cell, and batches are numbered round by round,
//! so that more paths only append batches. Under common noise, a cell is one group of all episodes.

use serde::{Deserialize, Serialize};
use slqmc_model::Time;

use crate::RowLayout;
use crate::common_noise::{CommonNoise, Layout};
use crate::exact_sum::MAX_TERMS;

/// The most paths in one episode.
pub const MAX_PATHS: u64 = 1 << 38;

/// The sizes of an experiment, and what the learner must know of its kind.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct BatchPlan {
    /// The number of states.
    pub states: usize,
    /// The number of inputs, with the disturbances.
    pub inputs: usize,
    /// The number of episodes.
    pub episodes: usize,
    /// The windows in each episode.
    pub windows: usize,
    /// The steps in each window.
    pub window_steps: u64,
    /// The duration of a window.
    pub window_length: f64,
    /// The independent groups in each episode.
    pub groups: usize,
    /// The paths wanted in each episode.
    pub paths: u64,
    /// The paths in a whole batch.
    pub batch_paths: usize,
    /// Whether paths come in antithetic pairs.
    pub paired: bool,
    /// Whether paths differ at all.
    pub random: bool,
    /// Whether the equations need the constant regressor.
    pub additive: bool,
    /// Set where all episodes share their noise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub common: Option<CommonNoise>,
    /// Whether the plant moves in steps.
    #[serde(default, skip_serializing_if = "is_default")]
    pub discrete: bool,
    /// How many of the inputs, the last ones, are a game's disturbances.
    #[serde(default, skip_serializing_if = "is_default")]
    pub disturbances: usize,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The smallest piece of work. Its sums are the same wherever it runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Batch {
    /// Its cell: episode · groups + group.
    pub cell: usize,
    /// Its place among the cell's batches.
    pub round: u64,
    /// Its paths; only in the last round can they be fewer than a whole batch, or none.
    pub paths: usize,
    /// Whether it lies in a last round that more paths would change.
    pub provisional: bool,
}

impl BatchPlan {
    /// The layout of one row.
    pub fn layout(&self) -> RowLayout {
        RowLayout { states: self.states, inputs: self.inputs }
    }

    /// The plant's kind of time.
    pub fn time(&self) -> Time {
        if self.discrete { Time::Discrete } else { Time::Continuous }
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.episodes / self.episodes_in_cell() * self.groups
    }

    /// The episodes that one batch runs.
    pub fn episodes_in_cell(&self) -> usize {
        if self.common.is_some() { self.episodes } else { 1 }
    }

    /// The sums in one cell. In the paper's design they are a row for each window.
    pub fn cell_len(&self) -> usize {
        self.common_layout().map_or(self.windows * self.layout().width(), Layout::group_len)
    }

    /// The sums that all cells pool; none in the paper's design.
    pub fn pooled_len(&self) -> usize {
        self.common_layout().map_or(0, Layout::pooled_len)
    }

    /// The running sums of the whole experiment.
    pub fn running_sums(&self) -> f64 {
        self.cells() as f64 * self.cell_len() as f64 + self.pooled_len() as f64
    }

    /// A rough count of the floating-point operations that turn the sums into an answer.
    pub fn learning_flops(&self) -> f64 {
        let (side, width) = ((self.states + self.inputs) as f64, self.layout().width() as f64);
        match &self.common {
            Some(common) => (200 + 10 * self.groups) as f64 * common.sketches as f64 * side.powi(3),
            None => 4.0 * (self.episodes * self.windows) as f64 * width * width,
        }
    }

    pub(crate) fn common_layout(&self) -> Option<Layout> {
        let (sketches, starts) = (self.common.as_ref()?.sketches, self.states + self.inputs);
        Some(Layout { states: self.states, starts, sketches, additive: self.additive })
    }

    /// The steps of one path.
    pub fn path_steps(&self) -> u64 {
        self.windows as u64 * self.window_steps
    }

    /// The number of batches.
    pub fn batches(&self) -> u64 {
        self.paths.div_ceil(self.round_paths()) * self.cells() as u64
    }

    /// The batches that stay as they are when paths are added.
    pub fn settled_batches(&self) -> u64 {
        self.paths / self.round_paths() * self.cells() as u64
    }

    /// The batch with this number.
    pub fn batch(&self, number: u64) -> Batch {
        let cells = self.cells() as u64;
        let (round, cell) = (number / cells, (number % cells) as usize);
        let left = self.paths - round * self.round_paths();
        if left >= self.round_paths() {
            return Batch { cell, round, paths: self.batch_paths, provisional: false };
        }
        let hand = if self.paired { 2 } else { 1 };
        let (group, turn) = ((cell % self.groups) as u64, hand * self.groups as u64);
        let paths = left / turn * hand + (left % turn).saturating_sub(group * hand).min(hand);
        Batch { cell, round, paths: paths as usize, provisional: true }
    }

    /// The most paths in each episode whose batches the sums can hold.
    pub fn most_paths(&self) -> u64 {
        let paths_in_term =
            if self.common.is_some() { self.batch_paths as u64 } else { self.round_paths() };
        MAX_PATHS.min(MAX_TERMS * paths_in_term - 1)
    }

    fn round_paths(&self) -> u64 {
        (self.groups * self.batch_paths) as u64
    }

    /// Whether all arithmetic on these sizes is safe. A plan from a file may hold anything.
    pub(crate) fn is_sane(&self) -> bool {
        let within = |count: usize, bits: u32| (1..=1 << bits).contains(&count);
        [self.states, self.inputs, self.groups, self.batch_paths].iter().all(|&n| within(n, 12))
            && within(self.episodes, 24)
            && within(self.windows, 24)
            && (1..=1 << 32).contains(&self.window_steps)
            && (1..=MAX_PATHS).contains(&self.paths)
            && self.paths <= self.most_paths()
            && self.disturbances < self.inputs
            && self.window_length > 0.0
            && self.window_length.is_finite()
            && self.common.as_ref().is_none_or(|common| {
                common.is_sane(self.states, self.inputs)
                    && self.windows == 1
                    && self.episodes == common.scales.len() + usize::from(self.additive)
            })
    }
}
