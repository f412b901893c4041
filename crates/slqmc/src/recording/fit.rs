//! What the default estimator found in a recording, and what it left out.

use serde::Serialize;
use slqmc_model::Plant;
use slqmc_vi::identification::{IdentifiedPlant, LeftOut, OperatingPoint, Preview, SensorNoise};

/// What the default estimator found in a recording, and what it left out.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RecordingFit {
    /// The usual time between samples.
    pub sample_time: f64,
    /// The samples by which the plant got each input late.
    pub input_delay: usize,
    /// Where the log's origin is no equilibrium, the one nearest to the log's mean.
    pub offset: Option<OperatingPoint>,
    /// The steps from one row to the next that were left out, as glitches or for their length.
    /// Gaps are not among them.
    pub rows_left_out: u64,
    /// Whether noise was found whose size depends on the state or the input.
    pub multiplicative_noise: bool,
    /// The noise that was found on the states' sensors.
    pub sensor_noise: SensorNoise,
    /// How far the gains from the two halves of the log are apart, relative to K and in the
    /// Frobenius norm. `None` if a half has no gain.
    pub halves_disagreement: Option<f64>,
    /// Whether the fit failed a check against the log, so that the standard errors were widened.
    pub errors_widened: bool,
    /// The fitted A and B, without any noise. In a game, B ends with the columns of Bw.
    #[serde(skip)]
    pub model: Option<Plant>,
    /// The first 1,000 of the steps left out.
    #[serde(skip)]
    pub left_out: Vec<LeftOut>,
    /// A stretch of the log, beside what the fit predicts for it.
    #[serde(skip)]
    pub preview: Option<Preview>,
}

impl RecordingFit {
    pub(super) fn new(
        plant: &IdentifiedPlant,
        halves_disagreement: Option<f64>,
        errors_widened: bool,
    ) -> Self {
        let found = &plant.findings;
        Self {
            sample_time: found.sample_time,
            input_delay: found.input_delay,
            offset: found.offset.clone(),
            rows_left_out: found.glitch_steps + found.odd_steps,
            multiplicative_noise: found.multiplicative_noise,
            sensor_noise: found.sensor_noise,
            halves_disagreement,
            errors_widened,
            model: plant.mean_plant(),
            left_out: found.left_out.clone(),
            preview: plant.preview.clone(),
        }
    }

    /// One line for people.
    pub(crate) fn summary(&self) -> String {
        let delay = match self.input_delay {
            0 => "no input delay".to_owned(),
            1 => "an input delay of 1 sample".to_owned(),
            samples => format!("an input delay of {samples} samples"),
        };
        let sensors = match self.sensor_noise {
            SensorNoise::None => "no",
            SensorNoise::White => "white",
            _ => "coloured",
        };
        let halves = self
            .halves_disagreement
            .map(|share| format!("; its halves' gains differ by {:.1}%", 100.0 * share));
        format!(
            "{delay}, {} offset, {sensors} sensor noise, {}multiplicative noise; {} rows left out{}",
            if self.offset.is_some() { "an" } else { "no" },
            if self.multiplicative_noise { "" } else { "no " },
            self.rows_left_out,
            halves.unwrap_or_default()
        )
    }
}
