//! From samples, in any mix of trajectories, to blocks of steps without gaps.

use slqmc_model::Invalid;
use slqmc_model::limits::{check_count, check_positive};

use super::gaps::Gaps;
use super::quadratic::MAX_QUADRATIC_SIGNALS;
use super::sample::{BadSample, Signal, Tally};
use super::settings::{Estimator, Settings};
use super::steps::Steps;
use super::tracks::Tracks;
use crate::RowLayout;

const MAX_SIGNALS: usize = 512;
const MAX_LAG: usize = 32;
const MAX_DELAY: usize = 1000;
/// Fourth powers must not overflow.
const MAX_MAGNITUDE: f64 = 1e60;
/// Steps are passed on this many at a time.
const BLOCK_STEPS: usize = 2048;

/// Checks samples, and joins those of one trajectory into steps.
#[derive(Debug, Clone)]
pub struct StepStream {
    layout: RowLayout,
    settings: Settings,
    tracks: Tracks,
    pending: Steps,
    gaps: Gaps,
    tally: Tally,
}

impl StepStream {
    /// An empty stream for a plant of this size.
    pub fn new(layout: RowLayout, settings: Settings) -> Result<Self, Invalid> {
        let quadratic = settings.estimator == Estimator::Quadratic;
        let most = if quadratic { MAX_QUADRATIC_SIGNALS } else { MAX_SIGNALS } as u64;
        let signals = layout.states.saturating_add(layout.inputs);
        check_count("recording", "states and inputs together", signals as u64, most)?;
        check_count("recording", "states", layout.states as u64, most)?;
        check_count("recording", "inputs", layout.inputs as u64, most)?;
        if let Some(step) = settings.max_step {
            check_positive("max_step", step)?;
        }
        let delay = settings.input_delay.unwrap_or(0);
        for (key, samples, most) in [
            ("instrument_lag", settings.instrument_lag, MAX_LAG),
            ("input_delay", delay, MAX_DELAY),
        ] {
            if samples > most {
                return Err(Invalid::new(key, format!("is {samples}; give from 0 to {most}")));
            }
        }
        if quadratic && delay > 0 {
            let reason = "is not for the quadratic estimator; use the default one";
            return Err(Invalid::new("input_delay", reason));
        }
        Ok(Self {
            layout,
            settings,
            tracks: Tracks::new(signals, settings.anchor_lag()),
            pending: Steps::new(layout),
            gaps: Gaps::new(settings.max_step),
            tally: Tally::default(),
        })
    }

    /// The numbers of states and inputs.
    pub fn layout(&self) -> RowLayout {
        self.layout
    }

    /// The settings in force.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// What came of the samples. Its steps and gaps are those up to the last [`flush`](Self::flush).
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// Refuses a sample of the wrong size, or with a value out of range. NaN is allowed in a signal
    /// if that `may_lack` a reading.
    #[inline]
    pub fn check(&self, t: f64, x: &[f64], u: &[f64], may_lack: bool) -> Result<(), BadSample> {
        if (x.len(), u.len()) != (self.layout.states, self.layout.inputs) {
            return Err(BadSample::Size);
        }
        let usable = |value: f64| value.abs() <= MAX_MAGNITUDE;
        if !usable(t) {
            return Err(BadSample::Value(None, t));
        }
        let is_bad = |&(_, &value): &(usize, &f64)| !(usable(value) || may_lack && value.is_nan());
        if let Some((i, &value)) = x.iter().chain(u).enumerate().find(is_bad) {
            return Err(BadSample::Value(Some(Signal::at(self.layout, i)), value));
        }
        Ok(())
    }

    /// The time of the next sample of the trajectory `path`, if all are `step` apart from 0 on.
    pub fn next_time(&mut self, path: u64, step: f64) -> f64 {
        self.tracks.select(path).next_time(step)
    }

    /// Adds the next sample of the trajectory `path`. Trajectories may be interleaved.
    pub fn push(&mut self, path: u64, t: f64, x: &[f64], u: &[f64]) -> Result<(), BadSample> {
        self.check(t, x, u, false)?;
        let track = self.tracks.select(path);
        let was_lone = track.is_lone();
        if track.is_new() {
            self.tally.trajectories += 1;
            track.trajectory = self.tally.trajectories;
        }
        track.advance(t, x, u, self.settings, &mut self.pending)?;
        self.tally.lone_samples += u64::from(track.is_lone());
        self.tally.lone_samples -= u64::from(was_lone);
        self.tally.samples += 1;
        Ok(())
    }

    /// Ends every trajectory, so that the next samples start new ones.
    pub fn end_trajectories(&mut self) {
        self.tracks.clear();
    }

    /// Whether a whole block waits to be flushed.
    pub fn is_full(&self) -> bool {
        self.pending.len() >= BLOCK_STEPS
    }

    /// Passes on the waiting steps that are no gaps, if there are any.
    pub fn flush(&mut self, take: impl FnOnce(&Steps)) {
        self.gaps.remove(&mut self.pending, &mut self.tally);
        self.tally.steps += self.pending.len() as u64;
        if !self.pending.is_empty() {
            take(&self.pending);
        }
        self.pending.clear();
    }
}
