//! A parallel Monte Carlo engine for stochastic linear-quadratic control.

mod error;
mod files;
mod job;
mod learn;
mod lock;
mod options;
mod problem;
mod readable;
mod recording;
mod reference;
mod simulate;
mod solution;
mod solve;
mod statistics;
pub mod study;
mod tolerance;

pub use error::{Error, ErrorKind, Result};
pub use job::{Job, Ranks};
pub use learn::{learn, learn_exact, learn_from_statistics};
pub use ndarray;
pub use options::{Iterate, Options, Progress};
pub use problem::Problem;
pub use recording::{Recording, RecordingFormat, RecordingSettings, learn_from_data};
pub use simulate::simulate;
pub use slqmc_features::Shard;
pub use slqmc_model::{Cost, Invalid, Noise, Plant};
pub use slqmc_sim::{Experiment, Sampler, Scheme, Simd};
pub use slqmc_vi::{InitialValue, Method, Solver};
pub use solution::{Accuracy, Learning, Provenance, Reference, Solution};
pub use solve::{riccati_flow, solve};
pub use statistics::{Statistics, merge};
pub use tolerance::{Tolerance, learn_to_tolerance};
