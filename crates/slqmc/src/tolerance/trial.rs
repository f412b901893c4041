//! One design, its paths so far and what they give.

use std::time::{Duration, Instant};

use ndarray::Array2;

use super::goal::Goal;
use super::source::{BiasCause, Effort, PathSource};
use super::verdict::{Verdict, assess};
use crate::error::{Error, ErrorKind, Result};
use crate::simulate::Pause;
use crate::statistics::Statistics;

pub(super) struct Trial<S: PathSource> {
    pub design: S::Design,
    pub effort: Effort,
    pub statistics: Statistics,
    pub verdict: Verdict,
    /// The time spent on its paths.
    pub elapsed: Duration,
    /// The causes of bias that refining has failed to lessen.
    pub exhausted: Vec<BiasCause>,
}

impl<S: PathSource> Trial<S> {
    /// Runs this many paths, or else those of a pilot. They always end, whatever the time, so that
    /// there is an estimate to give.
    pub(super) fn run(
        source: &S,
        goal: &Goal,
        design: S::Design,
        paths: Option<u64>,
    ) -> Result<Self> {
        let (mut statistics, effort) = source.start(&design)?;
        let first = effort.first_paths.min(effort.asked_paths.unwrap_or(u64::MAX));
        let paths = paths.unwrap_or(first).min(goal.most_paths(effort).0);
        let start = Instant::now();
        source.extend(&design, &mut statistics, paths, None)?;
        let elapsed = start.elapsed();
        let verdict = assess(source, goal, (&design, &statistics, effort), None)?;
        Ok(Self { design, effort, statistics, verdict, elapsed, exhausted: Vec::new() })
    }

    /// Adds paths to those already run.
    pub(super) fn extend(&mut self, source: &S, goal: &Goal, paths: u64) -> Result<Pause> {
        // Less than a round is run anew, so stopping half way could leave fewer paths than before.
        let deadline = goal.deadline.filter(|_| self.paths() >= self.effort.round_paths);
        let start = Instant::now();
        let pause = source.extend(&self.design, &mut self.statistics, paths, deadline)?;
        self.elapsed += start.elapsed();
        let so_far = (&self.design, &self.statistics, self.effort);
        self.verdict = assess(source, goal, so_far, self.verdict.as_ref().ok())?;
        Ok(pause)
    }

    pub(super) fn paths(&self) -> u64 {
        self.statistics.paths()
    }

    /// P, however rough.
    pub(super) fn p(&self) -> Option<&Array2<f64>> {
        match &self.verdict {
            Ok(answer) => Some(&answer.solution.p),
            Err(none) => none.rough_p.as_ref(),
        }
    }

    /// The relative bias from one cause.
    pub(super) fn bias(&self, cause: BiasCause) -> Option<f64> {
        let biases = &self.verdict.as_ref().ok()?.biases;
        biases.iter().find(|(of, _)| *of == cause).map(|(_, bias)| *bias)
    }
}

/// Whether an error of one trial is one of all, and not only of its design.
pub(super) fn ends_the_search(error: &Error) -> bool {
    error.kind() == ErrorKind::Stopped || error.key() == Some("step")
}
