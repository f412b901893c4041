//! The sums of instruments times rows, in independent groups.

use ndarray::{Array2, s};
use slqmc_model::packing::{bar_factor, packed_len};

use super::excitation::{diagnose, products, weakest};
use crate::recording::cholesky::{Cholesky, dot};
use crate::recording::sample::Signal;
use crate::recording::shortfall::Shortfall;
use crate::recording::steps::{Step, Steps};
use crate::{Equations, Fluctuation, Regression, RowLayout, Scatter};

/// Residuals are uncorrelated from step to step, so any division of the steps gives groups.
const GROUPS: std::ops::RangeInclusive<usize> = 16..=64;
/// Large plants get fewer groups, to stay near this size.
const GROUPS_BYTES: usize = 32 << 20;
/// Steps added in one pass over the sums.
const TILE: usize = 4;

#[derive(Debug, Clone)]
pub(super) struct GroupSums {
    layout: RowLayout,
    linear_inputs: bool,
    products: Vec<(usize, usize)>,
    /// For each group and instrument, the weighted sum of [I_xx, δ_xx, δ_xu, δ_uu, duration].
    groups: Vec<Vec<f64>>,
    next_group: usize,
    /// The lower triangle of the instruments' weighted Gram matrix, in a square.
    gram: Vec<f64>,
}

impl GroupSums {
    pub fn new(layout: RowLayout, linear_inputs: bool) -> Self {
        let instruments = 1 + layout.unknowns();
        let size = instruments * (layout.width() + 1);
        let count = (GROUPS_BYTES / (8 * size)).clamp(*GROUPS.start(), *GROUPS.end());
        Self {
            layout,
            linear_inputs,
            products: products(layout),
            groups: vec![vec![0.0; size]; count],
            next_group: 0,
            gram: vec![0.0; instruments * instruments],
        }
    }

    /// Deals the steps out to the groups, in runs.
    pub fn add(&mut self, steps: &Steps, weights: &[f64]) {
        let (count, width) = (1 + self.products.len(), self.layout.width() + 1);
        let mut rows = [(); TILE].map(|()| vec![0.0; width]);
        let mut instruments = [(); TILE].map(|()| vec![1.0; count]);
        // A sum of its own for each block keeps round-off from hiding a dependence.
        let mut gram = vec![0.0; self.gram.len()];
        let run = steps.len().div_ceil(self.groups.len());
        for first in (0..steps.len()).step_by(run) {
            let end = steps.len().min(first + run);
            for tile in (first..end).step_by(TILE) {
                let (mut weight, mut duration) = ([0.0; TILE], [0.0; TILE]);
                for (lane, index) in (tile..end.min(tile + TILE)).enumerate() {
                    let step = steps.get(index);
                    (weight[lane], duration[lane]) = (weights[index], step.timing.duration);
                    self.fill_row(step, &mut rows[lane]);
                    for (product, &(i, j)) in instruments[lane][1..].iter_mut().zip(&self.products)
                    {
                        *product = step.anchor[i] * step.anchor[j];
                    }
                }
                let sums = self.groups[self.next_group].chunks_exact_mut(width);
                for (i, (sums, gram)) in sums.zip(gram.chunks_exact_mut(count)).enumerate() {
                    let factors = std::array::from_fn(|lane| weight[lane] * instruments[lane][i]);
                    add_tile(sums, factors, &rows);
                    let timed = std::array::from_fn(|lane| factors[lane] * duration[lane]);
                    add_tile(&mut gram[..=i], timed, &instruments);
                }
            }
            self.next_group = (self.next_group + 1) % self.groups.len();
        }
        self.gram.iter_mut().zip(gram).for_each(|(sum, block)| *sum += block);
    }

    fn fill_row(&self, step: Step<'_>, row: &mut [f64]) {
        let (Step { start, end, .. }, duration) = (step, step.timing.duration);
        let (changes, integrals) = row.split_at_mut(packed_len(self.layout.states));
        for (change, &(i, j)) in changes.iter_mut().zip(&self.products) {
            *change = bar_factor(i, j) * (end[i] * end[j] - start[i] * start[j]);
        }
        for (integral, &(i, j)) in integrals.iter_mut().zip(&self.products) {
            // The trapezoid rule has no first-order bias on a diffusion. A ramp needs its own rule.
            let mut mean = 0.5 * (start[i] * start[j] + end[i] * end[j]);
            let with_input = j >= self.layout.states;
            if self.linear_inputs && with_input {
                mean -= (end[i] - start[i]) * (end[j] - start[j]) / 6.0;
            }
            let mixed = with_input && i < self.layout.states;
            *integral = if mixed { 1.0 } else { bar_factor(i, j) } * mean * duration;
        }
        integrals[self.products.len()] = duration;
    }

