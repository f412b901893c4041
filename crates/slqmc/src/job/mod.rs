//! A simulation into a file: in shards, on ranks, with checkpoints.

mod checkpoint;
mod ranks;
mod settings;
mod turns;

use std::time::Instant;

pub use self::ranks::Ranks;
use self::ranks::{Alone, Team};
pub use self::settings::Job;
use crate::{Options, Problem, Result, Statistics};

impl Job {
    /// Runs the job, and returns what it saved.
    ///
    /// At the time limit or the stop flag it saves, and then fails with
    /// [`ErrorKind::Stopped`](crate::ErrorKind::Stopped).
    pub fn run(&self, problem: &Problem, options: &Options) -> Result<Statistics> {
        Ok(self.run_on(&Alone, problem, options)?.expect("a lone process is rank 0"))
    }

    /// The same, shared among processes that all make this call. They all succeed, or all fail.
    ///
    /// Rank 0 alone reads and writes the file, reports progress and gets the statistics.
    pub fn run_on(
        &self,
        ranks: &dyn Ranks,
        problem: &Problem,
        options: &Options,
    ) -> Result<Option<Statistics>> {
        let deadline = self.max_time.and_then(|time| Instant::now().checked_add(time));
        let team = Team(ranks);
        let pool = team.agree(options.pool())?;
        let work = || turns::run(self, team, problem, options, deadline);
        pool.map_or_else(work, |pool| pool.install(work))
    }
}
