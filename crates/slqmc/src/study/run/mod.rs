//! Running a plan into a folder: whole, in shards, or on from where it stopped.

mod side_by_side;
mod worker;

use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;
use slqmc_sim::{Design, STREAM_VERSION, Simulator};

use super::plan::{Plan, Task};
use super::report::{self, Summary};
use super::store::folder::{self, Folder};
use super::store::record::Records;
use crate::memory;
use crate::{Argument, Cause, Error, ErrorKind, Method, Options, Result, Shard};

/// Which part of a study to run, and what to do with earlier results. None changes a number.
#[derive(Debug, Clone, Default)]
pub struct RunOptions {
    shard: Shard,
    resume: bool,
    overwrite: bool,
    max_time: Option<Duration>,
}

impl RunOptions {
    /// Runs only this part. Shards may share a folder, or be joined by [`Plan::join`].
    #[must_use]
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// Keeps the runs that the folder holds, however they were split, and does the rest.
    #[must_use]
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Overwrites earlier results.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Gives up with [`ErrorKind::Stopped`] after about this long, with progress saved.
    #[must_use]
    pub fn max_time(self, max_time: Duration) -> Self {
        Self { max_time: Some(max_time), ..self }
    }
}

/// What a call of [`Plan::run`] would have to do.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Workload {
    /// The study's settings.
    pub settings: u64,
    /// The replications of each.
    pub replications: u64,
    /// The runs in the whole study.
    pub runs: u64,
    /// Those that this call would do.
    pub runs_to_do: u64,
    /// The simulations that they share.
    pub simulations: u64,
    /// The steps of all their paths.
    pub path_steps: u64,
    /// The threads that would work.
    pub threads: usize,
    /// A guess at the time from counts of operations. It leaves out slow value iterations.
    pub estimated_seconds: f64,
    /// About the most memory that it would take, in bytes.
    pub memory_bytes: u64,
    /// The runs to do by value iteration, whose time depends on their step sizes.
    pub value_iteration_runs: u64,
}

impl Plan {
    /// The study that ran into `folder`. It needs neither the study file nor the problem file.
    pub fn open(folder: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let folder = folder.as_ref();
        Self::new(folder::stored_grid(folder)?, options).map_err(|error| error.in_file(folder))
    }

    /// What [`run`](Self::run) would do. It writes nothing, and refuses what `run` would refuse.
    pub fn workload(
        &self,
        folder: impl AsRef<Path>,
        how: &RunOptions,
        options: &Options,
    ) -> Result<Workload> {
        self.check_machine(options)?;
        let (_, tasks) = self.tasks_to_do(folder.as_ref(), how)?;
        let sampled = || tasks.iter().filter(|task| !task.exact);
        let threads = side_by_side::threads(options)?;
        let seconds = tasks.iter().fold(0.0, |sum, &task| sum + self.guess_seconds(task));
        let path_steps = sampled().map(|task| self.loads[task.setup].path_steps);
        let settings = sampled().flat_map(|task| &self.loads[task.setup].settings);
        let methods = settings.map(|&setting| self.grid.cases[setting].solver.method);
        Ok(Workload {
            settings: self.grid.cases.len() as u64,
            replications: self.grid.replications,
            runs: self.runs(),
            runs_to_do: tasks.iter().map(|&task| self.runs_in(task)).sum(),
            simulations: sampled().count() as u64,
            path_steps: path_steps.fold(0, u64::saturating_add),
            threads,
            estimated_seconds: seconds / threads as f64,
            memory_bytes: self.fit_to_memory(&tasks, threads)?.1 as u64,
            value_iteration_runs: methods.filter(|&m| m == Some(Method::Vi)).count() as u64,
        })
    }

    /// Does the runs, and writes the tables, the plots and the report of all that `folder` holds.
    ///
    /// A run that fails is no error, but a row with its status. A study that is stopped leaves a
    /// partial report, and can be resumed.
    pub fn run(
        &self,
        folder: impl AsRef<Path>,
        how: &RunOptions,
        options: &Options,
    ) -> Result<Summary> {
        let folder = folder.as_ref();
        let report = || options.on_threads(|| self.report(folder));
        match self.run_without_report(folder, how, options) {
            Ok(()) => report(),
            Err(stop) if stop.kind() == ErrorKind::Stopped => report().and(Err(stop)),
            Err(error) => Err(error),
        }
    }

