//! All that the search knows of where its paths come from.

use std::time::Instant;

use ndarray::Array2;
use slqmc_features::BatchPlan;

use crate::error::Result;
use crate::simulate::Pause;
use crate::statistics::Statistics;

/// A source of paths, and of the runs that show their bias.
pub(super) trait PathSource {
    /// Every choice that decides the paths, but for their number.
    type Design: Clone;

    /// The statistics of `design` with no path yet, and what its paths cost.
    fn start(&self, design: &Self::Design) -> Result<(Statistics, Effort)>;

    /// Adds paths until there are this many in each episode, or the deadline has passed.
    fn extend(
        &self,
        design: &Self::Design,
        statistics: &mut Statistics,
        paths: u64,
        deadline: Option<Instant>,
    ) -> Result<Pause>;

    /// One comparison for each cause of bias that runs can show.
    fn comparisons(&self, design: &Self::Design) -> Vec<Comparison<Self::Design>>;

    /// What it takes to lessen a cause of bias; `None` if nothing can.
    fn refinement(&self, design: &Self::Design, cause: BiasCause) -> Option<Refinement>;

    /// `design` with that cause made smaller by `factor`.
    fn refined(&self, design: &Self::Design, cause: BiasCause, factor: f64) -> Self::Design;

    /// `design` with this variation, if it applies. `weight` is the best P so far, or else Q.
    fn varied(
        &self,
        design: &Self::Design,
        variation: Variation,
        weight: &Array2<f64>,
    ) -> Result<Option<Self::Design>>;
}

/// What a design's paths cost, and how their error falls.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Whether paths differ at all.
    pub random: bool,
    pub sobol: bool,
    pub groups: u64,
    /// The paths of a pilot.
    pub first_paths: u64,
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

impl Effort {
    /// A pilot's fixed cost.
    pub(super) const OVERHEAD_FLOPS: f64 = 1e8;

    /// For pseudo-random paths that start with a whole round.
    pub(super) fn of(plan: &BatchPlan, path_step_flops: f64) -> Self {
        let steps = plan.episodes as f64 * plan.path_steps() as f64;
        let round_paths = (plan.groups * plan.batch_paths) as u64;
        let estimate_flops = match &plan.common {
            // Some tens of products for each factor, of which there is about one for each sketch.
            Some(common) => 200.0 * (plan.episodes as f64).powi(3) * common.sketches as f64,
            None => {
                4.0 * (plan.episodes * plan.windows) as f64 * (plan.layout().width() as f64).powi(2)
            }
        };
        Self {
            random: plan.random,
            sobol: false,
            groups: plan.groups as u64,
            first_paths: if plan.random { round_paths } else { 1 },
            round_paths,
            asked_paths: None,
            possible_paths: plan
                .most_paths()
                .min((plan.groups as u64) << 32)
                .min((1e16 / steps) as u64),
            path_flops: path_step_flops * steps,
            estimate_flops,
        }
    }

    /// A pilot's paths and its estimate, and as much again for its bias.
    pub(super) fn pilot_flops(&self) -> f64 {
        Self::OVERHEAD_FLOPS
            + 2.0 * (self.path_flops * self.first_paths as f64 + self.estimate_flops)
    }
}

/// Why infinitely many paths would leave an error.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum BiasCause {
    /// The length of the time step.
    Step,
    /// The size of the starts, in a plant that is not linear.
    Starts,
    /// What the sketches of common noise miss.
    Sketches,
}

/// Two runs whose answers differ by a known share of one cause's bias.
pub(super) struct Comparison<Design> {
    pub cause: BiasCause,
    /// `None` for the design itself.
    pub from: Option<Design>,
    pub to: Design,
    /// The bias, as a multiple of that difference.
    pub multiple: f64,
    /// Whether both have the same noise, so that few paths show the difference.
    pub same_noise: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Refinement {
    /// The bias falls as this power of the factor.
    pub order: f64,
    /// If not, the work grows with the factor.
    pub is_free: bool,
    /// Beyond this factor, round-off would take over.
    pub most_factor: f64,
}

impl Refinement {
    pub(super) fn new(order: f64, is_free: bool) -> Self {
        Self { order, is_free, most_factor: 1024.0 }
    }

    pub(super) fn at_most(self, factor: f64) -> Self {
        Self { most_factor: self.most_factor.min(factor), ..self }
    }
}

/// A change to a design that may cut its work. Keys that the user set are never changed.
#[derive(Clone, Copy)]
pub(super) enum Variation {
    /// Common noise for the paper's design, or the reverse.
    OtherDesign,
    /// Units in which each state weighs alike. Balancing a plant cannot see those that only the
    /// cost fixes, as for integrators.
    WeightedUnits,
    /// Inputs that are larger by this factor.
    Inputs(f64),
    /// A window that is longer by this factor.
    Window(f64),
}
