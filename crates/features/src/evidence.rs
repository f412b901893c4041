//! All that the learner may see, whether it came from simulated paths or from recordings.

use ndarray::Array2;
use slqmc_model::Time;

use crate::RowLayout;
use crate::transitions::Transitions;

/// What the learner works from.
pub enum Evidence<'a> {
    /// The paper's equations, from episodes or windows with independent noise.
    Equations(&'a dyn Regression),
    /// The same, from episodes whose starts are known. They also give the mean drift.
    Episodes(&'a dyn Regression, Box<KnownStarts>),
    /// The moments of the transition over one window, from episodes that share their noise.
    Transitions(Box<Transitions>),
}

impl Evidence<'_> {
    /// Adds the starts of the episodes to their equations.
    #[must_use]
    pub fn with_starts(self, starts: Option<KnownStarts>) -> Self {
        match (self, starts) {
            (Self::Equations(rows), Some(starts)) => Self::Episodes(rows, Box::new(starts)),
            (evidence, _) => evidence,
        }
    }
}

/// Episodes that each run from a known start under u = Fx + v, for a known constant v.
#[derive(Debug, Clone, PartialEq)]
pub struct KnownStarts {
    /// (x, v) at the start, with a row for each episode that has rows.
    pub starts: Array2<f64>,
    /// F.
    pub feedback: Array2<f64>,
    /// The rows of each episode.
    pub windows: usize,
    /// The duration T of a window.
    pub window_length: f64,
    /// The means of 1, t/T, (t/T)², … under the rule that took a window's integrals.
    pub time_moments: Vec<f64>,
}

/// The paper's linear equations: [δ_xx, 2δ_xu, δ_uu] θ(P) + durations · c(P) = I_xx vecs(P).
///
/// θ(P) = [vecs(M), vec(N), vecs(H)], and c(P) = tr(G'PG) is the rate that additive noise adds.
#[derive(Debug, Clone, PartialEq)]
pub struct Equations {
    /// Where each matrix stands in a row.
    pub layout: RowLayout,
    /// One equation in each row: [I_xx, δ_xx, δ_xu, δ_uu].
    pub rows: Array2<f64>,
    /// The constant regressor, one entry for each row; `None` without additive noise.
    pub durations: Option<Vec<f64>>,
}

/// One independent, zero-mean disturbance of the residuals of some adjacent rows.
#[derive(Debug, Clone, PartialEq)]
pub struct Fluctuation {
    /// The first row that it touches.
    pub first_row: usize,
    /// Its size in that row and the following ones.
    pub values: Vec<f64>,
}

/// What is known of the sampling error in the residuals of the equations.
#[derive(Debug, Clone, PartialEq)]
pub enum Scatter {
    /// Nothing was random.
    None,
    /// The sum of the outer products of these estimates the residuals' covariance, without bias.
    Groups(Vec<Fluctuation>),
    /// Too few groups to compare. Only the misfit of the equations shows the error.
    Ungrouped {
        /// Rows are independent between consecutive blocks of this many.
        block_rows: usize,
    },
}

/// Statistics that give the paper's equations.
pub trait Regression: Sync {
    /// The equations, averaged over all samples.
    fn equations(&self) -> Equations;

    /// The plant's kind of time. In discrete time the integrals are sums.
    fn time(&self) -> Time {
        Time::Continuous
    }

    /// The scatter of the residual `row · weights + duration · duration_weight`.
    ///
    /// `weights` has an entry for each column of [`Equations::rows`].
    fn scatter(&self, weights: &[f64], duration_weight: f64) -> Scatter;
}
