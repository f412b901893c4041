//! A scheme applied to one plant, at one step.

use super::definition::Definition;
use super::quadrature::Quadrature;
use super::stage::Sweep;
use crate::plant_with_feedback::PlantWithFeedback;

/// How to cross one window.
pub(crate) struct Stepper {
    /// One sweep, or the forward and backward sweeps of alternate steps. In the second case two
    /// more may follow, which together make the last step of an odd count.
    pub sweeps: Vec<Sweep>,
    /// When the probe is sampled, in steps from a step's start.
    pub sample_times: &'static [f64],
    pub states: usize,
    pub inputs: usize,
    pub dt: f64,
    pub steps: u64,
    quadrature: Quadrature,
}

impl Stepper {
    pub(crate) fn new(scheme: &Definition, plant: &PlantWithFeedback, dt: f64, steps: u64) -> Self {
        let Definition { sweeps, sample_times, quadrature, .. } = *scheme;
        let sweeps = sweeps(plant, dt, steps);
        let (states, inputs) = plant.b.dim();
        Self { sweeps, sample_times, states, inputs, dt, steps, quadrature }
    }

    /// The entries of z beyond the state: each input at each sample time.
    pub(crate) fn samples(&self) -> usize {
        self.sample_times.len() * self.inputs
    }

    /// Which of [`Self::sweeps`] make up this step of a window.
    #[inline(always)]
    pub(crate) fn sweeps_of(&self, step: u64) -> std::ops::Range<usize> {
        match self.sweeps.len() {
            1 => 0..1,
            4 if step + 1 == self.steps => 2..4,
            _ => step as usize % 2..step as usize % 2 + 1,
        }
    }

    /// The sweeps in one window.
    pub(crate) fn draws(&self) -> u64 {
        self.steps - 1 + self.sweeps_of(self.steps - 1).len() as u64
    }

    /// The weight in a window's integrals of the state after `node` steps.
    #[inline(always)]
    pub(crate) fn weight(&self, node: u64) -> f64 {
        self.quadrature.weight(node, self.steps) * self.dt
    }
}
