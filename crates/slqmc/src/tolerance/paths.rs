//! More and more paths, reusing those already run.

use std::time::{Duration, Instant};

use slqmc_features::{MAX_PATHS, Plan};
use slqmc_model::matrix::{is_zero, norm, relative_to};

use super::Search;
use super::bias::Refined;
use crate::learn::{describe_statistics, estimate};
use crate::reference::Truth;
use crate::simulate::{Pause, Simulation};
use crate::{Accuracy, Experiment, Result, Sampler, Shard, Solution, Solver, Statistics};

/// The work allowed where the user sets no bound.
const DEFAULT_FLOPS: f64 = 4e12;
/// The flops in a second that a time limit is sure to allow.
const SLOW_FLOPS: f64 = 2e9;
/// The most by which one round multiplies the paths. Early error estimates are rough.
const MOST_GROWTH: f64 = 32.0;
/// The growth after a Θ with no stabilising solution.
const BLIND_GROWTH: f64 = 8.0;

/// One design, and what its paths so far give.
pub(super) struct Trial {
    pub refined: Refined,
    pub statistics: Statistics,
    pub verdict: Verdict,
    /// The work of one more path in every episode.
    pub path_flops: f64,
    /// The time spent on its paths.
    elapsed: Duration,
}

/// An estimate, or why there is none yet. More paths may mend that.
pub(super) type Verdict = std::result::Result<(Solution, Accuracy), String>;

