//! Where the first design would be costly or is too coarse, pilot runs look for a better one.
//!
//! Only the sizes of starts and inputs and the window's length change, and only those that the
//! user left open.

use super::Search;
use super::paths::Trial;
use crate::reference::Truth;
use crate::simulate::Simulation;
use crate::{ErrorKind, Experiment, Result};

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
    fn of(trial: &Result<Trial>, tolerance: f64) -> Self {
        match trial {
            Err(_) => Self::Failed,
            Ok(Trial { refined, .. }) if refined.bias >= tolerance => Self::Bias(refined.bias),
            Ok(Trial { verdict: Err(_), .. }) => Self::NoEstimateYet,
            Ok(Trial { verdict: Ok((_, accuracy)), path_flops, .. }) => {
                Self::Flops(path_flops * accuracy.paths_needed.unwrap_or(0) as f64)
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
struct Best {
    asked: Experiment,
    trial: Result<Trial>,
}

impl Search<'_> {
    pub(super) fn best_pilot(&self, asked: &Experiment) -> Result<Trial> {
        let mut best = Best { asked: asked.clone(), trial: self.pilot(asked.clone(), FIRST_PILOT) };
        if best.trial.as_ref().is_err_and(|error| error.kind() != ErrorKind::NoAnswer) {
            return best.trial;
        }
        // Balancing the plant cannot see units that only the cost fixes, as those of integrators.
        if let (Truth::Known(exact), None, None) = (&self.truth, &asked.x0, &asked.state_scale) {
            self.attempt(&mut best, |simulation, asked| {
                asked.state_scale = simulation.design().state_scale_for(&exact.p);
            })?;
        }
        if asked.probe.is_none() && asked.input_scale.is_none() {
            self.stride(&mut best, |resolved, factor, asked| {
                let sizes = resolved.input_scale.iter().flatten();
                asked.input_scale = Some(sizes.map(|size| size * factor).collect());
            })?;
        }
        if asked.window_length.is_none() && asked.dt.is_none() {
            self.stride(&mut best, |resolved, factor, asked| {
                asked.window_length = resolved.window_length.map(|length| length * factor);
            })?;
        }
        best.trial
    }

    /// Scales one key up, or else down, for as long as that helps.
    fn stride(
        &self,
        best: &mut Best,
        scale: impl Fn(&Experiment, f64, &mut Experiment),
    ) -> Result<()> {
        for factor in [STRIDE, 1.0 / STRIDE] {
            let change = |simulation: &Simulation, asked: &mut Experiment| {
                scale(&simulation.design().experiment, factor, asked);
            };
            let mut strides = 0;
            while strides < MOST_STRIDES && self.attempt(best, change)? {
                strides += 1;
            }
            if strides > 0 {
                break;
            }
        }
        Ok(())
    }

    /// Runs a pilot of the changed design if that is worthwhile, and returns whether it won.
    fn attempt(
        &self,
        best: &mut Best,
        change: impl FnOnce(&Simulation, &mut Experiment),
    ) -> Result<bool> {
        let prospect = Prospect::of(&best.trial, self.tolerance.error);
        let is_cheap = |trial| prospect < Prospect::Flops(WORTHWHILE * pilot_flops(trial));
        if self.is_out_of_time() || best.trial.as_ref().is_ok_and(is_cheap) {
            return Ok(false);
        }
        let mut asked = best.asked.clone();
        change(&Simulation::new(self.problem, &best.asked, &self.options)?, &mut asked);
        let most_flops = WORTHWHILE * best.trial.as_ref().map_or(OVERHEAD, pilot_flops);
        match self.pilot(asked.clone(), most_flops.min(FIRST_PILOT / WORTHWHILE)) {
            Err(error) if error.kind() == ErrorKind::Stopped => Err(error),
            trial if Prospect::of(&trial, self.tolerance.error).clearly_beats(prospect) => {
                *best = Best { asked, trial };
                Ok(true)
            }
            _ => Ok(false),
        }
    }
}

/// Its paths, and Θ twice: from them and from the exact moments.
fn pilot_flops(trial: &Trial) -> f64 {
    let plan = &trial.statistics.inner.plan;
    let (rows, columns) = ((plan.episodes * plan.windows) as f64, plan.layout().width() as f64);
    OVERHEAD + 2.0 * trial.path_flops * plan.paths as f64 + 8.0 * rows * columns * columns
}
