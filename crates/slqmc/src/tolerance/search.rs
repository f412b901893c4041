//! The whole search, for any source of paths.

use slqmc_model::matrix::norm;

use super::bias::Errors;
use super::goal::{Bound, Goal};
use super::source::{BiasCause, PathSource};
use super::trial::Trial;
use super::verdict::{Answer, gain_norm, relative};
use super::{growth, pilots, shortfall};
use crate::error::Result;
use crate::learn::from_statistics;
use crate::options::Options;
use crate::problem::Problem;
use crate::solution::Solution;

/// The best that a search reached.
pub(super) struct Found<Design> {
    pub design: Design,
    pub solution: Solution,
    /// The cause of most of the bias.
    pub main_bias: BiasCause,
    pub bound: Bound,
}

/// `options` are the caller's own, which may ask to see the iterates.
pub(super) fn search<S: PathSource>(
    source: &S,
    goal: &Goal,
    first: S::Design,
    problem: &Problem,
    options: &Options,
) -> Result<Found<S::Design>> {
    let mut trial = pilots::best_pilot(source, goal, first)?;
    let bound = growth::add_paths(source, goal, &mut trial)?;
    let Trial { design, statistics, verdict, .. } = trial;
    let Answer { mut solution, mut accuracy, biases, yardstick, .. } =
        verdict.map_err(|none| shortfall::no_answer(goal, &statistics, bound, &none.reason))?;

    if problem.solver != goal.solver || options.shows_iterates() {
        let asked = from_statistics(problem, &statistics, &problem.solver, options)?;
        let of_kw = asked.kw.as_ref().zip(solution.kw.as_ref()).map(|(asked, found)| asked - found);
        let p = norm(&(&asked.p - &solution.p));
        let k = gain_norm(&(&asked.k - &solution.k), of_kw.as_ref());
        accuracy.error += relative(Errors { p, k }, yardstick);
        solution = asked;
    }
    accuracy.met = accuracy.error <= accuracy.tolerance;
    if let Some(learning) = &mut solution.learning {
        learning.accuracy = Some(accuracy);
    }
    let largest = biases.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
    let main_bias = largest.map_or(BiasCause::Step, |(cause, _)| cause);
    Ok(Found { design, solution, main_bias, bound })
}
