//! Steps that the plant cannot have made: glitches, dropouts and resets.

use super::least_squares::{quantiles, values};
use super::segment::{Segment, median_and_spread};
use crate::linalg::Matrix;

/// A wild residual is this many times the 95% point of the others: about 8 standard deviations,
const OVER_USUAL: f64 = 4.0;
/// this share of the state's spread, as smaller faults do no more harm than noise,
const OVER_SPREAD: f64 = 0.1;
/// this share of the predicted change, which a rough model may miss by less,
const OVER_PREDICTED: f64 = 0.5;
/// and this many counts of a coarse sensor.
const OVER_RESOLUTION: f64 = 2.5;
/// Two wild steps this close are the ends of one dropout.
const SHORT_DROPOUT: usize = 16;
/// Before there is a model, only leaps of this many spreads are suspect.
const LEAP: f64 = 10.0;
const LONG_DROPOUT: usize = 1000;
/// The steps within which the states answer an input.
const ANSWER_STEPS: usize = 34;
/// An answer that the sensors' noise hides in one step shows over this many.
const SLOW_ANSWER: usize = 16;

/// For each state, the residual below which no step is a glitch.
pub fn harmless_sizes(segment: &Segment) -> Vec<f64> {
    let harmless = |state: usize| {
        let (_, spread) = median_and_spread(values(&segment.z, 1 + state));
        let moves = values(&segment.change, state).iter().map(|change| change.abs());
        let resolution = moves.filter(|&size| size > 1e-6).fold(f64::INFINITY, f64::min);
        (OVER_SPREAD * spread.max(1.0)).max(OVER_RESOLUTION * resolution)
    };
    (0..segment.states()).map(harmless).collect()
}

/// Marks the glitches among the `usable` steps. `deviations` says how the noise varies in size,
/// and `leeway` how many times further than usual a step may stray.
pub fn find(
    segment: &Segment,
    residuals: &Matrix,
    (deviations, leeway): (&[f64], f64),
    harmless: &[f64],
    usable: &[bool],
) -> Vec<bool> {
    let mut wild = vec![false; segment.len()];
    for (state, harmless) in harmless.iter().enumerate() {
        let (residuals, changes) = (values(residuals, state), values(&segment.change, state));
        let size = |t: usize| usable[t].then(|| residuals[t].abs() / deviations[t]);
        let [usual] = quantiles(segment.len(), size, [0.95]);
        for (t, residual) in residuals.iter().enumerate().filter(|(_, e)| e.abs() > *harmless) {
            let predicted = (changes[t] - residual).abs();
            let limit =
                (leeway * OVER_USUAL * usual * deviations[t]).max(OVER_PREDICTED * predicted);
            wild[t] |= usable[t] && residual.abs() > limit;
        }
    }
    // A bad sample ends one step and starts the next.
    let (mut glitches, mut latest) = (wild.clone(), None);
    for t in (0..wild.len()).filter(|&t| wild[t]) {
        let is_near = |&before: &usize| t - before <= SHORT_DROPOUT.min(segment.ages[t]);
        glitches[latest.replace(t).filter(is_near).unwrap_or(t)..t].fill(true);
        let ends_here = t > 0 && wild[t - 1] && segment.ages[t] > 0;
        if !ends_here && segment.ages.get(t + 1).is_some_and(|&age| age > 0) {
            glitches[t + 1] = true;
        }
    }
    glitches
}

/// Marks steps so far out that they would wreck a first fit, such as a logger's −9999.
pub fn suspects(segment: &Segment) -> Vec<bool> {
    let (n, count) = (segment.states(), segment.len());
    let (mut suspect, mut lively) = (vec![false; count], vec![false; count]);
    let leap = |signal: usize| LEAP * median_and_spread(values(&segment.z, signal)).1.max(1.0);
    for state in 0..n {
        let leap = leap(1 + state);
        let changes = values(&segment.change, state);
        for span in [1, SLOW_ANSWER] {
            let moved = |t: usize| changes[t..count.min(t + span)].iter().sum::<f64>().abs();
            let [usual] = quantiles(count, |t| Some(moved(t)), [0.95]);
            (0..count).for_each(|t| lively[t] |= moved(t) > OVER_USUAL * usual);
        }
        let mut departure: Option<usize> = None;
        for t in 0..count {
            if changes[t].abs() > leap && stands_alone(changes, t) {
                let returns =
                    |&from: &usize| t - from <= LONG_DROPOUT && changes[from] * changes[t] < 0.0;
                let from = departure.take().filter(returns);
                suspect[from.unwrap_or(t)..=t].fill(true);
                departure = from.is_none().then_some(t);
            }
        }
    }
    // A true pulse of an input moves the states.
    for signal in 1 + n..segment.z.nrows() {
        let leap = leap(signal);
        for (t, u) in values(&segment.z, signal).iter().enumerate() {
            suspect[t] |= u.abs() > leap && !lively[t..count.min(t + ANSWER_STEPS)].contains(&true);
        }
    }
    suspect
}

/// Whether a change dwarfs most of those around it, as none in a true transient does.
fn stands_alone(changes: &[f64], t: usize) -> bool {
    let around = &changes[t.saturating_sub(4)..changes.len().min(t + 5)];
    around.iter().filter(|other| other.abs() > 0.1 * changes[t].abs()).count() <= 3
}
