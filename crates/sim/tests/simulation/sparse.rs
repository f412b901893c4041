//! The sparse kernels and exact moments against the dense ones, and against the moment equations.

use ndarray::Array2;
use rand_distr::{Distribution, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use slqmc_features::{Regression, Shard};
use slqmc_model::Plant;
use slqmc_model::matrix::relative_error;
use slqmc_sim::{Experiment, Increments, Kernels, Scheme, Simd};

use crate::{experiment, finish, moment_equations, sample, simulator};

/// Random matrices, each with a random kind of pattern.
struct Patterns(Xoshiro256PlusPlus);

impl Patterns {
    fn uniform(&mut self) -> f64 {
        StandardUniform.sample(&mut self.0)
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.uniform() * bound as f64) as usize
    }

    fn matrix(&mut self, rows: usize, columns: usize) -> Array2<f64> {
        let (kind, band, row) = (self.below(8), self.below(4), self.below(rows));
        let share = [0.05, 0.3, 0.9][self.below(3)];
        Array2::from_shape_fn((rows, columns), |(i, j)| {
            let is_kept = match kind {
                0 | 1 => self.uniform() < share,
                2 => i.abs_diff(j) <= band,
                3 => i == j,
                4 => i.abs_diff(row) <= band && j.abs_diff(row / 2) <= 1,
                5 => i / 6 == j / 6,
                6 => i == row || j == band,
                _ => band == 0,
            };
            if is_kept { (2.0 * self.uniform() - 1.0) / (columns as f64).sqrt() } else { 0.0 }
        })
    }

    fn plant(&mut self, most_states: usize) -> Plant {
        let (n, m) = (1 + self.below(most_states), 1 + self.below(3));
        let mut plant = Plant::new(self.matrix(n, n), self.matrix(n, m)).unwrap();
        for _ in 0..self.below(6) {
            let d = self.matrix(n, m) * self.below(2) as f64;
            plant = plant.with_noise(self.matrix(n, n), d).unwrap();
        }
        let additive = self.below(2) * self.below(n + 1);
        plant.with_additive_noise(self.matrix(n, additive)).unwrap()
    }
}

/// With no feedback, which would fill in rows.
fn open_loop(plant: &Plant) -> Experiment {
    experiment(plant).feedback(vec![vec![0.0; plant.states()]; plant.inputs()])
}

#[test]
fn random_patterns_give_the_digest_of_the_dense_kernels_on_every_instruction_set() {
    let mut patterns = Patterns(Xoshiro256PlusPlus::seed_from_u64(5));
    for trial in 0..120 {
        let plant = patterns.plant(28);
        let asked = match patterns.below(3) {
            0 => Experiment::default().episodes(2).probe_terms(0),
            1 => experiment(&plant).windows(1).dt(0.0625),
            _ => open_loop(&plant).windows(2).dt(0.25 / 3.0),
        };
        let law = [Increments::Normal, Increments::ThreePoint][patterns.below(2)];
        let asked = asked.scheme(Scheme::ALL[trial % Scheme::ALL.len()]).increments(law);
        let asked = asked.groups(2).paths(150).antithetic(patterns.below(2) == 0);
        let digest = |simd, kernels| {
            let simulator = simulator(&plant, &asked, simd).with_kernels(kernels);
            finish(&simulator, simulator.design().empty_statistics(Shard::WHOLE)).digest()
        };
        let dense = digest(Simd::best(), Kernels::Dense);
        for simd in Simd::available() {
            for kernels in [Kernels::Fastest, Kernels::Sparse] {
                assert_eq!(digest(simd, kernels), dense, "trial {trial}, {simd}, {kernels:?}");
            }
        }
    }
}

#[test]
fn exact_moments_of_random_patterns_match_the_moment_equations() {
    let mut patterns = Patterns(Xoshiro256PlusPlus::seed_from_u64(6));
    for trial in 0..30 {
        let plant = patterns.plant(10);
        let asked = open_loop(&plant).windows(1);
        let truth = moment_equations::rows(&plant, &asked);
        for (scheme, steps, limit) in [(Scheme::Euler, 1000.0, 2e-3), (Scheme::Weak2, 101.0, 2e-5)]
        {
            let asked = asked.clone().scheme(scheme).dt(0.25 / steps);
            let exact = simulator(&plant, &asked, Simd::best()).exact(&|| false).unwrap();
            let error = relative_error(&exact.equations().rows, &truth);
            assert!(error < limit, "trial {trial}, {scheme:?}: {error:e}");
        }
    }
}

/// One digest for many plants. Version 0.1.0, which has dense kernels alone, gives the same.
#[test]
fn the_streams_of_sparse_plants_are_pinned() {
    let mut patterns = Patterns(Xoshiro256PlusPlus::seed_from_u64(7));
    let mut openings = String::new();
    for trial in 0..32 {
        let plant = patterns.plant(20);
        let asked = open_loop(&plant).scheme([Scheme::Euler, Scheme::Weak2][trial % 2]);
        openings +=
            &sample(&plant, &asked.dt(0.05).groups(2).paths(70), Simd::best()).digest()[..2];
    }
    assert_eq!(openings, "b83ebcd7b0d0624b0825a67ae5823272dd350fe7403369623523d1573b3aa900");
}
