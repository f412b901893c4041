//! An episode's probe along the time grid, tabulated once for all of its batches.

use crate::episode::{Episode, Sine};
use crate::scheme::Stepper;

/// The steps of one block. It opens with an exact evaluation and goes on by rotating phasors,
/// whose round-off then stays below 1e-13.
const BLOCK_STEPS: usize = 512;
/// The numbers that a worker keeps, rounded up to blocks. Later blocks share the last slot.
const MOST_KEPT: usize = 1 << 17;
const MOST_SAMPLES: usize = 3;

/// a·(sin θ, cos θ) for one term, and the (sin, cos) of the angles that it turns by.
struct Phasor {
    sine: Sine,
    now: (f64, f64),
    step: (f64, f64),
    samples: [(f64, f64); MOST_SAMPLES],
}

pub(crate) struct Probe<'a> {
    stepper: &'a Stepper,
    phasors: Vec<Phasor>,
    inputs: usize,
    /// The numbers in one entry: each input now, and at each of the coming step's sample times.
    width: usize,
    /// The steps of an episode.
    steps: u64,
    table: Vec<f64>,
    /// The block in each slot of the table.
    held: Vec<Option<u64>>,
    /// Where the present step's entry starts.
    at: usize,
}

impl<'a> Probe<'a> {
    pub(crate) fn new(stepper: &'a Stepper, inputs: usize, steps: u64) -> Self {
        let width = inputs * (1 + stepper.sample_times.len());
        let (phasors, table, held) = Default::default();
        Self { stepper, phasors, inputs, width, steps, table, held, at: 0 }
    }

    /// Takes on an episode's terms. An episode with sines has no constant part.
    pub(crate) fn tune(&mut self, episode: &Episode) {
        let Stepper { dt, sample_times, .. } = *self.stepper;
        self.phasors.clear();
        self.phasors.extend(episode.sines.iter().map(|&sine| {
            let turn = |steps: f64| libm::sincos(sine.frequency * dt * steps);
            let samples =
                std::array::from_fn(|k| sample_times.get(k).map_or((0.0, 0.0), |&time| turn(time)));
            Phasor { sine, now: (0.0, 0.0), step: turn(1.0), samples }
        }));
        self.held.clear();
        self.at = 0;
        if self.varies() {
            let most = (MOST_KEPT / self.width).next_multiple_of(BLOCK_STEPS).max(BLOCK_STEPS);
            let entries = (self.steps + 1).min(most as u64) as usize;
            self.table.resize(entries * self.width, 0.0);
            self.held.resize(entries.div_ceil(BLOCK_STEPS), None);
        } else {
            self.table.clear();
            self.table.extend(episode.levels.iter().cycle().take(self.width));
        }
    }

    #[inline(always)]
    pub(crate) fn varies(&self) -> bool {
        !self.phasors.is_empty()
    }

    /// Each input now.
    #[inline(always)]
    pub(crate) fn value(&self) -> &[f64] {
        &self.table[self.at..self.at + self.inputs]
    }

    /// Each input at each of the coming step's sample times, by time and then by input.
    #[inline(always)]
    pub(crate) fn samples(&self) -> &[f64] {
        &self.table[self.at + self.inputs..self.at + self.width]
    }

    /// Takes a probe that varies to `step`, which is 0 or the one after the present.
    #[inline(always)]
    pub(crate) fn go_to(&mut self, step: u64) {
        if step.is_multiple_of(BLOCK_STEPS as u64) {
            self.open(step / BLOCK_STEPS as u64);
        } else {
            self.at += self.width;
        }
    }

    #[inline(never)]
    fn open(&mut self, block: u64) {
        let slot = block.min(self.held.len() as u64 - 1) as usize;
        self.at = slot * BLOCK_STEPS * self.width;
        if self.held[slot].replace(block) == Some(block) {
            return;
        }
        let first_step = (block * BLOCK_STEPS as u64) as f64;
        for Phasor { sine, now, .. } in &mut self.phasors {
            let angle = sine.frequency * self.stepper.dt * first_step + sine.phase;
            let (sin, cos) = libm::sincos(angle);
            *now = (sine.amplitude * sin, sine.amplitude * cos);
        }
        for entry in self.table[self.at..].chunks_exact_mut(self.width).take(BLOCK_STEPS) {
            entry.fill(0.0);
            for terms in self.phasors.chunk_by_mut(|a, b| a.sine.input == b.sine.input) {
                let slots = entry[terms[0].sine.input..].iter_mut().step_by(self.inputs);
                slots.zip(sum_and_turn(terms)).for_each(|(slot, sum)| *slot = sum);
            }
        }
    }
}

/// The sum of one input's terms, now and at the sample times. They then turn by a step.
fn sum_and_turn(terms: &mut [Phasor]) -> [f64; 1 + MOST_SAMPLES] {
    let mut sums = [0.0; 1 + MOST_SAMPLES];
    for Phasor { now, step, samples, .. } in terms {
        sums[0] += now.0;
        for (sum, turn) in sums[1..].iter_mut().zip(samples) {
            *sum += now.0 * turn.1 + now.1 * turn.0;
        }
        *now = (now.0 * step.1 + now.1 * step.0, now.1 * step.1 - now.0 * step.0);
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_walk_sees_the_sines_even_beyond_what_is_kept() {
        let sine = |input, frequency| Sine { input, amplitude: 0.7, frequency, phase: 0.3 };
        let sines = vec![sine(0, 1.3), sine(0, 4.1), sine(2, 2.2)];
        let episode = Episode { start: vec![], levels: vec![0.0; 3], sines };
        let truth = |input, time: f64| -> f64 {
            let terms = episode.sines.iter().filter(|sine| sine.input == input);
            terms.map(|sine| 0.7 * (sine.frequency * time + 0.3).sin()).sum()
        };
        let plant = slqmc_model::Plant::new(ndarray::array![[0.0]], ndarray::array![[1.0]]);
        let plant = crate::plant_with_feedback::PlantWithFeedback::new(
            &plant.unwrap(),
            &ndarray::array![[0.0]],
        );
        let stepper = Stepper::new(crate::scheme::Scheme::Weak2.definition(), &plant, 1e-3, 2);
        for steps in [1, 511, 512, 513, MOST_KEPT as u64 / 4] {
            let mut probe = Probe::new(&stepper, 3, steps);
            probe.tune(&episode);
            for step in (0..=steps).chain(0..=steps) {
                probe.go_to(step);
                let times = std::iter::once(&0.0).chain(stepper.sample_times);
                let wanted = times.flat_map(|time| {
                    [0, 1, 2].map(|input| truth(input, (step as f64 + time) * 1e-3))
                });
                for (found, wanted) in probe.value().iter().chain(probe.samples()).zip(wanted) {
                    assert!((found - wanted).abs() < 1e-12, "step {step} of {steps}");
                }
            }
        }
    }
}