    pub fn finish(self, steps: u64, additive_noise: bool) -> Result<Instrumented, Shortfall> {
        let count = 1 + self.products.len();
        // With fewer, the fit is so close that the residuals say nothing of the error.
        let needed = (4 * count).max(self.groups.len()) as u64;
        if steps < needed {
            return Err(Shortfall::TooFewSteps(needed));
        }
        if !self.groups.iter().flatten().chain(&self.gram).all(|sum| sum.is_finite()) {
            return Err(Shortfall::Overflow);
        }
        let gram = |i: usize, j: usize| self.gram[i * count + j];
        let first = usize::from(!additive_noise);
        let whitening = Cholesky::new(count - first, |i, j| gram(first + i, first + j));
        if let Some(dependent) = whitening.first_dependent() {
            let product = (first + dependent).saturating_sub(1);
            return Err(diagnose(self.layout, gram, product, additive_noise));
        }
        let (weakest, width) = (weakest(self.layout, gram), self.layout.width() + 1);
        let mut groups = self.groups;
        groups.iter_mut().for_each(|sums| drop(sums.drain(..first * width)));
        groups.retain(|sums| sums.iter().any(|&sum| sum != 0.0));
        Ok(Instrumented { layout: self.layout, additive_noise, groups, whitening, weakest })
    }
}

/// sums += Σ factor·row, with the same bits on every processor.
#[inline]
fn add_tile(sums: &mut [f64], factors: [f64; TILE], rows: &[Vec<f64>; TILE]) {
    let [a, b, c, d] = rows.each_ref().map(|row| &row[..sums.len()]);
    for (i, sum) in sums.iter_mut().enumerate() {
        *sum += (factors[0] * a[i] + factors[1] * b[i]) + (factors[2] * c[i] + factors[3] * d[i]);
    }
}

/// One equation for each instrument.
#[derive(Debug, Clone)]
pub struct Instrumented {
    layout: RowLayout,
    additive_noise: bool,
    groups: Vec<Vec<f64>>,
    /// Makes the instruments orthonormal, or the equations would square the condition number.
    whitening: Cholesky,
    weakest: (Signal, f64),
}

impl Instrumented {
    /// The least excited signal, and the share of its square that earlier signals don't explain.
    pub fn weakest(&self) -> (Signal, f64) {
        self.weakest
    }

    /// An input whose square the constant and the other products all but explain.
    pub fn two_level_input(&self) -> Option<Signal> {
        const NEARLY_FIXED: f64 = 1e-5;
        let shares = self.whitening.shares.get(1..).filter(|_| self.additive_noise)?;
        let mut products = products(self.layout).into_iter().zip(shares);
        let ((input, _), _) = products
            .find(|&((i, j), &share)| i == j && i >= self.layout.states && share < NEARLY_FIXED)?;
        Some(Signal::at(self.layout, input))
    }
}

impl Regression for Instrumented {
    fn equations(&self) -> Equations {
        let (count, width) = (self.whitening.shares.len(), self.layout.width());
        let mut all = Array2::zeros((count, width + 1));
        for (j, mut column) in all.columns_mut().into_iter().enumerate() {
            let total = |i: usize| self.groups.iter().map(|sums| sums[i * (width + 1) + j]).sum();
            let mut values: Vec<f64> = (0..count).map(total).collect();
            self.whitening.forward(&mut values);
            column.assign(&ndarray::aview1(&values));
        }
        Equations {
            layout: self.layout,
            rows: all.slice(s![.., ..width]).to_owned(),
            durations: self.additive_noise.then(|| all.column(width).to_vec()),
        }
    }

    fn scatter(&self, weights: &[f64], duration_weight: f64) -> Scatter {
        let weights = [weights, &[duration_weight]].concat();
        // The fit makes the groups' residuals sum to zero, which takes one degree of freedom.
        let count = self.groups.len() as f64;
        let correction = (count / (count - 1.0).max(1.0)).sqrt();
        let fluctuation = |sums: &Vec<f64>| {
            let rows = sums.chunks_exact(weights.len());
            let mut values: Vec<f64> = rows.map(|row| correction * dot(row, &weights)).collect();
            self.whitening.forward(&mut values);
            Fluctuation { first_row: 0, values }
        };
        Scatter::Groups(self.groups.iter().map(fluctuation).collect())
    }
}
