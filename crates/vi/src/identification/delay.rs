//! The samples by which the plant gets its input late.
//!
//! A sensor's noise enters each change as a difference, which a wrong delay can help to predict.
//! Smoothing both sides of the step's equation undoes that, and keeps the equation true. Its misfit
//! is still the error of a prediction one step ahead, so the least of all smoothings is the one to trust.

use ndarray::{Array1, Axis, s};

use super::glitches;
use super::least_squares::{
    factor, inverse, quadratic_form, smoothed, times, values, values_mut, weighted,
};
use super::segment::{Segment, median_and_spread};
use crate::linalg::Matrix;

/// The standard errors by which another delay must fit better.
const SIGNIFICANT: f64 = 4.5;
/// Below this share of a change's square, a misfit is round-off.
const EXACT: f64 = 1e-10;
/// An input has no probe if the state leaves less than this share of its square.
const UNPROBED: f64 = 1e-10;
/// The memories of ever stronger smoothings: once for a sensor, and twice for a differenced one.
const SMOOTHINGS: [[&[f64]; 3]; 2] =
    [[&[0.5], &[0.8], &[0.95]], [&[0.5, 0.5], &[0.8, 0.8], &[0.9, 0.9]]];

/// The longest delay that is looked for. It leaves most steps a past that long.
pub fn longest_sought(segment: &Segment) -> usize {
    let inputs = segment.z.nrows() - 1 - segment.states();
    let mean_age = segment.ages.iter().sum::<usize>() / segment.len().max(1);
    (64 / inputs).clamp(3, 32).min(mean_age / 4)
}

/// The delay that leaves the least misfit, if it clearly beats `current`.
pub fn find(segment: &Segment, suspects: &[bool], harmless: &[f64], current: usize) -> usize {
    let longest = longest_sought(segment);
    if longest == 0 || current > longest {
        return current;
    }
    let regressors = with_past_inputs(segment, longest);
    let mut usable: Vec<bool> = segment.ages.iter().map(|&age| age >= longest).collect();
    for t in (0..segment.len()).filter(|&t| suspects[t]) {
        usable[t..segment.len().min(t + longest + 1)].fill(false);
    }
    let search = |damping: &[f64]| best_fit(segment, &regressors, (&usable, damping), harmless);
    let verdict = |fit: Option<Regression>, held: usize| {
        fit.filter(|fit| fit.delay != held && fit.clearly_beats(held)).map_or(held, |fit| fit.delay)
    };
    match verdict(search(&damping(segment)), current) {
        found if found == current => current,
        // In a test with one step, the few large steps are all that tells of a delay.
        found => verdict(search(&vec![1.0; segment.len()]), found),
    }
}

/// The regression with the best smoothing, unless the log cannot tell of a delay.
fn best_fit(
    segment: &Segment,
    regressors: &Matrix,
    (usable, damping): (&[bool], &[f64]),
    harmless: &[f64],
) -> Option<Regression> {
    let regression = |kept: &[bool], memories: &[f64]| {
        let kept: Vec<f64> = kept.iter().map(|&is_kept| f64::from(is_kept)).collect();
        let weights = kept.iter().zip(damping).map(|(kept, damping)| kept * damping).collect();
        let [regressors, change] = [regressors, &segment.change].map(|series| {
            let smooth = |series, &memory| smoothed(series, memory, &segment.ages);
            memories.iter().fold(weighted(series, &kept), smooth)
        });
        Regression::new(regressors, change, weights, segment.z.nrows())
    };

    // Glitches are judged with all delays at once, or a wrong one would make them of the probe's jumps.
    let mut best = regression(usable, &[]);
    let residuals = &segment.change - &times(&times(&best.cross, &inverse(&best.gram)), regressors);
    let wild =
        glitches::find(segment, &residuals, (&vec![1.0; segment.len()], 1.0), harmless, usable);
    let kept: Vec<bool> =
        usable.iter().zip(&wild).map(|(&usable, &wild)| usable && !wild).collect();
    if kept != usable {
        best = regression(&kept, &[]);
    }
    // With no probe, an earlier input is only an earlier state, which helps to predict the noise.
    if best.lacks_probe() {
        return None;
    }
    let unsmoothed = best.least_score;
    for stages in SMOOTHINGS {
        let mut before = unsmoothed;
        for memories in stages {
            let next = regression(&kept, memories);
            if next.least_score >= std::mem::replace(&mut before, next.least_score) {
                break;
            }
            if next.least_score < best.least_score {
                best = next;
            }
        }
        if best.least_score >= unsmoothed {
            break;
        }
    }
    Some(best)
}

