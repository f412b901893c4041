//! A job's file: taking it over, and saving to it.

use std::time::{Duration, Instant};

use slqmc_features::Coverage;
use slqmc_io::Lock;

use super::Job;
use crate::{Argument, Cause, Error, Result, Shard, Statistics};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(60);
/// By default, the work between two saves takes at least this many times as long as one save.
const WORK_PER_SAVE: u32 = 200;

pub(super) struct Checkpoint<'a> {
    job: &'a Job,
    _lock: Lock,
    overwrite: bool,
    interval: Duration,
    last_save: Instant,
}

impl<'a> Checkpoint<'a> {
    /// Locks the file. Where it is resumed, its contents replace the empty `statistics`.
    pub(super) fn open(job: &'a Job, statistics: &mut Statistics) -> Result<Self> {
        let refusal = |message: &str| Error::bad_input(message).in_file(&job.file);
        if job.file.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(refusal("it is a folder or a device; name a file"));
        }
        let lock = Lock::acquire(&job.file)?;
        let exists = job.file.symlink_metadata().is_ok();
        if exists && job.resume {
            statistics.inner = resumed(job, statistics)?.inner;
        } else if exists && !job.overwrite {
            return Err(refusal("it exists already").caused_by(Cause::OutputExists).with_remedy(
                "add {} to go on, or {} to overwrite it",
                ["resume", "overwrite"].map(Argument::on),
            ));
        }
        let interval = job.checkpoint_every.unwrap_or(DEFAULT_INTERVAL);
        let overwrite = exists || job.overwrite;
        Ok(Self { job, _lock: lock, overwrite, interval, last_save: Instant::now() })
    }

    pub(super) fn time_to_next_save(&self) -> Duration {
        self.interval.saturating_sub(self.last_save.elapsed())
    }

    /// Saves statistics whose collection began at `start`.
    pub(super) fn save(&mut self, statistics: &Statistics, start: Instant) -> Result<()> {
        statistics.save_unlocked(&self.job.file, self.overwrite)?;
        let cheap = DEFAULT_INTERVAL.max(start.elapsed() * WORK_PER_SAVE);
        self.interval = self.job.checkpoint_every.unwrap_or(cheap);
        self.last_save = Instant::now();
        self.overwrite = true;
        Ok(())
    }
}

fn resumed(job: &Job, wanted: &Statistics) -> Result<Statistics> {
    let refusal = |difference: String| {
        let message = format!(
            "it cannot be resumed: {difference}. Give the settings that it was started with (only \
             paths may grow), or name another file"
        );
        Error::bad_input(message).in_file(&job.file)
    };
    let mut found = Statistics::read(&job.file)?;
    found.inner.extend_to(wanted.inner.plan.paths);
    found
        .inner
        .check_same_experiment(&wanted.inner.plan, &wanted.inner.source)
        .map_err(|mismatch| refusal(mismatch.to_string()))?;
    match found.inner.coverage.single() {
        Some((held, _)) if held != job.shard => {
            Err(refusal(format!("it differs in shard ({held}, not {})", job.shard)))
        }
        None if job.shard != Shard::WHOLE => {
            Err(refusal(format!("it holds several merged shards, not shard {}", job.shard)))
        }
        _ => Ok(found),
    }
}

/// What the job has yet to run: shards, each with its batches already done.
pub(super) fn work_left(job: &Job, coverage: &Coverage, batches: u64) -> Vec<(Shard, u64)> {
    let shards = match coverage.single() {
        Some(_) => vec![job.shard],
        None => coverage.missing(batches),
    };
    shards.into_iter().map(|shard| (shard, coverage.done_in(shard))).collect()
}
