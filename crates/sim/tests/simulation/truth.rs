//! Sampled paths and exact moments against the moment equations.

use ndarray::Array2;
use slqmc_features::{Regression, Scatter, Statistics};
use slqmc_model::Plant;
use slqmc_model::matrix::relative_error;
use slqmc_sim::{Experiment, Increments, Sampler, Scheme, Simd};

use crate::moment_equations::Product;
use crate::{experiment, moment_equations, plant, sample, simulator};

fn exact_rows(plant: &Plant, asked: &Experiment) -> Array2<f64> {
    simulator(plant, asked, Simd::best()).exact(&|| false).unwrap().equations().rows
}

/// Every entry lies within six of its own standard errors. With 256 groups that fails by chance
/// for one entry in 1e8, and these tests check under 1e5 entries.
#[track_caller]
fn assert_agrees(statistics: &Statistics, truth: &Array2<f64>) {
    let rows = statistics.equations().rows;
    for column in 0..rows.ncols() {
        let weights: Vec<f64> = (0..rows.ncols()).map(|k| f64::from(k == column)).collect();
        let Scatter::Groups(groups) = statistics.scatter(&weights, 0.0) else {
            panic!("no groups")
        };
        for row in 0..rows.nrows() {
            let stderr = groups.iter().map(|group| group.values[row].powi(2)).sum::<f64>().sqrt();
            let (got, wanted) = (rows[[row, column]], truth[[row, column]]);
            assert!(
                (got - wanted).abs() < 6.0 * stderr + 1e-12,
                "[{row}, {column}]: {got} ± {stderr}, not {wanted}"
            );
        }
    }
}

/// The bound on the relative error is 3.5 times its RMS or more: a false alarm in under 1e-3.
#[test]
fn the_four_matrices_agree_with_the_moment_equations() {
    let plant = plant(5, 2, 2, 0);
    let (first, second) = (plant.noises()[0].c(), plant.noises()[1].c());
    assert!(relative_error(&first.times(second), &second.times(first)) > 0.5);
    let asked = experiment(&plant).dt(0.25 / 128.0).groups(256);
    let truth = moment_equations::rows(&plant, &asked);
    for (sampler, paths) in [(Sampler::Random, 1_600_003), (Sampler::Sobol, 200_003)] {
        for antithetic in [false, true] {
            let asked = asked.clone().sampler(sampler).antithetic(antithetic).paths(paths);
            let statistics = sample(&plant, &asked, Simd::best());
            assert_eq!(statistics.total_paths(), paths);
            assert_agrees(&statistics, &truth);
            assert!(relative_error(&statistics.equations().rows, &truth) < 5e-3);
        }
    }
}

/// At these coarse steps the bias is many standard errors, so the paths must follow the scheme.
#[test]
fn sampled_paths_have_the_exact_moments_of_their_scheme_in_every_kernel() {
    let shapes = [
        (1, 1, 1, 0),
        (2, 1, 3, 0),
        (2, 2, 1, 1),
        (3, 1, 1, 0),
        (3, 2, 0, 2),
        (4, 1, 1, 4),
        (6, 1, 1, 0),
        (7, 3, 2, 1),
        (11, 1, 1, 0),
    ];
    for (n, m, noises, additive) in shapes {
        let plant = plant(n, m, noises, additive);
        for (scheme, steps) in [(Scheme::Euler, 2.0), (Scheme::Weak2, 2.0), (Scheme::Weak2, 3.0)] {
            let asked =
                experiment(&plant).scheme(scheme).dt(0.25 / steps).groups(256).paths(500_001);
            assert_agrees(&sample(&plant, &asked, Simd::best()), &exact_rows(&plant, &asked));
        }
    }
}

#[test]
fn one_path_of_a_noise_free_plant_is_its_solution() {
    let plant = plant(9, 2, 0, 0);
    let asked = experiment(&plant).dt(0.25 / 1000.0);
    let statistics = sample(&plant, &asked, Simd::best());
    assert_eq!(statistics.total_paths(), 1);
    assert!(
        relative_error(&statistics.equations().rows, &moment_equations::rows(&plant, &asked))
            < 1e-7
    );
}

