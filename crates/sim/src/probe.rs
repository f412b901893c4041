//! An episode's probe along the time grid, by rotating phasors in place of calling `sin`.

use crate::episode::Episode;
use crate::scheme::Stepper;

/// Steps between exact evaluations, which keep the rotations' round-off below 1e-13.
const ANCHOR_STEPS: u64 = 512;
const MOST_SAMPLES: usize = 3;

/// a·(sin θ, cos θ) for one term, and the (sin, cos) of the angles that it turns by.
#[derive(Default)]
struct Phasor {
    input: usize,
    initial: (f64, f64),
    now: (f64, f64),
    step: (f64, f64),
    samples: [(f64, f64); MOST_SAMPLES],
}

#[derive(Default)]
pub(crate) struct Probe {
    phasors: Vec<Phasor>,
    step: u64,
    /// Each input now.
    pub value: Vec<f64>,
    /// Each input at each of the coming step's sample times, by time and then by input.
    pub samples: Vec<f64>,
}

impl Probe {
    /// Takes on an episode's terms.
    pub(crate) fn tune(&mut self, episode: &Episode, stepper: &Stepper) {
        self.value.resize(episode.levels.len(), 0.0);
        self.samples.resize(episode.levels.len() * stepper.sample_times.len(), 0.0);
        self.phasors.clear();
        self.phasors.extend(episode.sines.iter().map(|sine| {
            let turn = |steps: f64| libm::sincos(sine.frequency * stepper.dt * steps);
            let (sin, cos) = libm::sincos(sine.phase);
            let initial = (sine.amplitude * sin, sine.amplitude * cos);
            let mut phasor =
                Phasor { input: sine.input, initial, step: turn(1.0), ..Phasor::default() };
            phasor
                .samples
                .iter_mut()
                .zip(stepper.sample_times)
                .for_each(|(sample, &time)| *sample = turn(time));
            phasor
        }));
    }

    pub(crate) fn varies(&self) -> bool {
        !self.phasors.is_empty()
    }

    /// Goes to time 0.
    pub(crate) fn rewind(&mut self, episode: &Episode) {
        self.step = 0;
        self.phasors.iter_mut().for_each(|phasor| phasor.now = phasor.initial);
        self.evaluate();
        self.value.iter_mut().zip(&episode.levels).for_each(|(value, level)| *value += level);
        let levels = episode.levels.iter().cycle();
        self.samples.iter_mut().zip(levels).for_each(|(sample, level)| *sample += level);
    }

    /// Goes one step on. An episode with sines has no constant part.
    #[inline(always)]
    pub(crate) fn advance(&mut self, episode: &Episode, dt: f64) {
        self.step += 1;
        if self.step.is_multiple_of(ANCHOR_STEPS) {
            for (phasor, sine) in self.phasors.iter_mut().zip(&episode.sines) {
                let (sin, cos) = libm::sincos(sine.frequency * dt * self.step as f64 + sine.phase);
                phasor.now = (sine.amplitude * sin, sine.amplitude * cos);
            }
        } else {
            for Phasor { now, step, .. } in &mut self.phasors {
                *now = (now.0 * step.1 + now.1 * step.0, now.1 * step.1 - now.0 * step.0);
            }
        }
        self.evaluate();
    }

    #[inline(always)]
    fn evaluate(&mut self) {
        let inputs = self.value.len();
        let mut phasors = self.phasors.iter().peekable();
        for input in 0..inputs {
            let (mut value, mut samples) = (0.0, [0.0; MOST_SAMPLES]);
            while let Some(Phasor { now, samples: turns, .. }) =
                phasors.next_if(|p| p.input == input)
            {
                value += now.0;
                for (sample, turn) in samples.iter_mut().zip(turns) {
                    *sample += now.0 * turn.1 + now.1 * turn.0;
                }
            }
            self.value[input] = value;
            for (time, sample) in samples.into_iter().enumerate() {
                if let Some(slot) = self.samples.get_mut(time * inputs + input) {
                    *slot = sample;
                }
            }
        }
    }
}
