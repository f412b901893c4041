//! Signs that a log breaks the assumptions. Each fault biases the answer beyond its error bars.

use super::model::RoughModel;
use crate::RowLayout;
use crate::recording::cholesky::{Cholesky, dot};
use crate::recording::sample::Signal;
use crate::recording::steps::{Step, Steps};

/// The standard errors by which a statistic must clear zero to count.
const SIGNIFICANT: f64 = 6.0;
/// A jump's square is this many times the usual noise's, and this share of the state's own.
const JUMP_OVER_NOISE: f64 = 1e4;
const JUMP_OVER_STATE: f64 = 0.1;
/// An error in the rough drift gives successive steps a weaker correlation than this.
const STRONG_ECHO: f64 = 0.05;
/// An offset matters if it is this share of a state's typical rate of change.
const LARGE_OFFSET: f64 = 0.02;

/// What the samples show of faults that the equations do not allow for.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Symptoms {
    /// The largest typical change of a state in one step, relative to its size.
    pub coarseness: f64,
    /// How many steps moved the state far more than drift and noise can, and when the first did.
    pub jumps: Option<(u64, f64)>,
    /// The state with the most measurement noise, and the false rate of decay that this gives it.
    pub sensor_noise: Option<(Signal, f64)>,
    /// A state that would move even at x = 0 and u = 0.
    pub offset: Option<Signal>,
}

/// Measurement noise enters one step's change and leaves in the next, so the two anticorrelate.
#[derive(Debug, Clone, Copy, Default)]
struct Echo {
    sum: f64,
    sum_of_squares: f64,
    /// The sum of squares of the changes, and ∫x² dt, with the same weights.
    variance: f64,
    size: f64,
}

impl Echo {
    fn is_clear(&self) -> bool {
        self.sum > (SIGNIFICANT * self.sum_of_squares.sqrt()).max(STRONG_ECHO * self.variance)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Watch {
    jumps: Option<(u64, f64)>,
    echoes: Vec<Echo>,
}

impl Watch {
    pub fn new(layout: RowLayout) -> Self {
        Self { jumps: None, echoes: vec![Echo::default(); layout.states] }
    }

    pub fn observe(&mut self, model: &RoughModel, steps: &Steps) {
        let n = self.echoes.len();
        let usual = median(steps.iter().step_by(16).map(|step| model.surprise(step)));
        let (mut misses, mut before) = (vec![0.0; n], vec![0.0; n]);
        let mut last_state: &[f64] = &[];
        for step in steps.iter() {
            misses.iter_mut().zip(model.misses(step)).for_each(|(slot, miss)| *slot = miss);
            let (square, sizes) = (dot(&misses, &misses), model.sizes(step.start));
            let noise = usual * model.variance(sizes) * step.timing.duration;
            if square > JUMP_OVER_STATE * (1.0 + sizes[1]) && square > JUMP_OVER_NOISE * noise {
                self.jumps.get_or_insert((0, step.timing.end)).0 += 1;
                last_state = &[];
                continue;
            }
            if last_state == &step.start[..n] {
                let weight = sizes.iter().sum::<f64>().recip();
                for (i, echo) in self.echoes.iter_mut().enumerate() {
                    let product = -weight * misses[i] * before[i];
                    echo.sum += product;
                    echo.sum_of_squares += product * product;
                    echo.variance += weight * misses[i] * misses[i];
                    let state = step.start[i] * model.inverse_scales[i];
                    echo.size += weight * state * state * step.timing.duration;
                }
            }
            last_state = &step.end[..n];
            std::mem::swap(&mut misses, &mut before);
        }
    }

    /// `kept` is a sample of the steps.
    pub fn symptoms(&self, model: &RoughModel, kept: &Steps) -> Symptoms {
        let states = 0..self.echoes.len();
        let typical = |value: &dyn Fn(Step<'_>) -> f64| median(kept.iter().map(|s| value(s).abs()));
        let change = |i: usize| typical(&|s| s.end[i] - s.start[i]) / typical(&|s| s.start[i]);
        let noisy = self.echoes.iter().enumerate().filter(|(_, echo)| echo.is_clear());
        Symptoms {
            coarseness: states.clone().map(change).filter(|c| c.is_finite()).fold(0.0, f64::max),
            jumps: self.jumps,
            sensor_noise: noisy
                .map(|(i, echo)| (Signal::State(i), echo.sum / echo.size))
                .max_by(|a, b| a.1.total_cmp(&b.1)),
            offset: first_with_offset(model, kept, states.len()).map(Signal::State),
        }
    }
}

/// Regresses each state's change on z and a constant, and tests the constant.
fn first_with_offset(model: &RoughModel, steps: &Steps, states: usize) -> Option<usize> {
    let row = |step: Step<'_>| {
        let weight = model.sizes(step.start).iter().sum::<f64>().recip();
        ([&[1.0], step.start].concat(), weight, step.timing.duration)
    };
    let rows: Vec<_> = steps.iter().map(row).collect();
    let size = rows.first()?.0.len();
    let gram = |i: usize, j: usize| rows.iter().map(|(z, w, dt)| w * dt * z[i] * z[j]).sum();
    let factor = Cholesky::new(size, gram);
    // A signal that never changes stands in for the constant, and is reported as not excited.
    if factor.first_dependent().is_some() {
        return None;
    }
    let mut influence: Vec<f64> = (0..size).map(|i| f64::from(i == 0)).collect();
    factor.solve(&mut influence);
    (0..states).find(|&i| {
        let changes = || steps.iter().map(|step| step.end[i] - step.start[i]).zip(&rows);
        let moment = |j: usize| changes().map(|(change, (z, w, _))| w * z[j] * change).sum();
        let mut fit: Vec<f64> = (0..size).map(moment).collect();
        factor.solve(&mut fit);
        let errors =
            changes().map(|(c, (z, w, dt))| w * dot(&influence, z) * (c - dt * dot(&fit, z)));
        let error = errors.map(|error| error * error).sum::<f64>().sqrt();
        let rate = median(rows.iter().map(|(z, ..)| dot(&fit, z).abs()));
        fit[0].abs() > (SIGNIFICANT * error).max(LARGE_OFFSET * rate)
    })
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
