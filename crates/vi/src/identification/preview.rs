//! A short stretch of the recording, beside what the fit predicts for it.

use ndarray::s;

use super::segment::{Frame, Sampling, Segment};
use super::step_model::StepModel;
use crate::linalg::Matrix;

const MOST_STEPS: usize = 1000;
const STEPS_AHEAD: usize = 20;

/// A stretch of one trajectory. The matrices have a row for each time and a column for each state.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Preview {
    /// The trajectory, counted from 1 in the order of their first samples.
    pub trajectory: u64,
    /// At most 1,000 times.
    pub times: Vec<f64>,
    /// The recorded states. Where velocities are differenced, they are means over a step.
    pub recorded: Matrix,
    /// The states as predicted from the inputs and from the sample `steps_ahead` earlier, or from
    /// the stretch's first.
    pub predicted: Matrix,
    /// How far ahead the prediction looks.
    pub steps_ahead: usize,
}

/// Steps of one trajectory, and which of them entered the fit.
#[derive(Debug, Clone)]
pub struct Excerpt {
    steps: Segment,
    kept: Vec<bool>,
}

impl Excerpt {
    /// The unbroken stretch whose steps have the most `leverage` on the fit.
    pub fn of(segment: &Segment, leverage: &[f64], delay: usize) -> Self {
        let (mut best, mut most, mut first, mut sum) = (0..0, 0.0, 0, 0.0);
        for t in 0..segment.len() {
            if segment.ages[t] <= delay {
                (first, sum) = (t, 0.0);
            } else if t - first == MOST_STEPS {
                (first, sum) = (first + 1, sum - leverage[first]);
            }
            sum += leverage[t];
            if sum >= most {
                (best, most) = (first..t + 1, sum);
            }
        }
        let kept = leverage[best.clone()].iter().map(|&leverage| leverage > 0.0).collect();
        Self { steps: segment.stretch(best), kept }
    }

    pub fn preview(&self, model: &StepModel, sampling: &Sampling, frame: &Frame) -> Preview {
        let (n, count) = (sampling.states, self.steps.len());
        let recorded = &self.steps.z.slice(s![1..=n, ..]) + &self.steps.change;
        let (mut ahead, mut predicted) = (self.steps.clone(), recorded.clone());
        for _ in 0..STEPS_AHEAD {
            predicted = model.predict(&ahead, sampling).change + ahead.z.slice(s![1..=n, ..]);
            // After a step that was left out, the prediction starts again from the log.
            for t in (1..count).filter(|&t| self.kept[t - 1]) {
                ahead.z.slice_mut(s![1..=n, t]).assign(&predicted.column(t - 1));
            }
        }
        let logged =
            |x: &Matrix| Matrix::from_shape_fn((count, n), |(t, i)| frame.logged(1 + i, x[[i, t]]));
        Preview {
            trajectory: self.steps.places.first().map_or(1, |place| place.0),
            times: self.steps.places.iter().map(|place| place.1).collect(),
            recorded: logged(&recorded),
            predicted: logged(&predicted),
            steps_ahead: STEPS_AHEAD,
        }
    }
}
