//! A job's main loop. In each turn the ranks vote, and then share out the next batches.
//!
//! The batches done are always the first ones of their shard, whoever ran them. A checkpoint
//! therefore resumes under any number of ranks, and a faster rank simply takes more.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use slqmc_features::{BatchPlan, PathSettings, Pieces};

use super::Job;
use super::checkpoint::{Checkpoint, work_left};
use super::ranks::Team;
use crate::simulate::Simulation;
use crate::{Argument, Error, ErrorKind, Options, Problem, Result, Shard, Statistics};

/// What one rank wants of the next turn.
#[derive(Serialize, Deserialize)]
struct Vote {
    batches: u64,
    save: bool,
    stop: bool,
}

/// What rank 0 tells the others at the start.
#[derive(Serialize, Deserialize)]
struct Orders {
    plan: BatchPlan,
    source: PathSettings,
    /// I, K and the batches done of each shard to run.
    shards: Vec<[u64; 3]>,
}

struct Turns<'a> {
    team: Team<'a>,
    options: &'a Options,
    simulation: Simulation<'a>,
    statistics: Statistics,
    /// Rank 0 alone has it.
    checkpoint: Option<Checkpoint<'a>>,
    deadline: Option<Instant>,
    /// Until one turn has run, the deadline waits: every attempt makes progress.
    has_worked: bool,
}

pub(super) fn run(
    job: &Job,
    team: Team,
    problem: &Problem,
    options: &Options,
    deadline: Option<Instant>,
) -> Result<Option<Statistics>> {
    // A rank that abandoned its batches would leave a gap among those of the others.
    let in_turns = if team.is_alone() { options.clone() } else { options.without_stop() };
    let simulation = team.agree(Simulation::new(problem, &problem.experiment, &in_turns))?;
    team.agree(simulation.check_memory(problem))?;
    let mut statistics = simulation.empty(job.shard);
    let checkpoint = (team.rank() == 0).then(|| Checkpoint::open(job, &mut statistics));
    let checkpoint = team.agree(checkpoint.transpose())?;
    let mut turns =
        Turns { team, options, simulation, statistics, checkpoint, deadline, has_worked: false };

    let mut finished = true;
    for (shard, done) in turns.take_orders(job)? {
        finished = finished && turns.run_shard(shard, done)?;
    }
    turns.statistics.inner.consolidate();
    turns.save()?;
    if !finished {
        let Statistics { inner, .. } = &turns.statistics;
        let share = inner.coverage.done() as f64 / job.shard.share_of(inner.plan.batches()) as f64;
        let percent = (1000.0 * share).floor() / 10.0;
        return Err(Error::new(ErrorKind::Stopped, format!("{percent}% of the work is saved"))
            .with_remedy("run it again with {}", [Argument::on("resume")])
            .in_file(&job.file));
    }
    Ok((team.rank() == 0).then_some(turns.statistics))
}

impl Turns<'_> {
    /// The work left, once every rank has checked that it runs the experiment of rank 0.
    fn take_orders(&self, job: &Job) -> Result<Vec<(Shard, u64)>> {
        let own = &self.statistics.inner;
        let orders = (self.team.rank() == 0).then(|| Orders {
            plan: own.plan.clone(),
            source: own.source.clone(),
            shards: work_left(job, &own.coverage, own.plan.batches())
                .into_iter()
                .map(|(shard, done)| [shard.index(), shard.count(), done])
                .collect(),
        });
        let orders = self.team.share(Ok(orders))?.swap_remove(0).expect("rank 0 gives orders");
        self.team.agree(own.check_same_experiment(&orders.plan, &orders.source).map_err(
            |mismatch| Error::bad_input(format!("its experiment is not rank 0's: {mismatch}")),
        ))?;
        let shard = |[index, count, done]: [u64; 3]| Ok((Shard::new(index, count)?, done));
        orders.shards.into_iter().map(shard).collect()
    }

    /// Returns whether the shard is finished.
    fn run_shard(&mut self, shard: Shard, mut done: u64) -> Result<bool> {
        let total = shard.share_of(self.statistics.inner.plan.batches());
        let mut last_turn = Ok(());
        loop {
            let votes = self.team.share(last_turn.map(|()| self.vote()))?;
            if done == total || votes.iter().any(|vote| vote.stop) {
                return Ok(done == total);
            }
            if votes[0].save {
                self.save()?;
            }
            let (own, end) = share_out(&votes, self.team.rank(), done..total);
            let sums = &mut self.statistics.inner.sums;
            let ran = self.simulation.run_slice(shard, own, sums);
            if !matches!(ran, Ok(false)) {
                (done, self.has_worked) = (end, true);
                self.statistics.inner.coverage.set(shard, done);
            }
            if self.team.rank() == 0 {
                self.simulation.report(shard, done);
            }
            last_turn = ran.map(drop);
        }
    }

    fn vote(&self) -> Vote {
        let to_deadline = self.deadline.map(|end| end.saturating_duration_since(Instant::now()));
        let to_save = self.checkpoint.as_ref().map(Checkpoint::time_to_next_save);
        let is_due = |left| self.has_worked && left == Some(Duration::ZERO);
        Vote {
            batches: self.simulation.slice_batches(to_deadline.into_iter().chain(to_save).min()),
            save: is_due(to_save),
            stop: is_due(to_deadline) || self.options.stop_requested(),
        }
    }

    fn save(&mut self) -> Result<()> {
        let (start, inner) = (Instant::now(), &mut self.statistics.inner);
        self.team.gather(&mut inner.sums, &inner.plan)?;
        let saved = self.checkpoint.as_mut().map(|file| file.save(&self.statistics, start));
        self.team.agree(saved.unwrap_or(Ok(())))
    }
}

/// This rank's positions among those `left`, and where the whole turn ends.
fn share_out(votes: &[Vote], rank: usize, left: Range<u64>) -> (Range<u64>, u64) {
    let wanted_below = |rank: usize| votes[..rank].iter().map(|v| u128::from(v.batches)).sum();
    let wanted: u128 = wanted_below(votes.len());
    let granted = wanted.min(u128::from(left.end - left.start));
    let start_of = |rank| left.start + (wanted_below(rank) * granted / wanted) as u64;
    (start_of(rank)..start_of(rank + 1), start_of(votes.len()))
}
