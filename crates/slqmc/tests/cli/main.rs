//! Tests that drive the binary as a user would.

mod additive_noise;
mod array_files;
mod bench_rig;
mod browser;
mod checkpoints;
mod common_noise;
mod error_bars;
mod evaluate;
mod fuzz;
mod habits;
mod init;
mod kinds;
mod learn;
mod memory;
#[cfg(feature = "mpi")]
mod mpi;
mod problem_files;
mod ranks;
mod recording_defects;
mod recording_forms;
mod recording_tables;
mod recordings;
mod reports;
mod rig;
mod rust_api_v1;
mod search;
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
