//! What `evaluate` is asked, and the loop that this makes.

use ndarray::{Array2, s};
use slqmc_model::limits::{check_count, check_positive};
use slqmc_model::{limits_of_each_input, with_disturbances_as_inputs};
use slqmc_sim::closed_loop::{ClosedLoop, Control, Start};

use crate::{Cost, Experiment, Increments, Invalid, Plant, Scheme, Simd, Time};

/// What [`evaluate`](crate::evaluate()) takes beyond the problem and the gain.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct EvaluationSettings {
    /// The lowest and the highest input that reaches the plant and the cost: one pair for all
    /// inputs, one for each, or none.
    pub input_limits: Vec<(f64, f64)>,
    /// Whether to give [`Charts`](crate::Charts) too.
    pub charts: bool,
}

impl EvaluationSettings {
    /// Sets the limits of the inputs.
    #[must_use]
    pub fn with_input_limits(self, input_limits: Vec<(f64, f64)>) -> Self {
        Self { input_limits, ..self }
    }

    /// Asks for what a plot needs.
    #[must_use]
    pub fn with_charts(self, charts: bool) -> Self {
        Self { charts, ..self }
    }
}

/// The loop under `gain`, whose lower rows make a game's disturbance.
pub(super) fn closed_loop(
    (plant, cost): (&Plant, &Cost),
    gain: Array2<f64>,
    asked: &Experiment,
    settings: &EvaluationSettings,
    simd: Simd,
) -> Result<ClosedLoop, Invalid> {
    asked.dt.map_or(Ok(()), |dt| check_positive("experiment.dt", dt))?;
    let most = slqmc_features::MAX_PATHS;
    asked.paths.map_or(Ok(()), |paths| check_count("experiment.paths", "paths", paths, most))?;
    let limits = limits_of_each(&settings.input_limits, plant.inputs(), gain.nrows())?;
    let discount_rate = cost.discount().map_or(0.0, |discount| discount.rate());
    let is_additive = plant.g().iter().any(|&entry| entry != 0.0);
    Ok(ClosedLoop {
        plant: with_disturbances_as_inputs(plant).into_owned(),
        weights: weights(cost, gain.nrows()),
        gain,
        control: match plant.time() {
            Time::Discrete => Control::Discrete,
            _ => cost.hold().map_or(Control::Continuous, Control::Held),
        },
        limits,
        discount_rate,
        averaged: is_additive && discount_rate == 0.0,
        start: start(asked, plant.states(), is_additive)?,
        scheme: asked.scheme.unwrap_or(Scheme::Weak2),
        increments: asked.increments.unwrap_or(Increments::Normal),
        seed: asked.seed.unwrap_or(1),
        simd,
    })
}

/// A pair for each input. Those beyond the `controls` are disturbances, which have no limits.
fn limits_of_each(
    given: &[(f64, f64)],
    controls: usize,
    inputs: usize,
) -> Result<Option<Vec<[f64; 2]>>, Invalid> {
    let pairs = limits_of_each_input(given, controls)?.into_iter().map(|(low, high)| [low, high]);
    let free = std::iter::repeat([f64::NEG_INFINITY, f64::INFINITY]);
    Ok((!given.is_empty()).then(|| pairs.chain(free).take(inputs).collect()))
}

fn start(asked: &Experiment, states: usize, is_additive: bool) -> Result<Start, Invalid> {
    let checked = |name: &str, values: &[f64]| {
        if values.len() == states && values.iter().all(|value| value.is_finite()) {
            return Ok(values.to_vec());
        }
        let count = values.len();
        let reason = format!("has {count} entries; give {states} finite ones, one for each state");
        Err(Invalid::new(format!("experiment.{name}"), reason))
    };
    Ok(match (&asked.x0, &asked.state_scale) {
        (Some(x0), _) => Start::Given(checked("x0", x0)?),
        (None, Some(sizes)) => Start::Drawn(checked("state_scale", sizes)?),
        (None, None) if is_additive => Start::Given(vec![0.0; states]),
        (None, None) => Start::Drawn(vec![1.0; states]),
    })
}

/// The weight on (x, u, d).
fn weights(cost: &Cost, all_inputs: usize) -> Array2<f64> {
    let (n, m) = cost.s().dim();
    let mut weights = Array2::zeros((n + all_inputs, n + all_inputs));
    weights.diag_mut().fill(cost.gamma().map_or(0.0, |gamma| -gamma * gamma));
    weights.slice_mut(s![..n, ..n]).assign(cost.q());
    weights.slice_mut(s![..n, n..n + m]).assign(cost.s());
    weights.slice_mut(s![n..n + m, ..n]).assign(&cost.s().t());
    weights.slice_mut(s![n..n + m, n..n + m]).assign(cost.r());
    weights
}
