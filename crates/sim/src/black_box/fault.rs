//! Why a user's simulator gave no paths.

use slqmc_model::Invalid;

use super::dynamics::StepError;

/// A fault of the simulator or of what was said about it, or an interruption.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    /// Bad input, such as a step that returns the wrong shape.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// The step returned an error.
    #[error("the simulator's step failed: {0}")]
    Failed(StepError),
    /// The step returned NaN or an infinity.
    #[error(
        "returned {value} for x{state} from x = {x}, u = {u} and dt = {dt:e}. It must be finite \
         on all sides of the operating point"
    )]
    NotFinite {
        /// What it returned.
        value: f64,
        /// For which state, counted from 1.
        state: usize,
        /// The states that it was given.
        x: String,
        /// The inputs that it was given.
        u: String,
        /// The length of the step.
        dt: f64,
    },
    /// The response does not become linear as the starts shrink.
    #[error(
        "the plant has no linearisation at the operating point: {0}. Smooth it there, as with tanh \
         for sign, or choose another x_op and u_op"
    )]
    NoLinearisation(String),
    /// The caller asked to stop.
    #[error("the simulation was stopped")]
    Stopped,
    /// The caller's time ran out.
    #[error("the time limit passed while the simulator was running")]
    OutOfTime,
}

pub(super) type Result<T> = std::result::Result<T, Fault>;