/// Weights by which a few large steps cannot decide.
fn damping(segment: &Segment) -> Vec<f64> {
    let unit = |signal: usize| {
        let (_, spread) = median_and_spread(values(&segment.z, signal));
        spread.max(0.2 * segment.z.row(signal).std(0.0)).max(1.0).powi(-2)
    };
    let signals = segment.z.nrows() - 1;
    let units: Array1<f64> = (0..=signals).map(unit).collect();
    let sizes = quadratic_form(&Matrix::from_diag(&units), &segment.z);
    sizes.iter().map(|size| 1.0 / (1.0 + size / (4 * signals) as f64)).collect()
}

/// Least squares of the change on 1, x and the input at each delay in turn.
struct Regression {
    regressors: Matrix,
    change: Matrix,
    weights: Vec<f64>,
    /// The length of z.
    width: usize,
    gram: Matrix,
    cross: Matrix,
    /// For each state, the sum of the change's squares.
    squares: Array1<f64>,
    /// The delay with the least sum of the misfits' logarithms, and that sum.
    delay: usize,
    least_score: f64,
}

impl Regression {
    fn new(regressors: Matrix, change: Matrix, weights: Vec<f64>, width: usize) -> Self {
        let left = weighted(&regressors, &weights);
        let (gram, cross) = (times(&left, &regressors.t()), times(&change, &left.t()));
        let squares = (weighted(&change, &weights) * &change).sum_axis(Axis(1));
        let delays = 1 + (regressors.nrows() - width) / (width - 1 - change.nrows());
        let (delay, least_score) = (0, f64::INFINITY);
        let mut this =
            Self { regressors, change, weights, width, gram, cross, squares, delay, least_score };
        for delay in 0..delays {
            let score = this.fit(delay).1.ln().sum();
            if score < this.least_score {
                (this.delay, this.least_score) = (delay, score);
            }
        }
        this
    }

    fn rows_at(&self, delay: usize) -> Vec<usize> {
        let first_input = 1 + self.change.nrows();
        let shift = delay * (self.width - first_input);
        (0..first_input).chain(first_input + shift..self.width + shift).collect()
    }

    /// The coefficients at this delay, and each state's misfit.
    fn fit(&self, delay: usize) -> (Matrix, Array1<f64>) {
        let rows = self.rows_at(delay);
        let (cross, gram) = (self.cross.select(Axis(1), &rows), self.gram.select(Axis(0), &rows));
        let fitted = times(&cross, &inverse(&gram.select(Axis(1), &rows)));
        let misfits = &self.squares - (&fitted * &cross).sum_axis(Axis(1));
        (fitted, misfits.mapv(|sum| sum.max(0.0)) + &self.squares * EXACT + f64::MIN_POSITIVE)
    }

    /// Whether every input follows from the state.
    fn lacks_probe(&self) -> bool {
        let shares = factor(&self.gram.slice(s![..self.width, ..self.width])).shares;
        shares[1 + self.change.nrows()..].iter().all(|&share| share < UNPROBED)
    }

    fn clearly_beats(&self, other: usize) -> bool {
        let [(new, misfits), (old, _)] = [self.delay, other].map(|delay| {
            let (fitted, misfits) = self.fit(delay);
            let regressors = self.regressors.select(Axis(0), &self.rows_at(delay));
            (&self.change - &times(&fitted, &regressors), misfits)
        });
        // The gain in fit, and the variance that the noise in `new` gives it.
        let (mut gain, mut noise) = (0.0, vec![0.0; self.weights.len()]);
        for (state, misfit) in misfits.iter().enumerate() {
            for (t, (new, old)) in values(&new, state).iter().zip(values(&old, state)).enumerate() {
                gain += self.weights[t] * (old * old - new * new) / misfit;
                noise[t] += self.weights[t] * 2.0 * (old - new) * new / misfit;
            }
        }
        let error = noise.iter().map(|term| term * term).sum::<f64>().sqrt();
        gain > (SIGNIFICANT * error).max(1e-4)
    }
}

/// 1, x, and then u at each delay up to `longest`, all times the step's length.
fn with_past_inputs(segment: &Segment, longest: usize) -> Matrix {
    let (first, count) = (1 + segment.states(), segment.len());
    let m = segment.z.nrows() - first;
    let mut all = Matrix::zeros((first + m * (longest + 1), count));
    all.slice_mut(s![..first, ..]).assign(&segment.z.slice(s![..first, ..]));
    for (delay, input) in (0..=longest).flat_map(|delay| (0..m).map(move |input| (delay, input))) {
        let past = &values(&segment.z, first + input)[..count - delay];
        values_mut(&mut all, first + m * delay + input)[delay..].copy_from_slice(past);
    }
    all *= &ndarray::aview1(&segment.lengths);
    all
}
