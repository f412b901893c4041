//! A parallel Monte Carlo engine for stochastic linear-quadratic control.

mod error;

pub use error::{Error, ErrorKind, Result};
pub use ndarray;
pub use slqmc_model::{Cost, Invalid, Noise, Plant};
pub use slqmc_sim::{Experiment, Sampler, Scheme};
