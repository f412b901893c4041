//! Euler–Maruyama, of weak order 1: x ← x + (Ax + Bv)h + Σⱼ (Cⱼx + Dⱼv)√h ξⱼ + G√h η.

use ndarray::{Array2, Axis, concatenate};

use super::definition::{Definition, StepSizes};
use super::quadrature::Quadrature;
use super::stage::{Stage, Sweep};
use crate::plant_with_feedback::PlantWithFeedback;

pub(super) const DEFINITION: Definition = Definition {
    order: 1,
    sweeps,
    sample_times: &[0.0],
    quadrature: Quadrature::LeftRectangle,
    takes_stiff_steps: false,
    step_sizes: StepSizes {
        short_paired: (1.0 / 4096.0, 4.0),
        short_plain: (0.25, 64.0),
        coarsest: 1.0 / 1024.0,
        long_steps: 2048.0,
    },
    products: |noises| 1 + noises,
};

fn sweeps(plant: &PlantWithFeedback, h: f64, _steps: u64) -> Vec<Sweep> {
    let drift =
        concatenate![Axis(1), &plant.a * h + Array2::<f64>::eye(plant.a.nrows()), &plant.b * h];
    let mut noises = plant.noises.iter().map(|(c, d)| concatenate![Axis(1), *c, *d] * h.sqrt());
    let powers: Vec<_> = noises.next().into_iter().chain([drift]).collect();
    let update = Stage::update(0, &powers, noises);
    vec![[update].into_iter().chain(Stage::additive(plant, h)).collect()]
}
