//! Runs the library's calls without the GIL, while the calling thread listens for Ctrl-C.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use slqmc::{Options, Progress};

use crate::convert::exception;

const POLL: Duration = Duration::from_millis(50);
/// That of a main thread: LAPACK puts large buffers on the stack.
const STACK_BYTES: usize = 8 << 20;

/// The threads, instruction set and progress callback of one call.
#[pyclass(frozen)]
pub struct Runner {
    options: Options,
    /// Whether the library starts threads of its own for the call.
    own_threads: bool,
    progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Runner {
    #[new]
    fn new(
        threads: Option<usize>,
        simd: Option<&str>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let simd = simd.map(str::parse::<slqmc::Simd>).transpose().map_err(exception)?;
        let options = simd.into_iter().fold(Options::default(), Options::simd);
        let threads = threads.or(threads_after_fork());
        let options = threads.into_iter().fold(options, Options::threads);
        Ok(Self { options, own_threads: threads.is_some(), progress })
    }
}

/// rayon's pools have no threads in a forked child, as under `multiprocessing`.
fn threads_after_fork() -> Option<usize> {
    static OWNER: OnceLock<u32> = OnceLock::new();
    let is_child = *OWNER.get_or_init(std::process::id) != std::process::id();
    is_child.then(|| thread::available_parallelism().map_or(1, usize::from))
}

/// The pool that stands ready, unless another call has it: that could hold this one up to its end.
/// Sharing work from a new thread instead costs a short call about 0.3 ms.
fn ready_pool() -> Option<MutexGuard<'static, ThreadPool>> {
    static READY: LazyLock<Option<Mutex<ThreadPool>>> = LazyLock::new(|| {
        ThreadPoolBuilder::new().stack_size(STACK_BYTES).build().ok().map(Mutex::new)
    });
    READY.as_ref()?.try_lock().ok()
}

/// Runs `work` in `pool` or on a new thread, and `wait` on this one, until both have ended.
fn side_by_side<T>(
    pool: Option<&ThreadPool>,
    work: impl FnOnce() + Send,
    wait: impl FnOnce() -> T,
) -> io::Result<T> {
    match pool {
        Some(pool) => Ok(pool.in_place_scope(|scope| {
            scope.spawn(|_| work());
            wait()
        })),
        None => thread::scope(|scope| {
            thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
            Ok(wait())
        }),
    }
}

impl Runner {
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Options) -> slqmc::Result<T> + Send,
    ) -> PyResult<T> {
        let (stop, latest) = (Arc::<AtomicBool>::default(), Arc::<Mutex<_>>::default());
        let mailbox = Arc::clone(&latest);
        let options = self.options.clone().stop_flag(Arc::clone(&stop));
        let options =
            options.on_progress(move |now| *mailbox.lock().expect("no panic") = Some(now.clone()));
        let (sender, finished) = mpsc::channel();
        let work = move || _ = sender.send(work(&options));
        let wait = move || loop {
            match finished.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) => {
                    let progress = latest.lock().expect("no panic").take();
                    Python::attach(|py| self.attend(py, progress))
                        .inspect_err(|_| stop.store(true, Relaxed))?;
                }
                outcome => return PyResult::Ok(outcome),
            }
        };
        let outcome = py.detach(|| {
            let pool = if self.own_threads { None } else { ready_pool() };
            side_by_side(pool.as_deref(), work, wait)
        })??;
        outcome.expect("a panic has been passed on").map_err(exception)
    }

    fn attend(&self, py: Python<'_>, progress: Option<Progress>) -> PyResult<()> {
        py.check_signals()?;
        if let (Some(callback), Some(Progress { unit, done, total, .. })) =
            (&self.progress, progress)
        {
            callback.call1(py, (done, total, unit))?;
        }
        Ok(())
    }
}
