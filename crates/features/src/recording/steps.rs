//! A list of steps between consecutive samples.

use crate::RowLayout;

#[derive(Debug, Clone, Copy)]
pub(super) struct Timing {
    pub end: f64,
    pub duration: f64,
    /// Whether the two steps before it were about as long.
    pub steady: bool,
}

/// One step. Each slice is a z = (x, u).
#[derive(Debug, Clone, Copy)]
pub(super) struct Step<'a> {
    pub timing: Timing,
    /// Where the instruments are taken: the start, or a sample before it.
    pub anchor: &'a [f64],
    pub start: &'a [f64],
    /// With held inputs, its u is the start's.
    pub end: &'a [f64],
}

#[derive(Debug, Clone)]
pub(super) struct Steps {
    signals: usize,
    timing: Vec<Timing>,
    values: Vec<f64>,
}

impl Steps {
    pub fn new(layout: RowLayout) -> Self {
        Self { signals: layout.states + layout.inputs, timing: Vec::new(), values: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.timing.len()
    }

    pub fn clear(&mut self) {
        self.timing.clear();
        self.values.clear();
    }

    /// Adds a step whose anchor, start and end are `parts`, joined.
    #[inline]
    pub fn push(&mut self, timing: Timing, parts: &[&[f64]]) {
        self.timing.push(timing);
        parts.iter().for_each(|part| self.values.extend_from_slice(part));
    }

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

    pub fn iter(&self) -> impl Iterator<Item = Step<'_>> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn retain(&mut self, mut keep: impl FnMut(Step<'_>) -> bool) {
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
