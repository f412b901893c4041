//! Euler–Maruyama, of weak order 1: x ← x + (Ax + Bv)h + Σⱼ (Cⱼx + Dⱼv)√h ξⱼ + G√h η.

use ndarray::{Array2, Axis, concatenate};

use super::{Stage, Sweep, additive};
use crate::driven::Driven;

pub(super) const SAMPLE_TIMES: &[f64] = &[0.0];

pub(super) fn sweeps(plant: &Driven, h: f64) -> Vec<Sweep> {
    let drift =
        concatenate![Axis(1), &plant.a * h + Array2::<f64>::eye(plant.a.nrows()), &plant.b * h];
    let mut noises = plant.noises.iter().map(|(c, d)| concatenate![Axis(1), *c, *d] * h.sqrt());
    let powers = noises.next().into_iter().chain([drift]).collect();
    let update = Stage::Update { channel: 0, powers, others: noises.collect() };
    vec![[update].into_iter().chain(additive(plant, h)).collect()]
}
