//! The processes that run one command: this one alone, or those of an MPI job.

#[cfg(feature = "mpi")]
mod launched;
mod world;

pub use world::World;

/// Runs `command` on the ranks of an MPI job, and reports the first failure once.
#[cfg(feature = "mpi")]
pub use launched::run;

#[cfg(not(feature = "mpi"))]
pub fn run(
    _command: impl FnOnce(&dyn World) -> crate::console::Outcome,
) -> crate::console::Outcome {
    Err(crate::console::Failure::bad_input(
        "--mpi: this build has no MPI. Install an MPI library and libclang (Debian: libopenmpi-dev \
         libclang-dev) and build with `--features mpi`, or use --shard",
    ))
}