fn fitted_order(steps: [f64; 4], error: impl Fn(f64) -> f64) -> f64 {
    let points = steps.map(|steps| (-steps.ln(), error(steps).ln()));
    let centre = points.iter().map(|(x, _)| x).sum::<f64>() / 4.0;
    let moment =
        |f: fn(&(f64, f64)) -> f64| points.iter().map(|p| (p.0 - centre) * f(p)).sum::<f64>();
    moment(|p| p.1) / moment(|p| p.0)
}

#[test]
fn weak_orders_are_one_and_two_with_noises_that_do_not_commute() {
    for (noises, additive) in [(1, 0), (2, 0), (3, 2)] {
        let plant = plant(5, 2, noises, additive);
        let truth = moment_equations::rows(&plant, &experiment(&plant));
        for (scheme, order) in [(Scheme::Euler, 1.0), (Scheme::Weak2, 2.0)] {
            for steps in [[4.0, 8.0, 16.0, 32.0], [5.0, 10.0, 20.0, 45.0]] {
                let asked = |steps: f64| experiment(&plant).scheme(scheme).dt(0.25 / steps);
                let fitted = fitted_order(steps, |steps| {
                    relative_error(&exact_rows(&plant, &asked(steps)), &truth)
                });
                println!("{scheme:?}, {noises} + {additive} noises, {steps:?}: {fitted:.3}");
                assert!((fitted - order).abs() < 0.15);
            }
        }
    }
}

/// From seed to seed the fitted orders vary by under 0.01, so chance does not fail this.
#[test]
fn sampled_paths_show_the_same_weak_orders() {
    let plant = plant(5, 2, 2, 0);
    let base = experiment(&plant).windows(1).window_length(0.5).sampler(Sampler::Sobol).groups(2);
    let truth = moment_equations::rows(&plant, &base);
    for (scheme, order) in [(Scheme::Euler, 1.0), (Scheme::Weak2, 2.0)] {
        let fitted = fitted_order([4.0, 6.0, 8.0, 10.0], |steps| {
            let asked = base.clone().scheme(scheme).dt(0.5 / steps).paths(1 << 23);
            relative_error(&sample(&plant, &asked, Simd::best()).equations().rows, &truth)
        });
        println!("{scheme:?}, sampled: {fitted:.3}");
        assert!((fitted - order).abs() < 0.15);
    }
}

/// The steps are coarse, so that the bias stands above the sampling error.
#[test]
fn three_point_increments_keep_the_weak_orders_and_the_exact_moments() {
    let plant = plant(5, 2, 2, 0);
    let base = experiment(&plant).windows(1).window_length(0.5).increments(Increments::ThreePoint);
    let truth = moment_equations::rows(&plant, &base);
    for &scheme in Scheme::ALL {
        let fitted = fitted_order([2.0, 4.0, 6.0, 8.0], |steps| {
            let asked = base.clone().scheme(scheme).dt(0.5 / steps).groups(256).paths(1 << 24);
            let statistics = sample(&plant, &asked, Simd::best());
            assert_agrees(&statistics, &exact_rows(&plant, &asked));
            relative_error(&statistics.equations().rows, &truth)
        });
        println!("{scheme:?}, three-point: {fitted:.3}");
        assert!((fitted - f64::from(scheme.order())).abs() < 0.15);
    }
}

#[test]
fn weak2_is_stable_on_a_stiff_plant_where_euler_overflows() {
    let plant =
        Plant::new(ndarray::array![[-1e6, 0.0], [0.0, -1.0]], Array2::zeros((2, 1))).unwrap();
    let asked =
        Experiment::default().x0(vec![1.0, 1.0]).episodes(1).windows(1).window_length(1.0).dt(0.01);
    let change = sample(&plant, &asked, Simd::best()).equations().rows;
    assert!((change[[0, 2]] - f64::exp_m1(-2.0)).abs() < 1e-13);
    let euler = simulator(&plant, &asked.scheme(Scheme::Euler), Simd::best());
    let mut sums = slqmc_features::Sums::empty(&euler.design().plan);
    let outcome = euler.run(slqmc_features::Shard::WHOLE, 0..1, &mut sums, &|| false);
    assert_eq!(outcome, Err(slqmc_sim::Halt::Overflow));
}