impl Search<'_> {
    /// Refines the step, and runs a first round of paths, in about `most_flops` at most. That
    /// round always ends, so that there is an estimate to give.
    pub(super) fn pilot(&self, asked: Experiment, most_flops: f64) -> Result<Trial> {
        let left = self.deadline.map(|end| end.saturating_duration_since(Instant::now()));
        let in_time = left.map_or(f64::INFINITY, |left| SLOW_FLOPS * left.as_secs_f64());
        let refined = self.refine_step(asked, most_flops.min(in_time))?;
        let single = self.simulation(&refined, 1)?;
        let (plan, start) = (&single.design().plan, Instant::now());
        let path_flops =
            single.design().path_step_flops() * plan.episodes as f64 * plan.path_steps() as f64;
        let paths = if plan.random { round(plan) } else { 1 };
        let paths = paths.min(refined.experiment.paths.unwrap_or(paths));
        let mut simulation =
            self.simulation(&refined, paths.min(self.most_paths(plan, path_flops).0))?;
        let mut statistics = simulation.empty(Shard::WHOLE);
        simulation.advance(&mut statistics, None)?.or_stopped()?;
        let elapsed = start.elapsed();
        let verdict = self.assess(&statistics, &refined)?;
        Ok(Trial { refined, statistics, verdict, path_flops, elapsed })
    }

    /// Adds paths while they are of use and allowed. Returns the bound that would end the search.
    pub(super) fn add_paths(&self, trial: &mut Trial) -> Result<&'static str> {
        const TIME_LIMIT: &str = "the time limit";
        let plan = trial.statistics.inner.plan.clone();
        let ((most, bound), round) = (self.most_paths(&plan, trial.path_flops), round(&plan));
        loop {
            let paths = trial.statistics.inner.plan.paths;
            let growth = match &trial.verdict {
                Ok((_, accuracy)) => accuracy.paths_needed.map(|all| all as f64 / paths as f64),
                Err(_) => plan.random.then_some(BLIND_GROWTH),
            };
            let asked = trial.refined.experiment.paths.filter(|&asked| asked > paths);
            if paths >= most || (growth.is_none() && asked.is_none()) {
                return Ok(bound);
            }

            // Sobol points are most even in powers of two.
            let rounds = ((paths as f64 * growth.unwrap_or(1.0).clamp(1.25, MOST_GROWTH)).ceil()
                as u64)
                .div_ceil(round);
            let rounds = if is_sobol(&trial.refined) { rounds.next_power_of_two() } else { rounds };
            let mut next = most.min(asked.unwrap_or(rounds * round));
            if let Some(deadline) = self.deadline {
                let left = deadline.saturating_duration_since(Instant::now());
                let affordable = paths as f64 * (1.0 + left.div_duration_f64(trial.elapsed));
                next = next.min(affordable as u64 / round * round);
                if next <= paths {
                    return Ok(TIME_LIMIT);
                }
            }

            let (start, mut simulation) = (Instant::now(), self.simulation(&trial.refined, next)?);
            trial.statistics.inner.extend_to(next);
            let pause = simulation.advance(&mut trial.statistics, self.deadline)?.or_stopped()?;
            trial.elapsed += start.elapsed();
            trial.verdict = self.assess(&trial.statistics, &trial.refined)?;
            if pause == Pause::Deadline {
                return Ok(TIME_LIMIT);
            }
        }
    }

    fn simulation(&self, refined: &Refined, paths: u64) -> Result<Simulation<'_>> {
        Simulation::new(self.problem, &refined.experiment.clone().paths(paths), &self.options)
    }

    /// The most paths allowed, and the name of that bound.
    fn most_paths(&self, plan: &Plan, path_flops: f64) -> (u64, &'static str) {
        let round = round(plan);
        let steps = plan.episodes as f64 * plan.path_steps() as f64;
        let possible = MAX_PATHS.min((plan.groups as u64) << 32).min((1e16 / steps) as u64);
        match (self.tolerance.max_paths, self.tolerance.max_time) {
            (Some(paths), _) => (paths.min(possible), "the limit on paths"),
            (None, Some(_)) => (possible, "the limit on paths"),
            (None, None) => {
                let rounds = DEFAULT_FLOPS / (path_flops * round as f64);
                let paths = round << (rounds as u64).max(1).ilog2();
                (
                    paths.max(self.problem.experiment.paths.unwrap_or(0)).min(possible),
                    "the default bound on work",
                )
            }
        }
    }

    /// Learns from the paths so far.
    fn assess(&self, statistics: &Statistics, refined: &Refined) -> Result<Verdict> {
        let bias = refined.bias;
        let cost = self.problem.required_cost()?;
        let solution =
            match estimate(&statistics.inner, "paths", cost, &Solver::default(), &self.options) {
                Ok(solution) => describe_statistics(solution, statistics),
                Err(error @ slqmc_vi::Error::NoSolutionFromData { .. }) => {
                    return Ok(Err(error.to_string()));
                }
                Err(error) => return Err(error.into()),
            };
        let learning = solution.learning.as_ref().expect("a learned solution");
        let (Some(p_stderr), Some(k_stderr)) = (&learning.p_stderr, &learning.k_stderr) else {
            return Ok(Err("there are too few paths to estimate the error".into()));
        };
        if let Some(doubt) = &learning.doubt {
            return Ok(Err(doubt.clone()));
        }
        // A gain that is truly zero has no relative error, so its absolute error counts.
        let k = match &self.truth {
            Truth::Known(exact) if is_zero(&exact.k) => &exact.k,
            _ => &solution.k,
        };
        let sampling_error =
            relative_to(norm(p_stderr), &solution.p).max(relative_to(norm(k_stderr), k));
        let (tolerance, error) = (self.tolerance.error, bias + 2.0 * sampling_error);
        let met = error <= tolerance;
        // The error falls as paths^(−1/2), and nearly as 1/paths with Sobol points. The aim is a
        // little beyond the tolerance, so that one more round is usually the last.
        let excess = 1.1 * 2.0 * sampling_error / (tolerance - bias);
        let growth = excess.powf(if is_sobol(refined) { 1.1 } else { 2.0 });
        let paths_needed =
            (!met && bias < tolerance).then(|| (statistics.paths() as f64 * growth).ceil() as u64);
        Ok(Ok((solution, Accuracy { tolerance, met, error, sampling_error, bias, paths_needed })))
    }
}

/// The paths that make one whole batch in every group.
fn round(plan: &Plan) -> u64 {
    (plan.groups * plan.batch_paths) as u64
}

fn is_sobol(refined: &Refined) -> bool {
    refined.experiment.sampler == Some(Sampler::Sobol)
}
