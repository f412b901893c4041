//! How samples are turned into equations.

use std::str::FromStr;

use serde::Serialize;
use slqmc_model::Invalid;

/// How Θ is estimated from recorded samples.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Estimator {
    /// Fits the drift to first moments, and the noise to what remains. It finds an operating
    /// point, a delay, glitches and noise on the sensors by itself.
    #[default]
    Auto,
    /// Fits the paper's equations to quadratic forms of the samples. It needs a clean, fast log.
    Quadratic,
}

impl FromStr for Estimator {
    type Err = Invalid;

    fn from_str(name: &str) -> Result<Self, Invalid> {
        match name {
            "auto" => Ok(Self::Auto),
            "quadratic" => Ok(Self::Quadratic),
            _ => Err(Invalid::new("estimator", format!("is {name:?}; give auto or quadratic"))),
        }
    }
}

/// How signals that are logged at different rates are joined. Samples are taken at the times of
/// the slowest state, and this says what the other states are then.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Join {
    /// Each keeps its latest reading.
    Hold,
    /// Each varies linearly between its readings.
    Linear,
}

impl FromStr for Join {
    type Err = Invalid;

    fn from_str(name: &str) -> Result<Self, Invalid> {
        match name {
            "hold" => Ok(Self::Hold),
            "linear" => Ok(Self::Linear),
            _ => Err(Invalid::new("join", format!("is {name:?}; give hold or linear"))),
        }
    }
}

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
    /// How many samples before a step's start its instruments are taken, at least. 1 removes the
    /// bias from white measurement noise. The default estimator goes further back where it must.
    pub instrument_lag: usize,
    /// How Θ is estimated.
    pub estimator: Estimator,
    /// The samples by which the plant gets each input late. `None` finds them from the log.
    pub input_delay: Option<usize>,
    /// How signals at different rates are joined. With it, NaN or an empty cell is no reading.
    pub join: Option<Join>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            linear_inputs: false,
            additive_noise: true,
            max_step: None,
            instrument_lag: 0,
            estimator: Estimator::Auto,
            input_delay: None,
            join: None,
        }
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

    /// Sets the estimator.
    #[must_use]
    pub fn with_estimator(self, estimator: Estimator) -> Self {
        Self { estimator, ..self }
    }

    /// Sets the samples by which the plant gets each input late.
    #[must_use]
    pub fn with_input_delay(self, input_delay: impl Into<Option<usize>>) -> Self {
        Self { input_delay: input_delay.into(), ..self }
    }

    /// Sets how signals at different rates are joined.
    #[must_use]
    pub fn with_join(self, join: impl Into<Option<Join>>) -> Self {
        Self { join: join.into(), ..self }
    }

    /// The samples from a step's anchor to its start. The default estimator finds its own anchors.
    pub(super) fn anchor_lag(self) -> usize {
        if self.estimator == Estimator::Quadratic { self.instrument_lag } else { 0 }
    }
}
