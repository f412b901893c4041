//! Tests that drive the binary as a user would.

mod checkpoints;
mod error_bars;
mod learn;
#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod shards;
mod solve;
mod statistics_file;
mod support;
mod tolerance;

use support::*;
