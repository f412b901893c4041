//! Ill-conditioned plants with noise, against the noise-free problems that they are equal to.

use ndarray::{Axis, concatenate, s};
use ndarray_linalg::{EigVals, Inverse};
use slqmc_model::Time;

use crate::support::*;

fn with_unit_weights(a: Matrix, b: Matrix) -> Case {
    let (n, m) = b.dim();
    Case::new(a, b, eye(n), eye(m))
}

/// Poles at 1, 2, …, n, all held by one input.
fn ladder(n: usize) -> Case {
    let poles: Vec<f64> = (1..=n).map(|pole| pole as f64).collect();
    with_unit_weights(diagonal(&poles), Matrix::ones((n, 1)))
}

/// Unit masses on upright unit rods, held by a torque at the foot.
fn pendulum(links: usize) -> Case {
    let above = |link: usize| (links - link) as f64;
    let inverse_mass =
        Matrix::from_shape_fn((links, links), |(i, j)| above(i.max(j))).inv().unwrap();
    let gravity = diagonal(&(0..links).map(|link| 9.81 * above(link)).collect::<Vec<_>>());
    let mut a = 0.0 * eye(2 * links);
    a.slice_mut(s![..links, links..]).assign(&eye(links));
    a.slice_mut(s![links.., ..links]).assign(&inverse_mass.dot(&gravity));
    let b = concatenate![Axis(0), Matrix::zeros((links, 1)), inverse_mass.slice(s![.., ..1])];
    with_unit_weights(a, b)
}

/// A plant with many unstable modes for each input, in one of four kinds.
fn ill_conditioned(seed: u64) -> Case {
    let mut random = Random::new(seed);
    let case = match seed % 4 {
        0 => ladder(5 + random.count(7)),
        1 => pendulum(3 + random.count(10)),
        2 => {
            let (n, m) = (10 + random.count(24), random.count(2));
            with_unit_weights(random.normal(n, n), random.normal(n, m))
        }
        _ => {
            let n = 3 + random.count(6);
            let poles: Vec<f64> = (0..n).map(|_| random.between(0.5, 1.5)).collect();
            with_unit_weights(diagonal(&poles), random.normal(n, 1))
        }
    };
    let mut case = if seed % 8 < 4 { case } else { random.rotated(&case) };
    case.r *= 10.0_f64.powf(random.between(-2.0, 2.0));
    case
}

#[test]
fn a_plant_that_is_solved_without_noise_is_solved_with_it_and_agrees_with_its_shifted_twin() {
    for seed in 0..48 {
        let case = ill_conditioned(seed);
        case.solve().unwrap();
        // C = cI adds c²P to the equation, as A + c²I/2 does.
        let (n, c) = (case.a.nrows(), 0.5_f64.powi(1 + (seed / 8 % 5) as i32 * 2));
        let twin = Case { a: &case.a + eye(n) * (0.5 * c * c), ..case.clone() }.solve().unwrap();
        let noisy = case.clone().noise(eye(n) * c, 0.0 * &case.b).solve().unwrap();
        assert_close(&noisy.p, &twin.p, 1e-11);
        assert_close(&noisy.k, &twin.k, 1e-11);
        // The noise takes c² from the margin of any one gain.
        let plant = case.clone().noise(eye(n) * c, 0.0 * &case.b).plant();
        let [judged, calm] =
            [plant, case.plant()].map(|plant| slqmc_vi::margin(&plant, &noisy.k).unwrap());
        assert!(((calm - c * c) / judged - 1.0).abs() < 1e-4, "seed {seed}: {judged}, {calm}");
        // The last bits of the largest of these gains move their margins by about 1%.
        for margin in [twin.margin, judged, -2.0 * twin.poles.unwrap()[0][0]] {
            assert!((margin / noisy.margin - 1.0).abs() < 0.05, "seed {seed}: {margin}");
        }
    }
}

#[test]
fn noise_on_the_input_is_borne_up_to_its_exact_threshold_and_blamed_beyond_it() {
    for case in [ladder(3), ladder(10), pendulum(3), pendulum(12)] {
        // With D = σB, a gain exists exactly if 2σ² times the sum of the unstable poles is below 1.
        let poles = case.a.eigvals().unwrap();
        let threshold = (2.0 * poles.fold(0.0, |sum, pole| sum + pole.re.max(0.0))).recip();
        let noisy =
            |share: f64| case.clone().noise(0.0 * &case.a, &case.b * (share * threshold).sqrt());
        for share in [0.01, 0.99] {
            // The noise only adds D'PD to R, which then is R/(1 + σ²KB).
            let k = noisy(share).solve().unwrap().k;
            let r = &case.r / (1.0 + share * threshold * k.dot(&case.b)[[0, 0]]);
            assert_close(&k, &Case { r, ..case.clone() }.solve().unwrap().k, 1e-8);
        }
        let error = noisy(1.01).solve().unwrap_err().to_string();
        assert!(error.contains("past the threshold"), "{} states: {error}", poles.len());
    }
}

#[test]
fn a_noisy_plant_beyond_double_precision_is_not_called_unstabilisable() {
    let case = ladder(40);
    let error = case.clone().noise(eye(40) * 0.05, 0.0 * &case.b).solve().unwrap_err();
    assert!(error.to_string().contains("too ill-conditioned"), "{error}");
}

#[test]
fn a_discrete_plant_with_slight_noise_agrees_with_its_scaled_twin() {
    for n in [6, 9] {
        let case = Case { a: ladder(n).a * 0.125 + eye(n), ..ladder(n) };
        let solve = |case: &Case| {
            let plant = case.plant().with_time(Time::Discrete);
            slqmc_vi::solve(&plant, &case.cost(), &Solver::default(), &mut unobserved).unwrap()
        };
        // C = cI leaves (1 − c²)P on the left, and 1 − 0.28² = 0.96².
        let noisy = solve(&case.clone().noise(eye(n) * 0.28, 0.0 * &case.b));
        let [a, b] = [&case.a, &case.b].map(|x| x / 0.96);
        let [q, r] = [&case.q, &case.r].map(|x| x / (0.96 * 0.96));
        let twin = solve(&Case::new(a, b, q, r));
        assert_close(&noisy.p, &twin.p, 1e-10);
        assert_close(&noisy.k, &twin.k, 1e-10);
    }
}
