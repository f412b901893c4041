//! The instruments among which the fit chooses: earlier z, smoothed or not.
//!
//! Going further back escapes more of the sensors' noise, and loses more of the signal. Smoothing
//! does the same more gently, and lets that noise cancel between steps.

use std::ops::Range;

use ndarray::{Axis, concatenate, s};

use super::least_squares::{regress, smoothed, times, values, weighted};
use super::segment::{Sampling, Segment, median_and_spread};
use crate::linalg::{Matrix, parallel};

/// The share of its past that each smoothed series keeps in a step.
const MEMORIES: [f64; 4] = [0.0, 0.5, 0.8, 0.95];
/// The lag of each instrument, and the index of its memory.
const ALL: [(usize, usize); 11] =
    [(1, 0), (1, 1), (1, 2), (1, 3), (2, 2), (4, 2), (4, 3), (8, 2), (8, 3), (16, 0), (16, 2)];
const FEW: [(usize, usize); 3] = [(1, 0), (1, 2), (4, 3)];
/// Longer z get few instruments, as the sums of each grow with the square of the length.
const MOST_FOR_ALL: usize = 33;
/// The correlation from one sample to the next of the noise by which instruments are ranked.
const TYPICAL_COLOUR: f64 = 0.85;

/// The instruments that are also kept with each signal clipped, and the spreads at which it is.
const CLIPPED: (usize, usize) = (1, 2);
const CLIP: f64 = 0.5;

/// One set of instruments, with as many as z has entries.
#[derive(Debug, Clone)]
pub struct Candidate {
    /// Its rows among the sums.
    pub rows: Vec<usize>,
    pub lag: usize,
    /// Whether it uses the step's own input, which is safe only if that is logged exactly.
    pub uses_own_input: bool,
    /// About the share of the bias of least squares that coloured noise leaves it.
    pub exposure: f64,
}

/// All instruments. The first are z itself, and the last are the surprises in the inputs, and
/// then the clipped signals.
#[derive(Debug, Clone)]
pub struct Bank {
    /// The lag and the memory's index of each block of rows.
    blocks: Vec<(usize, usize)>,
    pub candidates: Vec<Candidate>,
    /// The rows of one set of instruments, and of the same with each signal clipped. The second
    /// weighs small motions more, which changes nothing if the plant is linear.
    pub plain_and_clipped: [Vec<usize>; 2],
    clipped_lag: usize,
}

impl Bank {
    pub fn new(sampling: &Sampling) -> Self {
        let (width, asked) = (sampling.width(), sampling.settings.instrument_lag);
        let shift = asked.saturating_sub(1).max(usize::from(sampling.is_averaged()));
        let lagged = if width <= MOST_FOR_ALL { &ALL[..] } else { &FEW[..] };
        let lagged = lagged.iter().map(|&(lag, memory)| (lag + shift, memory));
        let blocks: Vec<_> = [(0, 0)].into_iter().chain(lagged).collect();
        let surprises = blocks.len() * width..blocks.len() * width + sampling.inputs;
        let mut candidates = Vec::new();
        for (block, &(lag, memory)) in blocks.iter().enumerate() {
            let (rows, kept) = (block * width..(block + 1) * width, MEMORIES[memory]);
            let exposure =
                TYPICAL_COLOUR.powi(lag as i32) * (1.0 - kept) / (1.0 - kept * TYPICAL_COLOUR);
            if lag > 0 || asked == 0 && !sampling.is_averaged() {
                let (rows, uses_own_input) = (rows.clone().collect(), lag == 0);
                candidates.push(Candidate { rows, lag, uses_own_input, exposure });
            }
            // The past says nothing of a probe that changes at every sample.
            if asked == 0 && lag == 1 + shift {
                let rows = rows.take(1 + sampling.states).chain(surprises.clone()).collect();
                let exposure = 0.9 + 0.1 * exposure;
                candidates.push(Candidate { rows, lag, uses_own_input: true, exposure });
            }
        }
        let clipped_lag = CLIPPED.0 + shift;
        let plain = blocks.iter().position(|&block| block == (clipped_lag, CLIPPED.1)).unwrap_or(0);
        let plain_and_clipped =
            [plain * width, surprises.end].map(|first| (first..first + width).collect());
        Self { blocks, candidates, plain_and_clipped, clipped_lag }
    }

