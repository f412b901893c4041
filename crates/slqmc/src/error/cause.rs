//! What went wrong, as a type that a program can match on.

use serde::{Deserialize, Serialize};

/// The classes of failure, each with its own exit code on the command line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A failure of the machine, such as a full disk. Exit code 1.
    Machine,
    /// Bad input or usage. Exit code 2.
    BadInput,
    /// Valid input with no answer. Exit code 3.
    NoAnswer,
    /// Stopped on request or at a time limit. Exit code 75.
    Stopped,
}

/// The cause of a failure, where it is more exact than its [`ErrorKind`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// A key has a bad value. [`Error::key`](crate::Error::key) names it.
    InvalidValue,
    /// An output exists, and may not be replaced.
    OutputExists,
    /// A file could not be read or written. The error's `source` is the system's.
    File,
    /// The work needs more memory than the process may have.
    Memory,
    /// Numbers left the range of floating point.
    Overflow,
    /// The data do not excite every state and input.
    RankDeficient,
    /// No gain stabilises the plant.
    NotStabilisable,
    /// A gain that had to stabilise does not.
    UnstableGain,
    /// The iteration did not meet its stopping rule.
    NotConverged,
    /// The Riccati equation has no stabilising solution, for another reason than those above.
    NoSolution,
    /// The tolerance was not reached.
    ToleranceNotReached,
    /// A user's simulator returned an error, which is this error's `source`.
    SimulatorFailed,
    /// A user's simulator has a kink or a jump at the operating point.
    NoLinearisation,
}

impl Cause {
    /// The cause of a solver's failure, unless it was only asked to stop.
    pub(crate) fn of_solver(error: &slqmc_vi::Error) -> Option<Self> {
        use slqmc_vi::Error::*;
        Some(match error {
            Cancelled => return None,
            Invalid(_) => Self::InvalidValue,
            Rank { .. } => Self::RankDeficient,
            NotStabilisable { .. } => Self::NotStabilisable,
            UnstableGain { .. } => Self::UnstableGain,
            NotConverged { .. } => Self::NotConverged,
            Overflow { .. } => Self::Overflow,
            _ => Self::NoSolution,
        })
    }
}
