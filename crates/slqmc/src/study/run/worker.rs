//! Doing one task: simulate, learn with each solver, and judge the answers on the known plant.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ndarray::Array2;
use slqmc_features::Evidence;
use slqmc_model::matrix::{is_zero, relative_error};
use slqmc_vi::{Error as SolverError, Estimate, Iterate, Learned};

use crate::learn::exact_moments;
use crate::simulate::{Pause, Simulation};
use crate::study::plan::{Plan, SolvedModel, Task};
use crate::study::report::Z_95;
use crate::study::store::folder::Folder;
use crate::study::store::record::{Answer, Judged, Record, Run, Step};
use crate::{Cause, Error, ErrorKind, Options, Result, Shard, Solver, Statistics};

/// A simulation that has run for less is not worth saving, and is not cut short by a time limit.
const BRIEF: Duration = Duration::from_millis(250);
const BETWEEN_CHECKPOINTS: Duration = Duration::from_secs(300);

/// What the tasks of one run share.
pub(crate) struct Worker<'a> {
    pub plan: &'a Plan,
    pub folder: &'a Folder,
    pub options: &'a Options,
    pub deadline: Option<Instant>,
    /// The tasks finished so far.
    pub finished: &'a AtomicUsize,
}

impl Worker<'_> {
    /// Fails only for a stop or a fault of the machine. Any other failure is a status.
    pub fn work(&self, task: Task) -> Result<Record> {
        let start = Instant::now();
        let setup = &self.plan.grid.setups[task.setup];
        let experiment = setup.experiment.clone().seed(self.plan.seed(task));
        let problem = &self.plan.reference(task.setup).problem;
        let mut simulation = Simulation::new(problem, &experiment, self.options)?;
        let mut simulation_seconds = 0.0;
        let runs = if task.exact {
            let moments = exact_moments(&simulation, self.options);
            simulation_seconds = core_seconds(start);
            moments.and_then(|moments| self.solve_all(task, moments.evidence()))
        } else {
            self.sample(task, &mut simulation, start, &mut simulation_seconds)
        };
        let runs = match runs {
            Err(error) if error.kind() == ErrorKind::NoAnswer => {
                let settings = self.plan.loads[task.setup].settings.len();
                vec![Run::failed(status(error.cause()), error.to_string()); settings]
            }
            runs => runs?,
        };
        Ok(Record { task, simulation_seconds, runs })
    }

    /// Simulates and solves. A long simulation is saved now and then, and when it is stopped.
    fn sample(
        &self,
        task: Task,
        simulation: &mut Simulation,
        start: Instant,
        seconds: &mut f64,
    ) -> Result<Vec<Run>> {
        let empty = simulation.empty(Shard::WHOLE);
        let (mut statistics, earlier) =
            self.folder.checkpoint(task, &empty).unwrap_or((empty, 0.0));
        let deadline = self.deadline.map(|deadline| deadline.max(start + BRIEF));
        let save = |statistics: &Statistics, seconds| match start.elapsed() >= BRIEF {
            true => self.folder.save_checkpoint(task, statistics, seconds),
            false => Ok(()),
        };
        loop {
            let checkpoint = Instant::now() + BETWEEN_CHECKPOINTS;
            let until = deadline.map_or(checkpoint, |deadline| deadline.min(checkpoint));
            let pause = simulation.advance(&mut statistics, Some(until));
            *seconds = earlier + core_seconds(start);
            if pause? == Pause::Finished {
                break;
            }
            save(&statistics, *seconds)?;
            if self.options.stop_requested() || until < checkpoint {
                return Err(stopped());
            }
        }
        self.solve_all(task, slqmc_sim::evidence_of(&statistics.inner)).or_else(|stop| {
            save(&statistics, *seconds)?;
            Err(stop)
        })
    }

    fn solve_all(&self, task: Task, evidence: Evidence) -> Result<Vec<Run>> {
        let start = Instant::now();
        let theta = Estimate::new(evidence);
        let theta_seconds = start.elapsed().as_secs_f64();
        let solve = |&setting: &usize| {
            let mut run = match &theta {
                Ok(theta) => self.solve(task, theta, &self.plan.grid.cases[setting].solver),
                Err(error) => Ok(Run::failed(status(Cause::of_solver(error)), error.to_string())),
            }?;
            run.solve_seconds += theta_seconds;
            Ok(run)
        };
        self.plan.loads[task.setup].settings.iter().map(solve).collect()
    }

    fn solve(&self, task: Task, theta: &Estimate, solver: &Solver) -> Result<Run> {
        let (start, reference) = (Instant::now(), self.plan.reference(task.setup));
        let traced = task == self.plan.featured_task();
        let mut run = Run::blank();
        let mut observer = |iterate: &Iterate| {
            if !iterate.auxiliary {
                run.iterations = iterate.k;
                run.resets += u64::from(iterate.reset);
                if traced {
                    extend_trace(&mut run, iterate, &reference.exact.p);
                }
            }
            match self.options.stop_requested() || self.abandons_solves() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        };
        let learned = theta.learn(&reference.cost, solver, &mut observer);
        run.solve_seconds = start.elapsed().as_secs_f64();
        match learned {
            Ok(learned) => {
                let warnings = learned.solution.warnings.iter().map(ToString::to_string);
                run.message = warnings.collect::<Vec<_>>().join("; ");
                run.answer = Some(judge(reference, &learned));
            }
            Err(SolverError::Cancelled) => return Err(stopped()),
            Err(error) => {
                run.status = status(Cause::of_solver(&error)).into();
                run.message = error.to_string();
            }
        }
        Ok(run)
    }

    /// A solve cannot be saved, so the time limit waits for one task: every call makes progress.
    fn abandons_solves(&self) -> bool {
        self.deadline.is_some_and(|end| self.finished.load(Relaxed) > 0 && Instant::now() >= end)
    }
}

