//! A checked answer.

use std::fmt;

use ndarray::{Array2, Axis, concatenate, s};
use slqmc_model::{Discount, Time};

use crate::solver::{Method, Solver};

/// The stabilising solution of the Riccati equation, and how it was found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The value matrix: the least cost from x is x'Px.
    pub p: Array2<f64>,
    /// The gain, for u = Kx.
    pub k: Array2<f64>,
    /// In a game, the worst disturbance is d = Kw·x.
    pub kw: Option<Array2<f64>>,
    /// The poles of the mean under u = Kx, as [real, imaginary]; `None` where data cannot tell.
    pub poles: Option<Vec<[f64; 2]>>,
    /// The gains from time 0 up to a finite horizon, if the solver asked for them.
    pub schedule: Vec<Decision>,
    /// The kind of problem that it answers.
    pub kind: Kind,
    /// The method used.
    pub method: Method,
    /// The iterations done.
    pub iterations: u64,
    /// How often `vi` went back to P0, or `auto` took another start.
    pub resets: u64,
    /// The Frobenius norm of ℛ₁(P).
    pub residual: f64,
    /// The residual as a share of the terms that cancel in it; about 1e-16 at round-off.
    pub relative_residual: f64,
    /// Whether the gain stabilises in mean square. Only up to a finite horizon may it not.
    pub stabilising: bool,
    /// The decay rate of E|x|² in closed loop.
    pub margin: f64,
    /// Whether [A, C | Q] is exactly observable; `None` where data cannot tell.
    pub observable: Option<bool>,
    /// The long-run average cost tr(G'PG); `None` without additive noise.
    pub average_cost: Option<f64>,
    /// Reasons to doubt the answer or its error bars.
    pub warnings: Vec<Warning>,
    /// The settings, with the method's defaults filled in. Passing them back repeats the run.
    pub solver: Solver,
}

impl Solution {
    /// K, and below it any Kw.
    pub fn joint_gain(&self) -> Array2<f64> {
        self.kw.as_ref().map_or_else(|| self.k.clone(), |kw| concatenate![Axis(0), self.k, *kw])
    }
}

/// How a problem differs from the plain continuous one.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Kind {
    /// The plant's kind of time.
    pub time: Time,
    /// The time for which inputs are held.
    pub hold: Option<f64>,
    /// The discount.
    pub discount: Option<Discount>,
    /// The level of a game.
    pub gamma: Option<f64>,
    /// The finite horizon.
    pub horizon: Option<f64>,
}

/// The gains at one time before a finite horizon.
#[derive(Debug, Clone, PartialEq)]
pub struct Decision {
    /// The time since the start.
    pub time: f64,
    /// The gain, for u = Kx.
    pub k: Array2<f64>,
    /// In a game, that of the worst disturbance.
    pub kw: Option<Array2<f64>>,
}

/// The rows of the `controls`, and any that are left for the disturbances.
pub(crate) fn by_player(rows: Array2<f64>, controls: usize) -> (Array2<f64>, Option<Array2<f64>>) {
    if rows.nrows() == controls {
        return (rows, None);
    }
    let [upper, lower] =
        [s![..controls, ..], s![controls.., ..]].map(|part| rows.slice(part).to_owned());
    (upper, Some(lower))
}

/// A reason to doubt an answer. Its `Display` gives the cause and a remedy.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Refinement stalled before P reached full accuracy.
    LimitedAccuracy {
        /// The estimated relative error of P.
        error: f64,
    },
    /// An unstable mode grows so far in one hold that round-off shows.
    LongHold {
        /// The estimated relative error of P.
        error: f64,
    },
    /// The margin is tiny beside the closed loop's fastest rate.
    NearBoundary {
        /// The margin as a share of that rate.
        ratio: f64,
    },
    /// The regressors are nearly dependent.
    NearSingularDesign {
        /// Their condition number after scaling.
        condition: f64,
    },
    /// One group of samples makes much of the error.
    HeavyTails {
        /// Its share of the variance.
        share: f64,
    },
    /// The standard errors rest on very few independent groups.
    FewGroups {
        /// Their effective degrees of freedom.
        degrees_of_freedom: f64,
    },
    /// The errors are too large for linearised standard errors.
    LargeErrors {
        /// The stability margin.
        margin: f64,
        /// Its standard error.
        margin_stderr: f64,
    },
    /// R + H is so uncertain that K and its error bars may both be far too small.
    VagueWeight {
        /// The input whose weight it is, counted from 0.
        input: usize,
        /// The weight's relative standard error.
        error: f64,
    },
    /// The sketches of common noise missed enough to matter.
    FewSketches {
        /// The relative error of P or K that this may cause.
        error: f64,
    },
    /// The data have no spare rows or groups from which to estimate errors.
    NoStandardErrors,
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LimitedAccuracy { error } => write!(
                out,
                "the problem is so ill-conditioned that refinement stalled, with a relative error \
                 in P of about {error:.0e}"
            ),
            Self::LongHold { error } => write!(
                out,
                "an unstable mode grows so far in one hold that round-off may cause a relative \
                 error in P of {error:.0e}. Use a shorter hold"
            ),
            Self::NearBoundary { ratio } => write!(
                out,
                "the stability margin is only {ratio:.0e} of the closed loop's fastest rate, so a \
                 slight change in the plant or the cost may leave no stabilising solution"
            ),
            Self::NearSingularDesign { condition } => write!(
                out,
                "the data are close to failing the rank condition (condition number \
                 {condition:.1e}), so the errors may exceed their bars. Use more episodes or a \
                 richer probe"
            ),
            Self::HeavyTails { share } => write!(
                out,
                "one group of samples makes {:.0}% of the variance: the tails are heavy, and the \
                 error bars may be too small. Use more samples, or shorter paths",
                100.0 * share
            ),
            Self::FewGroups { degrees_of_freedom } => write!(
                out,
                "the error bars have only {degrees_of_freedom:.1} degrees of freedom, so they are \
                 rough. Use more samples"
            ),
            Self::LargeErrors { margin, margin_stderr } => write!(
                out,
                "the stability margin, {margin:.2e} ± {margin_stderr:.1e}, is within a few \
                 standard errors of zero: the gain may not stabilise the plant, and the error bars \
                 are doubtful. Use more samples"
            ),
            Self::VagueWeight { input, error } => write!(
                out,
                "the entry of R + ΣD'PD for u{} has a standard error of {:.0}%, so K's error bars \
                 may be far too small. Use more samples, with each state varied over its typical \
                 size",
                input + 1,
                100.0 * error
            ),
            Self::FewSketches { error } => write!(
                out,
                "the sketches miss a part of the noise, which may cause a relative error of \
                 {error:.0e}. Use more sketches or a shorter window_length"
            ),
            Self::NoStandardErrors => out.write_str(
                "there are no standard errors, because the data have no spare rows or groups to \
                 compare. Use more paths, windows or episodes",
            ),
        }
    }
}
