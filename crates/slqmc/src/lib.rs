//! A parallel Monte Carlo engine for stochastic linear-quadratic control.
//!
//! The plant is dx = (Ax + Bu) dt + Σⱼ (Cⱼx + Dⱼu) dwⱼ + G dv, so C and D are noise matrices, not
//! outputs. The cost is E∫ x'Qx + 2x'Su + u'Ru dt. Every gain is for **u = Kx**.
//!
//! A [`Problem`] says what to compute, and [`Options`] how to run it. The answer is a [`Solution`].
//!
//! | Job | Call |
//! |---|---|
//! | Learn from simulated paths | [`learn_to_tolerance`], [`learn()`], or [`learn_exact`] for the bias alone |
//! | Learn from your own simulator | [`Dynamics`], [`learn_from_simulator`] |
//! | Learn from a real plant's samples | [`Recording`], [`learn_from_data`] |
//! | Solve a known plant | [`solve()`], [`riccati_flow`], [`solve_with_least_gamma`] |
//! | See what a gain does | [`evaluate()`] |
//! | Simulate now and learn later | [`simulate()`], [`learn_from_statistics`] |
//! | Split, stop and resume a simulation | [`Job`], [`merge`] |
//! | Show an answer as an HTML page | [`Report`] |
//! | Run a convergence study | [`study`] |
//!
//! ```
//! use slqmc::{Options, Problem, Tolerance};
//!
//! let problem = Problem::from_toml("plant = { A = 1, B = 1, C = 0.5 }\ncost = { Q = 1, R = 1 }")?;
//! let options = Options::default();
//! let learned = slqmc::learn_to_tolerance(&problem, Tolerance::new(1e-3), &options)?;
//! let exact = slqmc::solve(&problem, &options)?;
//! assert!((learned.k[[0, 0]] / exact.k[[0, 0]] - 1.0).abs() < 1e-3);
//! # Ok::<(), slqmc::Error>(())
//! ```
//!
//! The default feature `cli` builds the command line, and `mpi` adds MPI to it. The library needs
//! neither.

mod error;
mod evaluate;
mod files;
mod job;
mod learn;
mod memory;
mod options;
mod problem;
mod readable;
mod recording;
mod reference;
mod report;
mod simulate;
mod solution;
mod solve;
mod statistics;
pub mod study;
mod tolerance;

pub use error::{Argument, ArgumentValue, Cause, Error, ErrorKind, Result};
pub use evaluate::{
    Bands, Charts, Evaluation, EvaluationSettings, Gain, Peak, Quantiles, evaluate,
};
pub use job::{Job, Ranks};
pub use learn::{learn, learn_exact, learn_from_statistics};
pub use ndarray;
pub use options::{Iterate, Options, Progress};
pub use problem::Problem;
pub use recording::{
    Estimator, FitPreview, Join, LeftOutReason, LeftOutStep, OperatingPoint, Recording,
    RecordingFit, RecordingFormat, RecordingSettings, SensorNoise, learn_from_data,
};
pub use report::Report;
pub use simulate::simulate;
pub use slqmc_features::Shard;
pub use slqmc_model::{Cost, Discount, Invalid, Noise, Plant, Time};
pub use slqmc_sim::black_box::{Dynamics, Step, StepError};
pub use slqmc_sim::{Experiment, Increments, Sampler, Scheme, Simd};
pub use slqmc_vi::{InitialValue, Method, Solver};
pub use solution::{Accuracy, Learning, Provenance, Reference, Schedule, Solution};
pub use solve::{riccati_flow, solve, solve_with_least_gamma};
pub use statistics::{Statistics, merge};
pub use tolerance::{Tolerance, learn_from_simulator, learn_to_tolerance};

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
