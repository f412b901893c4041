//! The paper's equations from recorded trajectories, by instrumental variables.
//!
//! Each step between two samples gives one row, whose residual has zero mean given the past but
//! shares its noise with the row's own integrals, so least squares would be biased. Instead each
//! row is multiplied by instruments known at its start: 1 and the products of z = (x, u), weighted
//! by the inverse of the residual's variance. Only the sums of these products are kept.

mod excitation;
mod model;
mod sums;
mod symptoms;
mod weights;

pub use sums::Instrumented;
pub use symptoms::Symptoms;

use self::sums::GroupSums;
use self::weights::Weighting;
use super::settings::Settings;
use super::shortfall::Shortfall;
use super::steps::Steps;
use crate::RowLayout;

/// Sums of products of products grow as the fourth power of n + m.
pub const MAX_QUADRATIC_SIGNALS: usize = 64;

/// Running sums over recorded steps, in memory that does not grow with their number.
#[derive(Debug, Clone)]
pub struct QuadraticSums {
    weighting: Weighting,
    sums: GroupSums,
    steps: u64,
    additive_noise: bool,
}

impl QuadraticSums {
    /// Empty sums for a plant of this size.
    pub fn new(layout: RowLayout, settings: Settings) -> Self {
        Self {
            weighting: Weighting::new(layout),
            sums: GroupSums::new(layout, settings.linear_inputs),
            steps: 0,
            additive_noise: settings.additive_noise,
        }
    }

    /// Adds the next block of steps.
    pub fn add(&mut self, steps: &Steps) {
        let weights = self.weighting.weigh(steps);
        self.sums.add(steps, &weights);
        self.steps += steps.len() as u64;
    }

    /// Signs of faults, and the equations, unless the samples cannot determine their solution.
    pub fn finish(self) -> (Symptoms, Result<Instrumented, Shortfall>) {
        (self.weighting.symptoms(), self.sums.finish(self.steps, self.additive_noise))
    }
}
