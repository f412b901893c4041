//! Pools of threads, as many as the process's limits allow. Their number changes no result.

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};
use slqmc_io::memory::{address_space_left, share_one_heap};
use slqmc_vi::{BLAS_BUFFER_BYTES, map_blas_buffers};

use super::check::check;
use crate::error::{Error, ErrorKind, Result};

/// That of a main thread: LAPACK puts large buffers on the stack.
const STACK_BYTES: u64 = 8 << 20;

thread_local! {
    static IS_OURS: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is in a pool of [`start_pool`], which has been fitted to the limits.
pub(crate) fn is_ours() -> bool {
    IS_OURS.get()
}

/// Whether threads and BLAS's buffers, which map much and touch little, count against a limit.
pub(crate) fn are_limited() -> bool {
    address_space_left().is_some()
}

/// How many of the `wanted` threads may call BLAS. Beyond one, they get a third of the room.
pub(crate) fn reserve(wanted: usize) -> Result<usize> {
    static MAPPED: Mutex<u64> = Mutex::new(0);
    let Some(left) = address_space_left() else { return Ok(wanted) };
    share_one_heap();
    let mut mapped = MAPPED.lock().unwrap_or_else(PoisonError::into_inner);
    let affordable = (left + *mapped * BLAS_BUFFER_BYTES) / 3 / (BLAS_BUFFER_BYTES + STACK_BYTES);
    let threads = affordable.clamp(1, wanted as u64);
    if threads > *mapped {
        let buffers = (threads - *mapped) * BLAS_BUFFER_BYTES;
        check("linear algebra of any size", (buffers + threads * STACK_BYTES) as f64)?;
        map_blas_buffers(threads as usize);
        *mapped = threads;
    }
    Ok(threads as usize)
}

/// A pool of this many threads or, if the system refuses them, of fewer.
pub(crate) fn start_pool(threads: usize) -> Result<ThreadPool> {
    let start = |count| {
        let pool = ThreadPoolBuilder::new().num_threads(count).stack_size(STACK_BYTES as usize);
        pool.start_handler(|_| IS_OURS.set(true)).build()
    };
    start(threads).or_else(|_| {
        // The threads of the last pool, or of this attempt, take a moment to end.
        std::thread::sleep(std::time::Duration::from_millis(50));
        if threads > 1 {
            start_pool(threads / 2)
        } else {
            start(1).map_err(|error| no_thread(&error))
        }
    })
}

pub(crate) fn no_thread(cause: &dyn std::error::Error) -> Error {
    let remedy = "raise the limit on processes (ulimit -u) or on memory (ulimit -v)";
    Error::new(ErrorKind::Machine, format!("cannot start a thread: {cause}; {remedy}"))
}
