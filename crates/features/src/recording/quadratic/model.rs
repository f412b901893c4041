//! A rough model of the drift and the noise. It sets weights and warnings, never the answer.

use crate::RowLayout;
use crate::recording::cholesky::{Cholesky, dot};
use crate::recording::steps::{Step, Steps};

/// Smaller values count as zero when scales are taken.
const NEGLIGIBLE: f64 = 1e-60;
/// The root mean square of a normal variable over its geometric mean magnitude.
const RMS_OVER_GEOMETRIC: f64 = 1.887;

pub(super) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}

#[derive(Debug, Clone)]
pub(super) struct RoughModel {
    states: usize,
    /// One over each signal's typical size, or zero for a signal that has not moved.
    pub inverse_scales: Vec<f64>,
    /// For each state, its drift's coefficients on z.
    drift: Vec<Vec<f64>>,
    /// The g, a and b of the noise's variance.
    noise: [f64; 3],
}

impl RoughModel {
    pub fn fit(layout: RowLayout, steps: &Steps) -> Self {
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
    #[inline]
    pub fn sizes(&self, z: &[f64]) -> [f64; 3] {
        let square = |range: std::ops::Range<usize>| {
            let scaled = z[range.clone()].iter().zip(&self.inverse_scales[range.clone()]);
            scaled.map(|(z, inverse)| (z * inverse).powi(2)).sum::<f64>() / range.len() as f64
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
            gram.iter_mut().zip(step.start).for_each(|(row, z)| add(row, z * step.timing.duration));
            for (i, row) in self.drift.iter_mut().enumerate() {
                add(row, step.end[i] - step.start[i]);
            }
        }
        let factor = Cholesky::new(k, |i, j| gram[i][j]);
        self.drift.iter_mut().for_each(|row| factor.solve(row));
    }

    /// What the drift leaves of each state's scaled change in a step.
    #[inline]
    pub fn misses(&self, step: Step<'_>) -> impl Iterator<Item = f64> {
        self.drift.iter().enumerate().map(move |(i, drift)| {
            let change =
                step.end[i] - step.start[i] - step.timing.duration * dot(drift, step.start);
            change * self.inverse_scales[i]
        })
    }

    /// Their sum of squares, for each unit of time.
    fn innovation(&self, step: Step<'_>) -> f64 {
        self.misses(step).map(|miss| miss * miss).sum::<f64>() / step.timing.duration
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
    pub fn variance(&self, sizes: [f64; 3]) -> f64 {
        let scaling = self.noise[1] + self.noise[2];
        dot(&self.noise, &sizes) + 0.01 * scaling * sizes.iter().sum::<f64>()
    }

    #[inline]
    pub fn weight(&self, z: &[f64]) -> f64 {
        let sizes = self.sizes(z);
        let share = self.states as f64 / z.len() as f64;
        let square = share * sizes[1] + (1.0 - share) * sizes[2];
        self.noise.iter().sum::<f64>() / ((square + 0.05) * self.variance(sizes))
    }

    pub fn surprise(&self, step: Step<'_>) -> f64 {
        self.innovation(step) / self.variance(self.sizes(step.anchor))
    }
}
