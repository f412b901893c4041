//! How samples are turned into equations.

use serde::Serialize;

/// How recorded samples are turned into equations.
///
/// By default each input is held until the next sample, additive noise is allowed for, and a step
/// much longer than the others is a gap.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Settings {
    /// Whether inputs vary linearly between samples, or are held.
    pub linear_inputs: bool,
    /// Whether the equations allow for additive noise, with a constant regressor.
    pub additive_noise: bool,
    /// Longer steps are gaps, and are left out. `None` judges by the other steps.
    pub max_step: Option<f64>,
    /// How many samples before a step's start its instruments are taken. 1 removes the bias from
    /// white measurement noise, if that noise is not fed back.
    pub instrument_lag: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { linear_inputs: false, additive_noise: true, max_step: None, instrument_lag: 0 }
    }
}

impl Settings {
    /// Sets whether inputs vary linearly between samples.
    #[must_use]
    pub fn with_linear_inputs(self, linear_inputs: bool) -> Self {
        Self { linear_inputs, ..self }
    }

    /// Sets whether the equations allow for additive noise.
    #[must_use]
    pub fn with_additive_noise(self, additive_noise: bool) -> Self {
        Self { additive_noise, ..self }
    }

    /// Sets the longest step that is not a gap.
    #[must_use]
    pub fn with_max_step(self, max_step: impl Into<Option<f64>>) -> Self {
        Self { max_step: max_step.into(), ..self }
    }

    /// Sets how many samples the instruments lag.
    #[must_use]
    pub fn with_instrument_lag(self, instrument_lag: usize) -> Self {
        Self { instrument_lag, ..self }
    }
}
