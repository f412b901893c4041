//! Why there is no answer.

use slqmc_model::Invalid;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A failure. Every variant but `Invalid` and `Cancelled` is valid input with no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Bad input.
    #[error(transparent)]
    Invalid(#[from] Invalid),

    /// The observer asked to stop.
    #[error("the iteration was cancelled")]
    Cancelled,

    /// The paper's rank condition is unmet.
    #[error(
        "the rank condition is unmet: the data have rank {rank} of the {needed} needed. {remedy}"
    )]
    Rank {
        /// The numerical rank of the regressors.
        rank: usize,
        /// The number of unknowns.
        needed: usize,
        /// The states and inputs at fault, such as `x3` and `u1`, where they can be told.
        unexcited: Vec<String>,
        /// What to change.
        remedy: String,
    },

    /// No gain makes E|x|² decay.
    #[error("the plant is not mean-square stabilisable: {evidence}")]
    NotStabilisable {
        /// The growth rate of E|x|² in the modes at fault.
        growth_rate: f64,
        /// The states or the noise at fault, and what to change.
        evidence: String,
    },

    /// The least cost is approached only as the stability margin falls to zero.
    #[error(
        "there is no stabilising solution: a mode lies on the stability boundary and the cost \
         ignores it, so the best gain leaves it undamped. Give that mode some weight in Q"
    )]
    BoundaryMode,

    /// Stabilising gains reach costs as negative as one likes.
    #[error(
        "there is no stabilising solution: the cost is unbounded below, so any root of the \
         equation is no minimum. Make Q or R larger, or S smaller; it is enough that [Q S; S' R] is positive definite"
    )]
    UnboundedCost,

    /// R + ΣD'PD is singular, so no one gain is best.
    #[error(
        "there is no stabilising solution: R + ΣD'PD is singular, so some input is free and no one \
         finite gain is best. Make R positive definite"
    )]
    SingularWeight,

    /// The Riccati equation of an estimated Θ has no stabilising solution. The plant's may.
    #[error(
        "the estimated Θ has no stabilising solution: {cause}. If the plant has one, more paths or \
         longer recordings will find it"
    )]
    NoSolutionFromData {
        /// What went wrong, as far as it can be told.
        cause: &'static str,
    },

    /// The disturbance can make the cost infinite under every gain.
    #[error(
        "γ = {gamma:?} is too small: {}the disturbance can then make the cost infinite under any \
         gain, so any root of the equation is no value of the game. Raise gamma above the least \
         level, {}",
        if *.estimated { "by the data, " } else { "" },
        rounded_up(*.least)
    )]
    GammaTooSmall {
        /// The level asked for.
        gamma: f64,
        /// The least level at which the game has a value.
        least: f64,
        /// Whether that is the level of an estimated Θ. The plant's may be lower.
        estimated: bool,
    },

    /// The game has no value over the whole horizon.
    #[error(
        "γ = {gamma:?} is too small for a horizon beyond {time:.6e}: the disturbance can then make \
         the cost infinite. Raise gamma, or shorten the horizon"
    )]
    GameEscapes {
        /// The level asked for.
        gamma: f64,
        /// The longest horizon that has a value.
        time: f64,
    },

    /// The stopping rule was not met.
    #[error("not converged after {iterations} iterations: {remedy}")]
    NotConverged {
        /// The iterations done.
        iterations: u64,
        /// The cause, and what to change.
        remedy: String,
    },

    /// A gain that had to stabilise does not.
    #[error("the gain does not stabilise: under it, E|x|² {}. Give a stabilising gain, for u = Kx", growth(-*.margin))]
    UnstableGain {
        /// The decay rate of E|x|² under the gain.
        margin: f64,
    },

    /// The Riccati flow ends before the horizon.
    #[error(
        "the Riccati flow escapes at time {time:.6e}: beyond it the cost is unbounded below. \
         Shorten the horizon, or make Q, R or solver.P0 larger"
    )]
    FiniteEscape {
        /// How far the flow was followed.
        time: f64,
    },

    /// Numbers left the range of floating point.
    #[error("{what} overflowed. {remedy}")]
    Overflow {
        /// What overflowed.
        what: &'static str,
        /// What to change.
        remedy: &'static str,
    },
}

impl Error {
    /// Whether only an estimate has no solution, so that more or finer data may give one.
    pub fn blames_data(&self) -> bool {
        matches!(
            self,
            Self::NoSolutionFromData { .. } | Self::GammaTooSmall { estimated: true, .. }
        )
    }

    pub(crate) fn ill_conditioned(iterations: u64) -> Self {
        let remedy = "the problem is too ill-conditioned for double precision. The plant is barely \
                      stabilisable, or the cost barely sees a mode on the stability boundary: add \
                      an input, or weight that mode more";
        Self::NotConverged { iterations, remedy: remedy.into() }
    }

    /// The mean can be stabilised, but E|x|² cannot. `states` lists those at fault, unless all are.
    pub(crate) fn too_noisy(growth_rate: f64, states: Option<String>) -> Self {
        let place = states.map_or(String::new(), |states| format!(", through {states}"));
        let evidence = format!(
            "the noise is past the threshold that any gain can bear. The mean can be stabilised, \
             but under the best gain E|x|² {}{place}. Check the size of the noise, or add an input",
            growth(growth_rate)
        );
        Self::NotStabilisable { growth_rate, evidence }
    }

    pub(crate) fn out_of_range() -> Self {
        let remedy = "Choose units in which the entries of the plant and the cost are nearer 1";
        Self::Overflow { what: "the arithmetic", remedy }
    }
}

/// A positive number to five digits, and no smaller than it is.
fn rounded_up(value: f64) -> f64 {
    let unit = 10.0_f64.powf(value.log10().floor() - 4.0);
    format!("{:.4e}", (value / unit).ceil() * unit).parse().unwrap_or(value)
}

fn growth(rate: f64) -> String {
    if rate > 0.0 { format!("grows at the rate {rate:.3e}") } else { "does not decay".into() }
}
