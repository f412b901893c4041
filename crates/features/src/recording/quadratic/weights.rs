//! The weight of each step: the inverse of a rough model of its residual's variance.
//!
//! The residual is about 2x'P·(noise), so its variance is about |z|²·v(z), where v is the noise's
//! variance. The model v = g + a|x|² + b|u|² is fitted to a thinned copy of the log so far. A poor
//! model costs precision but adds no bias, as a step's weight is a function of its anchor.

use super::model::{RoughModel, mean};
use super::symptoms::{Symptoms, Watch};
use crate::RowLayout;
use crate::recording::steps::{Step, Steps};

/// The thinned copy holds between half this many steps and this many.
const KEPT_STEPS: usize = 4096;
/// The model is fitted again when the log has grown by one part in this many.
const REFIT_GROWTH: u64 = 16;
/// A block this many times noisier than the model says is weighted down.
const SURPRISE: f64 = 4.0;

#[derive(Debug, Clone)]
pub(super) struct Weighting {
    layout: RowLayout,
    /// Every `stride`th step.
    kept: Steps,
    stride: u64,
    seen: u64,
    next_fit: u64,
    model: Option<RoughModel>,
    /// Keeps the weights of successive models on one scale.
    gain: f64,
    watch: Watch,
}

impl Weighting {
    pub fn new(layout: RowLayout) -> Self {
        let (kept, watch) = (Steps::new(layout), Watch::new(layout));
        Self { layout, kept, stride: 1, seen: 0, next_fit: 0, model: None, gain: 1.0, watch }
    }

    /// The weights of the next block of steps.
    pub fn weigh(&mut self, steps: &Steps) -> Vec<f64> {
        let earlier = self.seen;
        steps.iter().for_each(|step| self.keep(step));
        let model = match self.model.take() {
            Some(model) if self.seen < self.next_fit => model,
            old => self.refit(old, earlier),
        };
        let surprise = mean(steps.iter().step_by(4).map(|step| model.surprise(step)));
        let gain = self.gain / (surprise / SURPRISE).max(1.0);
        let weights = steps.iter().map(|step| gain * model.weight(step.anchor)).collect();
        self.watch.observe(&model, steps);
        self.model = Some(model);
        weights
    }

    fn keep(&mut self, step: Step<'_>) {
        if self.seen & (self.stride - 1) == 0 {
            if self.kept.len() == KEPT_STEPS {
                let mut even = [true, false].into_iter().cycle();
                self.kept.retain(|_| even.next() == Some(true));
                self.stride *= 2;
            }
            self.kept.push(step.timing, &[step.anchor, step.start, step.end]);
        }
        self.seen += 1;
    }

    /// A new model, which gives the `earlier` steps the same typical weight as the old one did.
    fn refit(&mut self, old: Option<RoughModel>, earlier: u64) -> RoughModel {
        let model = RoughModel::fit(self.layout, &self.kept);
        if let Some(old) = old {
            let weighed = self.kept.iter().take(earlier.div_ceil(self.stride) as usize);
            let changes =
                weighed.map(|step| (old.weight(step.anchor) / model.weight(step.anchor)).ln());
            self.gain *= mean(changes.filter(|change| change.is_finite())).exp();
        }
        self.next_fit = self.seen + self.seen / REFIT_GROWTH;
        model
    }

    pub fn symptoms(&self) -> Symptoms {
        self.model
            .as_ref()
            .map_or_else(Symptoms::default, |model| self.watch.symptoms(model, &self.kept))
    }
}
