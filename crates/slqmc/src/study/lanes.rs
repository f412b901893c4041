//! Jobs side by side, each lane on threads of its own.
//!
//! On one shared pool, a thread that waited for its simulation would take up another job, and
//! that job's time would count as its own.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::Plan;
use super::folder::Folder;
use super::job::{Worker, stopped};
use super::journal::Journal;
use super::plan::Job;
use crate::options::start_pool;
use crate::{ErrorKind, Options, Result};

const POLL: Duration = Duration::from_millis(50);
const BETWEEN_SYNCS: Duration = Duration::from_secs(10);

pub(super) fn threads(options: &Options) -> Result<usize> {
    options.on_threads(|| Ok(rayon::current_num_threads()))
}

/// Does the jobs in this order, and writes each to the journal as it ends.
pub(super) fn run(
    plan: &Plan,
    jobs: &[Job],
    folder: &Folder,
    journal: &Journal,
    deadline: Option<Instant>,
    options: &Options,
) -> Result<()> {
    let halt = Arc::new(AtomicBool::new(options.stop_requested()));
    let quiet = Options::default().simd(options.chosen_simd()).stop_flag(halt.clone());
    let (next, finished, runs_done) = (AtomicUsize::new(0), AtomicUsize::new(0), AtomicU64::new(0));
    let worker = Worker { plan, folder, options: &quiet, deadline, finished: &finished };
    let lane = || -> Result<()> {
        while let Some(&job) = jobs.get(next.fetch_add(1, Relaxed)) {
            journal.append(&worker.work(job)?)?;
            folder.forget_checkpoint(job);
            finished.fetch_add(1, Relaxed);
            runs_done.fetch_add(plan.runs_in(job), Relaxed);
            if halt.load(Relaxed) || deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break;
            }
        }
        Ok(())
    };

    let (pools, runs) = (pools(threads(options)?, jobs.len())?, jobs.iter());
    let runs = runs.map(|&job| plan.runs_in(job)).sum();
    let (sender, outcomes) = mpsc::channel();
    let mut fault = None;
    std::thread::scope(|scope| {
        for pool in &pools {
            let (sender, lane) = (sender.clone(), &lane);
            scope.spawn(move || sender.send(pool.install(lane)));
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
    if finished.into_inner() == jobs.len() { Ok(()) } else { Err(stopped()) }
}

/// A lane for each thread; with fewer jobs than that, the threads are shared among them.
fn pools(threads: usize, jobs: usize) -> Result<Vec<rayon::ThreadPool>> {
    let lanes = threads.min(jobs);
    let pool = |lane| start_pool(threads / lanes + usize::from(lane < threads % lanes));
    (0..lanes).map(pool).collect()
}
