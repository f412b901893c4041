//! The paper's equations from recorded trajectories, by instrumental variables.
//!
//! Each step between two samples gives one row, whose residual has zero mean given the past but
//! shares its noise with the row's own integrals, so least squares would be biased. Instead each
//! row is multiplied by instruments known at its start: 1 and the products of z = (x, u), weighted
//! by the inverse of the residual's variance. Only the sums of these products are kept.

mod cholesky;
mod excitation;
mod gaps;
mod model;
mod settings;
mod steps;
mod sums;
mod symptoms;
mod tracks;
mod weights;

use slqmc_model::Invalid;
use slqmc_model::limits::{check_count, check_positive};

pub use excitation::{Shortfall, Signal};
pub use settings::Settings;
pub use sums::Instrumented;
pub use symptoms::Symptoms;

use crate::RowLayout;
use gaps::Gaps;
use steps::Steps;
use sums::Sums;
use tracks::Tracks;
use weights::Weighting;

/// The sums grow as the fourth power of n + m.
const MAX_SIGNALS: u64 = 64;
const MAX_LAG: usize = 32;
/// Fourth powers must not overflow.
const MAX_MAGNITUDE: f64 = 1e60;
/// Steps are weighted and summed this many at a time.
const BLOCK_STEPS: usize = 2048;

/// Why a sample was refused. It leaves the accumulator as it was.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum BadSample {
    /// The state or the input has the wrong length.
    Size,
    /// The time, or else this signal, is not finite or is too large.
    Value(Option<Signal>, f64),
    /// The time is less than the trajectory's last, by this much.
    Backwards(f64),
    /// The time is the trajectory's last, but the state is not.
    SameTime,
}

/// What was fed to an accumulator, and what came of it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tally {
    /// Samples accepted.
    pub samples: u64,
    /// Trajectories begun.
    pub trajectories: u64,
    /// Those of them that have no step.
    pub lone_samples: u64,
    /// Steps that entered the equations.
    pub steps: u64,
    /// Steps left out as gaps.
    pub gaps: u64,
    /// The shortest of those.
    pub shortest_gap: Option<f64>,
    /// Signs that the samples break the equations' assumptions.
    pub symptoms: Symptoms,
}

/// Running sums over recorded samples, in memory that does not grow with their number.
#[derive(Debug, Clone)]
pub struct Accumulator {
    layout: RowLayout,
    settings: Settings,
    tracks: Tracks,
    pending: Steps,
    gaps: Gaps,
    weighting: Weighting,
    sums: Sums,
    tally: Tally,
}

impl Accumulator {
    /// An empty accumulator for a plant of this size.
    pub fn new(layout: RowLayout, settings: Settings) -> Result<Self, Invalid> {
        let signals = layout.states.saturating_add(layout.inputs);
        check_count("recording", "states and inputs together", signals as u64, MAX_SIGNALS)?;
        check_count("recording", "states", layout.states as u64, MAX_SIGNALS)?;
        check_count("recording", "inputs", layout.inputs as u64, MAX_SIGNALS)?;
        settings.max_step.map_or(Ok(()), |step| check_positive("max_step", step))?;
        if settings.instrument_lag > MAX_LAG {
            let reason = format!("is {}; give from 0 to {MAX_LAG}", settings.instrument_lag);
            return Err(Invalid::new("instrument_lag", reason));
        }
        Ok(Self {
            layout,
            settings,
            tracks: Tracks::new(signals, settings.instrument_lag),
            pending: Steps::new(layout),
            gaps: Gaps::new(settings.max_step),
            weighting: Weighting::new(layout),
            sums: Sums::new(layout, settings.linear_inputs),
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

    /// The samples accepted so far.
    pub fn samples(&self) -> u64 {
        self.tally.samples
    }

    /// Adds the next sample of the trajectory `path`. Trajectories may be interleaved.
    pub fn push(&mut self, path: u64, t: f64, x: &[f64], u: &[f64]) -> Result<(), BadSample> {
        if (x.len(), u.len()) != (self.layout.states, self.layout.inputs) {
            return Err(BadSample::Size);
        }
        let usable = |value: f64| value.abs() <= MAX_MAGNITUDE;
        if !usable(t) {
            return Err(BadSample::Value(None, t));
        }
        if let Some((i, &value)) = x.iter().chain(u).enumerate().find(|(_, v)| !usable(**v)) {
            return Err(BadSample::Value(Some(Signal::at(self.layout, i)), value));
        }
        let track = self.tracks.select(path);
        let (was_new, was_lone) = (track.is_new(), track.is_lone());
        track.advance(t, x, u, self.settings, &mut self.pending)?;
        self.tally.trajectories += u64::from(was_new);
        self.tally.lone_samples += u64::from(track.is_lone());
        self.tally.lone_samples -= u64::from(was_lone);
        self.tally.samples += 1;
        if self.pending.len() == BLOCK_STEPS {
            self.flush();
        }
        Ok(())
    }

    /// Ends every trajectory, so that the next samples start new ones.
    pub fn end_trajectories(&mut self) {
        self.tracks.clear();
    }

    fn flush(&mut self) {
        self.gaps.remove(&mut self.pending, &mut self.tally);
        self.tally.steps += self.pending.len() as u64;
        if self.pending.len() > 0 {
            let weights = self.weighting.weigh(&self.pending);
            self.sums.add(&self.pending, &weights);
        }
        self.pending.clear();
    }

    /// The equations, unless the samples cannot determine their solution.
    pub fn finish(mut self) -> (Tally, Result<Instrumented, Shortfall>) {
        self.flush();
        self.tally.symptoms = self.weighting.symptoms();
        (self.tally, self.sums.finish(self.tally.steps, self.settings.additive_noise))
    }
}
