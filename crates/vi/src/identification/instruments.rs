//! The instruments among which the fit chooses: earlier z, smoothed or not.
//!
//! Going further back escapes more of the sensors' noise, and loses more of the signal. Smoothing
//! does the same more gently, and lets that noise cancel between steps.

use std::ops::Range;

use ndarray::{Axis, concatenate, s};

use super::least_squares::{regress, times, values, values_mut, weighted};
use super::segment::{Sampling, Segment};
use crate::linalg::Matrix;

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

/// All instruments. The first are z itself, and the last are the surprises in the inputs.
#[derive(Debug, Clone)]
pub struct Bank {
    /// The lag and the memory's index of each block of rows.
    blocks: Vec<(usize, usize)>,
    pub candidates: Vec<Candidate>,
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
        Self { blocks, candidates }
    }

    /// The instruments of a segment whose steps have these weights.
    pub fn series<'a>(&'a self, segment: &'a Segment, weights: &[f64]) -> BankSeries<'a> {
        let z = segment.z_at_start();
        let surprises = weighted(&surprises(&z, segment, weights), weights);
        let z = weighted(&z, weights);
        let is_used = |memory: usize| self.blocks.iter().any(|block| block.1 == memory);
        let smoothed = (0..MEMORIES.len())
            .map(|memory| is_used(memory).then(|| smoothed(&z, MEMORIES[memory], &segment.ages)));
        BankSeries { bank: self, smoothed: smoothed.collect(), surprises, ages: &segment.ages }
    }
}

pub struct BankSeries<'a> {
    bank: &'a Bank,
    smoothed: Vec<Option<Matrix>>,
    surprises: Matrix,
    ages: &'a [usize],
}

impl BankSeries<'_> {
    /// Every instrument at these steps. It is zero where the trajectory has no past that long.
    pub fn at(&self, steps: Range<usize>) -> Matrix {
        let ages = &self.ages[steps.clone()];
        let youngest = ages.iter().copied().min().unwrap_or(0);
        let mut entries = Vec::new();
        for &(lag, memory) in &self.bank.blocks {
            let series = self.smoothed[memory].as_ref().expect("each block's series is made");
            entries.reserve(
                self.bank.blocks.len() * series.nrows() * steps.len() + steps.len() - entries.len(),
            );
            for signal in (0..series.nrows()).map(|signal| values(series, signal)) {
                if youngest >= lag {
                    entries.extend_from_slice(&signal[steps.start - lag..steps.end - lag]);
                } else {
                    let past = |(t, &age)| if age >= lag { signal[t - lag] } else { 0.0 };
                    entries.extend(steps.clone().zip(ages).map(past));
                }
            }
        }
        for input in 0..self.surprises.nrows() {
            entries.extend_from_slice(&values(&self.surprises, input)[steps.clone()]);
        }
        Matrix::from_shape_vec((entries.len() / steps.len(), steps.len()), entries)
            .expect("whole rows")
    }
}

fn smoothed(series: &Matrix, kept: f64, ages: &[usize]) -> Matrix {
    let mut smoothed = series.clone();
    for signal in (0..series.nrows()).filter(|_| kept > 0.0) {
        let mut level = 0.0;
        for (value, &age) in values_mut(&mut smoothed, signal).iter_mut().zip(ages) {
            level = if age == 0 { *value } else { *value + kept * level };
            *value = level;
        }
    }
    smoothed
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
