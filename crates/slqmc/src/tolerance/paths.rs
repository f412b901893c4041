//! The second stage: more and more paths, reusing those already run.

use std::time::Instant;

use slqmc_features::MAX_PATHS;
use slqmc_model::matrix::{norm, relative_to};
use slqmc_sim::Design;

use super::Search;
use super::bias::Refined;
use crate::learn::{describe_statistics, estimate};
use crate::simulate::{Pause, Simulation};
use crate::{Accuracy, Error, Result, Sampler, Shard, Solution, Solver, Statistics};

/// The work allowed where the user sets no bound.
const DEFAULT_FLOPS: f64 = 4e12;
/// The most by which one round multiplies the paths. Early error estimates are rough.
const MOST_GROWTH: f64 = 32.0;
/// The growth after a Θ with no stabilising solution.
const BLIND_GROWTH: f64 = 8.0;

pub(super) struct Reached {
    pub solution: Solution,
    pub accuracy: Accuracy,
    pub statistics: Statistics,
    /// The bound that ended the search, if one did.
    pub bound: &'static str,
}

impl Search<'_> {
    pub(super) fn add_paths(&self, refined: &Refined) -> Result<Reached> {
        let with_paths = |paths| {
            Simulation::new(self.problem, &refined.experiment.clone().paths(paths), &self.options)
        };
        let probe = with_paths(1)?;
        let (plan, sobol) =
            (probe.design().plan.clone(), refined.experiment.sampler == Some(Sampler::Sobol));
        let round = (plan.groups * plan.batch_paths) as u64;
        let (most, mut bound) = self.most_paths(probe.design(), round);
        let mut paths =
            refined.experiment.paths.unwrap_or(if plan.random { round } else { 1 }).min(most);
        let mut statistics = probe.empty(Shard::WHOLE);
        statistics.inner.extend_to(paths);
        let (mut best, start) = (None, Instant::now());
        loop {
            // The first round always ends, so that there is an estimate to give.
            let deadline = self.deadline.filter(|_| best.is_some());
            let pause = with_paths(paths)?.advance(&mut statistics, deadline)?.or_stopped()?;
            let outcome = self.assess(&statistics, refined.bias, sobol)?;
            let growth = match &outcome {
                Ok((_, accuracy)) => {
                    accuracy.paths_needed.map(|needed| needed as f64 / paths as f64)
                }
                Err(_) => plan.random.then_some(BLIND_GROWTH),
            };
            best = Some(outcome);
            let Some(growth) = growth else { break };

            // Sobol points are most even in powers of two.
            let wanted = ((paths as f64 * growth.clamp(1.25, MOST_GROWTH)) as u64).div_ceil(round);
            let mut next =
                (round * if sobol { wanted.next_power_of_two() } else { wanted }).min(most);
            if let Some(deadline) = self.deadline {
                let affordable =
                    paths as f64 * (deadline - start).as_secs_f64() / start.elapsed().as_secs_f64();
                if pause == Pause::Deadline
                    || Instant::now() >= deadline
                    || affordable < (paths + round) as f64
                {
                    bound = "the time limit";
                    break;
                }
                next = next.min(affordable as u64 / round * round);
            }
            if next <= paths {
                break;
            }
            paths = next;
            statistics.inner.extend_to(paths);
        }
        match best.expect("one round was run") {
            Ok((solution, accuracy)) => Ok(Reached { solution, accuracy, statistics, bound }),
            Err(error) => Err(Error::no_answer(format!(
                "the tolerance was not reached: at {bound}, with {} paths in each episode, {error}",
                statistics.paths()
            ))),
        }
    }

    /// The most paths allowed, and the name of that bound.
    fn most_paths(&self, design: &Design, round: u64) -> (u64, &'static str) {
        let plan = &design.plan;
        let steps = plan.episodes as f64 * plan.path_steps() as f64;
        let possible = MAX_PATHS.min((plan.groups as u64) << 32).min((1e16 / steps) as u64);
        match (self.tolerance.max_paths, self.tolerance.max_time) {
            (Some(paths), _) => (paths.min(possible), "the limit on paths"),
            (None, Some(_)) => (possible, "the limit on paths"),
            (None, None) => {
                let rounds = DEFAULT_FLOPS / (design.path_step_flops() * steps * round as f64);
                let paths = round << (rounds as u64).max(1).ilog2();
                (
                    paths.max(self.problem.experiment.paths.unwrap_or(0)).min(possible),
                    "the default bound on work",
                )
            }
        }
    }

    /// Learns from the paths so far. The inner error is one that more paths may mend.
    fn assess(
        &self,
        statistics: &Statistics,
        bias: f64,
        sobol: bool,
    ) -> Result<std::result::Result<(Solution, Accuracy), String>> {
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
        let sampling_error =
            relative_to(norm(p_stderr), &solution.p).max(relative_to(norm(k_stderr), &solution.k));
        let (tolerance, error) = (self.tolerance.error, bias + 2.0 * sampling_error);
        let met = error <= tolerance;
        // The error falls as paths^(−1/2), and nearly as 1/paths with Sobol points. The aim is a
        // little beyond the tolerance, so that one more round is usually the last.
        let excess = 1.1 * 2.0 * sampling_error / (tolerance - bias);
        let growth = excess.powf(if sobol { 1.1 } else { 2.0 });
        let paths_needed =
            (!met && bias < tolerance).then(|| (statistics.paths() as f64 * growth).ceil() as u64);
        Ok(Ok((solution, Accuracy { tolerance, met, error, sampling_error, bias, paths_needed })))
    }
}
