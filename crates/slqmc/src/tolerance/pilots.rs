//! Where the first design would be costly or is too coarse, pilot runs look for a better one.

use super::goal::Goal;
use super::refine::pilot;
use super::source::{Effort, PathSource, Variation};
use super::trial::{Trial, ends_the_search};
use crate::error::{ErrorKind, Result};

/// No pilot is run for a design that needs less work than this many pilots.
const WORTHWHILE: f64 = 16.0;
/// A change must cut the work to this share, since the pilots' errors are themselves estimates.
const CLEAR_GAIN: f64 = 0.6;
/// The factor of one change, and how often it is repeated while it helps.
const STRIDE: f64 = 4.0;
const MOST_STRIDES: usize = 4;

/// How far a design is from the tolerance. Variants are ordered from the best.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Prospect {
    Flops(f64),
    NoAnswerYet,
    Bias(f64),
    Failed,
}

impl Prospect {
    fn of<S: PathSource>(trial: &Result<Trial<S>>) -> Self {
        let Ok(Trial { verdict, effort, exhausted, .. }) = trial else { return Self::Failed };
        let Ok(answer) = verdict else {
            return if effort.random { Self::NoAnswerYet } else { Self::Failed };
        };
        let accuracy = &answer.accuracy;
        match accuracy.paths_needed {
            _ if accuracy.met => Self::Flops(0.0),
            Some(paths) if exhausted.is_empty() || accuracy.bias < accuracy.tolerance => {
                Self::Flops(effort.path_flops * paths as f64)
            }
            _ => Self::Bias(accuracy.bias),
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

/// The best design so far, before any refinement, and its pilot.
struct Best<'a, S: PathSource> {
    source: &'a S,
    goal: &'a Goal<'a>,
    design: S::Design,
    trial: Result<Trial<S>>,
}

pub(super) fn best_pilot<S: PathSource>(
    source: &S,
    goal: &Goal,
    design: S::Design,
) -> Result<Trial<S>> {
    let trial = pilot(source, goal, design.clone());
    if trial.as_ref().is_err_and(|error| error.kind() != ErrorKind::NoAnswer) {
        return trial;
    }
    let mut best = Best { source, goal, design, trial };
    best.attempt(Variation::OtherDesign)?;
    best.attempt(Variation::WeightedUnits)?;
    best.stride(Variation::Inputs)?;
    best.stride(Variation::Window)?;
    best.trial
}

impl<S: PathSource> Best<'_, S> {
    /// Scales one key up, or else down, for as long as that helps.
    fn stride(&mut self, variation: fn(f64) -> Variation) -> Result<()> {
        for factor in [STRIDE, 1.0 / STRIDE] {
            let mut strides = 0;
            while strides < MOST_STRIDES && self.attempt(variation(factor))? {
                strides += 1;
            }
            if strides > 0 {
                break;
            }
        }
        Ok(())
    }

    /// Runs a pilot of the changed design if that is worthwhile, and returns whether it won.
    fn attempt(&mut self, variation: Variation) -> Result<bool> {
        let prospect = Prospect::of(&self.trial);
        let Some(design) = self.worth_a_pilot(variation, prospect) else { return Ok(false) };
        match pilot(self.source, self.goal, design.clone()) {
            Err(error) if ends_the_search(&error) => Err(error),
            trial if Prospect::of(&trial).clearly_beats(prospect) => {
                (self.design, self.trial) = (design, trial);
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    fn worth_a_pilot(&self, variation: Variation, prospect: Prospect) -> Option<S::Design> {
        let trial = self.trial.as_ref().ok();
        let last_pilot = trial.map_or(Effort::OVERHEAD_FLOPS, |trial| trial.effort.pilot_flops());
        if self.goal.is_out_of_time() || prospect < Prospect::Flops(WORTHWHILE * last_pilot) {
            return None;
        }
        let weight = trial.and_then(Trial::p).unwrap_or(self.goal.cost.q());
        // A variation may pass a limit that the design itself is within.
        let design = self.source.varied(&self.design, variation, weight).ok()??;
        let flops = self.source.start(&design).ok()?.1.pilot_flops();
        let most = match prospect {
            Prospect::Flops(left) => left.min(Goal::DEFAULT_FLOPS) / 4.0,
            _ => WORTHWHILE * last_pilot.max(WORTHWHILE * Effort::OVERHEAD_FLOPS),
        };
        (flops <= most.max(last_pilot)).then_some(design)
    }
}
