//! More and more paths, reusing those already run.

use std::time::{Duration, Instant};

use super::goal::Goal;
use super::source::{PathSource, Sample, Sizes};
use super::step::{self, Refined};
use super::verdict::{Verdict, assess};
use crate::Result;
use crate::simulate::Pause;

/// The work allowed where the user sets no bound.
const DEFAULT_FLOPS: f64 = 4e12;
/// The flops in a second that a time limit is sure to allow.
const SLOW_FLOPS: f64 = 2e9;
/// The most by which the paths are multiplied at once. Early error estimates are rough.
const MOST_GROWTH: f64 = 32.0;
/// The growth after a Θ with no stabilising solution.
const BLIND_GROWTH: f64 = 8.0;
const TIME_LIMIT: &str = "the time limit";

/// One design, and what its paths so far give.
pub(super) struct Trial<S: PathSource> {
    pub refined: Refined<S::Design>,
    pub sample: S::Sample,
    pub verdict: Verdict,
    /// The time spent on its paths.
    elapsed: Duration,
}

impl<S: PathSource> Trial<S> {
    /// Refines the step, and runs a first round of paths, in about `most_flops` at most. That
    /// round always ends, so that there is an estimate to give.
    pub(super) fn pilot(
        source: &S,
        goal: &Goal,
        asked: &S::Design,
        most_flops: f64,
    ) -> Result<Self> {
        let in_time =
            goal.time_left().map_or(f64::INFINITY, |left| SLOW_FLOPS * left.as_secs_f64());
        let refined = step::refine(source, goal, asked, most_flops.min(in_time))?;
        let mut sample = source.sample(&refined.design)?;
        let (sizes, start) = (sample.sizes(), Instant::now());
        let paths = if sizes.random { sizes.round_paths } else { 1 };
        let paths = paths.min(sizes.asked_paths.unwrap_or(paths));
        sample.extend_to(paths.min(most_paths(sizes, goal).0), None)?;
        let elapsed = start.elapsed();
        let verdict = assess(&sample, refined.bias, goal)?;
        Ok(Self { refined, sample, verdict, elapsed })
    }

    /// Adds paths while they are of use and allowed. Returns the bound that would end the search.
    pub(super) fn add_paths(&mut self, goal: &Goal) -> Result<&'static str> {
        let (most, bound) = most_paths(self.sample.sizes(), goal);
        while let Some(wanted) = self.paths_wanted().filter(|_| self.sample.paths() < most) {
            let next = wanted.min(most).min(self.paths_in_time(goal));
            if next <= self.sample.paths() {
                return Ok(TIME_LIMIT);
            }
            let start = Instant::now();
            let pause = self.sample.extend_to(next, goal.deadline)?;
            self.elapsed += start.elapsed();
            self.verdict = assess(&self.sample, self.refined.bias, goal)?;
            if pause == Pause::Deadline {
                return Ok(TIME_LIMIT);
            }
        }
        Ok(bound)
    }

    /// The paths to have next, if more are of use.
    fn paths_wanted(&self) -> Option<u64> {
        let (sizes, paths) = (self.sample.sizes(), self.sample.paths());
        if let Some(asked) = sizes.asked_paths.filter(|&asked| asked > paths) {
            return Some(asked);
        }
        let growth = match &self.verdict {
            Ok((_, accuracy)) => accuracy.paths_needed? as f64 / paths as f64,
            Err(_) => sizes.random.then_some(BLIND_GROWTH)?,
        };
        let wanted = (paths as f64 * growth.clamp(1.25, MOST_GROWTH)).ceil() as u64;
        let rounds = wanted.div_ceil(sizes.round_paths);
        // Sobol points are most even in powers of two.
        Some(sizes.round_paths * if sizes.sobol { rounds.next_power_of_two() } else { rounds })
    }

    /// The whole rounds that can be had by the deadline, at the speed so far.
    fn paths_in_time(&self, goal: &Goal) -> u64 {
        let Some(left) = goal.time_left() else { return u64::MAX };
        let round = self.sample.sizes().round_paths;
        (self.sample.paths() as f64 * (1.0 + left.div_duration_f64(self.elapsed))) as u64 / round
            * round
    }
}

/// The most paths allowed, and the name of that bound.
fn most_paths(sizes: Sizes, goal: &Goal) -> (u64, &'static str) {
    let (most, bound) = match (goal.tolerance.max_paths, goal.tolerance.max_time) {
        (Some(paths), _) => (paths, "the limit on paths"),
        (None, Some(_)) => (u64::MAX, "the limit on paths"),
        (None, None) => {
            let rounds = DEFAULT_FLOPS / (sizes.path_flops * sizes.round_paths as f64);
            let paths = sizes.round_paths << (rounds as u64).max(1).ilog2();
            (paths.max(sizes.asked_paths.unwrap_or(0)), "the default bound on work")
        }
    };
    (most.min(sizes.possible_paths), bound)
}
