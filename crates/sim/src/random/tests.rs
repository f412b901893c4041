//! Each statistical check is seeded and allows five standard deviations, so it would fail by
//! chance for one seed in 1.7 million. With under 2,000 checks, one seed in 800 fails any.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, SQRT_2};

use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use slqmc_features::Batch;

use super::gaussian::{quantile, tail_variable};
use super::{IncrementStream, Purpose, Randomness, Sampling, draw_normals, sobol, stream_key};
use crate::simd::{LANES, Lanes, ROW, Vector, VectorTask};
use crate::{Increments, Sampler, Simd};

fn normals(key: u64, count: usize) -> Vec<f64> {
    let mut normals = vec![0.0; count];
    draw_normals(Simd::best(), key, &mut normals);
    normals
}

fn upper_tail(x: f64) -> f64 {
    libm::erfc(x * FRAC_1_SQRT_2) / 2.0
}

#[track_caller]
fn assert_mean(values: impl Iterator<Item = f64>, mean: f64, variance: f64, what: &str) {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    let score = (sum / count - mean) / (variance / count).sqrt();
    assert!(score.abs() < 5.0, "{what} is {score:.1} standard deviations off");
}

#[test]
fn every_lane_is_box_muller_on_the_reference_xoshiro() {
    let mut seeder = SplitMix64::seed_from_u64(7);
    let mut lanes: Vec<_> = (0..LANES).map(|_| Xoshiro256PlusPlus::from_rng(&mut seeder)).collect();
    let unit = |bits: u64| (bits >> 12) as f64 / (1u64 << 52) as f64;
    for row in normals(7, 1000 * ROW).chunks(ROW) {
        let bits: Vec<u64> = (0..ROW).map(|at| lanes[at % LANES].next_u64()).collect();
        for at in 0..ROW / 2 {
            let radius = (-2.0 * (1.0 - unit(bits[at])).ln()).sqrt();
            let angle = bits[at + ROW / 2];
            let (sin, cos) = (FRAC_PI_2 * unit(angle)).sin_cos();
            let sign = |bit: u64| if angle >> bit & 1 == 1 { -radius } else { radius };
            assert!((row[at] - sign(0) * cos).abs() < 1e-14);
            assert!((row[at + ROW / 2] - sign(1) * sin).abs() < 1e-14);
        }
    }
}

#[test]
fn every_instruction_set_draws_the_same_bits() {
    for simd in Simd::available() {
        let mut drawn = vec![0.0; 10_000];
        draw_normals(simd, 3, &mut drawn);
        assert_eq!(drawn, normals(3, drawn.len()), "{simd}");
    }
}

#[test]
fn moments_and_tails_are_those_of_the_normal_distribution() {
    let z = normals(1, 1 << 24);
    let moments = [1.0, 0.0, 1.0, 0.0, 3.0, 0.0, 15.0, 0.0, 105.0, 0.0, 945.0, 0.0, 10395.0];
    for power in 1..=6 {
        let variance = moments[2 * power] - moments[power] * moments[power];
        assert_mean(z.iter().map(|z| z.powi(power as i32)), moments[power], variance, "a moment");
    }
    // Even the last threshold expects 57 draws beyond it, enough for the normal approximation.
    for threshold in [0.5, 1.0, 2.0, 3.0, 4.0, 4.5] {
        let p = upper_tail(threshold);
        for sign in [1.0, -1.0] {
            let beyond = z.iter().map(|z| f64::from(sign * z > threshold));
            assert_mean(beyond, p, p * (1.0 - p), "a tail");
        }
    }
}

#[test]
fn the_distribution_matches_rand_distr() {
    const COUNT: usize = 1 << 18;
    let reference = StandardNormal.sample_iter(Xoshiro256PlusPlus::seed_from_u64(1)).take(COUNT);
    let ours = normals(2, COUNT).into_iter().map(|z| (z, 1.0));
    let mut both: Vec<(f64, f64)> = ours.chain(reference.map(|z| (z, -1.0))).collect();
    both.sort_by(|a, b| a.0.total_cmp(&b.0));
    let walk = both.iter().scan(0.0, |lead, (_, side)| {
        *lead += side;
        Some(f64::abs(*lead))
    });
    // Kolmogorov–Smirnov: 2 exp(−2 · 2.75²) = 5e-7.
    assert!(walk.fold(0.0, f64::max) / (2.0 * COUNT as f64).sqrt() < 2.75);
}

#[test]
fn lanes_steps_and_streams_are_uncorrelated() {
    let uncorrelated = |a: &[f64], b: &[f64], stride: usize| {
        let pairs = || a.iter().zip(b).step_by(stride);
        assert_mean(pairs().map(|(a, b)| a * b), 0.0, 1.0, "a correlation");
        let squares = pairs().map(|(a, b)| (a * a - 1.0) * (b * b - 1.0));
        assert_mean(squares, 0.0, 4.0, "a correlation of squares");
    };
    let stream = |seed, place| normals(stream_key(seed, Purpose::Increments, place), 1 << 20);
    let z = stream(1, [0, 0]);
    for first in 0..ROW {
        (first + 1..=ROW).for_each(|second| uncorrelated(&z[first..], &z[second..], ROW));
    }
    for (seed, place) in [(2, [0, 0]), (1, [1, 0]), (1, [0, 1]), (0, [1, 0]), (1, [1, 1])] {
        uncorrelated(&z, &stream(seed, place), 1);
    }
    // Short episodes use only the opening draws of each of very many streams.
    let opening = |round| normals(stream_key(1, Purpose::Increments, [0, round]), ROW);
    let openings: Vec<f64> = (0..1 << 15).flat_map(opening).collect();
    assert_mean(openings.iter().map(|z| z * z), 1.0, 2.0, "the opening variance");
    uncorrelated(&openings, &openings[ROW..], 1);
}

