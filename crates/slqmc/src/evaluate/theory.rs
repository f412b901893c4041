//! What the moment equations say of a gain. They know nothing of limits.

use ndarray::{Array2, Axis, concatenate, s};
use slqmc_sim::closed_loop::{ClosedLoop, Control, NoiseRates};
use slqmc_vi::Error as SolverError;

use crate::{Cost, Plant};

type Result<T> = std::result::Result<T, SolverError>;

/// From x, a stabilising gain costs x'Px + `of_noise`. An average cost is `of_noise` alone.
pub(super) struct Value {
    pub p: Array2<f64>,
    pub of_noise: f64,
}

impl Value {
    /// `None` if the gain does not stabilise.
    pub(super) fn of(plant: &Plant, cost: &Cost, gain: &Array2<f64>) -> Result<Option<Self>> {
        let p = match slqmc_vi::policy_cost(plant, cost, gain) {
            Err(SolverError::UnstableGain { .. }) => return Ok(None),
            outcome => outcome?,
        };
        let of_noise = match cost.discount().map_or(0.0, |discount| discount.rate()) {
            _ if plant.g().is_empty() => 0.0,
            0.0 => slqmc_vi::noise_cost(plant, cost, &p)?,
            rate => discounted_noise_cost(plant, cost, gain, &p, rate)?,
        };
        Ok(Some(Self { p, of_noise }))
    }

    /// The expected cost of the loop's paths.
    pub(super) fn cost(&self, closed: &ClosedLoop) -> f64 {
        self.of_noise + if closed.averaged { 0.0 } else { closed.start.expected(&self.p) }
    }

    /// What accrues after `horizon`, where E xx' is `moments`.
    pub(super) fn beyond(&self, closed: &ClosedLoop, horizon: f64, moments: &Array2<f64>) -> f64 {
        let left = (&self.p * moments).sum() + self.of_noise;
        if closed.averaged { 0.0 } else { (-closed.discount_rate * horizon).exp() * left }
    }
}

fn discounted_noise_cost(
    plant: &Plant,
    cost: &Cost,
    gain: &Array2<f64>,
    p: &Array2<f64>,
    rate: f64,
) -> Result<f64> {
    if cost.hold().is_none() {
        let steps = plant.time().step() > 0.0;
        return Ok(slqmc_vi::noise_cost(plant, cost, p)? / if steps { rate.exp_m1() } else { rate });
    }
    // Additive noise is multiplicative noise on one more state, which stays at 1.
    let n = plant.states();
    let taller =
        |matrix: &Array2<f64>| concatenate![Axis(0), *matrix, Array2::zeros((1, matrix.ncols()))];
    let wider = |matrix: &Array2<f64>| taller(&matrix.t().to_owned()).reversed_axes();
    let mut lifted = Plant::new(wider(&taller(plant.a())), taller(plant.b()))?;
    for noise in plant.noises() {
        lifted = lifted.with_noise(wider(&taller(noise.c())), taller(noise.d()))?;
    }
    for column in plant.g().columns() {
        let mut c = Array2::zeros((n + 1, n + 1));
        c.slice_mut(s![..n, n]).assign(&column);
        lifted = lifted.with_noise(c, Array2::zeros((n + 1, plant.inputs())))?;
    }
    if plant.disturbances() > 0 {
        let mut dw: Vec<_> = plant.noises().iter().map(|noise| taller(noise.dw())).collect();
        dw.resize(lifted.noises().len(), Array2::zeros((n + 1, plant.disturbances())));
        lifted = lifted.with_disturbance(taller(plant.bw()), dw)?;
    }
    let weights = Cost::new(wider(&taller(cost.q())), cost.r().clone())?;
    let cost = with_terms_of(cost, weights.with_cross_weight(taller(cost.s()))?)?;
    Ok(slqmc_vi::policy_cost(&lifted, &cost, &wider(gain))?[[n, n]])
}

/// Q, R and S alone.
pub(super) fn bare(cost: &Cost) -> Result<Cost> {
    Ok(Cost::new(cost.q().clone(), cost.r().clone())?.with_cross_weight(cost.s().clone())?)
}

/// `weights` with the γ, the discount and the hold of `cost`, and with no horizon.
pub(super) fn with_terms_of(cost: &Cost, mut weights: Cost) -> Result<Cost> {
    if let Some(gamma) = cost.gamma() {
        weights = weights.with_gamma(gamma)?;
    }
    if let Some(discount) = cost.discount() {
        weights = weights.with_discount(discount)?;
    }
    if let Some(hold) = cost.hold() {
        weights = weights.with_hold(hold)?;
    }
    Ok(weights)
}

/// The poles that the steps must follow: the closed loop's, and the plant's own if it runs on an
/// input that is held or clipped. A discrete plant has its own step.
pub(super) fn poles_to_follow(closed: &ClosedLoop, cost: &Cost) -> Result<Vec<[f64; 2]>> {
    if closed.control == Control::Discrete {
        return Ok(Vec::new());
    }
    let poles = |gain: &Array2<f64>| slqmc_vi::poles(&closed.plant, &bare(cost)?, gain);
    let mut all = poles(&closed.gain)?;
    if closed.control != Control::Continuous || closed.limits.is_some() {
        all.extend(poles(&Array2::zeros(closed.gain.dim()))?);
    }
    Ok(all)
}

/// Fast noise that acts on fast modes alone need not be followed after them. Its effect on the
/// slowest mode tells how much of it lasts: steps that skip it magnify that effect by about h·`whole`.
pub(super) fn noise_rates(closed: &ClosedLoop, poles: &[[f64; 2]]) -> Result<NoiseRates> {
    const CAUTION: f64 = 8.0;
    let whole = closed.noise_rate();
    let slowest = poles.iter().map(|pole| pole[0]).fold(f64::NEG_INFINITY, f64::max);
    let is_plain = closed.control == Control::Continuous && closed.limits.is_none();
    if !is_plain || whole <= CAUTION * slowest.abs() {
        return Ok(NoiseRates { whole, lasting: whole });
    }
    let effect = (slqmc_vi::margin(&closed.plant, &closed.gain)? + 2.0 * slowest).abs();
    Ok(NoiseRates { whole, lasting: whole * (CAUTION * effect / slowest.abs()).min(1.0) })
}

/// The growth rate of the mean, which is that of every path if no noise multiplies the state.
pub(super) fn growth_of_mean(closed: &ClosedLoop, cost: &Cost) -> Result<f64> {
    let rate = |[real, imaginary]: [f64; 2]| match closed.control.period() {
        Some(period) => real.hypot(imaginary).ln() / period,
        None => real,
    };
    let poles = slqmc_vi::poles(&closed.plant, cost, &closed.gain)?;
    Ok(poles.into_iter().map(rate).fold(f64::NEG_INFINITY, f64::max))
}
