//! More and more paths, reusing those already run.

use super::goal::{Bound, Goal};
use super::refine;
use super::source::{BiasCause, PathSource};
use super::trial::Trial;
use crate::error::{Cause, Result};
use crate::simulate::Pause;

/// The most by which the paths are multiplied at once. Early error estimates are rough.
const MOST_GROWTH: f64 = 32.0;
/// The growth after paths that give no answer.
const BLIND_GROWTH: f64 = 8.0;
/// How often that is tried by default, unless a solution is known to exist.
const MOST_BLIND_GROWTHS: usize = 3;

/// Adds paths while they are of use and allowed. Returns the bound that would end the search.
pub(super) fn add_paths<S: PathSource>(
    source: &S,
    goal: &Goal,
    trial: &mut Trial<S>,
) -> Result<Bound> {
    let mut blind_growths = 0;
    loop {
        let (most, bound) = goal.most_paths(trial.effort);
        let Some(wanted) = paths_wanted(trial).filter(|_| trial.paths() < most) else {
            return Ok(bound);
        };
        let next = wanted.min(most).min(paths_in_time(goal, trial));
        if next <= trial.paths() {
            return Ok(Bound::Time);
        }
        blind_growths += usize::from(trial.p().is_none());
        if blind_growths > MOST_BLIND_GROWTHS && !goal.is_solvable && trial.p().is_none() {
            return Ok(Bound::DefaultWork);
        }
        match grow(source, goal, trial, next, blind_growths) {
            Ok(Pause::Finished) => {}
            Err(error) if error.cause() != Some(Cause::ToleranceNotReached) => return Err(error),
            _ => return Ok(Bound::Time),
        }
    }
}

fn grow<S: PathSource>(
    source: &S,
    goal: &Goal,
    trial: &mut Trial<S>,
    paths: u64,
    blind_growths: usize,
) -> Result<Pause> {
    // No solution at all may be the fault of the step as well. A free one is tried first.
    let blind_factor = match source.refinement(&trial.design, BiasCause::Step) {
        Some(how) if how.most_factor < 8.0 => None,
        Some(how) if how.is_free && blind_growths <= 2 => Some(8.0),
        Some(how) if !how.is_free && (2..=4).contains(&blind_growths) => Some(2.0),
        _ => None,
    };
    let pause = match blind_factor.filter(|_| trial.p().is_none()) {
        Some(factor) => {
            let design = source.refined(&trial.design, BiasCause::Step, factor);
            *trial = Trial::run(source, goal, design, Some(paths))?;
            Pause::Finished
        }
        None => trial.extend(source, goal, paths)?,
    };
    // What noise hid from fewer paths may show now.
    let is_free =
        |cause: &_| source.refinement(&trial.design, *cause).is_some_and(|how| how.is_free);
    trial.exhausted = trial.exhausted.iter().copied().filter(is_free).collect();
    refine::while_due(source, goal, trial)?;
    Ok(pause)
}

/// The paths to have next, if more are of use.
fn paths_wanted<S: PathSource>(trial: &Trial<S>) -> Option<u64> {
    let (effort, paths) = (trial.effort, trial.paths());
    if let Some(asked) = effort.asked_paths.filter(|&asked| asked > paths) {
        return Some(asked);
    }
    let growth = match &trial.verdict {
        Ok(answer) => answer.accuracy.paths_needed? as f64 / paths as f64,
        Err(_) => BLIND_GROWTH,
    };
    let wanted = (paths as f64 * growth.clamp(1.25, MOST_GROWTH)).ceil() as u64;
    // Sobol points are most even in powers of two.
    effort.random.then(|| match effort.sobol || wanted < effort.round_paths {
        true => (effort.groups * wanted.div_ceil(effort.groups).next_power_of_two()).max(wanted),
        false => wanted.next_multiple_of(effort.round_paths),
    })
}

/// The paths that can be had by the deadline, at the speed so far.
fn paths_in_time<S: PathSource>(goal: &Goal, trial: &Trial<S>) -> u64 {
    let Some(left) = goal.time_left() else { return u64::MAX };
    let (paths, round) = (trial.paths(), trial.effort.round_paths);
    let more = (paths as f64 * left.div_duration_f64(trial.elapsed)) as u64;
    // Less than a round is not kept.
    let all = more.saturating_add(paths / round * round);
    if all >= round { all / round * round } else { all.checked_ilog2().map_or(0, |bits| 1 << bits) }
}
