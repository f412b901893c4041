//! All that the search knows of where its paths come from.

use std::time::Instant;

use slqmc_features::Evidence;

use crate::simulate::Pause;
use crate::{Error, Result, Solution};

/// A source of paths, with an estimate of their bias.
pub(crate) trait PathSource {
    /// Every choice that decides the paths, but for their number.
    type Design: Clone;
    type Sample: Sample;

    /// `asked` with every choice made, and how its step can be refined.
    fn resolve(&self, asked: &Self::Design) -> Result<(Self::Design, Stepping)>;

    /// `design` with a step that is shorter by `factor`.
    fn finer(&self, design: &Self::Design, stepping: Stepping, factor: f64) -> Self::Design;

    /// The relative error that infinitely many paths would leave.
    fn bias(&self, design: &Self::Design, stepping: Stepping) -> std::result::Result<f64, NoBias>;

    /// A sample of `design` that has no path yet.
    fn sample(&self, design: &Self::Design) -> Result<Self::Sample>;

    /// The changes to `asked` that are worth a pilot, in the order in which to try them.
    fn variations(&self, asked: &Self::Design) -> Vec<Variation<'_, Self::Design>>;
}

/// The paths of one design that have been run so far.
pub(crate) trait Sample {
    fn sizes(&self) -> Sizes;

    /// The paths done in each episode.
    fn paths(&self) -> u64;

    /// Adds paths until there are this many in each episode, or the deadline has passed.
    fn extend_to(&mut self, paths: u64, deadline: Option<Instant>) -> Result<Pause>;

    fn evidence(&self) -> Evidence<'_>;

    /// Records that `solution` was learned from these paths.
    fn describe(&self, solution: Solution) -> Solution;
}

/// What a design's paths cost, and how their error falls.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    /// Whether paths differ at all.
    pub random: bool,
    pub sobol: bool,
    /// The paths that make one whole batch in every group.
    pub round_paths: u64,
    /// The paths that the user asked to start from.
    pub asked_paths: Option<u64>,
    pub possible_paths: u64,
    /// The work of one more path in every episode.
    pub path_flops: f64,
    /// The work of learning from the paths once.
    pub estimate_flops: f64,
}

/// How a design's bias and work depend on its step.
#[derive(Clone, Copy)]
pub(crate) struct Stepping {
    /// The bias falls as this power of the step.
    pub order: f64,
    /// Whether the window shrinks with the step, which then costs nothing.
    pub window_shrinks: bool,
    /// The work of measuring the bias once.
    pub bias_flops: f64,
}

/// Why the bias could not be measured.
pub(crate) enum NoBias {
    /// A finer step may mend it.
    TooCoarse(Error),
    Final(Error),
}

/// A change to a design, by a factor if it has one.
pub(crate) struct Variation<'a, Design> {
    /// Whether it takes the factor, and so can be repeated up or down.
    pub scales: bool,
    pub apply: Change<'a, Design>,
}

type Change<'a, Design> = Box<dyn Fn(&Design, f64) -> Result<Design> + 'a>;
