//! Strang splitting, of weak order 2: half a step of exact drift, the noises, and the other half.
//!
//! Noise j acts as Nⱼ = I + Γⱼ√h ξ + Γⱼ²h(ξ² − 1)/2, with Γⱼz = Cⱼx + Dⱼv. The noises act in turn,
//! and alternate steps reverse their order. Each pair of steps is then symmetric, which cancels
//! the commutators with no Lévy areas and no further normals. The last step of an odd count is
//! made symmetric by itself, from noises of half a step each way. Each part takes the probe at
//! its own midpoint.

use ndarray::{Array2, Axis, concatenate, s};

use super::definition::{Definition, StepSizes};
use super::quadrature::Quadrature;
use super::stage::{Stage, Sweep};
use crate::dense::{exponential, product};
use crate::plant_with_feedback::PlantWithFeedback;

pub(super) const DEFINITION: Definition = Definition {
    order: 2,
    sweeps,
    sample_times: SAMPLE_TIMES,
    quadrature: Quadrature::Simpson,
    takes_stiff_steps: true,
    step_sizes: StepSizes {
        short_paired: (1.0 / 64.0, 4.0),
        short_plain: (0.25, 4.0),
        coarsest: 1.0 / 64.0,
        long_steps: 128.0,
    },
    products: |noises| (3 * noises).max(1),
};

const SAMPLE_TIMES: &[f64] = &[0.25, 0.5, 0.75];

fn sweeps(plant: &PlantWithFeedback, h: f64, steps: u64) -> Vec<Sweep> {
    let [first, second] = half_drifts(plant, h);
    let forward = |duration, after| {
        let noises = noise_stages(plant, duration, false, Some(&first), after);
        Stage::additive(plant, duration).into_iter().chain(noises).collect()
    };
    let backward = |duration, before| {
        let noises = noise_stages(plant, duration, true, before, Some(&second));
        noises.into_iter().chain(Stage::additive(plant, duration)).collect()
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

/// The first and the second half step of drift, as square matrices on z.
fn half_drifts(plant: &PlantWithFeedback, h: f64) -> [Array2<f64>; 2] {
    let (n, m) = plant.b.dim();
    let drift = concatenate![Axis(1), plant.a, plant.b] * (h / 2.0);
    let flow = exponential(&concatenate![Axis(0), drift, Array2::zeros((m, n + m))]);
    [0, 2].map(|sample| {
        let mut matrix = Array2::eye(n + SAMPLE_TIMES.len() * m);
        matrix.slice_mut(s![..n, ..n]).assign(&flow.slice(s![..n, ..n]));
        let columns = n + sample * m..n + (sample + 1) * m;
        matrix.slice_mut(s![..n, columns]).assign(&flow.slice(s![..n, n..]));
        matrix
    })
}

/// A stage for each noise, with the drifts `before` and `after` multiplied into the outer ones.
fn noise_stages(
    plant: &PlantWithFeedback,
    duration: f64,
    reversed: bool,
    before: Option<&Array2<f64>>,
    after: Option<&Array2<f64>>,
) -> Vec<Stage> {
    let (n, m) = plant.b.dim();
    let size = n + SAMPLE_TIMES.len() * m;
    let last = plant.noises.len().saturating_sub(1);
    let stage = |place: usize| {
        let channel = if reversed { last - place } else { place };
        let noise = plant.noises.get(channel);
        let (before, after) = (before.filter(|_| place == 0), after.filter(|_| place == last));
        if let (Some(noise), None, None) = (noise, before, after) {
            let entries = touched_entries(noise);
            return Stage::update_among(&entries, channel, &powers(noise, &entries, duration));
        }
        let all: Vec<usize> = (0..size).collect();
        let powers =
            noise.map_or_else(|| vec![Array2::eye(size)], |noise| powers(noise, &all, duration));
        let between_drifts = |term: &Array2<f64>| {
            let term = match after {
                Some(after) => product(&after.slice(s![..n, ..]), term),
                None => term.slice(s![..n, ..]).to_owned(),
            };
            if let Some(before) = before { product(&term, before) } else { term }
        };
        let powers: Vec<_> = powers.iter().map(between_drifts).collect();
        Stage::update(channel, &powers, std::iter::empty())
    };
    (0..=last).map(stage).collect()
}

type Noise = (Array2<f64>, Array2<f64>);

/// The entries of z that a noise reads or writes. It takes the probe's middle sample.
fn touched_entries((c, d): &Noise) -> Vec<usize> {
    let (n, m) = d.dim();
    let mut touched = vec![false; n + 2 * m];
    for (matrix, first_column) in [(c, 0), (d, n + m)] {
        for ((row, column), _) in matrix.indexed_iter().filter(|(_, entry)| **entry != 0.0) {
            (touched[row], touched[first_column + column]) = (true, true);
        }
    }
    (0..touched.len()).filter(|&entry| touched[entry]).collect()
}

/// The three terms of Nⱼ, on these entries of z.
fn powers((c, d): &Noise, entries: &[usize], duration: f64) -> Vec<Array2<f64>> {
    let (n, m) = d.dim();
    let gamma = |row: usize, column: usize| {
        let entry = if column < n {
            c.get((row, column))
        } else {
            column.checked_sub(n + m).and_then(|input| d.get((row, input)))
        };
        entry.copied().unwrap_or(0.0)
    };
    let size = entries.len();
    let linear = Array2::from_shape_fn((size, size), |(i, j)| gamma(entries[i], entries[j]));
    let linear = linear * duration.sqrt();
    let quadratic = product(&linear, &linear) / 2.0;
    let constant = Array2::eye(size) - &quadratic;
    vec![quadratic, linear, constant]
}
