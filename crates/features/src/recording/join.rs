//! Whole samples from signals that are logged at different rates.
//!
//! A sample is made whenever every state has had a new value, so the slowest state sets the rate
//! and none is made up between its own readings. A held input becomes its mean up to the next sample.

use std::collections::VecDeque;

use super::sample::BadSample;
use super::settings::Join;

/// A sample waits for no more than this many later ones, and then takes the values before it.
const MOST_WAITING: usize = 1 << 14;
/// An input with this many readings has stopped once it is silent for so many of its longest pauses.
const ESTABLISHED: u64 = 32;
const SILENT_PAUSES: f64 = 4.0;

#[derive(Debug, Clone)]
struct Waiting {
    time: f64,
    values: Vec<f64>,
    /// The values that still lack a later reading.
    open: usize,
}

/// Joins the readings of one trajectory.
#[derive(Debug, Clone)]
pub struct Joiner {
    states: usize,
    /// For each signal, whether it varies linearly between its readings.
    linear: Vec<bool>,
    /// The time and the value of each signal's latest reading; NaN before its first.
    latest: Vec<(f64, f64)>,
    /// The time of the latest row, and of the latest sample.
    now: f64,
    sampled: f64,
    /// For each input, the integral since the latest sample of its change since then.
    drifts: Vec<f64>,
    /// For each input, its readings so far and the longest time between two.
    pauses: Vec<(u64, f64)>,
    waiting: VecDeque<Waiting>,
    ended: bool,
}

impl Joiner {
    /// Stands before the first row.
    pub fn new(states: usize, inputs: usize, join: Join, linear_inputs: bool) -> Self {
        let linear = |i| if i < states { join == Join::Linear } else { linear_inputs };
        Self {
            states,
            linear: (0..states + inputs).map(linear).collect(),
            latest: vec![(f64::NAN, f64::NAN); states + inputs],
            now: f64::NEG_INFINITY,
            sampled: f64::NEG_INFINITY,
            drifts: vec![0.0; inputs],
            pauses: vec![(0, 0.0); inputs],
            waiting: VecDeque::new(),
            ended: false,
        }
    }

    /// The time of the latest row, if there was one.
    pub fn time(&self) -> Option<f64> {
        self.now.is_finite().then_some(self.now)
    }

    /// Adds a row of the states and the inputs, with NaN for each that has no reading.
    pub fn push(&mut self, time: f64, values: &[f64]) -> Result<(), BadSample> {
        if time < self.now {
            return Err(BadSample::Backwards(self.now - time));
        }
        let repeats =
            |(&(at, old), &new): (&(f64, f64), &f64)| at == time && !new.is_nan() && new != old;
        if self.latest.iter().zip(values).take(self.states).any(repeats) {
            return Err(BadSample::SameTime);
        }
        if time > self.now {
            self.sample_if_due();
            if let Some(last) = self.waiting.back() {
                for (i, drift) in (self.states..).zip(&mut self.drifts) {
                    *drift += (self.latest[i].1 - last.values[i]) * (time - self.now);
                }
            }
            self.now = time;
        }
        for (i, &value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let (from, before) = std::mem::replace(&mut self.latest[i], (time, value));
            if let Some((readings, longest)) =
                i.checked_sub(self.states).map(|a| &mut self.pauses[a])
            {
                (*readings, *longest) = (*readings + 1, longest.max(time - from));
            }
            let between = self.waiting.iter_mut().rev().take_while(|sample| sample.time > from);
            for sample in between.take_while(|_| self.linear[i]) {
                sample.values[i] = before + (value - before) * (sample.time - from) / (time - from);
                sample.open -= 1;
            }
        }
        Ok(())
    }

    fn sample_if_due(&mut self) {
        let (states, inputs) = self.latest.split_at(self.states);
        let is_unknown = |(&(at, _), &(readings, longest)): (&(f64, f64), &(u64, f64))| {
            at.is_nan() || readings >= ESTABLISHED && self.now - at > SILENT_PAUSES * longest
        };
        if !states.iter().all(|&(at, _)| at > self.sampled)
            || inputs.iter().zip(&self.pauses).any(is_unknown)
        {
            return;
        }
        // An input's first reading may come between two of the states'.
        if !states.iter().any(|&(at, _)| at == self.now) {
            return;
        }
        if let Some(last) = self.waiting.back_mut() {
            for (i, drift) in (self.states..).zip(&self.drifts).filter(|&(i, _)| !self.linear[i]) {
                last.values[i] += drift / (self.now - last.time);
            }
        }
        self.drifts.fill(0.0);
        self.sampled = self.now;
        let is_open = |(&(at, _), &linear): (&(f64, f64), &bool)| linear && at < self.now;
        let open = self.latest.iter().zip(&self.linear).filter(|&pair| is_open(pair)).count();
        let values = self.latest.iter().map(|&(_, value)| value).collect();
        self.waiting.push_back(Waiting { time: self.now, values, open });
    }

    /// Ends the trajectory. Samples that lack a later reading of some signal are dropped.
    pub fn end(&mut self) {
        self.sample_if_due();
        self.waiting.retain(|sample| sample.open == 0);
        self.ended = true;
    }

    /// The next sample that is whole: its time, and its states and inputs.
    pub fn pop(&mut self) -> Option<(f64, Vec<f64>)> {
        let (first, count) = (self.waiting.front()?, self.waiting.len());
        let is_whole = self.ended || count > 1 && first.open == 0 || count > MOST_WAITING;
        is_whole.then(|| self.waiting.pop_front())?.map(|sample| (sample.time, sample.values))
    }
}