    /// The first half of [`run`](Self::run), for processes that leave the report to one of them.
    pub fn run_without_report(
        &self,
        folder: impl AsRef<Path>,
        how: &RunOptions,
        options: &Options,
    ) -> Result<()> {
        let deadline = how.max_time.and_then(|time| Instant::now().checked_add(time));
        self.check_machine(options)?;
        let (folder, mut tasks) = self.tasks_to_do(folder.as_ref(), how)?;
        let (at_once, _) = self.fit_to_memory(&tasks, side_by_side::threads(options)?)?;
        let _lock = folder.claim(how.shard)?;
        if how.overwrite {
            folder.clear(how.shard)?;
        }
        folder.store(&self.grid)?;
        if tasks.is_empty() {
            return Ok(());
        }
        // Whole replications in turn keep partial results useful and progress even. Within each,
        // the longest come first, so that the threads end together.
        tasks.sort_by(|&a, &b| {
            let longer = self.guess_seconds(b).total_cmp(&self.guess_seconds(a));
            a.replication.cmp(&b.replication).then(longer)
        });
        let journal = folder.new_journal(how.shard)?;
        side_by_side::run(self, &tasks, &folder, &journal, at_once, deadline, options).map_err(
            |error| {
                if error.kind() != ErrorKind::Stopped {
                    return error;
                }
                Error::new(ErrorKind::Stopped, "the study is unfinished, and its progress is saved")
                    .with_remedy("add {} to go on", [Argument::on("resume")])
                    .in_file(&folder.path)
            },
        )
    }

    /// Writes the tables, the plots and the report of the runs that `folder` holds, and runs none.
    pub fn report(&self, folder: impl AsRef<Path>) -> Result<Summary> {
        let folder = Folder::existing(folder.as_ref(), &self.grid)?;
        let (records, damaged) = folder.records(self)?;
        let summary = report::write(self, &records, damaged, &folder.path)?;
        if !summary.complete {
            // The last shard may have ended meanwhile, and this report may have replaced its own.
            let (records, damaged) = folder.records(self)?;
            if records.len() == self.task_count() {
                return report::write(self, &records, damaged, &folder.path);
            }
        }
        Ok(summary)
    }

    /// Copies the runs in the folders of `shards` into `folder`, and writes its report.
    pub fn join(&self, folder: impl AsRef<Path>, shards: &[impl AsRef<Path>]) -> Result<Summary> {
        let target = Folder::inspect(folder.as_ref(), &self.grid, false)?;
        let mut records = Records::new();
        for shard in shards {
            records.extend(Folder::existing(shard.as_ref(), &self.grid)?.records(self)?.0);
        }
        let (held, _) = target.records(self)?;
        records.retain(|task, _| !held.contains_key(task));
        let _lock = target.claim(Shard::WHOLE)?;
        target.store(&self.grid)?;
        if !records.is_empty() {
            let journal = target.new_journal(Shard::WHOLE)?;
            records.into_values().try_for_each(|record| journal.append(&record))?;
            journal.sync()?;
        }
        self.report(folder)
    }

    /// How many tasks can run at once, and the bytes that the study then takes.
    fn fit_to_memory(&self, tasks: &[Task], threads: usize) -> Result<(usize, f64)> {
        let each = tasks.iter().map(|task| self.loads[task.setup].bytes).fold(0.0, f64::max);
        let answer = |setup: usize| {
            self.reference(setup).exact.p.len() + self.reference(setup).exact.k.len()
        };
        let record =
            |task: Task| self.loads[task.setup].settings.len() * (600 + 8 * answer(task.setup));
        let records = self.tasks(Shard::WHOLE).map(record).sum::<usize>() as f64;
        // The records are read back only once the tasks have ended.
        memory::check("the study", each.max(records))?;
        let at_once = memory::copies_that_fit(threads.min(tasks.len()), each);
        Ok((at_once, (at_once as f64 * each).max(records)))
    }

    /// Refuses an instruction set that this processor lacks, before anything is overwritten.
    fn check_machine(&self, options: &Options) -> Result<()> {
        let design = Design::new(&self.reference(0).plant, &self.grid.setups[0].experiment)?;
        Ok(Simulator::new(design, options.chosen_simd()).map(drop)?)
    }

    fn tasks_to_do(&self, path: &Path, how: &RunOptions) -> Result<(Folder, Vec<Task>)> {
        let refuse = |reason: &str| Err(Error::bad_input(reason).in_file(path));
        if how.resume && how.overwrite {
            return refuse("its results cannot be both resumed and overwritten; choose one");
        }
        let folder = Folder::inspect(path, &self.grid, how.overwrite)?;
        let done = if how.overwrite { Records::new() } else { folder.records(self)?.0 };
        if !how.resume && self.tasks(how.shard).any(|task| done.contains_key(&task)) {
            let remedy = "add {} to keep them and do what is missing, or {} to start again";
            return Err(Error::bad_input("it holds results of this study already")
                .caused_by(Cause::OutputExists)
                .with_remedy(remedy, ["resume", "overwrite"].map(Argument::on))
                .in_file(path));
        }
        let tasks: Vec<_> = self.tasks(how.shard).filter(|task| !done.contains_key(task)).collect();
        if !tasks.is_empty() && self.grid.stream_version != STREAM_VERSION {
            return refuse(
                "the study was begun with other random streams; finish it with the slqmc that \
                 began it, or start again from its study file",
            );
        }
        Ok((folder, tasks))
    }
}
