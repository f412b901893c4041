//! Strang splitting, of weak order 2: half a step of exact drift, the noises, and the other half.
//!
//! Noise j acts as Nⱼ = I + Γⱼ√h ξ + Γⱼ²h(ξ² − 1)/2, with Γⱼz = Cⱼx + Dⱼv. The noises act in turn,
//! and alternate steps reverse their order. Each pair of steps is then symmetric, which cancels
//! the commutators with no Lévy areas and no further normals. The last step of an odd count is
//! made symmetric by itself, from noises of half a step each way. Each part takes the probe at
//! its own midpoint.

use ndarray::{Array2, s};

use super::{Stage, Sweep, additive};
use crate::dense::{exponential, product};
use crate::driven::Driven;

pub(super) const SAMPLE_TIMES: &[f64] = &[0.25, 0.5, 0.75];

pub(super) fn sweeps(plant: &Driven, h: f64, steps: u64) -> Vec<Sweep> {
    let (first, second) = (half_drift(plant, h, 0), half_drift(plant, h, 2));
    let forward = |duration, after| {
        let noises = noise_stages(plant, duration, false, Some(&first), after);
        additive(plant, duration).into_iter().chain(noises).collect()
    };
    let backward = |duration, before| {
        let noises = noise_stages(plant, duration, true, before, Some(&second));
        noises.into_iter().chain(additive(plant, duration)).collect()
    };
    let mut sweeps = vec![forward(h, Some(&second))];
    if plant.noises.len() > 1 || plant.g.ncols() > 0 {
        sweeps.push(backward(h, Some(&first)));
        if steps % 2 == 1 {
            sweeps.extend([forward(h / 2.0, None), backward(h / 2.0, None)]);
        }
    }
    sweeps
}

/// The square matrix on z that has `state` and `input` in x's rows, with `input` on one sample.
fn on_sample(state: &Array2<f64>, input: &Array2<f64>, sample: usize) -> Array2<f64> {
    let (n, m) = input.dim();
    let size = n + SAMPLE_TIMES.len() * m;
    let mut matrix = Array2::zeros((size, size));
    matrix.slice_mut(s![..n, ..n]).assign(state);
    matrix.slice_mut(s![..n, n + sample * m..n + (sample + 1) * m]).assign(input);
    matrix
}

fn half_drift(plant: &Driven, h: f64, sample: usize) -> Array2<f64> {
    exponential(&(on_sample(&plant.a, &plant.b, sample) * (h / 2.0)))
}

/// A stage for each noise, with the drifts `before` and `after` multiplied into the outer ones.
fn noise_stages(
    plant: &Driven,
    duration: f64,
    reversed: bool,
    before: Option<&Array2<f64>>,
    after: Option<&Array2<f64>>,
) -> Vec<Stage> {
    let (n, m) = plant.b.dim();
    let identity = Array2::<f64>::eye(n + SAMPLE_TIMES.len() * m);
    let last = plant.noises.len().saturating_sub(1);
    let stage = |place: usize| {
        let channel = if reversed { last - place } else { place };
        let powers = match plant.noises.get(channel) {
            None => vec![identity.clone()],
            Some((c, d)) => {
                let linear = on_sample(c, d, 1) * duration.sqrt();
                let quadratic = product(&linear, &linear) / 2.0;
                let constant = &identity - &quadratic;
                vec![quadratic, linear, constant]
            }
        };
        let before = before.filter(|_| place == 0).unwrap_or(&identity);
        let after = after.filter(|_| place == last).unwrap_or(&identity).slice(s![..n, ..]);
        let powers = powers.iter().map(|term| product(&product(&after, term), before)).collect();
        Stage::Update { channel, powers, others: Vec::new() }
    };
    (0..=last).map(stage).collect()
}
