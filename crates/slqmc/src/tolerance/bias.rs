//! The bias, from the samples: how far the answer moves between two runs that differ in one cause.

use slqmc_model::matrix::norm;
use slqmc_sim::evidence_of;
use slqmc_vi::Estimate;

use super::goal::Goal;
use super::source::{BiasCause, Comparison, PathSource};
use crate::error::Result;
use crate::statistics::Statistics;

/// The Frobenius norms of an error in P and in K.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    pub p: f64,
    pub k: f64,
}

/// What the comparisons of one design showed.
#[derive(Clone)]
pub(super) struct Bias {
    pub parts: Vec<(BiasCause, Errors)>,
    /// The paths that the design had then.
    pub paths: u64,
    pub same_noise: bool,
}

/// The paths of one design, and what was learned from them.
pub(super) struct SoFar<'a, Design> {
    pub design: &'a Design,
    pub statistics: &'a Statistics,
    pub estimate: &'a Estimate<'a>,
    pub solution: &'a slqmc_vi::Solution,
}

impl Bias {
    pub(super) fn measure<S: PathSource>(
        source: &S,
        goal: &Goal,
        so_far: &SoFar<S::Design>,
    ) -> Result<Self> {
        let comparisons = source.comparisons(so_far.design);
        let part = |comparison: &Comparison<_>| {
            Ok((comparison.cause, compare(source, goal, so_far, comparison)?))
        };
        Ok(Self {
            parts: comparisons.iter().map(part).collect::<Result<_>>()?,
            paths: so_far.statistics.paths(),
            same_noise: comparisons.iter().all(|comparison| comparison.same_noise),
        })
    }
}

fn compare<S: PathSource>(
    source: &S,
    goal: &Goal,
    so_far: &SoFar<S::Design>,
    comparison: &Comparison<S::Design>,
) -> Result<Errors> {
    // A hold or a horizon has no shift to first order, so each run must give an answer by itself.
    let fewest = if goal.cost.hold().or(goal.cost.horizon()).is_some() { 512 } else { 64 };
    let all = so_far.statistics.paths();
    let few = (all / if comparison.same_noise { 8 } else { 4 }).next_power_of_two();
    let few = few.max(fewest).min(all);
    let run = |design| -> Result<Statistics> {
        let (mut statistics, _) = source.start(design)?;
        source.extend(design, &mut statistics, few, None)?;
        Ok(statistics)
    };
    let from = match &comparison.from {
        None if !comparison.same_noise || few == all => None,
        from => Some(run(from.as_ref().unwrap_or(so_far.design))?),
    };
    let from = from.as_ref().map(|from| Estimate::new(evidence_of(&from.inner))).transpose()?;
    let to = run(&comparison.to)?;
    let pair = [from.as_ref().unwrap_or(so_far.estimate), &Estimate::new(evidence_of(&to.inner))?];
    let (p, k) = so_far.estimate.shift(goal.cost, so_far.solution, pair)?;
    Ok(Errors { p: comparison.multiple * norm(&p), k: comparison.multiple * norm(&k) })
}
