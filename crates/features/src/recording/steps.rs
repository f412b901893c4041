//! A list of steps between consecutive samples.

use crate::RowLayout;

/// Where a step stands in the recording.
#[derive(Debug, Clone, Copy)]
pub struct Timing {
    /// Counts the trajectories from 1.
    pub trajectory: u64,
    /// Counts the steps of its trajectory from 1.
    pub number: u64,
    /// The time at its end.
    pub end: f64,
    /// The time from its start to its end.
    pub duration: f64,
    /// Whether the two steps before it were about as long.
    pub steady: bool,
}

/// One step. Each slice is a z = (x, u).
#[derive(Debug, Clone, Copy)]
pub struct Step<'a> {
    /// Its place and length.
    pub timing: Timing,
    /// Where the instruments are taken: the start, or a sample before it.
    pub anchor: &'a [f64],
    /// The sample at its start.
    pub start: &'a [f64],
    /// With held inputs, its u is the start's.
    pub end: &'a [f64],
}

/// Steps in the order of their arrival.
#[derive(Debug, Clone)]
pub struct Steps {
    signals: usize,
    timing: Vec<Timing>,
    values: Vec<f64>,
}

impl Steps {
    /// An empty list.
    pub fn new(layout: RowLayout) -> Self {
        Self { signals: layout.states + layout.inputs, timing: Vec::new(), values: Vec::new() }
    }

    /// The number of steps.
    pub fn len(&self) -> usize {
        self.timing.len()
    }

    /// Whether there is no step.
    pub fn is_empty(&self) -> bool {
        self.timing.is_empty()
    }

    /// Adds all of `later`.
    pub fn append(&mut self, later: &Self) {
        self.timing.extend_from_slice(&later.timing);
        self.values.extend_from_slice(&later.values);
    }

    /// Removes every step.
    pub fn clear(&mut self) {
        self.timing.clear();
        self.values.clear();
    }

    /// Adds a step whose anchor, start and end are `parts`, joined.
    #[inline]
    pub(super) fn push(&mut self, timing: Timing, parts: &[&[f64]]) {
        self.timing.push(timing);
        parts.iter().for_each(|part| self.values.extend_from_slice(part));
    }

    /// The step at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> Step<'_> {
        let k = self.signals;
        let values = &self.values[3 * k * index..][..3 * k];
        Step {
            timing: self.timing[index],
            anchor: &values[..k],
            start: &values[k..2 * k],
            end: &values[2 * k..],
        }
    }

    /// Every step.
    pub fn iter(&self) -> impl Iterator<Item = Step<'_>> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(Step<'_>) -> bool) {
        let width = 3 * self.signals;
        let mut kept = 0;
        for index in 0..self.len() {
            if keep(self.get(index)) {
                if kept < index {
                    self.timing[kept] = self.timing[index];
                    self.values.copy_within(width * index..width * (index + 1), width * kept);
                }
                kept += 1;
            }
        }
        self.timing.truncate(kept);
        self.values.truncate(width * kept);
    }
}
