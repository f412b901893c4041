//! The sizes of drawn starts and probes, and the plant's fastest rate. All are powers of two.

use ndarray::{Array2, ArrayView1};
use slqmc_model::Invalid;
use slqmc_model::matrix::norm;

use crate::dense::largest_singular_value;
use crate::plant_with_feedback::PlantWithFeedback;

pub(crate) struct Scales {
    pub states: Vec<f64>,
    pub inputs: Vec<f64>,
    /// The larger of ‖A‖ and Σ‖Cⱼ‖², in the states' scales.
    pub rate: f64,
}

impl Scales {
    pub(crate) fn new(
        plant: &PlantWithFeedback,
        given_states: Option<&[f64]>,
    ) -> Result<Self, Invalid> {
        match given_states {
            Some(states) => Self::from_states(plant, states.to_vec(), false),
            None => Self::from_states(plant, balance(plant), true),
        }
    }

    /// Scales in which each state weighs alike in x'Wx. One that W ignores follows the balancing.
    pub(crate) fn weighted(
        plant: &PlantWithFeedback,
        weight: &Array2<f64>,
    ) -> Result<Self, Invalid> {
        const ITERATIONS: usize = 40;
        let balanced = balance(plant);
        let mut sizes = balanced.clone();
        let heaviest = |sizes: &[f64], i: usize| {
            let terms = weight.row(i).into_iter().zip(sizes).map(|(w, size)| (w * size).abs());
            sizes[i] * terms.fold(0.0, f64::max)
        };
        // Ruiz's equilibration, which for a semidefinite W gives 1/√Wᵢᵢ.
        for _ in 0..ITERATIONS {
            let next = |i| Some(sizes[i] / heaviest(&sizes, i).sqrt()).filter(|s| s.is_normal());
            sizes = (0..sizes.len()).map(|i| next(i).unwrap_or(sizes[i])).collect();
        }
        let is_weighed = |i: &usize| heaviest(&sizes, *i) > 0.0;
        let ratios = (0..sizes.len()).filter(is_weighed).map(|i| sizes[i] / balanced[i]);
        let unit = ratios.reduce(f64::min).unwrap_or(1.0);
        let size = |i| power_of_two(if is_weighed(&i) { sizes[i] / unit } else { balanced[i] });
        Self::from_states(plant, (0..sizes.len()).map(size).collect(), true)
    }

    fn from_states(
        plant: &PlantWithFeedback,
        mut states: Vec<f64>,
        may_lift: bool,
    ) -> Result<Self, Invalid> {
        let noise_rate = state_noise_rate(plant, &states);
        let natural = largest_singular_value(&similar(&plant.a, &states)).max(noise_rate);
        let rate = power_of_two(if natural > 0.0 { natural } else { 1.0 });
        if may_lift {
            // Starts stand well above the additive noise, which then hardly disturbs the fit.
            let spread = norm(&per_state(&plant.g, &states)) / rate.sqrt();
            let lift = power_of_two((8.0 * spread).max(1.0));
            states.iter_mut().for_each(|size| *size *= lift);
        }
        let inputs = input_sizes(plant, &states, rate, noise_rate);
        let usable = |size: &f64| (1e-140..1e140).contains(size);
        if !states.iter().chain(&inputs).chain([&rate]).all(usable) {
            let reason = "its entries are too large or too small to simulate; change its units";
            return Err(Invalid::new("plant", reason));
        }
        Ok(Self { states, inputs, rate })
    }
}

/// Osborne's balancing of A and the noises, so that each state drives as much as it is driven.
///
/// Each state's own rate counts on both sides, which leaves weak couplings alone.
fn balance(plant: &PlantWithFeedback) -> Vec<f64> {
    const MOST_ITERATIONS: usize = 100;
    let n = plant.a.nrows();
    let mut squares = Array2::<f64>::zeros((n, n));
    plant.noises.iter().for_each(|(c, _)| squares.zip_mut_with(c, |sum, c| *sum += c * c));
    let mut sizes = vec![1.0; n];
    // A discrete step cannot be shortened, so a slow state that shrank would be lost in round-off.
    let least_rate = plant.time.step() * plant.a.diag().fold(0.0, |most, a| a.abs().max(most));
    for _ in 0..MOST_ITERATIONS {
        let mut settled = true;
        for i in 0..n {
            let coupling = |row: usize, column: usize| {
                let ratio = sizes[column] / sizes[row];
                (plant.a[[row, column]] * ratio).abs() + squares[[row, column]] * ratio * ratio
            };
            let driven: f64 = (0..n).map(|j| coupling(i, j)).sum::<f64>() + least_rate;
            let driving: f64 = (0..n).map(|j| coupling(j, i)).sum::<f64>() + least_rate;
            if driven > 0.0 && driving > 0.0 {
                let factor = if driven > 4.0 * driving {
                    2.0
                } else if driving > 4.0 * driven {
                    0.5
                } else {
                    continue;
                };
                sizes[i] *= factor;
                settled = false;
            }
        }
        if settled {
            break;
        }
    }
    sizes
}

/// Each input moves the state about as fast as the plant's own motion does, unless its noise would
/// then drown the state's: the noise of the largest input sets the error of every entry.
fn input_sizes(plant: &PlantWithFeedback, states: &[f64], rate: f64, noise_rate: f64) -> Vec<f64> {
    let length = |column: ArrayView1<f64>| {
        column.iter().zip(states).map(|(x, s)| (x / s) * (x / s)).sum::<f64>()
    };
    let size = |input: usize| {
        let by_drift = rate / length(plant.b.column(input)).sqrt();
        let noise: f64 = plant.noises.iter().map(|(_, d)| length(d.column(input))).sum();
        let quiet = (noise_rate / noise).sqrt().max(by_drift / 4.0);
        let size = by_drift.min((rate / noise).sqrt()).min(quiet);
        power_of_two(if size.is_finite() { size } else { 1.0 })
    };
    (0..plant.b.ncols()).map(size).collect()
}

fn state_noise_rate(plant: &PlantWithFeedback, states: &[f64]) -> f64 {
    let sizes = plant.noises.iter().map(|(c, _)| largest_singular_value(&similar(c, states)));
    sizes.map(|size| size * size).sum()
}

/// A map between states, in units of their sizes.
fn similar(matrix: &Array2<f64>, sizes: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn(matrix.dim(), |(i, j)| matrix[[i, j]] * (sizes[j] / sizes[i]))
}

/// A map into the states, in units of their sizes.
fn per_state(matrix: &Array2<f64>, sizes: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn(matrix.dim(), |(i, j)| matrix[[i, j]] / sizes[i])
}

/// The power of two in (2x/3, 4x/3].
pub(crate) fn power_of_two(x: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits((x * (4.0 / 3.0)).to_bits() & EXPONENT)
}
