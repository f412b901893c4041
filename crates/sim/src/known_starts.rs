//! What an experiment itself tells the learner: where it started each episode, and with what input.

use ndarray::{Array2, aview1};
use slqmc_features::{BatchPlan, Evidence, KnownStarts, Statistics};
use slqmc_model::matrix::from_rows;

use crate::design::experiment_of;
use crate::episode::{Episode, Probes, Starts};
use crate::experiment::Experiment;

/// The moments of time that describe the rule for a window's integrals.
const MOMENTS: i32 = 24;
/// A window of more steps is far too long to give the mean drift.
const MOST_STEPS: u64 = 1 << 20;

/// What the learner sees of these statistics.
pub fn evidence_of(statistics: &Statistics) -> Evidence<'_> {
    let plan = &statistics.plan;
    let cells = statistics.sums.cells.chunks(plan.groups);
    let begun = cells.map(|cells| cells.iter().any(|cell| cell.paths() > 0));
    let episodes = begun.enumerate().filter_map(|(episode, begun)| begun.then_some(episode));
    statistics.evidence().with_starts(known_starts(plan, &experiment_of(statistics), episodes))
}

/// The starts of these `episodes`, if each is drawn, and has a constant probe.
pub(crate) fn known_starts(
    plan: &BatchPlan,
    resolved: &Experiment,
    episodes: impl Iterator<Item = usize>,
) -> Option<KnownStarts> {
    let (states, inputs) = (resolved.state_scale.clone()?, resolved.input_scale.clone()?);
    let feedback = from_rows("feedback", resolved.feedback.as_ref()?).ok()?;
    let sizes = (plan.inputs, plan.states);
    let is_short = resolved.probe_terms == Some(0) && plan.window_steps <= MOST_STEPS;
    if !is_short || (inputs.len(), states.len()) != sizes || feedback.dim() != sizes {
        return None;
    }
    let probes = Probes::Drawn { scale: inputs, terms: 0, bandwidth: 0.0 };
    let (drawn, mut episode) = (Starts::Drawn(states), Episode::default());
    let mut starts = Array2::zeros((0, plan.states + plan.inputs));
    for number in episodes {
        episode.draw(&drawn, &probes, resolved.seed?, number);
        starts.push_row(aview1(&[&episode.start[..], &episode.levels].concat())).ok()?;
    }
    let (quadrature, steps) = (resolved.scheme?.definition().quadrature, plan.window_steps);
    let moment = |power| {
        let term = |node| quadrature.weight(node, steps) * (node as f64 / steps as f64).powi(power);
        (0..=steps).map(term).sum::<f64>() / steps as f64
    };
    let (windows, window_length) = (plan.windows, plan.window_length);
    let time_moments = (0..MOMENTS).map(moment).collect();
    Some(KnownStarts { starts, feedback, windows, window_length, time_moments })
}
