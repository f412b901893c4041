//! How the paths so far stand against the tolerance.

use ndarray::Array2;
use slqmc_model::matrix::norm;
use slqmc_sim::evidence_of;
use slqmc_vi::{Estimate, Learned};

use super::bias::{Bias, Errors, SoFar};
use super::goal::Goal;
use super::source::{BiasCause, Effort, PathSource};
use crate::error::{ErrorKind, Result};
use crate::learn::{describe_statistics, solution_of};
use crate::solution::{Accuracy, Solution};
use crate::statistics::Statistics;

/// The share of the tolerance that the bias is meant to take.
pub(super) const BIAS_SHARE: f64 = 0.2;

pub(super) type Verdict = std::result::Result<Answer, NoAnswerYet>;

/// A solution whose error is known.
pub(super) struct Answer {
    pub solution: Solution,
    pub accuracy: Accuracy,
    /// The relative bias from each cause.
    pub biases: Vec<(BiasCause, f64)>,
    /// The sizes to which errors are relative.
    pub yardstick: Errors,
    measured: Bias,
}

/// Why paths give no answer. More of them may mend that.
pub(super) struct NoAnswerYet {
    pub reason: String,
    /// Where only the error is in doubt, the P that was found. Else the step may be too coarse.
    pub rough_p: Option<Array2<f64>>,
}

/// Learns from the paths so far. `before` is what fewer paths of the same design gave.
pub(super) fn assess<S: PathSource>(
    source: &S,
    goal: &Goal,
    (design, statistics, effort): (&S::Design, &Statistics, Effort),
    before: Option<&Answer>,
) -> Result<Verdict> {
    let learning = Estimate::new(evidence_of(&statistics.inner)).and_then(|estimate| {
        let learned = estimate.learn(goal.cost, &goal.solver, &mut goal.options.observer())?;
        Ok((estimate, learned))
    });
    let (estimate, learned) = match learning {
        Err(error) if error.blames_data() => {
            return Ok(Err(NoAnswerYet { reason: error.to_string(), rough_p: None }));
        }
        learning => learning?,
    };
    let solution = describe_statistics(solution_of(learned.clone(), "paths"), statistics);
    let stderr = match standard_errors(&learned, &solution) {
        Ok(stderr) => stderr,
        Err(reason) => return Ok(Err(NoAnswerYet { reason, rough_p: Some(solution.p) })),
    };
    let so_far = SoFar { design, statistics, estimate: &estimate, solution: &learned.solution };
    let measured = match before.filter(|before| before.bias_still_holds(statistics.paths())) {
        Some(before) => before.measured.clone(),
        None => match Bias::measure(source, goal, &so_far) {
            Err(error) if error.kind() == ErrorKind::NoAnswer => match before {
                Some(before) => before.measured.clone(),
                None => {
                    let reason = format!("the bias could not be measured: {error}");
                    return Ok(Err(NoAnswerYet { reason, rough_p: None }));
                }
            },
            measured => measured?,
        },
    };

    let yardstick = yardstick(goal, &learned.solution, stderr, &measured);
    let mut biases: Vec<_> = measured
        .parts
        .iter()
        .map(|&(cause, errors)| (cause, relative(errors, yardstick)))
        .collect();
    // More paths do not lessen what the sketches miss, so that is moved to the bias.
    let missed = learned
        .sketch_error
        .map(|error| error.min(relative(own_sizes(&learned.solution, error), yardstick)));
    biases.extend(missed.map(|missed| (BiasCause::Sketches, missed)));
    let sampling_error =
        (relative(stderr, yardstick).powi(2) - missed.unwrap_or(0.0).powi(2)).max(0.0).sqrt();
    let bias = biases.iter().fold(0.0, |sum, (_, bias)| sum + bias);
    let accuracy = accuracy(goal.tolerance.error, sampling_error, bias, statistics.paths(), effort);
    Ok(Ok(Answer { solution, accuracy, biases, yardstick, measured }))
}

impl Answer {
    /// A bias is measured anew with four times the paths, unless it was both small and clear.
    fn bias_still_holds(&self, paths: u64) -> bool {
        const ROUGH: f64 = 0.1;
        let Accuracy { tolerance, bias, sampling_error, .. } = self.accuracy;
        paths < 4 * self.measured.paths
            || (self.measured.same_noise
                && bias <= BIAS_SHARE * tolerance
                && sampling_error < ROUGH)
    }
}

/// The larger of the relative errors of P and K.
pub(super) fn relative(errors: Errors, yardstick: Errors) -> f64 {
    (errors.p / yardstick.p).max(errors.k / yardstick.k)
}

/// In a game, both players' gains count as one matrix.
pub(super) fn gain_norm(k: &Array2<f64>, kw: Option<&Array2<f64>>) -> f64 {
    norm(k).hypot(kw.map_or(0.0, |kw| norm(kw)))
}

fn own_sizes(solution: &slqmc_vi::Solution, share: f64) -> Errors {
    Errors { p: share * norm(&solution.p), k: share * gain_norm(&solution.k, solution.kw.as_ref()) }
}

/// The norms of the standard errors, or why they are not to be trusted.
fn standard_errors(learned: &Learned, solution: &Solution) -> std::result::Result<Errors, String> {
    let (Some(p_stderr), Some(k_stderr)) = (&learned.p_stderr, &learned.k_stderr) else {
        return Err("there are too few paths to estimate the error".into());
    };
    match solution.learning.as_ref().and_then(|learning| learning.grave_warning.clone()) {
        Some(grave_warning) => Err(grave_warning),
        None => {
            Ok(Errors { p: norm(p_stderr), k: gain_norm(k_stderr, learned.kw_stderr.as_ref()) })
        }
    }
}

/// The norms of P and K. But zero has no relative error, so a K that cannot be told from zero is
/// measured against 1, or against the gain at which the inputs' cost would matter if that is less.
fn yardstick(goal: &Goal, solution: &slqmc_vi::Solution, stderr: Errors, bias: &Bias) -> Errors {
    let Errors { p, k } = own_sizes(solution, 1.0);
    let telling = (solution.margin * p / norm(goal.cost.r())).sqrt();
    let telling = if telling.is_normal() { telling.min(1.0) } else { 1.0 };
    let uncertainty = stderr.k + bias.parts.iter().map(|(_, errors)| errors.k).sum::<f64>();
    let is_zero = k <= 3.0 * uncertainty && k <= goal.tolerance.error * telling;
    Errors { p: if p > 0.0 { p } else { 1.0 }, k: if is_zero { telling } else { k } }
}

fn accuracy(
    tolerance: f64,
    sampling_error: f64,
    bias: f64,
    paths: u64,
    effort: Effort,
) -> Accuracy {
    let error = bias + 2.0 * sampling_error;
    let met = error <= tolerance;
    // A bias below the sampling error may be mostly noise, or be refined once that has fallen.
    let room =
        tolerance - if bias < 2.0 * sampling_error { bias.min(tolerance / 2.0) } else { bias };
    // The error falls as paths^(−1/2), and nearly as 1/paths with Sobol points. The aim is a
    // little beyond the tolerance, so that one more round is usually the last.
    let excess = 1.1 * 2.0 * sampling_error / room;
    let growth = excess.powf(if effort.sobol { 1.1 } else { 2.0 });
    let paths_needed = (!met && room > 0.0).then(|| (paths as f64 * growth).ceil() as u64);
    Accuracy { tolerance, met, error, sampling_error, bias, paths_needed }
}
