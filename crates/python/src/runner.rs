//! Runs the library's calls without the GIL, while the calling thread listens for Ctrl-C.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use slqmc::{Options, Progress, Report, Solution};
use slqmc_io::memory::{address_space_left, share_one_heap};

use crate::convert::{Parts, Problem, exception, parts};

const POLL: Duration = Duration::from_millis(50);
/// Work that has counted nothing for this long is shown by its time.
const SILENCE: Duration = Duration::from_secs(5);
/// That of a main thread: LAPACK puts large buffers on the stack.
const STACK_BYTES: usize = 8 << 20;

/// The threads, instruction set, progress callback and report of one call.
#[pyclass(frozen)]
pub struct Runner {
    options: Options,
    /// Whether the library starts threads of its own for the call.
    own_threads: bool,
    progress: Option<Py<PyAny>>,
    pub report: Option<Report>,
}

#[pymethods]
impl Runner {
    #[new]
    fn new(
        threads: Option<usize>,
        simd: Option<&str>,
        progress: Option<Py<PyAny>>,
        report: Option<(PathBuf, bool)>,
    ) -> PyResult<Self> {
        let simd = simd.map(str::parse::<slqmc::Simd>).transpose().map_err(exception)?;
        let report = report.map(|(file, overwrite)| Report::new(file, overwrite));
        let report = report.transpose().map_err(exception)?;
        let (mut options, threads) = (Options::default(), threads.or(threads_of_our_own()));
        if let Some(simd) = simd {
            options = options.simd(simd);
        }
        if let Some(threads) = threads {
            options = options.threads(threads);
        }
        if let Some(report) = &report {
            options = report.watching(options);
        }
        Ok(Self { options, own_threads: threads.is_some(), progress, report })
    }
}

/// The library must start its own threads where rayon's have gone, as in a forked child under
/// `multiprocessing`, and where they have to fit a limit on memory.
fn threads_of_our_own() -> Option<usize> {
    static OWNER: OnceLock<u32> = OnceLock::new();
    let is_child = *OWNER.get_or_init(std::process::id) != std::process::id();
    let is_limited = address_space_left().inspect(|_| share_one_heap()).is_some();
    (is_child || is_limited).then(|| thread::available_parallelism().map_or(1, usize::from))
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

/// What work in progress tells the thread that called.
enum Message {
    Run(Errand),
    Finished,
}

type Errand = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// The thread that called, as the work sees it.
pub struct Caller(mpsc::Sender<Message>);

impl Caller {
    /// Has that thread run `errand`, and waits for it. `None` if it raised, which ends the call
    /// with its exception, or if the call has ended.
    pub fn ask<T: Send + 'static>(
        &self,
        errand: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Option<T> {
        let (sender, reply) = mpsc::sync_channel(1);
        let errand = move |py: Python<'_>| errand(py).map(|result| _ = sender.send(result));
        self.0.send(Message::Run(Box::new(errand))).ok()?;
        reply.recv().ok()
    }
}

impl Runner {
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Options) -> slqmc::Result<T> + Send,
    ) -> PyResult<T> {
        self.run_with_caller(py, |options, _| work(options))
    }

    pub fn run_with_caller<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Options, &Caller) -> slqmc::Result<T> + Send,
    ) -> PyResult<T> {
        let (stop, latest) = (Arc::<AtomicBool>::default(), Arc::<Mutex<_>>::default());
        let mailbox = Arc::clone(&latest);
        let options = self.options.clone().stop_flag(Arc::clone(&stop));
        let options =
            options.on_progress(move |now| *mailbox.lock().expect("no panic") = Some(now.clone()));
        let (sender, messages) = mpsc::channel();
        let (caller, mut outcome) = (Caller(sender), None);
        let slot = &mut outcome;
        let work = move || {
            *slot = Some(work(&options, &caller));
            _ = caller.0.send(Message::Finished);
        };
        let (start, mut last_report) = (Instant::now(), Instant::now());
        let wait = move || loop {
            let errand = match messages.recv_timeout(POLL) {
                Ok(Message::Run(errand)) => Some(errand),
                Err(RecvTimeoutError::Timeout) => None,
                _ => return PyResult::Ok(()),
            };
            let progress = latest.lock().expect("no panic").take();
            let counted = progress.map(|Progress { unit, done, total, .. }| (done, total, unit));
            let timed = (last_report.elapsed() > SILENCE)
                .then(|| (start.elapsed().as_secs(), 0, "seconds"));
            let report = counted.or(timed).inspect(|_| last_report = Instant::now());
            Python::attach(|py| {
                self.attend(py, report)?;
                errand.map_or(Ok(()), |errand| errand(py))
            })
            .inspect_err(|_| stop.store(true, Relaxed))?;
        };
        py.detach(|| {
            let pool = if self.own_threads { None } else { ready_pool() };
            side_by_side(pool.as_deref(), work, wait)
        })??;
        outcome.expect("a panic has been passed on").map_err(exception)
    }

    /// The solution for Python, once any report of it is written.
    pub fn answer<'py>(
        &self,
        py: Python<'py>,
        problem: &Problem,
        solution: Solution,
    ) -> PyResult<Parts<'py>> {
        if let Some(report) = &self.report {
            self.run(py, |options| report.write_solution(&problem.0, &solution, options))?;
        }
        Ok(parts(py, solution))
    }

    fn attend(&self, py: Python<'_>, report: Option<(u64, u64, &str)>) -> PyResult<()> {
        py.check_signals()?;
        if let (Some(callback), Some(report)) = (&self.progress, report) {
            callback.call1(py, report)?;
        }
        Ok(())
    }
}
