//! The mean that infinitely many paths would give. It measures the bias of a grid.

use ndarray::{Array1, Array2, Axis, concatenate, s};

use super::definition::{ExtraRows, Start};
use super::grid::Traveller;
use super::prepared::LoopSimulator;
use crate::dense::product;
use crate::distribution::Distribution;
use crate::halt::{Halt, Stop};
use crate::scheme::Patch;

/// What the scheme's exact moments give.
pub struct Expectation {
    /// The mean cost.
    pub cost: f64,
    /// E xx' at the horizon.
    pub last_moments: Array2<f64>,
}

struct Moments<'a> {
    simulator: &'a LoopSimulator<'a>,
    distribution: Distribution,
    /// The cost's weight on the stepped state.
    weights: Array2<f64>,
    decision: Patch,
    cost: f64,
    stop: Stop<'a>,
}

impl LoopSimulator<'_> {
    /// For a loop with no limits, which would leave the moments no closed recursion.
    pub fn expectation(&self, stop: Stop) -> Result<Expectation, Halt> {
        let closed = self.closed;
        assert!(closed.limits.is_none(), "limits have no exact moments");
        let (m, n) = closed.gain.dim();
        let weights = match closed.extra_rows() {
            ExtraRows::None => {
                let to_z = concatenate![Axis(0), Array2::eye(n), closed.gain];
                product(&to_z.t(), &product(&closed.weights, &to_z))
            }
            _ => closed.weights.clone(),
        };
        let padded = |x: &[f64]| -> Array1<f64> {
            (0..weights.nrows()).map(|i| x.get(i).copied().unwrap_or(0.0)).collect()
        };
        let distribution = match &closed.start {
            Start::Given(x) => Distribution::new(padded(x), None),
            Start::Drawn(sizes) => {
                let variances = padded(sizes).mapv(|size| size * size);
                Distribution::new(padded(&[]), Some(Array2::from_diag(&variances)))
            }
        };
        let (rows, columns) = ((n..n + m).collect(), (0..n).collect());
        let decision = Patch { rows, columns, terms: vec![closed.gain.clone()] };
        let mut moments =
            Moments { simulator: self, distribution, weights, decision, cost: 0.0, stop };
        if !self.grid.travel(self.weighting(), &mut moments) {
            return Err(Halt::Stopped);
        }
        let last_moments = moments.second_moments().slice_move(s![..n, ..n]);
        Ok(Expectation { cost: moments.cost, last_moments })
    }

    /// About the time of [`Self::expectation`], in the units of [`Self::path_work`].
    pub fn expectation_work(&self) -> f64 {
        const ALLOCATIONS: f64 = 1e5;
        let stages = self.steppers[0].0.sweeps[0].len() as f64;
        let paths = if self.closed.is_random() { 8 * self.closed.plant.states() } else { 16 };
        self.path_work() * paths as f64 + ALLOCATIONS * stages * self.grid.steps()
    }
}

impl Moments<'_> {
    fn second_moments(&self) -> Array2<f64> {
        Array2::from_shape_fn(self.weights.dim(), |(i, j)| self.distribution.second_moment(i, j))
    }
}

impl Traveller for Moments<'_> {
    fn decide(&mut self) {
        self.distribution.symmetrise();
        self.distribution.transform(&self.decision, &self.decision.terms[0]);
    }

    fn observe(&mut self, _time: f64, weight: f64) {
        self.cost += weight * (self.second_moments() * &self.weights).iter().sum::<f64>();
    }

    fn step(&mut self, span: usize, step: u64) {
        let stepper = &self.simulator.steppers[span].0;
        stepper.sweeps[stepper.sweeps_of(step)].iter().for_each(|s| self.distribution.apply(s));
    }

    fn goes_on(&mut self, _blocks: u64) -> bool {
        !(self.stop)()
    }
}
