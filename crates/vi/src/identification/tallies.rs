//! All that is kept of the segments so far.

use super::findings::{LeftOut, Reason};
use super::groups::{Groups, Ruler};
use super::instruments::{Bank, Candidate};
use super::noise::NoiseSums;
use super::preview::Excerpt;
use super::segment::{Frame, Sampling, Segment};
use super::state_weights::StateSums;
use super::step_model::StepModel;
use super::variance::VarianceModel;
use super::whiteness::Whiteness;
use crate::linalg::Matrix;

/// The steps left out that are listed.
const MOST_LISTED: usize = 1000;

/// The sums for the drift, and the model that they give. Each pass over a segment makes them anew.
#[derive(Debug, Clone)]
pub struct DriftSums {
    pub groups: Groups,
    pub ruler: Ruler,
    pub whiteness: Whiteness,
    pub model: StepModel,
    /// The instruments that gave the model.
    pub candidate: Candidate,
    pub variance: Option<VarianceModel>,
}

#[derive(Debug, Clone)]
pub struct Tallies {
    pub frame: Frame,
    pub bank: Bank,
    pub drift: DriftSums,
    /// Only if the noise of a small plant varied from the first segment on.
    pub by_state: Option<StateSums>,
    pub additive: NoiseSums,
    pub multiplicative: Option<NoiseSums>,
    pub delay: usize,
    pub delay_at_limit: bool,
    pub steps: u64,
    pub glitch_steps: u64,
    pub odd_steps: u64,
    pub left_out: Vec<LeftOut>,
    /// A stretch of the most active segment that was studied, and that segment's activity.
    pub excerpt: Option<(Excerpt, f64)>,
}

impl Tallies {
    pub fn new(frame: Frame, sampling: &Sampling) -> Self {
        let (bank, width) = (Bank::new(sampling), sampling.width());
        // Large plants get fewer groups, to bound the memory.
        let intervals = match width {
            ..=25 => 64,
            26..=41 => 32,
            _ => 16,
        };
        let drift = DriftSums {
            groups: Groups::default(),
            ruler: Ruler::new(intervals),
            whiteness: Whiteness::new(sampling.states, sampling.is_averaged()),
            model: StepModel { increment: Matrix::zeros((sampling.states, width)) },
            candidate: bank.candidates[0].clone(),
            variance: None,
        };
        Self {
            frame,
            bank,
            drift,
            by_state: None,
            additive: NoiseSums::additive(),
            multiplicative: None,
            delay: sampling.settings.input_delay.unwrap_or(0),
            delay_at_limit: false,
            steps: 0,
            glitch_steps: 0,
            odd_steps: 0,
            left_out: Vec::new(),
            excerpt: None,
        }
    }

    /// The weighted Σzz'.
    pub fn gram(&self) -> Matrix {
        let width = self.frame.centres.len();
        let own = self.drift.groups.0.iter().map(|sums| sums.slice(ndarray::s![..width, ..width]));
        own.fold(Matrix::zeros((width, width)), |total, sums| total + sums)
    }

    pub fn note_left_out(&mut self, segment: &Segment, steps: &[(usize, Reason)]) {
        for &(t, reason) in steps {
            *if reason == Reason::Glitch { &mut self.glitch_steps } else { &mut self.odd_steps } +=
                1;
            if self.left_out.len() < MOST_LISTED {
                let (trajectory, time) = segment.places[t];
                self.left_out.push(LeftOut { trajectory, time, reason });
            }
        }
    }
}
