//! MPI's world communicator.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use slqmc::{ErrorKind, Ranks};

use super::World;
use crate::console::{Failure, Outcome};

/// MPI counts in 32 bits, so a message goes in pieces, of which the last is shorter than this.
const PIECE: usize = 1 << 24;
/// How long a failed rank waits for the others before it aborts the job.
const PATIENCE: Duration = Duration::from_secs(5);
/// Failures, from the one that matters most.
const KINDS: [ErrorKind; 4] =
    [ErrorKind::BadInput, ErrorKind::Machine, ErrorKind::NoAnswer, ErrorKind::Stopped];

pub fn run(command: impl FnOnce(&dyn World) -> Outcome) -> Outcome {
    // The library calls from its own pool, one call at a time.
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let Some((_universe, Threading::Serialized | Threading::Multiple)) = started else {
        return Err(Failure::machine("--mpi: this MPI library does not support threads"));
    };
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report_panic(panic);
        SimpleCommunicator::world().abort(1)
    }));
    let world = Mpi::default();
    world.agree(check_whole(world.size()).and_then(|()| command(&world)))
}

/// Under a launcher that its MPI library cannot talk to, each process would do all the work alone.
fn check_whole(size: usize) -> Outcome {
    // mpirun comes first, since inside Slurm its own daemons are the tasks of a step.
    const COUNTS: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
    match COUNTS.iter().find_map(|name| std::env::var(name).ok()?.parse::<usize>().ok()) {
        Some(launched) if launched > size => Err(Failure::machine(format!(
            "--mpi: {launched} tasks were started, but this one's MPI world has {size}. Launch with \
             `srun --mpi=pmix`, or with the mpirun of the MPI library that slqmc was built with"
        ))),
        _ => Ok(()),
    }
}

#[derive(Default)]
struct Mpi {
    /// Once the ranks have agreed on a failure, they talk no more.
    has_failed: AtomicBool,
}

impl Ranks for Mpi {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn size(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn send(&self, to: usize, message: &[u8]) {
        let world = SimpleCommunicator::world();
        let pieces = message.chunks_exact(PIECE);
        let last = pieces.remainder();
        pieces.chain([last]).for_each(|piece| world.process_at_rank(to as i32).send(piece));
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let (world, mut message) = (SimpleCommunicator::world(), Vec::new());
        loop {
            let (piece, _) = world.process_at_rank(from as i32).receive_vec::<u8>();
            message.extend_from_slice(&piece);
            if piece.len() < PIECE {
                return message;
            }
        }
    }
}

impl World for Mpi {
    /// The failure is shown here, since the launcher may kill all ranks once one has exited.
    fn agree(&self, outcome: Outcome) -> Outcome {
        if self.has_failed.load(Relaxed) {
            return outcome;
        }
        let (rank, size) = (self.rank(), self.size());
        let failure = outcome.err().map(|failure| match rank {
            0 => failure,
            _ => Failure { message: format!("rank {rank}: {}", failure.message), ..failure },
        });
        let gravity = failure.as_ref().map_or(KINDS.len(), |failure| {
            KINDS.iter().position(|&kind| kind == failure.kind).unwrap_or(1)
        });
        let impatient = failure.as_ref().filter(|failure| failure.kind != ErrorKind::Stopped);
        let first = least((gravity * size + rank) as u64, impatient) as usize;
        let Some(&kind) = KINDS.get(first / size) else { return Ok(()) };
        self.has_failed.store(true, Relaxed);
        if let Some(failure) = failure.filter(|_| first % size == rank) {
            failure.report();
        }
        Err(Failure { kind, message: String::new() })
    }
}

/// The least value of all ranks. A rank with a `failure` does not wait long for busy ones.
fn least(own: u64, failure: Option<&Failure>) -> u64 {
    let (world, start, mut least) = (SimpleCommunicator::world(), Instant::now(), 0);
    mpi::request::scope(|scope| {
        let mut request =
            world.immediate_all_reduce_into(scope, &own, &mut least, SystemOperation::min());
        while let Err(pending) = request.test() {
            if let Some(failure) = failure.filter(|_| start.elapsed() > PATIENCE) {
                failure.report();
                world.abort(failure.exit_code().into());
            }
            request = pending;
            std::thread::sleep(Duration::from_millis(1));
        }
    });
    least
}
