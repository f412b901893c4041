//! The samples by which the plant gets its input late.

use ndarray::{Axis, s};

use super::glitches;
use super::least_squares::{inverse, quadratic_form, times, values, values_mut, weighted};
use super::segment::{Segment, median_and_spread};
use crate::linalg::Matrix;

/// The standard errors by which another delay must fit better.
const SIGNIFICANT: f64 = 4.5;
/// Below this share of a change's square, a misfit is round-off.
const EXACT: f64 = 1e-10;

/// The longest delay that is looked for. It leaves most steps a past that long.
pub fn longest_sought(segment: &Segment) -> usize {
    let inputs = segment.z.nrows() - 1 - segment.states();
    let mean_age = segment.ages.iter().sum::<usize>() / segment.len().max(1);
    (64 / inputs).clamp(3, 32).min(mean_age / 4)
}

/// The delay that leaves the least misfit by least squares, if it clearly beats `current`.
pub fn find(segment: &Segment, suspects: &[bool], harmless: &[f64], current: usize) -> usize {
    let longest = longest_sought(segment);
    if longest == 0 || current > longest {
        return current;
    }
    let (n, m) = (segment.states(), segment.z.nrows() - 1 - segment.states());
    let regressors = with_past_inputs(segment, longest);
    let mut usable: Vec<bool> = segment.ages.iter().map(|&age| age >= longest).collect();
    for t in (0..segment.len()).filter(|&t| suspects[t]) {
        usable[t..segment.len().min(t + longest + 1)].fill(false);
    }
    // A few large steps must not decide.
    let unit = |signal: usize| {
        let (_, spread) = median_and_spread(values(&segment.z, signal));
        spread.max(0.2 * segment.z.row(signal).std(0.0)).max(1.0).powi(-2)
    };
    let units: ndarray::Array1<f64> = (0..=n + m).map(unit).collect();
    let sizes = quadratic_form(&Matrix::from_diag(&units), &segment.z);
    let damping: Vec<f64> =
        sizes.iter().map(|size| 1.0 / (1.0 + size / (4 * (n + m)) as f64)).collect();
    let moments = |kept: &dyn Fn(usize) -> bool| {
        let weights: Vec<f64> =
            (0..segment.len()).map(|t| f64::from(kept(t)) * damping[t]).collect();
        let left = weighted(&regressors, &weights);
        (times(&left, &regressors.t()), times(&segment.change, &left.t()), weights)
    };

    // Glitches are judged with all delays at once, or a wrong one would make them of the probe's jumps.
    let (gram, cross, _) = moments(&|t| usable[t]);
    let residuals = &segment.change - &times(&times(&cross, &inverse(&gram)), &regressors);
    let wild =
        glitches::find(segment, &residuals, (&vec![1.0; segment.len()], 1.0), harmless, &usable);
    let (gram, cross, weights) = moments(&|t| usable[t] && !wild[t]);

    let squares = (weighted(&segment.change, &weights) * &segment.change).sum_axis(Axis(1));
    let fit = |delay: usize| {
        let first = 1 + n + m * delay;
        let used: Vec<usize> = (0..=n).chain(first..first + m).collect();
        let cross = cross.select(Axis(1), &used);
        let fitted = times(&cross, &inverse(&gram.select(Axis(0), &used).select(Axis(1), &used)));
        let misfits = (&squares - (&fitted * &cross).sum_axis(Axis(1))).mapv(|sum| sum.max(0.0));
        (fitted, used, misfits + &squares * EXACT + f64::MIN_POSITIVE)
    };
    let scores: Vec<f64> = (0..=longest).map(|delay| fit(delay).2.ln().sum()).collect();
    let best = (0..=longest).min_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(current);
    if best == current {
        return current;
    }
    let [(new, misfits), (old, _)] = [best, current].map(fit).map(|(fitted, used, misfits)| {
        (&segment.change - &times(&fitted, &regressors.select(Axis(0), &used)), misfits)
    });
    // The gain in fit, and the variance that the noise in `new` gives it.
    let (mut gain, mut noise) = (0.0, vec![0.0; segment.len()]);
    for (state, misfit) in misfits.iter().enumerate() {
        for (t, (new, old)) in values(&new, state).iter().zip(values(&old, state)).enumerate() {
            gain += weights[t] * (old * old - new * new) / misfit;
            noise[t] += weights[t] * 2.0 * (old - new) * new / misfit;
        }
    }
    let error = noise.iter().map(|term| term * term).sum::<f64>().sqrt();
    if gain > (SIGNIFICANT * error).max(1e-4) { best } else { current }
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
