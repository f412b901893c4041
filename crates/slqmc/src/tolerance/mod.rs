//! Learning to a requested accuracy: a step fine enough for the bias, a design that the pilots
//! favour, and then paths enough for the rest.

mod goal;
mod paths;
mod pilots;
mod plant;
mod shortfall;
mod source;
mod step;
mod verdict;

use std::time::Instant;

use slqmc_model::matrix::is_zero;

use self::goal::Goal;
pub use self::goal::Tolerance;
use self::paths::Trial;
use self::plant::KnownPlant;
use self::source::Sample;
use self::verdict::distance;
use crate::learn::{check_learnable, conclude, from_statistics};
use crate::memory::{self, needs};
use crate::reference::Truth;
use crate::simulate::Simulation;
use crate::{Options, Problem, Result, Sampler, Solution};

/// Refines the time step and adds paths until the bias plus two standard errors is within the
/// tolerance. The experiment's `dt` and `paths` are where it starts; its other keys are kept.
///
/// At a bound it fails with [`ErrorKind::NoAnswer`](crate::ErrorKind::NoAnswer), and
/// [`Error::best_estimate`](crate::Error::best_estimate) holds what was reached.
pub fn learn_to_tolerance(
    problem: &Problem,
    tolerance: Tolerance,
    options: &Options,
) -> Result<Solution> {
    tolerance.check()?;
    let deadline = tolerance.max_time.and_then(|time| Instant::now().checked_add(time));
    options.on_threads(|| {
        check_learnable(problem)?;
        // The best pilot so far is kept while the next one runs.
        let problem = &*memory::fitted(problem, |plant, plan| {
            let threads = rayon::current_num_threads();
            needs::simulating_and_learning(plant, plan, threads) + needs::statistics(plan)
        })?;
        let mut asked = problem.experiment.clone();
        asked.sampler.get_or_insert(Sampler::Sobol);
        Simulation::new(problem, &asked, options)?;
        let truth = Truth::of(problem, options)?.unless_absent()?;
        let goal = Goal {
            cost: problem.required_cost()?,
            tolerance,
            deadline,
            gain_is_zero: matches!(&truth, Truth::Known(exact) if is_zero(&exact.k)),
            options: options.without_iterates(),
        };
        let plant = KnownPlant { problem, truth: &truth, options: &goal.options };
        let mut trial = pilots::best_pilot(&plant, &goal, &asked)?;
        let bound = trial.add_paths(&goal)?;
        let Trial { refined, sample, verdict, .. } = trial;
        let (mut solution, mut accuracy) =
            verdict.map_err(|cause| shortfall::no_estimate(&sample, bound, &cause))?;

        // The search iterates by the fast method; the answer is by the one asked for.
        if problem.solver != Default::default() || options.shows_iterates() {
            let asked = from_statistics(problem, &sample.statistics, &problem.solver, options)?;
            accuracy.error += distance(&asked, &solution.p, &solution.k);
            solution = asked;
        }
        accuracy.met = accuracy.error <= tolerance.error;
        solution.provenance.source = "paths";
        solution.provenance.simd = Some(options.chosen_simd());
        solution.warnings.extend(plant.step_warning(&refined.first, &refined.design));
        let shortfall =
            (!accuracy.met).then(|| shortfall::shortfall(&accuracy, sample.paths(), bound));
        if let Some(learning) = &mut solution.learning {
            learning.accuracy = Some(accuracy);
        }
        let solution = conclude(problem, &truth, solution);
        match shortfall {
            None => Ok(solution),
            Some(error) => Err(error.with_best_estimate(solution)),
        }
    })
}
