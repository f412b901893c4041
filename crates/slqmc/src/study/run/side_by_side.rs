//! Tasks side by side, each on threads of its own.
//!
//! On one shared pool, a thread that waited for its simulation would take up another task, and
//! that task's time would count as its own.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::worker::{Worker, stopped};
use crate::memory::threads::{no_thread, start_pool};
use crate::study::plan::{Plan, Task};
use crate::study::store::folder::Folder;
use crate::study::store::journal::Journal;
use crate::{ErrorKind, Options, Result};

const POLL: Duration = Duration::from_millis(50);
const BETWEEN_SYNCS: Duration = Duration::from_secs(10);

pub(crate) fn threads(options: &Options) -> Result<usize> {
    options.on_threads(|| Ok(rayon::current_num_threads()))
}

/// Does the tasks in this order, and writes each to the journal as it ends.
pub(crate) fn run(
    plan: &Plan,
    tasks: &[Task],
    folder: &Folder,
    journal: &Journal,
    at_once: usize,
    deadline: Option<Instant>,
    options: &Options,
) -> Result<()> {
    let halt = Arc::new(AtomicBool::new(options.stop_requested()));
    let quiet = Options::default().simd(options.chosen_simd()).stop_flag(halt.clone());
    let (next, finished, runs_done) = (AtomicUsize::new(0), AtomicUsize::new(0), AtomicU64::new(0));
    let worker = Worker { plan, folder, options: &quiet, deadline, finished: &finished };
    let take_tasks = || -> Result<()> {
        while let Some(&task) = tasks.get(next.fetch_add(1, Relaxed)) {
            journal.append(&worker.work(task)?)?;
            folder.forget_checkpoint(task);
            finished.fetch_add(1, Relaxed);
            runs_done.fetch_add(plan.runs_in(task), Relaxed);
            if halt.load(Relaxed) || deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break;
            }
        }
        Ok(())
    };

    let (pools, runs) = (pools(threads(options)?, at_once)?, tasks.iter());
    let runs = runs.map(|&task| plan.runs_in(task)).sum();
    let (sender, outcomes) = mpsc::channel();
    let mut fault = None;
    std::thread::scope(|scope| {
        for pool in &pools {
            let (sender, take_tasks) = (sender.clone(), &take_tasks);
            let waiter = std::thread::Builder::new().stack_size(1 << 17);
            if let Err(error) =
                waiter.spawn_scoped(scope, move || sender.send(pool.install(take_tasks)))
            {
                fault = Some(no_thread(&error));
            }
        }
        drop(sender);
        let mut synced = Instant::now();
        loop {
            let outcome = match outcomes.recv_timeout(POLL) {
                Ok(outcome) => outcome,
                Err(mpsc::RecvTimeoutError::Disconnected) => break,
                Err(_) if synced.elapsed() < BETWEEN_SYNCS => Ok(()),
                Err(_) => journal.sync().map(|()| synced = Instant::now()),
            };
            fault = fault.take().or(outcome.err().filter(|e| e.kind() != ErrorKind::Stopped));
            halt.fetch_or(fault.is_some() || options.stop_requested(), Relaxed);
            options.report("runs", runs_done.load(Relaxed), runs);
        }
    });
    fault.map_or_else(|| journal.sync(), Err)?;
    if finished.into_inner() == tasks.len() { Ok(()) } else { Err(stopped()) }
}

/// A pool for each thread; with fewer tasks at once than that, the threads are shared among them.
fn pools(threads: usize, at_once: usize) -> Result<Vec<rayon::ThreadPool>> {
    let count = threads.min(at_once);
    let pool = |index| start_pool(threads / count + usize::from(index < threads % count));
    (0..count).map(pool).collect()
}
