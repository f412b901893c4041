//! A stretch of the recording in memory, as series in the fit's own units.

use ndarray::{Axis, s};
use slqmc_features::recording::{Settings, Step, Steps};

use super::least_squares::{quantiles, values, values_mut};
use crate::linalg::Matrix;

/// The width of a normal variable between its 5% and 95% points.
const NORMAL_WIDTH: f64 = 3.29;
/// A signal is centred if its median is this many spreads from zero. Others keep their small digits.
const FAR_FROM_ZERO: f64 = 3.0;
/// Steps this near the usual one differ from it by round-off alone.
const SAME_LENGTH: f64 = 1e-9;

/// How the samples relate to the plant.
#[derive(Debug, Clone)]
pub struct Sampling {
    /// The number of states, n.
    pub states: usize,
    /// The number of inputs, m.
    pub inputs: usize,
    /// The user's settings.
    pub settings: Settings,
    /// Each state that is the rate of another, and that other.
    pub velocities: Vec<(usize, usize)>,
    /// Whether the plant moves in steps, which then count alike whatever their times.
    pub discrete: bool,
}

impl Sampling {
    /// The length of z = (1, x, u).
    pub(super) fn width(&self) -> usize {
        1 + self.states + self.inputs
    }

    /// Whether each sample is a mean over one step, as a differenced velocity is.
    pub(super) fn is_averaged(&self) -> bool {
        !self.velocities.is_empty()
    }
}

/// The origin and the units of the fit, which the first segment sets.
#[derive(Debug, Clone)]
pub struct Frame {
    /// For each entry of z; 0 and 1 for the constant.
    pub centres: Vec<f64>,
    pub scales: Vec<f64>,
    /// The usual step, which is the unit of time.
    pub step: f64,
}

impl Frame {
    pub fn of(segment: &Segment) -> Self {
        let (mut centres, mut scales) = (vec![0.0], vec![1.0]);
        for signal in 1..segment.z.nrows() {
            let (median, spread) = median_and_spread(values(&segment.z, signal));
            let sizes = [spread, segment.z.row(signal).std(0.0), median.abs()];
            let scale = sizes.into_iter().find(|&size| size > 1e-12 * median.abs() + 1e-60);
            centres.push(if median.abs() > FAR_FROM_ZERO * spread { median } else { 0.0 });
            scales.push(scale.unwrap_or(1.0));
        }
        let [step] = quantiles(segment.len(), |t| Some(segment.lengths[t]), [0.5]);
        Self { centres, scales, step }
    }

    /// The z of the log's own origin.
    pub fn origin(&self) -> Vec<f64> {
        let mut z: Vec<_> = self.centres.iter().zip(&self.scales).map(|(c, s)| -c / s).collect();
        z[0] = 1.0;
        z
    }

    /// Entry `signal` of z in the log's units.
    pub fn logged(&self, signal: usize, value: f64) -> f64 {
        self.centres[signal] + self.scales[signal] * value
    }
}

/// The median, and a standard deviation that wild values do not move.
pub fn median_and_spread(values: &[f64]) -> (f64, f64) {
    let [low, median, high] = quantiles(values.len(), |t| Some(values[t]), [0.05, 0.5, 0.95]);
    (median, (high - low) / NORMAL_WIDTH)
}

/// Steps, with those of each trajectory side by side.
#[derive(Debug, Clone)]
pub struct Segment {
    /// 1, the state at the step's start, and the input's mean over the step.
    pub z: Matrix,
    /// x⁺ − x.
    pub change: Matrix,
    /// The input's change over the step, unless it is held.
    pub ramp: Option<Matrix>,
    pub lengths: Vec<f64>,
    /// The steps since the start of the trajectory, a gap or the start of the segment.
    pub ages: Vec<usize>,
    /// The trajectory of each step, and the time at its end.
    pub places: Vec<(u64, f64)>,
}

impl Segment {
    /// The steps in the log's own units.
    pub fn new(steps: &Steps, sampling: &Sampling) -> Self {
        let mut order: Vec<usize> = (0..steps.len()).collect();
        order.sort_by_key(|&index| steps.get(index).timing.trajectory);
        let follows = |a: Step, b: Step| {
            (a.timing.trajectory, a.timing.number + 1) == (b.timing.trajectory, b.timing.number)
        };
        let (n, m) = (sampling.states, sampling.inputs);
        let has_ramps = sampling.settings.linear_inputs || sampling.is_averaged();
        let mut segment = Self {
            z: Matrix::ones((1 + n + m, order.len())),
            change: Matrix::zeros((n, order.len())),
            ramp: has_ramps.then(|| Matrix::zeros((m, order.len()))),
            lengths: Vec::with_capacity(order.len()),
            ages: Vec::with_capacity(order.len()),
            places: Vec::with_capacity(order.len()),
        };
        let (mut before, mut age) = (None, 0);
        let (mut start, mut end) = (vec![0.0; n + m], vec![0.0; n + m]);
        for step in order.into_iter().map(|index| steps.get(index)) {
            let earlier = before.replace(step).filter(|&before| follows(before, step));
            age = if earlier.is_some() { age + 1 } else { 0 };
            if !sampling.is_averaged() {
                segment.push(step.start, step.end, 0.5, step.timing.duration, age, step);
            } else if let Some(earlier) = earlier {
                average(earlier, sampling, &mut start);
                average(step, sampling, &mut end);
                let both = earlier.timing.duration + step.timing.duration;
                segment.push(&start, &end, step.timing.duration / both, 0.5 * both, age - 1, step);
            }
        }
        if sampling.is_averaged() { segment.stretch(0..segment.len()) } else { segment }
    }

