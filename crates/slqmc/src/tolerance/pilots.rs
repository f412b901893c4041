//! Where the first design would be costly or is too coarse, pilot runs look for a better one.

use super::goal::Goal;
use super::paths::Trial;
use super::source::{PathSource, Sample, Variation};
use crate::{ErrorKind, Result};

/// No pilot is run for a design that needs less work than this many pilots.
const WORTHWHILE: f64 = 16.0;
/// The flops to which the first pilot may refine its step.
const FIRST_PILOT: f64 = 1e11;
/// A pilot's fixed cost, in flops.
const OVERHEAD: f64 = 1e8;
/// A change must cut the work to this share, since the pilots' errors are themselves estimates.
const CLEAR_GAIN: f64 = 0.6;
/// The factor of one change, and how often it is repeated while it helps.
const STRIDE: f64 = 4.0;
const MOST_STRIDES: usize = 4;

/// How far a design is from the tolerance. Variants are ordered from the best.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Prospect {
    Flops(f64),
    NoEstimateYet,
    Bias(f64),
    Failed,
}

impl Prospect {
    fn of<S: PathSource>(trial: &Result<Trial<S>>, tolerance: f64) -> Self {
        match trial {
            Err(_) => Self::Failed,
            Ok(Trial { refined, .. }) if refined.bias >= tolerance => Self::Bias(refined.bias),
            Ok(Trial { verdict: Err(_), .. }) => Self::NoEstimateYet,
            Ok(Trial { verdict: Ok((_, accuracy)), sample, .. }) => {
                Self::Flops(sample.sizes().path_flops * accuracy.paths_needed.unwrap_or(0) as f64)
            }
        }
    }

    fn clearly_beats(self, other: Self) -> bool {
        self < match other {
            Self::Flops(flops) => Self::Flops(CLEAR_GAIN * flops),
            Self::Bias(bias) => Self::Bias(CLEAR_GAIN * bias),
            _ => other,
        }
    }
}

/// The best design so far, as it was asked for.
struct Best<'a, S: PathSource> {
    source: &'a S,
    goal: &'a Goal<'a>,
    asked: S::Design,
    trial: Result<Trial<S>>,
}

pub(super) fn best_pilot<S: PathSource>(
    source: &S,
    goal: &Goal,
    asked: &S::Design,
) -> Result<Trial<S>> {
    let trial = Trial::pilot(source, goal, asked, FIRST_PILOT);
    if trial.as_ref().is_err_and(|error| error.kind() != ErrorKind::NoAnswer) {
        return trial;
    }
    let mut best = Best { source, goal, asked: asked.clone(), trial };
    for variation in source.variations(asked) {
        if variation.scales {
            best.stride(&variation)?;
        } else {
            best.attempt(&variation, 1.0)?;
        }
    }
    best.trial
}

impl<S: PathSource> Best<'_, S> {
    /// Scales one key up, or else down, for as long as that helps.
    fn stride(&mut self, variation: &Variation<S::Design>) -> Result<()> {
        for factor in [STRIDE, 1.0 / STRIDE] {
            let mut strides = 0;
            while strides < MOST_STRIDES && self.attempt(variation, factor)? {
                strides += 1;
            }
            if strides > 0 {
                break;
            }
        }
        Ok(())
    }

    /// Runs a pilot of the changed design if that is worthwhile, and returns whether it won.
    fn attempt(&mut self, variation: &Variation<S::Design>, factor: f64) -> Result<bool> {
        let tolerance = self.goal.tolerance.error;
        let prospect = Prospect::of(&self.trial, tolerance);
        let is_cheap = |trial| prospect < Prospect::Flops(WORTHWHILE * pilot_flops(trial));
        if self.goal.is_out_of_time() || self.trial.as_ref().is_ok_and(is_cheap) {
            return Ok(false);
        }
        let asked = (variation.apply)(&self.asked, factor)?;
        let most_flops = WORTHWHILE * self.trial.as_ref().map_or(OVERHEAD, pilot_flops);
        let most_flops = most_flops.min(FIRST_PILOT / WORTHWHILE);
        match Trial::pilot(self.source, self.goal, &asked, most_flops) {
            Err(error) if error.kind() == ErrorKind::Stopped => Err(error),
            trial if Prospect::of(&trial, tolerance).clearly_beats(prospect) => {
                (self.asked, self.trial) = (asked, trial);
                Ok(true)
            }
            _ => Ok(false),
        }
    }
}

/// Its paths, and two estimates: from them, and of the bias.
fn pilot_flops<S: PathSource>(trial: &Trial<S>) -> f64 {
    let sizes = trial.sample.sizes();
    OVERHEAD + 2.0 * (sizes.path_flops * trial.sample.paths() as f64 + sizes.estimate_flops)
}
