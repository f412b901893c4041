//! Tests that drive the binary as a user would.

mod checkpoints;
mod learn;
#[cfg(feature = "mpi")]
mod mpi;
mod ranks;
mod shards;
mod statistics_file;
mod support;

use support::*;
