//! Experiments, random streams, SIMD kernels, rayon batches and exact moments.
//!
//! An [`Experiment`] is what the user asks for, a [`Design`] has every choice made, and a
//! [`Simulator`] runs it. Neither BLAS nor the system's libm is called, so the sums have the same
//! bits on every machine.
//!
//! This crate is internal to `slqmc`, which re-exports what users need.

pub mod black_box;
pub mod closed_loop;
mod common_noise;
mod dense;
mod design;
mod distribution;
mod ensemble;
mod episode;
mod exact;
mod experiment;
mod feedback;
mod halt;
mod integrator;
mod kernel;
mod known_starts;
mod peak;
mod plant_with_feedback;
mod probe;
mod random;
mod scheme;
mod simd;
mod simulator;
mod tasks;

pub use design::{Design, experiment_of, were_simulated_on};
pub use experiment::{Experiment, Increments, Sampler, keys_of_independent_noise};
pub use halt::{Halt, Stop};
pub use kernel::Kernels;
pub use known_starts::evidence_of;
pub use peak::multiply_add_burst;
pub use random::{STREAM_VERSION, draw_normals};
pub use scheme::Scheme;
pub use simd::Simd;
pub use simulator::{ExactStatistics, Simulator};
