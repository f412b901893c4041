//! Learning to a requested accuracy: a step fine enough for the bias, a design that the pilots
//! favour, and then paths enough for the rest.

mod bias;
mod paths;
mod pilots;

use std::time::{Duration, Instant};

use slqmc_features::MAX_PATHS;
use slqmc_model::limits::{check_count, check_positive};
use slqmc_model::matrix::relative_error;

use self::paths::Trial;
use crate::learn::{check_learnable, conclude, from_statistics};
use crate::reference::Truth;
use crate::simulate::Simulation;
use crate::{Accuracy, Error, Options, Problem, Result, Sampler, Solution, Statistics};

/// The accuracy wanted of [`learn_to_tolerance`], and the bounds on its work.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tolerance {
    error: f64,
    max_paths: Option<u64>,
    max_time: Option<Duration>,
}

impl Tolerance {
    /// Asks that the relative error of both P and K, in the Frobenius norm, be below `error`.
    ///
    /// Unless a bound is set, the work is bounded at a few minutes of one core.
    pub fn new(error: f64) -> Self {
        Self { error, max_paths: None, max_time: None }
    }

    /// Gives up at this many paths in each episode.
    #[must_use]
    pub fn max_paths(self, paths: u64) -> Self {
        Self { max_paths: Some(paths), ..self }
    }

    /// Gives up after about this long.
    #[must_use]
    pub fn max_time(self, time: Duration) -> Self {
        Self { max_time: Some(time), ..self }
    }
}

/// Refines the time step and adds paths until the bias plus two standard errors is within the
/// tolerance. The experiment's `dt` and `paths` are where it starts; its other keys are kept.
///
/// At a bound it fails with [`ErrorKind::NoAnswer`](crate::ErrorKind::NoAnswer), and
/// [`Error::best_estimate`] holds what was reached.
pub fn learn_to_tolerance(
    problem: &Problem,
    tolerance: Tolerance,
    options: &Options,
) -> Result<Solution> {
    check_positive("tolerance", tolerance.error)?;
    tolerance
        .max_paths
        .map_or(Ok(()), |paths| check_count("max_paths", "paths", paths, MAX_PATHS))?;
    let deadline = tolerance.max_time.and_then(|time| Instant::now().checked_add(time));
    options.on_threads(|| {
        check_learnable(problem)?;
        let mut asked = problem.experiment.clone();
        asked.sampler.get_or_insert(Sampler::Sobol);
        Simulation::new(problem, &asked, options)?;
        let truth = Truth::of(problem, options)?.unless_absent()?;
        let search =
            Search { problem, truth, tolerance, deadline, options: options.without_iterates() };
        let mut trial = search.best_pilot(&asked)?;
        let bound = search.add_paths(&mut trial)?;
        let Trial { refined, statistics, verdict, .. } = trial;
        let (mut solution, mut accuracy) =
            verdict.map_err(|cause| no_estimate(&statistics, bound, &cause))?;

        // The search iterates by the fast method; the answer is by the one asked for.
        if problem.solver != Default::default() || options.shows_iterates() {
            let asked = from_statistics(problem, &statistics, &problem.solver, options)?;
            accuracy.error += distance(&asked, &solution.p, &solution.k);
            solution = asked;
        }
        accuracy.met = accuracy.error <= tolerance.error;
        solution.provenance.source = "paths";
        solution.provenance.simd = Some(options.chosen_simd());
        solution.warnings.extend(refined.warning);
        let shortfall = (!accuracy.met).then(|| shortfall(&accuracy, statistics.paths(), bound));
        if let Some(learning) = &mut solution.learning {
            learning.accuracy = Some(accuracy);
        }
        let solution = conclude(problem, &search.truth, solution);
        match shortfall {
            None => Ok(solution),
            Some(message) => Err(Error::no_answer(message).with_best_estimate(solution)),
        }
    })
}

/// What all stages of the search work from.
struct Search<'a> {
    problem: &'a Problem,
    truth: Truth,
    tolerance: Tolerance,
    deadline: Option<Instant>,
    options: Options,
}

impl Search<'_> {
    fn is_out_of_time(&self) -> bool {
        self.deadline.is_some_and(|end| Instant::now() >= end)
    }
}

/// The larger of the relative errors of P and K.
fn distance(solution: &Solution, p: &ndarray::Array2<f64>, k: &ndarray::Array2<f64>) -> f64 {
    relative_error(&solution.p, p).max(relative_error(&solution.k, k))
}

const TOO_DELICATE: &str = "The problem is too stiff or too ill-conditioned to be learned that well \
                            in double precision; `solve` gives its solution from the plant";

fn no_estimate(statistics: &Statistics, bound: &str, cause: &str) -> Error {
    Error::no_answer(match statistics.inner.plan.random {
        true => format!(
            "the tolerance was not reached: at {bound}, with {} paths in each episode, {cause}",
            statistics.paths()
        ),
        false => format!("the noise-free paths give no stabilising solution. {TOO_DELICATE}"),
    })
}

fn shortfall(accuracy: &Accuracy, paths: u64, bound: &str) -> String {
    let Accuracy { tolerance, error, bias, sampling_error, .. } = *accuracy;
    let remedy = match accuracy.paths_needed {
        Some(needed) => format!(
            "It stopped at {bound}. About {needed} paths would do, {:.1} times the work so far: raise \
             --max-paths or --max-time, or ask for less",
            needed as f64 / paths as f64
        ),
        None if bias + 2.0 * sampling_error <= tolerance => {
            "The solver's stopping rule is too loose: tighten it, or use --method auto".to_owned()
        }
        None => "More paths cannot help, and no affordable step lowers the bias enough: ask for \
                 less, or leave out any [experiment] keys that you set"
            .to_owned(),
    };
    format!(
        "the tolerance {tolerance:e} was not reached: with {paths} paths in each episode the best \
         estimate's error is about {error:.1e}, of which {bias:.1e} is bias. {remedy}"
    )
}
