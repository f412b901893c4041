//! What `evaluate` returns. Serialised, it is the command line's JSON, in which a number that is
//! not finite is null.

use ndarray::Array2;
use serde::{Serialize, Serializer};
use slqmc_model::matrix::to_rows;
use slqmc_sim::closed_loop::Tally;

use super::charts::Charts;
use crate::{Increments, Scheme};

const LEVELS: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

/// What a gain does to a plant. The exact figures know nothing of input limits.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The gain, for u = Kx.
    #[serde(rename = "K", serialize_with = "rows")]
    pub k: Array2<f64>,
    /// Whether it stabilises in mean square.
    pub stabilising: bool,
    /// The decay rate of E|x|², as in [`Solution::margin`](crate::Solution::margin).
    pub margin: f64,
    /// The poles of the mean, as in [`Solution::poles`](crate::Solution::poles).
    pub poles: Vec<[f64; 2]>,
    /// Whether costs are averages over time, as they are under additive noise with no discount.
    pub averaged: bool,
    /// The expected cost over an infinite horizon; `None` if the gain does not stabilise.
    pub cost_exact: Option<f64>,
    /// That of the optimal gain, if there is one.
    pub optimal_cost: Option<f64>,
    /// `cost_exact` − `optimal_cost`.
    pub excess_cost: Option<f64>,
    /// The mean of the paths' costs.
    pub cost_mean: f64,
    /// Its standard error.
    pub cost_stderr: f64,
    /// What the steps and the finite horizon add to that mean, where that is known.
    pub cost_bias: Option<f64>,
    /// Whether that mean and its error can be trusted. Heavy tails spoil both, but no quantile.
    pub mean_reliable: bool,
    /// The α in P(cost > c) ~ c^−α. Below 2 the variance is infinite, and below 1 the mean.
    pub tail_index: Option<f64>,
    /// The quantiles of the paths' costs.
    pub cost_quantiles: Quantiles,
    /// Their standard errors.
    pub cost_quantiles_stderr: Quantiles,
    /// For each state, its largest size along a path.
    pub state_peaks: Vec<Peak>,
    /// For each input, its largest size along a path.
    pub input_peaks: Vec<Peak>,
    /// The growth rate of |x| along a path, for each unit of time or each step of a discrete
    /// plant. Almost every path decays if it is negative. Limits and additive noise are left out.
    pub lyapunov_exponent: f64,
    /// Its standard error. With no multiplicative noise the poles give the exponent, and this is 0.
    pub lyapunov_stderr: f64,
    /// The start of all paths; `None` if each drew its own.
    pub x0: Option<Vec<f64>>,
    /// The time that each path ran.
    pub horizon: f64,
    /// The shortest and the longest step.
    pub dt: [f64; 2],
    /// The paths.
    pub paths: u64,
    /// The steps of all paths, with those of the pilots and of the exponent.
    pub path_steps: u64,
    /// How a continuous plant advanced.
    pub scheme: Scheme,
    /// The law of the increments.
    pub increments: Increments,
    /// The seed of all random streams.
    pub seed: u64,
    /// What a plot needs, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub charts: Option<Charts>,
    /// What the user should know before relying on the answer.
    pub warnings: Vec<String>,
    /// The version of slqmc.
    pub version: &'static str,
}

/// The distribution over paths of a signal's largest size at the observed times.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Peak {
    /// Its mean.
    pub mean: f64,
    /// The mean's standard error.
    pub stderr: f64,
    /// Its quantiles.
    pub quantiles: Quantiles,
    /// Their standard errors.
    pub quantiles_stderr: Quantiles,
}

/// A number for each of the levels 0.01, 0.05, 0.25, 0.5, 0.75, 0.95 and 0.99.
#[derive(Debug, Clone, PartialEq)]
pub struct Quantiles(Vec<(f64, f64)>);

impl Quantiles {
    /// Each level with its number, from the lowest level up.
    pub fn iter(&self) -> impl Iterator<Item = (f64, f64)> {
        self.0.iter().copied()
    }

    /// The number for this level, if it is one of them.
    pub fn at(&self, level: f64) -> Option<f64> {
        self.iter().find(|(own, _)| *own == level).map(|(_, value)| value)
    }
}

impl Serialize for Quantiles {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter().map(|(level, value)| (level.to_string(), value)))
    }
}

impl Peak {
    /// The figures of any tally. Paths that are not random have no error.
    pub(super) fn of(tally: &Tally, is_random: bool) -> Self {
        let each = |of: &dyn Fn(f64) -> f64| Quantiles(LEVELS.map(|p| (p, of(p))).into());
        let error = |stderr| if is_random { stderr } else { 0.0 };
        Self {
            mean: tally.mean(),
            stderr: error(tally.stderr()),
            quantiles: each(&|level| tally.quantile(level)),
            quantiles_stderr: each(&|level| error(tally.quantile_stderr(level))),
        }
    }
}

fn rows<S: Serializer>(matrix: &Array2<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    to_rows(matrix).serialize(serializer)
}
