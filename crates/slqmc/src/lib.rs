//! A parallel Monte Carlo engine for stochastic linear-quadratic control.

mod error;
mod files;
mod problem;

pub use error::{Error, ErrorKind, Result};
pub use ndarray;
pub use problem::Problem;
pub use slqmc_model::{Cost, Invalid, Noise, Plant};
pub use slqmc_sim::{Experiment, Sampler, Scheme};

/// How to iterate.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Solver {}