pub(crate) fn stopped() -> Error {
    Error::new(ErrorKind::Stopped, "the study was stopped")
}

fn core_seconds(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * rayon::current_num_threads() as f64
}

fn status(cause: Option<Cause>) -> &'static str {
    match cause {
        Some(Cause::RankDeficient) => "rank_deficient",
        Some(Cause::NotConverged) => "not_converged",
        Some(Cause::Overflow) => "overflow",
        Some(Cause::InvalidValue | Cause::UnstableGain) => "bad_start",
        _ => "no_solution",
    }
}

/// Keeps iterates at even steps of log k, the first resets, and always the latest iterate.
fn extend_trace(run: &mut Run, iterate: &Iterate, exact: &Array2<f64>) {
    const SPACING: f64 = 1.04;
    const MARKED_RESETS: u64 = 100;
    let reset = iterate.reset && run.resets <= MARKED_RESETS;
    if let [.., before, last] = run.trace[..]
        && !(reset || last.reset || last.iteration as f64 >= SPACING * before.iteration as f64)
    {
        run.trace.pop();
    }
    let (error, residual) = (finite(relative_error(iterate.p, exact)), finite(iterate.residual));
    run.trace.push(Step { iteration: iterate.k, error, residual, reset });
}

/// JSON holds neither NaN nor an infinity.
fn finite(size: f64) -> f64 {
    size.min(f64::MAX)
}

fn judge(reference: &SolvedModel, learned: &Learned) -> Answer {
    let SolvedModel { plant, cost, exact, .. } = reference;
    let (p, k) = (&learned.solution.p, &learned.solution.k);
    let cost_of_gain = slqmc_vi::policy_cost(plant, cost, k);
    let stabilising =
        cost_of_gain.is_ok() || slqmc_vi::margin_under(plant, cost, k).is_ok_and(|m| m > 0.0);
    let excess = |cost_of_gain: Array2<f64>| {
        let least = exact.p.diag().fold(0.0, |sum, entry| sum + entry.abs());
        let excess = (&cost_of_gain.diag() - &exact.p.diag()).sum().max(0.0);
        finite(if least > 0.0 { excess / least } else { excess })
    };
    Answer {
        p: compare(p, learned.p_stderr.as_ref(), &exact.p, true),
        k: compare(k, learned.k_stderr.as_ref(), &exact.k, false),
        stabilising,
        // A game's gain is not meant to be the cheapest while the disturbance rests.
        excess_cost: cost_of_gain.ok().filter(|_| cost.gamma().is_none()).map(excess),
    }
}

fn compare(
    found: &Array2<f64>,
    stderr: Option<&Array2<f64>>,
    exact: &Array2<f64>,
    symmetric: bool,
) -> Judged {
    let coverage = |stderr: &Array2<f64>| {
        let distinct = || stderr.indexed_iter().filter(|((i, j), _)| !symmetric || i <= j);
        let covered = distinct().filter(|&(at, bar)| (found[at] - exact[at]).abs() <= Z_95 * bar);
        covered.count() as f64 / distinct().count() as f64
    };
    Judged {
        entries: found.iter().copied().collect(),
        error: finite(relative_error(found, exact)),
        coverage: stderr.filter(|stderr| !is_zero(stderr)).map(coverage),
    }
}
