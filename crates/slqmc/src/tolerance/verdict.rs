//! How the paths so far stand against the tolerance.

use ndarray::Array2;
use slqmc_model::matrix::{norm, relative_error, relative_to};

use super::goal::Goal;
use super::source::Sample;
use crate::learn::estimate;
use crate::{Accuracy, Result, Solution, Solver};

/// An estimate, or why there is none yet. More paths may mend that.
pub(super) type Verdict = std::result::Result<(Solution, Accuracy), String>;

/// Learns from the paths so far.
pub(super) fn assess(sample: &impl Sample, bias: f64, goal: &Goal) -> Result<Verdict> {
    let solver = Solver::default();
    let solution = match estimate(sample.evidence(), "paths", goal.cost, &solver, &goal.options) {
        Ok(solution) => sample.describe(solution),
        Err(error @ slqmc_vi::Error::NoSolutionFromData { .. }) => {
            return Ok(Err(error.to_string()));
        }
        Err(error) => return Err(error.into()),
    };
    let accuracy = sampling_error(&solution, goal)
        .map(|sampling_error| accuracy(sample, sampling_error, bias, goal.tolerance.error));
    Ok(accuracy.map(|accuracy| (solution, accuracy)))
}

/// One relative standard error, or why it is not to be trusted.
fn sampling_error(solution: &Solution, goal: &Goal) -> std::result::Result<f64, String> {
    let learning = solution.learning.as_ref().expect("a learned solution");
    let (Some(p_stderr), Some(k_stderr)) = (&learning.p_stderr, &learning.k_stderr) else {
        return Err("there are too few paths to estimate the error".into());
    };
    if let Some(doubt) = &learning.doubt {
        return Err(doubt.clone());
    }
    let of_k = norm(k_stderr);
    let of_k = if goal.gain_is_zero { of_k } else { relative_to(of_k, &solution.k) };
    Ok(relative_to(norm(p_stderr), &solution.p).max(of_k))
}

fn accuracy(sample: &impl Sample, sampling_error: f64, bias: f64, tolerance: f64) -> Accuracy {
    let error = bias + 2.0 * sampling_error;
    let met = error <= tolerance;
    // The error falls as paths^(−1/2), and nearly as 1/paths with Sobol points. The aim is a
    // little beyond the tolerance, so that one more round is usually the last.
    let excess = 1.1 * 2.0 * sampling_error / (tolerance - bias);
    let growth = excess.powf(if sample.sizes().sobol { 1.1 } else { 2.0 });
    let paths_needed =
        (!met && bias < tolerance).then(|| (sample.paths() as f64 * growth).ceil() as u64);
    Accuracy { tolerance, met, error, sampling_error, bias, paths_needed }
}

/// The larger of the relative errors of P and K.
pub(super) fn distance(solution: &Solution, p: &Array2<f64>, k: &Array2<f64>) -> f64 {
    relative_error(&solution.p, p).max(relative_error(&solution.k, k))
}
