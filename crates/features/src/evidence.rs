//! All that the learner may see, whether it came from simulated paths or from recordings.

use ndarray::Array2;

use crate::RowLayout;
use crate::transitions::Transitions;

/// What the learner works from.
pub enum Evidence<'a> {
    /// The paper's equations, from episodes or windows with independent noise.
    Equations(&'a dyn Regression),
    /// The moments of the transition over one window, from episodes that share their noise.
    Transitions(Box<Transitions>),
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

    /// The scatter of the residual `row · weights + duration · duration_weight`.
    ///
    /// `weights` has an entry for each column of [`Equations::rows`].
    fn scatter(&self, weights: &[f64], duration_weight: f64) -> Scatter;
}
