//! Seeded plants and experiments for the benchmarks.

use ndarray::Array2;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use slqmc_features::{Shard, Statistics};
use slqmc_model::Plant;
use slqmc_sim::{Design, Experiment, Scheme, Simd, Simulator};

/// A dense, stable plant with `n` states, as many inputs as the workloads have, and some noises.
pub fn dense_plant(n: usize, noises: usize) -> Plant {
    let m = match n {
        0..8 => 1,
        8..32 => 2,
        _ => 4,
    };
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(n as u64);
    let mut normal = |columns, size: f64| {
        let draw = || size * Distribution::<f64>::sample(&StandardNormal, &mut rng);
        Array2::from_shape_simple_fn((n, columns), draw)
    };
    let unit = 1.0 / (n as f64).sqrt();
    let a = normal(n, unit) - Array2::<f64>::eye(n) * 1.7;
    let plant = Plant::new(a, normal(m, 1.0)).expect("shapes fit");
    (0..noises).fold(plant, |plant, _| {
        plant.with_noise(normal(n, 0.3 * unit), normal(m, 0.1)).expect("shapes fit")
    })
}

/// Like the workloads: one episode of 2,000 plain steps, under six sines for each input.
pub fn long_episode(plant: &Plant, scheme: Scheme) -> Experiment {
    let asked = Experiment::default().episodes(1).windows(20).window_length(0.5).dt(0.005);
    asked.x0(vec![1.0; plant.states()]).probe_terms(6).scheme(scheme).antithetic(false)
}

/// Like an automatic design: episodes of four steps under constant inputs.
pub fn short_episodes(scheme: Scheme) -> Experiment {
    let asked = Experiment::default().episodes(64).windows(1).window_length(0.02).dt(0.005);
    asked.probe_terms(0).scheme(scheme).antithetic(false)
}

/// Makes an experiment ready to run.
pub fn simulator(plant: &Plant, asked: &Experiment, simd: Simd) -> Simulator {
    let design = Design::new(plant, asked).expect("a valid experiment");
    Simulator::new(design, simd).expect("an available instruction set")
}

/// Adds the first `batches` batches to `statistics`.
pub fn run_batches(simulator: &Simulator, batches: u64, statistics: &mut Statistics) {
    simulator
        .run(Shard::WHOLE, 0..batches, &mut statistics.sums, &|| false)
        .expect("a stable plant");
}

/// Makes rayon work on the calling thread alone.
pub fn use_one_core() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    pool.build_global().expect("the first pool");
}