#[test]
fn the_quantile_inverts_the_distribution_function() {
    struct Quantile(f64);
    impl VectorTask for Quantile {
        type Output = f64;
        fn run<V: Vector>(self, simd: V) -> f64 {
            let (q, mut result) = (simd.splat(self.0), Lanes::default());
            quantile(q, tail_variable(q)).store(&mut result.0);
            result.0[0]
        }
    }
    for step in 0..=660 {
        let q = 0.5 - 0.5 / SQRT_2.powf(f64::from(step) / 10.0);
        let x = Simd::best().dispatch(Quantile(q));
        assert!((upper_tail(x) / (0.5 - q) - 1.0).abs() < 1e-13, "at {q}");
        assert_eq!(Simd::Scalar.dispatch(Quantile(-q)), -x);
    }
}

#[test]
fn sobol_points_match_scipy() {
    // scipy.stats.qmc.Sobol(256, scramble=False, bits=32), which lists points in Gray-code order.
    let all = sobol::dimensions(usize::MAX);
    assert_eq!(all.len(), sobol::DIMENSIONS);
    let gray = 1_000_000 ^ (1_000_000 >> 1);
    let point = [0, 1, 2, 9, 99, 255].map(|dimension| all[dimension].reversed(gray).reverse_bits());
    assert_eq!(point, [113709056, 1339682816, 3556216832, 1092644864, 1286787072, 2386980864]);
}

/// For each draw and Brownian motion, the increments of all paths of some batches of one cell.
struct Draws<'a>(&'a Sampling, usize, usize, u64);

impl VectorTask for Draws<'_> {
    type Output = Vec<Vec<f64>>;

    fn run<V: Vector>(self, simd: V) -> Self::Output {
        let Self(sampling, channels, draws, rounds) = self;
        let mut increments = IncrementStream::new(sampling);
        let mut all = vec![Vec::new(); channels * draws];
        for round in 0..rounds {
            increments.restart(simd, Batch { cell: 0, round, paths: 4 * ROW, provisional: false });
            for draw in all.chunks_mut(channels) {
                for (values, rows) in draw.iter_mut().zip(increments.next(simd, 4).chunks(4)) {
                    values.extend(rows.iter().flat_map(|row| row.0));
                }
            }
        }
        all
    }
}

fn sobol_draws(channels: usize, draws: usize, rounds: u64) -> Vec<Vec<f64>> {
    let randomness = Randomness {
        sampler: Sampler::Sobol,
        increments: Increments::Normal,
        antithetic: false,
        seed: 1,
    };
    let sampling = Sampling::new(randomness, 4 * ROW, channels, draws as u64);
    Simd::best().dispatch(Draws(&sampling, channels, draws, rounds))
}

#[test]
fn the_end_of_a_sobol_path_falls_once_in_each_stratum() {
    let draws = sobol_draws(1, 5, 8);
    let stratum = |path: usize| {
        let end: f64 = draws.iter().map(|draw| draw[path]).sum();
        (1024.0 * upper_tail(end / 5f64.sqrt())) as usize
    };
    let mut strata: Vec<usize> = (0..1024).map(stratum).collect();
    strata.sort_unstable();
    assert!(strata.into_iter().eq(0..1024));
}

#[test]
fn bridged_increments_are_independent_standard_normals_beyond_the_last_dimension_too() {
    for (channels, draws) in [(2, 7), (3, 300), (260, 2)] {
        let all = sobol_draws(channels, draws, 256);
        for first in (0..all.len()).step_by(all.len() / 14) {
            assert_mean(all[first].iter().map(|z| z * z), 1.0, 2.0, "a variance");
            for lag in [1, channels, 2 * channels + 1] {
                let other = &all[(first + lag) % all.len()];
                assert_mean(
                    all[first].iter().zip(other).map(|(a, b)| a * b),
                    0.0,
                    1.0,
                    "a covariance",
                );
            }
        }
    }
}

/// The share of each of the 27 outcomes of three increments: neighbours in one word, across the
/// edge between two words, and far apart.
#[test]
fn three_point_increments_are_independent_and_have_their_probabilities() {
    for sampler in [Sampler::Random, Sampler::Sobol] {
        let increments = Increments::ThreePoint;
        let randomness = Randomness { sampler, increments, antithetic: false, seed: 1 };
        let sampling = Sampling::new(randomness, 4 * ROW, 3, 5);
        let all = Simd::best().dispatch(Draws(&sampling, 3, 5, 2048));
        assert!(all == Simd::Scalar.dispatch(Draws(&sampling, 3, 5, 2048)));
        let law = [(-3f64.sqrt(), 1.0 / 6.0), (0.0, 2.0 / 3.0), (3f64.sqrt(), 1.0 / 6.0)];
        let triples = [
            [&all[0][..], &all[0][ROW..], &all[0][2 * ROW..]],
            [&all[3][..], &all[3][ROW..], &all[4][..]],
            [&all[2][..], &all[7][..], &all[14][..]],
        ];
        // Points of one Sobol dimension are not independent, by design.
        for [a, b, c] in &triples[if sampler == Sampler::Sobol { 2 } else { 0 }..] {
            for outcome in 0..27 {
                let [x, y, z] = [outcome % 3, outcome / 3 % 3, outcome / 9].map(|k| law[k]);
                let paths = (0..c.len().min(b.len())).filter(|path| (path / ROW).is_multiple_of(4));
                let hits = paths.map(|p| f64::from((a[p], b[p], c[p]) == (x.0, y.0, z.0)));
                let share = x.1 * y.1 * z.1;
                assert_mean(hits, share, share * (1.0 - share), "an outcome's share");
            }
        }
    }
}
