//! One look at a segment with the model so far: its residuals, glitches and weights.

use std::ops::Range;

use ndarray::{Axis, s};

use super::findings::Reason;
use super::glitches;
use super::groups::{Groups, Ruler};
use super::instruments::Bank;
use super::least_squares::{inverse, quadratic_form, regress, times, values, weighted};
use super::segment::{Sampling, Segment};
use super::step_model::StepModel;
use super::variance::VarianceModel;
use crate::linalg::Matrix;

/// A residual below this share of its state's change is round-off, and is not judged.
const EXACT: f64 = 1e-4;
/// One variance serves all states, so a single state's noise may be this many times what it says.
const ROUGH_VARIANCE: f64 = 2.5;
/// No step counts for more than this many usual ones, since the input may have changed unseen.
pub const LONG_STEP: f64 = 4.0;
/// A model has settled once a pass moves its predictions by less than this share of the residual,
const SETTLED: f64 = 0.03;
/// or of the change.
const SETTLED_EXACTLY: f64 = 1e-9;

/// A segment, and what holds for it in every pass.
pub struct Screening<'a> {
    pub segment: &'a Segment,
    pub sampling: &'a Sampling,
    pub delay: usize,
    /// For each state, the residual below which no step is a glitch.
    pub harmless: &'a [f64],
}

pub struct Pass {
    /// Zero where a step is left out.
    pub residuals: Matrix,
    /// The inverse of the noise's variance; zero where a step is left out.
    pub weights: Vec<f64>,
    pub left_out: Vec<(usize, Reason)>,
    /// For each state, the weighted mean squares of its residual and of its change.
    squares: Vec<[f64; 2]>,
}

impl Screening<'_> {
    pub fn pass(&self, model: &StepModel, variance: Option<&VarianceModel>) -> Pass {
        let segment = self.segment;
        let prediction = model.predict(segment, self.sampling);
        let mut residuals = &segment.change - &prediction.change;
        let variances =
            variance.map_or_else(|| vec![1.0; segment.len()], |v| v.variances(&segment.z));
        let deviations: Vec<f64> = variances
            .iter()
            .zip(&segment.lengths)
            .map(|(v, length)| (v * length.max(1.0)).sqrt())
            .collect();
        let has_input = |t: usize| segment.ages[t] >= self.delay;
        let is_usable =
            |t: usize| has_input(t) && (segment.lengths[t] - 1.0).abs() <= prediction.reach;
        let usable: Vec<bool> = (0..segment.len()).map(is_usable).collect();
        let leeway = if variance.is_some() { ROUGH_VARIANCE } else { 1.0 };
        let glitches =
            glitches::find(segment, &residuals, (&deviations, leeway), self.harmless, &usable);

        let (mut weights, mut left_out) = (vec![0.0; segment.len()], Vec::new());
        for t in 0..segment.len() {
            if usable[t] && !glitches[t] {
                weights[t] = (LONG_STEP / segment.lengths[t]).min(1.0) / variances[t];
                continue;
            }
            residuals.column_mut(t).fill(0.0);
            if has_input(t) {
                left_out.push((t, if usable[t] { Reason::Glitch } else { Reason::OddLength }));
            }
        }
        let squares = (0..segment.states()).map(|state| {
            [&residuals, &segment.change].map(|series| mean_square(values(series, state), &weights))
        });
        Pass { squares: squares.collect(), residuals, weights, left_out }
    }
}

fn mean_square(values: &[f64], weights: &[f64]) -> f64 {
    values.iter().zip(weights).map(|(value, weight)| weight * value * value).sum::<f64>()
        / values.len() as f64
}

impl Pass {
    /// The mean square of a state's residual; infinite if that is only round-off.
    fn size(&self, state: usize) -> f64 {
        let [residual, change] = self.squares[state];
        if residual > EXACT * EXACT * change { residual } else { f64::INFINITY }
    }

