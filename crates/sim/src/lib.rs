//! Experiments, random streams, SIMD kernels, rayon batches and exact moments.
//!
//! This crate is internal to `slqmc`, which re-exports what users need.

mod experiment;

pub use experiment::{Experiment, Sampler, Scheme};
