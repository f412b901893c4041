//! What a user's simulator implements.

use ndarray::Array2;
use slqmc_model::Time;

/// Why a simulator could not take a step.
pub type StepError = Box<dyn std::error::Error + Send + Sync>;

/// One step to take, for N paths at once. Each path is a row.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Step {
    /// The N×n states.
    pub x: Array2<f64>,
    /// The N×m inputs, which are held during the step.
    pub u: Array2<f64>,
    /// The length of the step.
    pub dt: f64,
    /// The N×r Brownian increments, of variance `dt`, for r = [`Dynamics::noises`].
    pub dw: Array2<f64>,
    /// For a simulator that draws its own noise: the seed of a new generator, for this call alone.
    pub seed: u64,
}

/// A simulator whose matrices need not be known, and which need not be linear.
pub trait Dynamics: Sync {
    /// The N×n states a time `step.dt` later. Calls come from several threads at once.
    fn step(&self, step: Step) -> Result<Array2<f64>, StepError>;

    /// The number of Brownian motions, if the step takes all of its noise from [`Step::dw`].
    fn noises(&self) -> Option<usize> {
        None
    }

    /// In discrete time the cost is a sum over steps.
    fn time(&self) -> Time {
        Time::Continuous
    }

    /// The state about which to linearise, if it is not zero.
    fn x_op(&self) -> Option<Vec<f64>> {
        None
    }

    /// The input that holds the plant there, if it is not zero.
    fn u_op(&self) -> Option<Vec<f64>> {
        None
    }
}
