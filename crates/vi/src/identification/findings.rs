//! What a recording showed, besides the plant.

use serde::Serialize;
use slqmc_features::recording::Signal;

/// The noise that the states' sensors add.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SensorNoise {
    /// None was found.
    None,
    /// It is independent from sample to sample.
    White,
    /// It lasts for several samples.
    Coloured,
}

/// An equilibrium of the plant. The gain is for u − `u` = K(x − `x`).
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OperatingPoint {
    /// The state at rest.
    pub x: Vec<f64>,
    /// The input that keeps it there.
    pub u: Vec<f64>,
}

/// Why a step was left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// A state moved far more than the plant and its noise explain, in it or next to it.
    Glitch,
    /// It is so much longer or shorter than the usual step that the fit cannot use it.
    OddLength,
}

/// A step that was left out.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its trajectory, counted from 1 in the order of their first samples.
    pub trajectory: u64,
    /// The time at its end.
    pub time: f64,
    /// Why.
    pub reason: Reason,
}

/// The checks that a fit failed. Any of them widens the standard errors.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Misfit {
    /// The state whose residuals keep their sign longest, if any do.
    pub persistent: Option<Signal>,
    /// Whether the two halves of the log give different plants.
    pub halves_disagree: bool,
    /// Whether instruments of different lags give different plants.
    pub lags_disagree: bool,
    /// Whether small and large motions give different plants.
    pub sizes_disagree: bool,
}

impl Misfit {
    /// Whether any check failed.
    pub fn any(self) -> bool {
        self != Self::default()
    }
}

/// What the fit found, and what it left out.
#[derive(Debug, Clone, PartialEq)]
pub struct Findings {
    /// The usual time between samples.
    pub sample_time: f64,
    /// The samples by which the plant gets each input late.
    pub input_delay: usize,
    /// Whether that is the longest delay that was looked for.
    pub delay_at_limit: bool,
    /// The equilibrium nearest to the log's mean, where the origin is none.
    pub offset: Option<OperatingPoint>,
    /// The steps left out at glitches.
    pub glitch_steps: u64,
    /// The steps left out for their length.
    pub odd_steps: u64,
    /// The first of all those.
    pub left_out: Vec<LeftOut>,
    /// The noise on the states' sensors.
    pub sensor_noise: SensorNoise,
    /// The lag of the instruments that were chosen.
    pub instrument_lag: usize,
    /// Whether the noise's size depends on the state or the input.
    pub multiplicative_noise: bool,
    /// Whether that noise is left out of Θ, as the plant is too large or its samples too slow.
    pub noise_left_out: bool,
    /// Whether the log cannot tell some of that noise from additive noise.
    pub noise_ambiguous: bool,
    /// The least excited signal, and the share of its variance that the signals before it leave.
    pub weakest: (Signal, f64),
    /// The checks that failed.
    pub misfit: Misfit,
}
