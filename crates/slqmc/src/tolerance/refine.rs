//! A design fine enough that its bias leaves most of the tolerance to the sampling error.

use super::goal::Goal;
use super::source::{BiasCause, Effort, PathSource, Refinement};
use super::trial::{Trial, ends_the_search};
use super::verdict::{Answer, BIAS_SHARE};
use crate::error::{Cause, Result};
use crate::solution::Accuracy;

const MOST_REFINEMENTS: usize = 10;
/// The factor where there is no answer whose bias could be measured.
const BLIND_FACTOR: f64 = 8.0;
/// A refinement that costs work discards the paths, so it waits until the bias has this share.
const COSTLY_SHARE: f64 = 0.5;
/// It also waits until the bias is this many standard errors, since its measure has noise too.
const CLEAR_BIAS: f64 = 1.5;

/// A pilot run of `design`, refined as far as its few paths can tell.
pub(super) fn pilot<S: PathSource>(
    source: &S,
    goal: &Goal,
    mut design: S::Design,
) -> Result<Trial<S>> {
    const MOST_BLIND_TRIES: usize = 5;
    let mut trial = Trial::run(source, goal, design.clone(), None);
    for _ in 0..MOST_BLIND_TRIES {
        if !is_too_coarse(&trial) || !may_refine_blindly(source, goal, &design) {
            break;
        }
        design = source.refined(&design, BiasCause::Step, BLIND_FACTOR);
        trial = Trial::run(source, goal, design.clone(), None);
    }
    let mut trial = trial?;
    while_due(source, goal, &mut trial)?;
    Ok(trial)
}

/// Without noise to blame, no answer means too coarse a step.
fn is_too_coarse<S: PathSource>(trial: &Result<Trial<S>>) -> bool {
    match trial {
        Ok(trial) => !trial.effort.random && trial.p().is_none(),
        Err(error) => error.cause() == Some(Cause::Overflow),
    }
}

fn may_refine_blindly<S: PathSource>(source: &S, goal: &Goal, design: &S::Design) -> bool {
    let Some(how) = source.refinement(design, BiasCause::Step) else { return false };
    let is_cheap =
        |(_, effort): (_, Effort)| effort.pilot_flops() * BLIND_FACTOR < Goal::DEFAULT_FLOPS / 32.0;
    !goal.is_out_of_time()
        && how.most_factor >= BLIND_FACTOR
        && (how.is_free || source.start(design).is_ok_and(is_cheap))
}

/// Refines the design for as long as its bias is too large and that helps.
pub(super) fn while_due<S: PathSource>(
    source: &S,
    goal: &Goal,
    trial: &mut Trial<S>,
) -> Result<()> {
    /// A long stride may have passed the point where round-off takes over.
    const SHORT_STRIDE: f64 = 4.0;
    for _ in 0..MOST_REFINEMENTS {
        let Some((cause, factor)) = due(source, goal, trial) else { break };
        let has_helped = attempt(source, goal, trial, cause, factor)?
            || (factor > SHORT_STRIDE && attempt(source, goal, trial, cause, SHORT_STRIDE)?);
        if !has_helped {
            trial.exhausted.push(cause);
        }
    }
    Ok(())
}

/// The cause of bias to refine next, and by what factor.
fn due<S: PathSource>(source: &S, goal: &Goal, trial: &Trial<S>) -> Option<(BiasCause, f64)> {
    let Answer { accuracy, biases, .. } = trial.verdict.as_ref().ok()?;
    if accuracy.met || goal.is_out_of_time() {
        return None;
    }
    let mut causes = biases.clone();
    causes.retain(|(cause, bias)| !trial.exhausted.contains(cause) && *bias >= accuracy.bias / 4.0);
    causes.sort_by(|a, b| b.1.total_cmp(&a.1));
    causes.into_iter().find_map(|(cause, bias)| {
        let Refinement { order, is_free, most_factor } = source.refinement(&trial.design, cause)?;
        let Accuracy { tolerance, sampling_error, .. } = *accuracy;
        // A costly refinement keeps pace with the sampling error, as few paths cannot tell more.
        let (is_due, error, most) = match is_free {
            true => (accuracy.bias > BIAS_SHARE * tolerance, tolerance, most_factor),
            false => (
                accuracy.bias > COSTLY_SHARE * tolerance && bias > CLEAR_BIAS * sampling_error,
                tolerance.max(2.0 * sampling_error),
                most_factor.min(affordable_factor(goal, trial)),
            ),
        };
        let halvings = (bias / (BIAS_SHARE * error)).powf(1.0 / order).log2().ceil().max(1.0);
        let factor = halvings.min(most.log2().floor()).exp2();
        (is_due && factor >= 2.0).then_some((cause, factor))
    })
}

/// The factor by which the work of the paths so far may grow.
fn affordable_factor<S: PathSource>(goal: &Goal, trial: &Trial<S>) -> f64 {
    let flops = trial.effort.path_flops * trial.paths().max(32) as f64;
    match goal.time_left() {
        Some(left) => left.div_duration_f64(trial.elapsed) / 4.0,
        None => Goal::DEFAULT_FLOPS / flops / 4.0,
    }
}

/// Runs as many paths of the refined design, and keeps them if the bias fell.
fn attempt<S: PathSource>(
    source: &S,
    goal: &Goal,
    trial: &mut Trial<S>,
    cause: BiasCause,
    factor: f64,
) -> Result<bool> {
    /// A larger bias is far from its asymptote, so it need not fall at once.
    const LARGE: f64 = 0.1;
    let design = source.refined(&trial.design, cause, factor);
    let refined = match Trial::run(source, goal, design, Some(trial.paths())) {
        Err(error) if !ends_the_search(&error) => return Ok(false),
        refined => refined?,
    };
    let (Some(before), Some(now)) = (trial.bias(cause), refined.bias(cause)) else {
        return Ok(false);
    };
    let has_helped = now < before * if before > LARGE { 1.5 } else { 0.9 };
    if has_helped {
        *trial = Trial { exhausted: std::mem::take(&mut trial.exhausted), ..refined };
    }
    Ok(has_helped)
}