    /// Adds a step. The input at its end has the share `late` in the mean.
    fn push(&mut self, start: &[f64], end: &[f64], late: f64, length: f64, age: usize, step: Step) {
        let (t, n) = (self.len(), self.change.nrows());
        for (i, (&start, &end)) in start.iter().zip(end).enumerate() {
            if i < n {
                (self.z[[1 + i, t]], self.change[[i, t]]) = (start, end - start);
            } else {
                self.z[[1 + i, t]] = start + late * (end - start);
                if let Some(ramp) = &mut self.ramp {
                    ramp[[i - n, t]] = end - start;
                }
            }
        }
        self.lengths.push(length);
        self.ages.push(age);
        self.places.push((step.timing.trajectory, step.timing.end));
    }

    pub fn len(&self) -> usize {
        self.lengths.len()
    }

    pub fn states(&self) -> usize {
        self.change.nrows()
    }

    /// A copy of some adjacent steps.
    pub fn stretch(&self, steps: std::ops::Range<usize>) -> Self {
        let part =
            |all: &Matrix| all.slice(s![.., steps.clone()]).as_standard_layout().into_owned();
        Self {
            z: part(&self.z),
            change: part(&self.change),
            ramp: self.ramp.as_ref().map(part),
            lengths: self.lengths[steps.clone()].to_vec(),
            ages: self.ages[steps.clone()].to_vec(),
            places: self.places[steps].to_vec(),
        }
    }

    /// Changes from the log's units to those of `frame`.
    pub fn express_in(&mut self, frame: &Frame, discrete: bool) {
        for (signal, mut row) in self.z.rows_mut().into_iter().enumerate() {
            let (centre, factor) = (frame.centres[signal], frame.scales[signal].recip());
            row.mapv_inplace(|value| (value - centre) * factor);
        }
        let ramps = self.ramp.iter_mut().flat_map(|ramp| ramp.rows_mut());
        for (mut row, scale) in
            self.change.rows_mut().into_iter().chain(ramps).zip(&frame.scales[1..])
        {
            row *= scale.recip();
        }
        for length in &mut self.lengths {
            *length /= frame.step;
            if discrete || (*length - 1.0).abs() < SAME_LENGTH {
                *length = 1.0;
            }
        }
    }

    /// Gives each step the input of `delay` steps before. Steps younger than that have none.
    pub fn delay_inputs(&mut self, delay: usize) {
        let (n, count) = (self.states(), self.len());
        let shift = |series: &mut Matrix, first: usize| {
            for signal in first..series.nrows() {
                values_mut(series, signal).rotate_right(delay.min(count));
            }
        };
        shift(&mut self.z, 1 + n);
        if let Some(ramp) = &mut self.ramp {
            shift(ramp, 0);
        }
    }

    /// z with the input at the step's start, which is all that is known then.
    pub fn z_at_start(&self) -> Matrix {
        let mut z = self.z.clone();
        if let Some(ramp) = &self.ramp {
            z.slice_mut(s![1 + self.states().., ..]).scaled_add(-0.5, ramp);
        }
        z
    }

    /// How much the inputs move, which is what tells of their effect.
    pub fn activity(&self) -> f64 {
        let inputs = self.z.slice(s![1 + self.states().., ..]);
        let moves = |u: &[f64]| u.windows(2).map(|u| (u[1] - u[0]).powi(2)).sum::<f64>();
        inputs.axis_iter(Axis(0)).filter_map(|u| u.to_slice()).map(moves).sum()
    }
}

/// The mean of each signal over a step. That of a velocity is its position's slope.
fn average(step: Step, sampling: &Sampling, means: &mut [f64]) {
    for (mean, (start, end)) in means.iter_mut().zip(step.start.iter().zip(step.end)) {
        *mean = 0.5 * (start + end);
    }
    for &(velocity, position) in &sampling.velocities {
        means[velocity] = (step.end[position] - step.start[position]) / step.timing.duration;
    }
}
