//! What to tell the user when the tolerance was not reached.

use super::goal::{Bound, Goal};
use crate::error::{Argument, ArgumentValue, Cause, Error, Result};
use crate::solution::{Accuracy, Solution};
use crate::statistics::Statistics;

impl Bound {
    fn name(self) -> &'static str {
        match self {
            Self::Paths => "the limit on paths",
            Self::Time => "the time limit",
            Self::DefaultWork => "the default bound on work",
        }
    }
}

/// The error of a search whose paths gave no estimate at all.
pub(super) fn no_answer(goal: &Goal, statistics: &Statistics, bound: Bound, reason: &str) -> Error {
    let (paths, bound) = (statistics.paths(), bound.name());
    let message = match (statistics.inner.plan.random, goal.is_solvable) {
        (true, _) => format!(
            "the tolerance was not reached: at {bound}, with {paths} paths in each episode, {reason}"
        ),
        (false, true) => "the noise-free paths give no stabilising solution. The problem is too \
                          stiff or too ill-conditioned to be learned in double precision; `solve` \
                          gives its solution from the plant"
            .to_owned(),
        (false, false) => format!(
            "{}. The paths have no noise, so more would not help: check that the inputs reach \
             every unstable mode, and that the cost sees those on the stability boundary",
            reason.split_once(". ").map_or(reason, |(first_sentence, _)| first_sentence)
        ),
    };
    Error::no_answer(message).caused_by(Cause::ToleranceNotReached)
}

/// The solution, or an error that holds it. `of_bias` is the advice where bias is to blame.
pub(super) fn unless_met(solution: Solution, bound: Bound, of_bias: &str) -> Result<Solution> {
    let learning = solution.learning.as_ref().expect("a learned solution");
    let (paths, accuracy) = (learning.paths, learning.accuracy.as_ref().expect("a search's"));
    let Accuracy { tolerance, met, error, bias, sampling_error, paths_needed } = *accuracy;
    if met {
        return Ok(solution);
    }
    let failure = Error::no_answer(format!(
        "the tolerance {tolerance:e} was not reached: with {paths} paths in each episode the best \
         estimate's error is about {error:.1e}, of which {bias:.1e} is bias."
    ));
    let failure = match paths_needed {
        Some(needed) => failure.with_remedy(
            format!(
                "It stopped at {}. About {needed} paths would do, {:.1} times the work so far: \
                 raise {{}} or {{}}, or ask for less",
                bound.name(),
                needed as f64 / paths as f64
            ),
            ["max_paths", "max_time"].map(Argument::named),
        ),
        None if bias + 2.0 * sampling_error <= tolerance => failure.with_remedy(
            "The solver's stopping rule is too loose: tighten it, or use {}",
            [Argument::named("method").set_to(ArgumentValue::Name("auto".into()))],
        ),
        None => failure.with_remedy(format!("More paths cannot help, and {of_bias}"), []),
    };
    Err(failure.caused_by(Cause::ToleranceNotReached).with_best_estimate(solution))
}
