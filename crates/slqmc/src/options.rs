//! How a call runs, as opposed to what it computes.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ndarray::Array2;
use slqmc_model::limits::check_count;

use crate::memory::threads;
use crate::{Result, Simd};

const MAX_THREADS: u64 = 4096;

type Listener = Arc<dyn Fn(&Progress) + Send + Sync>;
type IterateListener = Arc<dyn Fn(&Iterate) + Send + Sync>;

/// Threads, instruction set, progress and interruption. None of them changes a number.
///
/// ```
/// let options = slqmc::Options::default().threads(2).on_progress(|progress| {
///     eprintln!("{} of {} {}", progress.done, progress.total, progress.unit);
/// });
/// ```
#[derive(Clone, Default)]
pub struct Options {
    threads: Option<usize>,
    simd: Option<Simd>,
    listener: Option<Listener>,
    stop: Option<Arc<AtomicBool>>,
    iterate_listener: Option<IterateListener>,
}

/// How far one stage of a call has come.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is counted, such as `path-steps` or `iterations`.
    pub unit: &'static str,
    /// The work done.
    pub done: u64,
    /// The work in this stage, or 0 where that is not known.
    pub total: u64,
}

/// One iterate of the solver.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Iterate<'a> {
    /// The iterations done so far, k.
    pub iteration: u64,
    /// P_k.
    pub p: &'a Array2<f64>,
    /// The step that led here, ε_{k−1}: 0 at a start, and infinite for a Newton step.
    pub step_size: f64,
    /// The Frobenius norm of the Riccati equation's residual at P_k.
    pub residual: f64,
    /// Whether the iteration has just gone back to its start.
    pub reset: bool,
}

impl Options {
    /// Runs on this many threads. The default is the current rayon pool, which has a thread for
    /// each core that the process was granted. Under a tight `ulimit`, fewer are taken.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Uses this instruction set in place of the fastest one.
    #[must_use]
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd: Some(simd), ..self }
    }

    /// Calls `listener` a few times a second during long work, from any thread.
    #[must_use]
    pub fn on_progress(self, listener: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    /// Gives up with [`ErrorKind::Stopped`](crate::ErrorKind::Stopped) soon after `flag` is set.
    #[must_use]
    pub fn stop_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { stop: Some(flag), ..self }
    }

    /// Calls `listener` with every iterate of the solver, whether or not it then converges.
    #[must_use]
    pub fn on_iterate(self, listener: impl Fn(&Iterate) + Send + Sync + 'static) -> Self {
        Self { iterate_listener: Some(Arc::new(listener)), ..self }
    }

    /// The same, with one more listener to the iterates.
    pub(crate) fn also_on_iterate(
        self,
        listener: impl Fn(&Iterate) + Send + Sync + 'static,
    ) -> Self {
        let first = self.iterate_listener.clone();
        self.on_iterate(move |iterate| {
            first.iter().for_each(|first| first(iterate));
            listener(iterate);
        })
    }

    /// The same, for side calculations whose iterates are of no interest.
    pub(crate) fn without_iterates(&self) -> Self {
        Self { iterate_listener: None, ..self.clone() }
    }

    /// The same, for work that must not be abandoned half way.
    pub(crate) fn without_stop(&self) -> Self {
        Self { stop: None, ..self.clone() }
    }

    pub(crate) fn shows_iterates(&self) -> bool {
        self.iterate_listener.is_some()
    }

    pub(crate) fn chosen_simd(&self) -> Simd {
        self.simd.unwrap_or_else(Simd::best)
    }

    /// What the solver calls at each iterate.
    pub(crate) fn observer(&self) -> impl FnMut(&slqmc_vi::Iterate) -> ControlFlow<()> {
        const BETWEEN_REPORTS: Duration = Duration::from_millis(250);
        let mut reported = Instant::now();
        move |iterate| {
            let slqmc_vi::Iterate { k, p, step_size, residual, reset, auxiliary, .. } = *iterate;
            if let Some(listener) = self.iterate_listener.as_ref().filter(|_| !auxiliary) {
                listener(&Iterate { iteration: k, p, step_size, residual, reset });
            }
            if self.listener.is_some() && reported.elapsed() > BETWEEN_REPORTS {
                self.report("iterations", k, 0);
                reported = Instant::now();
            }
            if self.stop_requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        }
    }

    pub(crate) fn stop_requested(&self) -> bool {
        self.stop.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(crate) fn report(&self, unit: &'static str, done: u64, total: u64) {
        if let Some(listener) = &self.listener {
            listener(&Progress { unit, done, total });
        }
    }

    /// Runs `work` on the chosen threads.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        match self.pool()? {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// A pool of the chosen threads, unless the present ones will do.
    pub(crate) fn pool(&self) -> Result<Option<rayon::ThreadPool>> {
        if let Some(count) = self.threads {
            check_count("threads", "threads", count as u64, MAX_THREADS)?;
        }
        let present = rayon::current_thread_index().map(|_| rayon::current_num_threads());
        let will_do = self.threads.is_none() && !threads::are_limited();
        if will_do || threads::is_ours() && (self.threads.is_none() || self.threads >= present) {
            return Ok(None);
        }
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let wanted = self.threads.or(present).unwrap_or_else(cores);
        threads::start_pool(threads::reserve(wanted)?).map(Some)
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Options")
            .field("threads", &self.threads)
            .field("simd", &self.simd)
            .finish_non_exhaustive()
    }
}