    /// The instruments of a segment whose steps have these weights.
    pub fn series<'a>(&'a self, segment: &'a Segment, weights: &[f64]) -> BankSeries<'a> {
        let z = segment.z_at_start();
        let is_used = |memory: usize| self.blocks.iter().any(|block| block.1 == memory);
        let all_smoothed = || {
            let each = |memory| smoothed(weighted(&z, weights), MEMORIES[memory], &segment.ages);
            (0..MEMORIES.len()).map(|memory| is_used(memory).then(|| each(memory))).collect()
        };
        let others = || {
            let clipped = weighted(&clipped(&z), weights);
            let surprises = weighted(&surprises(&z, segment, weights), weights);
            (surprises, smoothed(clipped, MEMORIES[CLIPPED.1], &segment.ages))
        };
        let ((surprises, clipped), smoothed) = parallel::join(others, all_smoothed);
        BankSeries { bank: self, smoothed, surprises, clipped, ages: &segment.ages }
    }
}

pub struct BankSeries<'a> {
    bank: &'a Bank,
    smoothed: Vec<Option<Matrix>>,
    surprises: Matrix,
    clipped: Matrix,
    ages: &'a [usize],
}

impl BankSeries<'_> {
    /// Every instrument at these steps. It is zero where the trajectory has no past that long.
    pub fn at(&self, steps: Range<usize>) -> Matrix {
        let ages = &self.ages[steps.clone()];
        let youngest = ages.iter().copied().min().unwrap_or(0);
        let rows = (self.bank.blocks.len() + 1) * self.clipped.nrows() + self.surprises.nrows();
        let mut entries = Vec::with_capacity(rows * steps.len());
        let lagged = self.bank.blocks.iter().map(|&(lag, memory)| {
            (self.smoothed[memory].as_ref().expect("each block's series is made"), lag)
        });
        for (series, lag) in
            lagged.chain([(&self.surprises, 0), (&self.clipped, self.bank.clipped_lag)])
        {
            for signal in (0..series.nrows()).map(|signal| values(series, signal)) {
                if youngest >= lag {
                    entries.extend_from_slice(&signal[steps.start - lag..steps.end - lag]);
                } else {
                    let past = |(t, &age)| if age >= lag { signal[t - lag] } else { 0.0 };
                    entries.extend(steps.clone().zip(ages).map(past));
                }
            }
        }
        Matrix::from_shape_vec((rows, steps.len()), entries).expect("whole rows")
    }
}

fn clipped(z: &Matrix) -> Matrix {
    let mut clipped = z.clone();
    for signal in 1..z.nrows() {
        let (median, spread) = median_and_spread(values(z, signal));
        let limit = CLIP * spread.max(1e-3);
        clipped.row_mut(signal).mapv_inplace(|value| (value - median).clamp(-limit, limit));
    }
    clipped
}

/// What is new in each input, given the state and the step before. Feedback passes the sensors'
/// noise into the input, and this takes it out again.
fn surprises(z: &Matrix, segment: &Segment, weights: &[f64]) -> Matrix {
    let (first_input, count) = (1 + segment.states(), segment.len());
    let mut surprises = Matrix::zeros((z.nrows() - first_input, count));
    if count < 2 {
        return surprises;
    }
    let has_past = |t: usize| f64::from(segment.ages[t] > 0 && weights[t - 1] > 0.0);
    let usable: Vec<f64> = (1..count).map(has_past).collect();
    let known =
        concatenate![Axis(0), z.slice(s![..first_input, 1..]), z.slice(s![1.., ..count - 1])];
    let inputs = z.slice(s![first_input.., 1..]);
    let weights: Vec<f64> = usable.iter().zip(&weights[1..]).map(|(a, b)| a * b).collect();
    let expected = times(&regress(&inputs, &known, &weights), &known);
    surprises.slice_mut(s![.., 1..]).assign(&weighted(&(&inputs - &expected), &usable));
    surprises
}
