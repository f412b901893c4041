//! What the user should know before relying on an evaluation.

use slqmc_sim::closed_loop::{ClosedLoop, Sample};

use super::evaluation::Evaluation;
use super::planner::Bias;

/// The variance is infinite below a tail index of 2, and its estimate is good to about a tenth.
const LEAST_TAIL_INDEX: f64 = 2.2;

/// How the paths were run.
pub(super) struct Circumstances<'a> {
    pub closed: &'a ClosedLoop,
    pub sample: &'a Sample,
    pub bias: Option<Bias>,
    pub horizon_was_given: bool,
    /// Whether the cost of most paths stops growing.
    pub settles: bool,
    pub is_coarse: bool,
}

impl Circumstances<'_> {
    /// Why the sampled mean and its error cannot be trusted, if they cannot.
    pub(super) fn against_the_mean(&self, found: &Evaluation) -> Option<String> {
        let Evaluation { cost_mean, cost_stderr, horizon, paths, .. } = *found;
        let stands_for_infinity = !self.horizon_was_given;
        let expected = found.cost_exact.zip(found.cost_bias).map(|(exact, bias)| exact + bias);
        let escaped = if self.closed.averaged { 0 } else { self.sample.escaped };
        let unsettled = if self.closed.averaged { 0 } else { self.sample.unsettled - escaped };
        Some(if !cost_mean.is_finite() {
            "some paths overflowed, so the sampled mean is infinite".to_owned()
        } else if stands_for_infinity && !self.settles && found.stabilising {
            format!(
                "under the input limits the average cost still grows at time {horizon:.3e}, so the \
                 sampled figures hold up to then only"
            )
        } else if stands_for_infinity && !self.settles {
            format!(
                "the cost grows without end, so the sampled figures hold up to time {horizon:.3e} only"
            )
        } else if stands_for_infinity && self.closed.limits.is_some() && escaped > 0 {
            format!(
                "under the input limits {escaped} of {paths} paths escape, so their cost has no \
                 end and the sampled mean is unreliable"
            )
        } else if stands_for_infinity && unsettled * 10 > paths {
            format!(
                "the cost of {unsettled} of {paths} paths still grows at time {horizon:.3e}; give \
                 a longer horizon"
            )
        } else if stands_for_infinity && !found.stabilising {
            "almost every path decays, but rare ones grow so far that the expected cost is \
             infinite. The sampled mean is unreliable; use the quantiles"
                .to_owned()
        } else if let Some(index) = found.tail_index.filter(|&index| index < LEAST_TAIL_INDEX) {
            format!(
                "the cost has a heavy tail, of index about {index:.1}, so the sampled mean and its \
                 error are unreliable; use the quantiles"
            )
        } else if expected.is_some_and(|expected| {
            (cost_mean - expected).abs() > 5.0 * cost_stderr + 1e-9 * expected.abs()
        }) {
            "the sampled mean is unreliable: the paths miss a heavy tail that the exact cost \
             holds; use the quantiles, or more paths"
                .to_owned()
        } else {
            return None;
        })
    }

    /// Where the steps or the horizon show in the answer.
    pub(super) fn against_the_grid(&self, found: &Evaluation) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some((Bias { of_steps, of_horizon }, exact)) = self.bias.zip(found.cost_exact) {
            let shows = |bias: f64| bias.abs() > found.cost_stderr.max(1e-6 * exact.abs());
            let percent = |bias: f64| two_digits(100.0 * (bias / exact).abs());
            if shows(of_steps) {
                let (cause, remedy) = match self.closed.averaged {
                    true => ("the steps or the start move", "dt or a longer horizon"),
                    false => ("the steps move", "dt"),
                };
                warnings.push(format!(
                    "{cause} the sampled mean by {}%, which is more than its error; give a \
                     shorter {remedy}",
                    percent(of_steps)
                ));
            }
            if shows(of_horizon) && self.horizon_was_given {
                let share = percent(of_horizon);
                warnings.push(format!("{share}% of the exact cost comes after the horizon"));
            }
        } else if self.is_coarse {
            warnings.push("the steps are too long for the loop's fastest motion; give a shorter horizon or dt".to_owned());
        }
        warnings
    }
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
