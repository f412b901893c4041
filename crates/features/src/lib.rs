//! Sufficient statistics: their layout, online accumulation, merging and file format.
//!
//! This crate is internal to `slqmc`, which re-exports what users need.

mod common_noise;
mod coverage;
mod evidence;
mod exact_sum;
mod file;
mod plan;
pub mod recording;
mod row;
mod statistics;
mod sums;
pub mod transitions;

pub use common_noise::CommonNoise;
pub use coverage::{Coverage, MAX_SHARDS, Pieces, Shard};
pub use evidence::{Equations, Evidence, Fluctuation, KnownStarts, Regression, Scatter};
pub use file::{FORMAT_VERSION, ReadError};
pub use plan::{Batch, BatchPlan, MAX_PATHS};
pub use row::RowLayout;
pub use statistics::{Mismatch, PathSettings, Statistics};
pub use sums::{Cell, Pooled, Sums};
