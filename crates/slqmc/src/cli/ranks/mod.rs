//! The processes that run one command: this one alone, or those of an MPI job.

#[cfg(feature = "mpi")]
mod world;

use slqmc::Ranks;

use crate::console::Outcome;

/// What a command needs of the processes that run it together.
pub trait World: Ranks {
    /// Waits for all ranks, and fails on every one of them if `outcome` failed on any.
    fn agree(&self, outcome: Outcome) -> Outcome;
}

/// Runs `command` on the ranks of an MPI job, and reports the first failure once.
#[cfg(feature = "mpi")]
pub use world::run;

#[cfg(not(feature = "mpi"))]
pub fn run(_command: impl FnOnce(&dyn World) -> Outcome) -> Outcome {
    Err(crate::console::Failure::bad_input(
        "--mpi: this build has no MPI. Install an MPI library and libclang (Debian: libopenmpi-dev \
         libclang-dev) and build with `--features mpi`, or use --shard",
    ))
}
