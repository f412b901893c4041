//! Sums in which each state's equation is weighted by its own noise.
//!
//! The other sums have one weight for a whole step, which wastes the steps where one state is
//! quiet and another is not. These serve only the answer, where z is its own instrument.

use ndarray::{ArrayRef2, Axis, s};

use super::groups::{Coefficients, Groups};
use super::least_squares::weighted;
use super::pass::{LONG_STEP, Pass};
use super::segment::Segment;
use super::step_model::StepModel;
use super::variance::VarianceModel;
use crate::linalg::Matrix;

#[derive(Debug, Clone)]
pub struct StateSums {
    /// For each state, the unit of its variance, and a model of that unless it is constant.
    sizes: Vec<f64>,
    variances: Vec<Option<VarianceModel>>,
    /// The instruments are z under each state's weights in turn.
    groups: Groups,
}

impl StateSums {
    /// `sizes` has a mean square of each state's residual.
    pub fn new(sizes: &[f64]) -> Self {
        Self {
            sizes: sizes.to_vec(),
            variances: vec![None; sizes.len()],
            groups: Groups::default(),
        }
    }

    pub fn refit_weights(&mut self, pass: &Pass, segment: &Segment) {
        let (noise, kept) = pass.noise(segment);
        for (state, variance) in self.variances.iter_mut().enumerate() {
            let noise = noise.slice(s![state..=state, ..]).to_owned();
            let fitted = VarianceModel::fit(&segment.z, &noise, vec![self.sizes[state]], &kept);
            *variance = fitted.or(variance.take());
        }
    }

    /// Adds the steps of a `pass` with `model`, at the `positions` that follow so many `merges`.
    pub fn add(
        &mut self,
        (pass, model): (&Pass, &StepModel),
        segment: &Segment,
        (merges, positions): (usize, &[f64]),
    ) {
        (0..merges).for_each(|_| self.groups.merge_pairs());
        self.groups.add(positions, |steps| {
            let (stretch, shared) = (segment.stretch(steps.clone()), &pass.weights[steps.clone()]);
            let (z, mut instruments) = (stretch.z_at_start(), Matrix::zeros((0, steps.len())));
            for variance in &self.variances {
                let own = variance.as_ref().map(|variance| variance.variances(&stretch.z));
                // A long step leaves the place where this state's noise was small.
                let weight = |t: usize| match shared[t] == 0.0 || stretch.lengths[t] > LONG_STEP {
                    true => shared[t],
                    false => own.as_ref().map_or(1.0, |own| own[t].recip()),
                };
                let weights: Vec<f64> = (0..steps.len()).map(weight).collect();
                instruments.append(Axis(0), weighted(&z, &weights).view()).expect("equal steps");
            }
            [instruments, pass.rows(segment, model, steps)]
        });
    }

    /// `invert` inverts the instruments' sums with the regressors.
    pub fn fit(&self, invert: fn(&ArrayRef2<f64>) -> Option<Matrix>) -> Option<Coefficients> {
        let states = self.sizes.len();
        let width = self.groups.0.first()?.ncols() - states;
        let of_state = |state: usize| {
            let rows: Vec<usize> = (state * width..(state + 1) * width).collect();
            self.groups.of_instruments(&rows).fit(invert)
        };
        let mut whole = of_state(0)?;
        for state in 1..states {
            let own = of_state(state)?;
            let parts = whole.deviations.iter_mut().zip(&own.deviations);
            for (whole, own) in parts.chain([(&mut whole.value, &own.value)]) {
                whole.column_mut(state).assign(&own.column(state));
            }
        }
        Some(whole)
    }
}
