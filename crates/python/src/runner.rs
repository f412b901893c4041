//! Runs the library's calls without the GIL, while the calling thread listens for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use slqmc::{Options, Progress};

use crate::convert::exception;

const POLL: Duration = Duration::from_millis(50);
/// That of a main thread: LAPACK puts large buffers on the stack.
const STACK_BYTES: usize = 8 << 20;

/// The threads, instruction set and progress callback of one call.
#[pyclass(frozen)]
pub struct Runner {
    options: Options,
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
        let options =
            threads.or_else(threads_after_fork).into_iter().fold(options, Options::threads);
        Ok(Self { options, progress })
    }
}

/// rayon's global pool has no threads in a forked child, as under `multiprocessing`.
fn threads_after_fork() -> Option<usize> {
    static OWNER: OnceLock<u32> = OnceLock::new();
    let is_child = *OWNER.get_or_init(std::process::id) != std::process::id();
    is_child.then(|| thread::available_parallelism().map_or(1, usize::from))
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
        let outcome = py.detach(|| {
            thread::scope(|scope| {
                let (sender, finished) = mpsc::channel::<()>();
                let worker = thread::Builder::new().stack_size(STACK_BYTES);
                let worker = worker.spawn_scoped(scope, move || {
                    let _hangs_up_at_the_end = sender;
                    work(&options)
                })?;
                while finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    let progress = latest.lock().expect("no panic").take();
                    Python::attach(|py| self.attend(py, progress))
                        .inspect_err(|_| stop.store(true, Relaxed))?;
                }
                PyResult::Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            })
        });
        outcome?.map_err(exception)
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
