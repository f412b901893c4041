//! Recorded samples as a stream of steps, and the paper's equations from those steps.
//!
//! The default estimator, which needs BLAS, takes the same steps in `vi`.

mod cholesky;
mod gaps;
mod join;
mod quadratic;
mod sample;
mod settings;
mod shortfall;
mod steps;
mod stream;
mod tracks;

pub use cholesky::Cholesky;
pub use join::Joiner;
pub use quadratic::{Instrumented, MAX_QUADRATIC_SIGNALS, QuadraticSums, Symptoms};
pub use sample::{BadSample, Signal, Tally};
pub use settings::{Estimator, Join, Settings};
pub use shortfall::Shortfall;
pub use steps::{Step, Steps, Timing};
pub use stream::StepStream;
