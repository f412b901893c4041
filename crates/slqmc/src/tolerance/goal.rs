//! What is asked of the search.

use std::time::{Duration, Instant};

use slqmc_features::MAX_PATHS;
use slqmc_model::Cost;
use slqmc_model::limits::{check_count, check_positive};
use slqmc_vi::Solver;

use super::source::Effort;
use crate::error::Result;
use crate::options::Options;

/// The accuracy wanted of [`learn_to_tolerance`](crate::learn_to_tolerance), and the bounds on its work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tolerance {
    pub(super) error: f64,
    pub(super) max_paths: Option<u64>,
    pub(super) max_time: Option<Duration>,
}

impl Tolerance {
    /// Asks that the relative error of both P and K, in the Frobenius norm, be below `error`.
    ///
    /// Unless a bound is set, the work is bounded at a few minutes of one core.
    pub fn new(error: f64) -> Self {
        Self { error, max_paths: None, max_time: None }
    }

    /// Gives up at this many paths in each episode.
    #[must_use]
    pub fn max_paths(self, paths: u64) -> Self {
        Self { max_paths: Some(paths), ..self }
    }

    /// Gives up after about this long.
    #[must_use]
    pub fn max_time(self, time: Duration) -> Self {
        Self { max_time: Some(time), ..self }
    }

    /// When a search that starts now must end.
    pub(super) fn deadline(&self) -> Option<Instant> {
        Instant::now().checked_add(self.max_time?)
    }

    pub(super) fn check(&self) -> Result<()> {
        check_positive("tolerance", self.error)?;
        if let Some(paths) = self.max_paths {
            check_count("max_paths", "paths", paths, MAX_PATHS)?;
        }
        Ok(())
    }
}

/// What all stages of the search work towards.
pub(super) struct Goal<'a> {
    pub cost: &'a Cost,
    /// The search iterates by the fast method, whichever was asked for.
    pub solver: Solver,
    pub tolerance: Tolerance,
    pub deadline: Option<Instant>,
    /// Whether a stabilising solution is known to exist, so that enough paths will find one.
    pub is_solvable: bool,
    pub options: Options,
}

/// What ended a search short of its tolerance.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bound {
    Paths,
    Time,
    DefaultWork,
}

impl Goal<'_> {
    /// The work allowed where the user sets no bound.
    pub(super) const DEFAULT_FLOPS: f64 = 4e12;

    pub(super) fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|end| end.saturating_duration_since(Instant::now()))
    }

    pub(super) fn is_out_of_time(&self) -> bool {
        self.time_left() == Some(Duration::ZERO)
    }

    /// The most paths allowed, and what sets that.
    pub(super) fn most_paths(&self, effort: Effort) -> (u64, Bound) {
        let (most, bound) = match (self.tolerance.max_paths, self.tolerance.max_time) {
            (Some(paths), _) => (paths, Bound::Paths),
            (None, Some(_)) => (u64::MAX, Bound::Paths),
            (None, None) => {
                // Paths may always take some times as long as learning from them.
                let flops = Self::DEFAULT_FLOPS.max(32.0 * effort.pilot_flops());
                let pilots = flops / (effort.path_flops * effort.first_paths as f64);
                let paths = effort.first_paths << (pilots as u64).max(1).ilog2();
                (paths.max(effort.asked_paths.unwrap_or(0)), Bound::DefaultWork)
            }
        };
        (most.min(effort.possible_paths), bound)
    }
}
