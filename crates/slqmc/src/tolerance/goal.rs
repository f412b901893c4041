//! What is asked of the search.

use std::time::{Duration, Instant};

use slqmc_features::MAX_PATHS;
use slqmc_model::limits::{check_count, check_positive};

use crate::{Cost, Options, Result};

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
    pub tolerance: Tolerance,
    pub deadline: Option<Instant>,
    /// A gain that is truly zero has no relative error, so its absolute error counts.
    pub gain_is_zero: bool,
    pub options: Options,
}

impl Goal<'_> {
    pub(super) fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|end| end.saturating_duration_since(Instant::now()))
    }

    pub(super) fn is_out_of_time(&self) -> bool {
        self.time_left() == Some(Duration::ZERO)
    }
}
