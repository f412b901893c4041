//! The simulator against independent truth, and against itself however the work is split.

mod choices;
mod common_noise;
mod moment_equations;
mod same_bits;
mod sparse;
mod truth;

use ndarray::Array2;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use slqmc_features::{Pieces, Shard, Statistics};
use slqmc_model::Plant;
use slqmc_sim::{Design, Experiment, Simd, Simulator};

/// A dense plant, whose noises do not commute.
fn plant(n: usize, m: usize, noises: usize, additive: usize) -> Plant {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(11);
    let mut normal = |columns, size: f64| {
        let draw = || Distribution::<f64>::sample(&StandardNormal, &mut rng) as f32;
        Array2::from_shape_simple_fn((n, columns), draw)
            .mapv(|z| f64::from(z) * size / (n as f64).sqrt())
    };
    let mut plant =
        Plant::new(normal(n, 1.0) - Array2::<f64>::eye(n) * 0.5, normal(m, 2.0)).unwrap();
    for _ in 0..noises {
        plant = plant.with_noise(normal(n, 0.5), normal(m, 0.5)).unwrap();
    }
    plant.with_additive_noise(normal(additive, 0.7)).unwrap()
}

/// One episode with feedback, and two sines on each input.
fn experiment(plant: &Plant) -> Experiment {
    let (n, m) = (plant.states(), plant.inputs());
    let pattern = |k: usize| (k * 7 % 5) as f64 / 4.0 - 0.4;
    let sines = |a: usize| vec![[0.8, 1.3 + a as f64, 0.4], [0.5, 3.1, 2.0 + a as f64]];
    Experiment::default()
        .x0((0..n).map(|i| 2.0 * pattern(i)).collect())
        .feedback((0..m).map(|a| (0..n).map(|i| pattern(a + 2 * i) / n as f64).collect()).collect())
        .probe((0..m).map(sines).collect())
        .windows(3)
        .window_length(0.25)
}

fn simulator(plant: &Plant, asked: &Experiment, simd: Simd) -> Simulator {
    Simulator::new(Design::new(plant, asked).unwrap(), simd).unwrap()
}

/// Runs whatever the statistics' shard still lacks.
fn finish(simulator: &Simulator, mut statistics: Statistics) -> Statistics {
    let (shard, done) = statistics.coverage.single().unwrap();
    let all = shard.share_of(statistics.plan.batches());
    simulator.run(shard, done..all, &mut statistics.sums, &|| false).unwrap();
    statistics.coverage = slqmc_features::Coverage::of(shard, all);
    statistics
}

fn sample(plant: &Plant, asked: &Experiment, simd: Simd) -> Statistics {
    let simulator = simulator(plant, asked, simd);
    finish(&simulator, simulator.design().empty_statistics(Shard::WHOLE))
}