    /// The residuals in units of their own size.
    pub fn standardised(&self) -> Matrix {
        let roots: Vec<f64> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        let mut series = weighted(&self.residuals, &roots);
        for (state, mut row) in series.rows_mut().into_iter().enumerate() {
            row *= self.size(state).sqrt().recip();
        }
        series
    }

    /// The residuals less all that z predicts of them. Noise on the sensors is in both, and would
    /// otherwise pass for noise that grows with z.
    pub fn unpredictable(&self, segment: &Segment) -> Matrix {
        let predicted = times(&regress(&self.residuals, &segment.z, &self.weights), &segment.z);
        let kept: Vec<f64> = self.weights.iter().map(|&weight| f64::from(weight > 0.0)).collect();
        &self.residuals - &weighted(&predicted, &kept)
    }

    /// A model of the noise's size, if that varies, in the units of `earlier` where there is one.
    pub fn variance(
        &self,
        segment: &Segment,
        earlier: Option<&VarianceModel>,
    ) -> Option<VarianceModel> {
        let own = || (0..segment.states()).map(|state| self.size(state)).collect();
        let sizes = earlier.map_or_else(own, |earlier| earlier.sizes.clone());
        let (noise, kept) = self.noise(segment);
        VarianceModel::fit(&segment.z, &noise, sizes, &kept)
    }

    /// The noise of each step as if it had the usual length, and the steps that are kept.
    pub fn noise(&self, segment: &Segment) -> (Matrix, Vec<usize>) {
        let roots: Vec<f64> =
            segment.lengths.iter().map(|length| length.max(0.25).sqrt().recip()).collect();
        let kept = (0..segment.len()).filter(|&t| self.weights[t] > 0.0).collect();
        (weighted(&self.unpredictable(segment), &roots), kept)
    }

    /// Each step's leverage on a fit to this segment and to earlier ones, whose Σzz' is `earlier`.
    pub fn leverage(&self, segment: &Segment, earlier: &Matrix) -> Vec<f64> {
        let gram = times(&weighted(&segment.z, &self.weights), &segment.z.t()) + earlier;
        let sizes = quadratic_form(&inverse(&gram), &segment.z);
        sizes.iter().zip(&self.weights).map(|(size, weight)| (size * weight).max(0.0)).collect()
    }

    /// Adds the rows to `sums`. Returns the merges of groups and the steps' positions, for other
    /// sums to follow.
    pub fn add_to(
        &self,
        (sums, ruler): (&mut Groups, &mut Ruler),
        (segment, widths): (&Segment, &[f64]),
        bank: &Bank,
        model: &StepModel,
    ) -> (usize, Vec<f64>) {
        let (merges, positions) = ruler.extend(widths);
        (0..merges).for_each(|_| sums.merge_pairs());
        let instruments = bank.series(segment, &self.weights);
        sums.add(&positions, |steps| {
            [instruments.at(steps.clone()), self.rows(segment, model, steps)]
        });
        (merges, positions)
    }

    /// The regressors of these steps, above their responses as they would be in usual steps.
    pub fn rows(&self, segment: &Segment, model: &StepModel, steps: Range<usize>) -> Matrix {
        let kept_length = |t: usize| if self.weights[t] > 0.0 { segment.lengths[t] } else { 0.0 };
        let lengths: Vec<f64> = steps.clone().map(kept_length).collect();
        let mut rows = weighted(&segment.z.slice(s![.., steps.clone()]), &lengths);
        let responses = times(&model.increment, &rows) + self.residuals.slice(s![.., steps]);
        rows.append(Axis(0), responses.view()).expect("both have these steps");
        rows
    }

    /// Whether going from the `old` model to the `new` would change this pass by little.
    pub fn is_settled(&self, segment: &Segment, old: &StepModel, new: &StepModel) -> bool {
        let moves = times(&(&new.increment - &old.increment), &segment.z);
        self.squares.iter().enumerate().all(|(state, [residual, change])| {
            let limit = (SETTLED * SETTLED * residual).max(SETTLED_EXACTLY.powi(2) * change);
            mean_square(values(&moves, state), &self.weights) <= limit
        })
    }
}
