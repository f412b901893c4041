//! Sums in which each state's equation is weighted by its own noise.
//!
//! The other sums have one weight for a whole step, which wastes the steps where one state is
//! quiet and another is not. These serve only the answer, where z is its own instrument.

use ndarray::{Axis, concatenate, s};

use super::choice::invert;
use super::groups::{Coefficients, Groups};
use super::least_squares::weighted;
use super::pass::{LONG_STEP, Pass};
use super::segment::Segment;
use super::step_model::StepModel;
use super::variance::VarianceModel;
use crate::linalg::Matrix;

#[derive(Debug, Clone)]
pub struct StateSums(Vec<OwnSums>);

#[derive(Debug, Clone)]
struct OwnSums {
    /// The unit of the variance.
    size: f64,
    variance: Option<VarianceModel>,
    groups: Groups,
}

impl StateSums {
    /// `sizes` has a mean square of each state's residual.
    pub fn new(sizes: &[f64]) -> Self {
        let empty = |&size| OwnSums { size, variance: None, groups: Groups::default() };
        Self(sizes.iter().map(empty).collect())
    }

    pub fn refit_weights(&mut self, pass: &Pass, segment: &Segment) {
        let (noise, kept) = pass.noise(segment);
        for (state, own) in self.0.iter_mut().enumerate() {
            let noise = noise.slice(s![state..=state, ..]).to_owned();
            let fitted = VarianceModel::fit(&segment.z, &noise, vec![own.size], &kept);
            own.variance = fitted.or(own.variance.take());
        }
    }

    /// Adds the steps of a `pass` with `model`, at the `positions` that follow so many `merges`.
    pub fn add(
        &mut self,
        (pass, model): (&Pass, &StepModel),
        segment: &Segment,
        (merges, positions): (usize, &[f64]),
    ) {
        let (rows, z) = (pass.rows(segment, model, 0..segment.len()), segment.z_at_start());
        let (regressors, responses) = rows.view().split_at(Axis(0), z.nrows());
        for (state, own) in self.0.iter_mut().enumerate() {
            let variances = own.variance.as_ref().map(|variance| variance.variances(&segment.z));
            let weight = |t: usize| {
                // A long step leaves the place where this state's noise was small.
                if pass.weights[t] == 0.0 || segment.lengths[t] > LONG_STEP {
                    return pass.weights[t];
                }
                variances.as_ref().map_or(1.0, |all| all[t].recip())
            };
            let weights: Vec<f64> = (0..segment.len()).map(weight).collect();
            (0..merges).for_each(|_| own.groups.merge_pairs());
            own.groups.add(positions, |steps| {
                let mut right = regressors.slice(s![.., steps.clone()]).to_owned();
                right.push_row(responses.slice(s![state, steps.clone()])).expect("equal steps");
                [weighted(&z.slice(s![.., steps.clone()]), &weights[steps]), right]
            });
        }
    }

    pub fn fit(&self) -> Option<Coefficients> {
        let fits: Vec<_> =
            self.0.iter().map(|own| own.groups.fit(invert)).collect::<Option<_>>()?;
        let side_by_side = |part: &dyn Fn(&Coefficients) -> &Matrix| {
            let columns: Vec<_> = fits.iter().map(|fit| part(fit).view()).collect();
            concatenate(Axis(1), &columns).expect("equal rows").as_standard_layout().into_owned()
        };
        let groups = 0..fits[0].deviations.len();
        let deviations = groups.map(|group| side_by_side(&|fit| &fit.deviations[group])).collect();
        Some(Coefficients { value: side_by_side(&|fit| &fit.value), deviations })
    }
}
