//! A scheme's statistics at infinitely many paths, from the closed recursion of its moments.

use std::ops::Range;

use slqmc_model::packing::pairs;

use crate::distribution::Distribution;
use crate::ensemble::{Ensemble, Integrals, Moments, Node};
use crate::scheme::Stepper;

/// The distribution of the paths, as far as the statistics depend on it.
pub(crate) struct ExactMoments<'a> {
    stepper: &'a Stepper,
    inputs: usize,
    distribution: Distribution,
    integrals: Integrals,
}

impl<'a> ExactMoments<'a> {
    pub(crate) fn new(stepper: &'a Stepper, start: &[f64], inputs: usize) -> Self {
        let integrals = Integrals { xx: Vec::new(), xv: Vec::new() };
        let distribution = Distribution::new(start.iter().copied().collect(), None);
        Self { stepper, inputs, distribution, integrals }
    }

    fn second_moments(&self) -> impl Iterator<Item = f64> {
        pairs(self.distribution.mean.len()).map(|(i, j)| self.distribution.second_moment(i, j))
    }
}

impl Ensemble for ExactMoments<'_> {
    fn force(&mut self, _sweep: usize, samples: &[f64]) {
        samples.clone_into(&mut self.distribution.samples);
    }

    fn step(&mut self, sweeps: Range<usize>, node: Node, probe: &[f64]) {
        self.stepper.sweeps[sweeps].iter().for_each(|sweep| self.distribution.apply(sweep));
        let xx: Vec<f64> = self.second_moments().collect();
        if node.first {
            let xv = vec![0.0; self.distribution.mean.len() * self.inputs];
            self.integrals = Integrals { xx: vec![0.0; xx.len()], xv };
        }
        let xv = self.distribution.mean.iter().flat_map(|x| probe.iter().map(move |v| x * v));
        let totals = self.integrals.xx.iter_mut().chain(&mut self.integrals.xv);
        totals.zip(xx.into_iter().chain(xv)).for_each(|(total, now)| *total += node.weight * now);
    }

    fn close_window(&mut self, integrals: &mut Integrals, end: &mut Moments) {
        std::mem::swap(integrals, &mut self.integrals);
        *end = Moments { x: self.distribution.mean.to_vec(), xx: self.second_moments().collect() };
    }
}
