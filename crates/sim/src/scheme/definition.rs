//! All that a scheme declares about itself.

use super::quadrature::Quadrature;
use super::stage::Sweep;
use crate::plant_with_feedback::PlantWithFeedback;

pub(crate) struct Definition {
    /// The weak order: the bias shrinks as dt to this power.
    pub order: u32,
    /// The sweeps for a step of length h, in a window of so many steps. See `Stepper::sweeps`.
    pub sweeps: fn(plant: &PlantWithFeedback, h: f64, steps: u64) -> Vec<Sweep>,
    /// When the probe is sampled, in steps from a step's start. At most three times.
    pub sample_times: &'static [f64],
    pub quadrature: Quadrature,
    /// Whether a step may be longer than the time constant of a mode that has died away.
    pub takes_stiff_steps: bool,
    pub step_sizes: StepSizes,
    /// The cost: products of a matrix with the state in one step, for this many noises.
    pub products: fn(noises: usize) -> usize,
}

/// The steps of an automatic design. The unit of time is that of the plant's fastest motion.
pub(crate) struct StepSizes {
    /// A short episode's window and its steps, with antithetic pairs. These cancel the part of the
    /// error that grows as windows shrink, so the window can be as short as the bias asks.
    pub short_paired: (f64, f64),
    /// The same with plain paths, which need a longer window.
    pub short_plain: (f64, f64),
    /// The step that is fine enough in a short episode whose window the user chose.
    pub coarsest: f64,
    /// The steps of a long episode in one unit of time.
    pub long_steps: f64,
}
