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
mod study;
mod study_files;
mod study_report;
mod study_splits;
mod support;
mod tolerance;

use support::*;
