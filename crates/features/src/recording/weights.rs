//! The weight of each step: the inverse of a rough model of its residual's variance.
//!
//! The residual is about 2x'P·(noise), so its variance is about |z|²·v(z), where v is the noise's
//! variance. The model v = g + a|x|² + b|u|² is fitted to a thinned copy of the log so far. A poor
//! model costs precision but adds no bias, as a step's weight is a function of its anchor.

use super::cholesky::{Cholesky, dot};
use super::steps::{Step, Steps};
use crate::RowLayout;

/// The thinned copy holds between half this many steps and this many.
const KEPT_STEPS: usize = 4096;
/// The model is fitted again when the log has grown by one part in this many.
const REFIT_GROWTH: u64 = 16;
/// A block this many times noisier than the model says is weighted down.
const SURPRISE: f64 = 4.0;
/// Smaller values count as zero when scales are taken.
const NEGLIGIBLE: f64 = 1e-60;
/// The root mean square of a normal variable over its geometric mean magnitude.
const RMS_OVER_GEOMETRIC: f64 = 1.887;

#[derive(Debug, Clone)]
pub(super) struct Weighting {
    layout: RowLayout,
    /// Every `stride`th step.
    kept: Steps,
    stride: u64,
    seen: u64,
    next_fit: u64,
    model: Option<Model>,
    /// Keeps the weights of successive models on one scale.
    gain: f64,
}

impl Weighting {
    pub fn new(layout: RowLayout) -> Self {
        let kept = Steps::new(layout);
        Self { layout, kept, stride: 1, seen: 0, next_fit: 0, model: None, gain: 1.0 }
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
            self.kept.push(step.duration, step.steady, &[step.anchor, step.start, step.end]);
        }
        self.seen += 1;
    }

    /// A new model, which gives the `earlier` steps the same typical weight as the old one did.
    fn refit(&mut self, old: Option<Model>, earlier: u64) -> Model {
        let model = Model::fit(self.layout, &self.kept);
        if let Some(old) = old {
            let weighed = self.kept.iter().take(earlier.div_ceil(self.stride) as usize);
            let changes =
                weighed.map(|step| (old.weight(step.anchor) / model.weight(step.anchor)).ln());
            self.gain *= mean(changes.filter(|change| change.is_finite())).exp();
        }
        self.next_fit = self.seen + self.seen / REFIT_GROWTH;
        model
    }

    /// The largest, over the states, of the median change in a step over the median size.
    pub fn coarseness(&self) -> f64 {
        let median = |value: &dyn Fn(Step<'_>) -> f64| {
            let mut values: Vec<f64> = self.kept.iter().map(|step| value(step).abs()).collect();
            values.sort_unstable_by(f64::total_cmp);
            values.get(values.len() / 2).copied().unwrap_or(0.0)
        };
        let ratio = |i: usize| median(&|s| s.end[i] - s.start[i]) / median(&|s| s.start[i]);
        (0..self.layout.states).map(ratio).filter(|ratio| ratio.is_finite()).fold(0.0, f64::max)
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}

#[derive(Debug, Clone)]
struct Model {
    states: usize,
    /// One over each signal's typical size, or zero for a signal that has not moved.
    inverse_scales: Vec<f64>,
    /// For each state, its drift's coefficients on z.
    drift: Vec<Vec<f64>>,
    /// The g, a and b of the noise's variance.
    noise: [f64; 3],
}

impl Model {
    fn fit(layout: RowLayout, steps: &Steps) -> Self {
        // Geometric means, as multiplicative noise gives heavy tails.
        let inverse_scale = |i: usize| {
            let sizes = steps.iter().map(|step| step.start[i].abs());
            let mut sizes = sizes.filter(|&size| size > NEGLIGIBLE).peekable();
            let moved = f64::from(sizes.peek().is_some());
            moved * (-mean(sizes.map(f64::ln))).exp() / RMS_OVER_GEOMETRIC
        };
        let inverse_scales = (0..layout.states + layout.inputs).map(inverse_scale).collect();
        let mut model =
            Self { states: layout.states, inverse_scales, drift: vec![], noise: [1.0; 3] };
        model.fit_drift(steps);
        let seen: Vec<_> =
            steps.iter().map(|s| (model.sizes(s.anchor), model.innovation(s))).collect();
        for _ in 0..4 {
            model.fit_noise(&seen);
        }
        model
    }

