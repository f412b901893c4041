//! Time-stepping schemes, as data that both the sampled paths and the exact moments run.
//!
//! A step is one or two [`Sweep`]s. A sweep takes one standard normal for each Brownian motion, and
//! applies its [`Stage`]s in turn. Each stage is affine in z = (x, s), where s holds the probe at
//! the scheme's sample times within the step.

mod euler;
mod weak2;

use ndarray::Array2;

use crate::Scheme;
use crate::driven::Driven;

/// One update of the state. ξₖ is the sweep's normal for Brownian motion k.
pub(crate) enum Stage {
    /// x ← (…(T₀ξ + T₁)ξ + …)z + Σⱼ ξ_{channel+1+j} Uⱼz, with ξ = ξ_channel.
    Update {
        channel: usize,
        /// T₀, T₁, …: up to three, from the highest power of ξ down to the constant.
        powers: Vec<Array2<f64>>,
        /// U₀, U₁, …
        others: Vec<Array2<f64>>,
    },
    /// x ← x + gain · (ξ_channel, ξ_{channel+1}, …).
    Additive { channel: usize, gain: Array2<f64> },
}

pub(crate) type Sweep = Vec<Stage>;

/// A rule for the integrals over a window.
#[derive(Clone, Copy)]
enum Quadrature {
    /// The rule under which Euler's steps satisfy Itô's formula up to dt·A'PA.
    LeftRectangle,
    /// Simpson's rule, closed by the 3/8 rule after an odd count; one step takes the trapezoid.
    Simpson,
}

/// How to cross one window.
pub(crate) struct Stepper {
    /// One sweep, or the forward and backward sweeps of alternate steps. In the second case two
    /// more may follow, which together make the last step of an odd count.
    pub sweeps: Vec<Sweep>,
    /// When the probe is sampled, in steps from a step's start.
    pub sample_times: &'static [f64],
    pub dt: f64,
    pub steps: u64,
    quadrature: Quadrature,
}

impl Stepper {
    pub(crate) fn new(scheme: Scheme, plant: &Driven, dt: f64, steps: u64) -> Self {
        let (sweeps, sample_times, quadrature) = match scheme {
            Scheme::Euler => {
                (euler::sweeps(plant, dt), euler::SAMPLE_TIMES, Quadrature::LeftRectangle)
            }
            Scheme::Weak2 => {
                (weak2::sweeps(plant, dt, steps), weak2::SAMPLE_TIMES, Quadrature::Simpson)
            }
        };
        Self { sweeps, sample_times, dt, steps, quadrature }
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
        let share = match self.quadrature {
            Quadrature::LeftRectangle => f64::from(u8::from(node < self.steps)),
            Quadrature::Simpson if self.steps == 1 => 0.5,
            Quadrature::Simpson => {
                let joint = self.steps - 3 * (self.steps % 2);
                let thirds = match node {
                    _ if node > joint || joint == 0 => 0.0,
                    _ if node == 0 || node == joint => 1.0,
                    _ => [2.0, 4.0][node as usize % 2],
                };
                let eighths = match node.checked_sub(joint) {
                    Some(past) if joint < self.steps => [3.0, 9.0, 9.0, 3.0][past as usize],
                    _ => 0.0,
                };
                thirds / 3.0 + eighths / 8.0
            }
        };
        share * self.dt
    }
}

/// The additive noise of a time `duration`, if the plant has any.
fn additive(plant: &Driven, duration: f64) -> Option<Stage> {
    let stage = Stage::Additive { channel: plant.noises.len(), gain: &plant.g * duration.sqrt() };
    (plant.g.ncols() > 0).then_some(stage)
}
