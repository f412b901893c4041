//! A scheme's statistics at infinitely many paths, from the closed recursion of its moments.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use slqmc_model::packing::pairs;

use crate::dense::product;
use crate::scheme::{Stage, Stepper};
use crate::walk::{Ensemble, Integrals, Moments, Node};

/// The distribution of the paths, as far as the statistics depend on it.
pub(crate) struct ExactMoments<'a> {
    stepper: &'a Stepper,
    inputs: usize,
    mean: Array1<f64>,
    /// `None` while every path is the mean.
    covariance: Option<Array2<f64>>,
    samples: Vec<f64>,
    integrals: Integrals,
}

impl<'a> ExactMoments<'a> {
    pub(crate) fn new(stepper: &'a Stepper, start: &[f64], inputs: usize) -> Self {
        let integrals = Integrals { xx: Vec::new(), xv: Vec::new() };
        let mean = start.iter().copied().collect();
        Self { stepper, inputs, mean, covariance: None, samples: Vec::new(), integrals }
    }

    fn second_moments(&self) -> impl Iterator<Item = f64> {
        let spread = |i, j| self.covariance.as_ref().map_or(0.0, |covariance| covariance[[i, j]]);
        pairs(self.mean.len()).map(move |(i, j)| self.mean[i] * self.mean[j] + spread(i, j))
    }

    /// The mean and the covariance of `term` · z.
    fn image(&self, term: &Array2<f64>) -> (Array1<f64>, Option<Array2<f64>>) {
        let z = self.mean.iter().chain(&self.samples);
        let dot = |row: ArrayView1<f64>| row.iter().zip(z.clone()).map(|(a, b)| a * b).sum();
        let on_state = term.slice(s![.., ..self.mean.len()]);
        let covariance =
            self.covariance.as_ref().map(|x| product(&on_state, &product(&on_state, x).t()));
        (term.rows().into_iter().map(dot).collect(), covariance)
    }

    /// In Hermite terms an update is (T₂ + T₀)z + ξT₁z + (ξ² − 1)T₀z + …, whose parts are
    /// uncorrelated; ξ² − 1 has variance 2.
    fn update(&mut self, powers: &[Array2<f64>], others: &[Array2<f64>]) {
        let (constant, varying) = powers.split_last().expect("an update has a constant term");
        let (mean, mut covariance) = match varying {
            [quadratic, _] => self.image(&(constant + quadratic)),
            _ => self.image(constant),
        };
        let variances = varying.iter().rev().zip([1.0, 2.0]);
        for (term, variance) in variances.chain(others.iter().map(|term| (term, 1.0))) {
            let (mean, spread) = self.image(term);
            let mut square = outer_square(&mean.insert_axis(Axis(1)));
            spread.inspect(|spread| square += spread);
            accumulate(&mut covariance, square * variance);
        }
        (self.mean, self.covariance) = (mean, covariance);
    }
}

fn outer_square(columns: &Array2<f64>) -> Array2<f64> {
    product(columns, &columns.t())
}

fn accumulate(total: &mut Option<Array2<f64>>, term: Array2<f64>) {
    match total {
        Some(total) => *total += &term,
        None => *total = Some(term),
    }
}

impl Ensemble for ExactMoments<'_> {
    fn force(&mut self, _sweep: usize, samples: &[f64]) {
        samples.clone_into(&mut self.samples);
    }

    fn step(&mut self, sweeps: Range<usize>, node: Node, probe: &[f64]) {
        for stage in self.stepper.sweeps[sweeps].iter().flatten() {
            match stage {
                Stage::Update { powers, others, .. } => self.update(powers, others),
                Stage::Additive { gain, .. } => {
                    accumulate(&mut self.covariance, outer_square(gain))
                }
            }
        }
        let xx: Vec<f64> = self.second_moments().collect();
        if node.first {
            let xv = vec![0.0; self.mean.len() * self.inputs];
            self.integrals = Integrals { xx: vec![0.0; xx.len()], xv };
        }
        let xv = self.mean.iter().flat_map(|x| probe.iter().map(move |v| x * v));
        let totals = self.integrals.xx.iter_mut().chain(&mut self.integrals.xv);
        totals.zip(xx.into_iter().chain(xv)).for_each(|(total, now)| *total += node.weight * now);
    }

    fn close_window(&mut self, integrals: &mut Integrals, end: &mut Moments) {
        std::mem::swap(integrals, &mut self.integrals);
        *end = Moments { x: self.mean.to_vec(), xx: self.second_moments().collect() };
    }
}