    /// 1, and the mean squares of the scaled states and inputs.
    fn sizes(&self, z: &[f64]) -> [f64; 3] {
        let square = |range: std::ops::Range<usize>| {
            let count = range.len() as f64;
            range.map(|i| (z[i] * self.inverse_scales[i]).powi(2)).sum::<f64>() / count
        };
        [1.0, square(0..self.states), square(self.states..z.len())]
    }

    fn fit_drift(&mut self, steps: &Steps) {
        let k = self.inverse_scales.len();
        let mut gram = vec![vec![0.0; k]; k];
        self.drift = vec![vec![0.0; k]; self.states];
        for step in steps.iter() {
            let weight = self.sizes(step.start).iter().sum::<f64>().recip();
            let add = |sums: &mut Vec<f64>, factor: f64| {
                sums.iter_mut().zip(step.start).for_each(|(sum, z)| *sum += weight * factor * z);
            };
            gram.iter_mut().zip(step.start).for_each(|(row, z)| add(row, z * step.duration));
            for (i, row) in self.drift.iter_mut().enumerate() {
                add(row, step.end[i] - step.start[i]);
            }
        }
        let factor = Cholesky::new(k, |i, j| gram[i][j]);
        self.drift.iter_mut().for_each(|row| factor.solve(row));
    }

    /// The square of what the drift leaves of a step's scaled change, for each unit of time.
    fn innovation(&self, step: Step<'_>) -> f64 {
        let left = |(i, drift): (usize, &Vec<f64>)| {
            let change = step.end[i] - step.start[i] - step.duration * dot(drift, step.start);
            (change * self.inverse_scales[i]).powi(2)
        };
        self.drift.iter().enumerate().map(left).sum::<f64>() / step.duration
    }

    /// One pass of reweighted least squares, over each choice of which terms are not zero.
    fn fit_noise(&mut self, seen: &[([f64; 3], f64)]) {
        let (mut gram, mut moments) = ([[0.0; 3]; 3], [0.0; 3]);
        for (sizes, innovation) in seen {
            let inverse = self.variance(*sizes).recip();
            let terms = sizes.map(|size| size * inverse);
            for i in 0..3 {
                moments[i] += terms[i] * innovation * inverse;
                gram[i] = [0, 1, 2].map(|j| gram[i][j] + terms[i] * terms[j]);
            }
        }
        let mut best = 0.0;
        for choice in 1..8 {
            let used = |i: usize| f64::from(choice >> i & 1);
            let mut noise = moments;
            Cholesky::new(3, |i, j| used(i) * used(j) * gram[i][j]).solve(&mut noise);
            let explained = dot(&noise, &moments);
            if noise.iter().all(|term| (0.0..f64::MAX).contains(term)) && explained > best {
                (best, self.noise) = (explained, noise);
            }
        }
    }

    /// A small share of each term goes to the others, so that no step is taken for noise-free.
    fn variance(&self, sizes: [f64; 3]) -> f64 {
        let scaling = self.noise[1] + self.noise[2];
        dot(&self.noise, &sizes) + 0.01 * scaling * sizes.iter().sum::<f64>()
    }

    fn weight(&self, z: &[f64]) -> f64 {
        let sizes = self.sizes(z);
        let share = self.states as f64 / z.len() as f64;
        let square = share * sizes[1] + (1.0 - share) * sizes[2];
        self.noise.iter().sum::<f64>() / ((square + 0.05) * self.variance(sizes))
    }

    fn surprise(&self, step: Step<'_>) -> f64 {
        self.innovation(step) / self.variance(self.sizes(step.anchor))
    }
}
