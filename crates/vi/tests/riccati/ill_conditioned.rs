//! Families of the CAREX collection (Abels and Benner, 1999), against their analytic solutions.

use ndarray_linalg::Inverse;
use slqmc_model::matrix::norm;
use slqmc_vi::{Warning, residuals};

use crate::support::*;

const SMALL: [f64; 5] = [1.0, 1e-3, 1e-6, 1e-9, 1e-12];

#[test]
fn a_nearly_unstabilisable_plant_is_solved_to_full_accuracy() {
    for e in SMALL {
        let case =
            Case::new(diagonal(&[1.0, -2.0]), array![[e], [0.0]], Matrix::ones((2, 2)), eye(1));
        let root = e.hypot(1.0);
        let cross = 1.0 / (2.0 + root);
        let last = 0.25 * (1.0 - (e * cross).powi(2));
        let truth = array![[(1.0 + root) / (e * e), cross], [cross, last]];
        assert_close(&(case.solve().unwrap().p / truth), &Matrix::ones((2, 2)), 1e-14);
    }
}

#[test]
fn an_ill_conditioned_double_integrator_is_solved_to_full_accuracy() {
    for e in SMALL.map(f64::recip) {
        let case = Case::new(array![[0.0, e], [0.0, 0.0]], array![[0.0], [1.0]], eye(2), eye(1));
        let root = (1.0 + 2.0 * e).sqrt();
        assert_close(&case.solve().unwrap().p, &array![[root / e, 1.0], [1.0, root]], 1e-15);
    }
}

#[test]
fn a_hamiltonian_with_eigenvalues_near_zero_is_solved_to_full_accuracy() {
    for e in [1, 20, 40].map(|halvings| 0.5_f64.powi(halvings)) {
        let case = Case::new(Matrix::ones((2, 2)) + e * eye(2), eye(2), e * e * eye(2), eye(2));
        let [fast, slow] = [2.0 + e, e].map(|a| 0.5 * (a + a.hypot(e)));
        let truth = array![[fast + slow, fast - slow], [fast - slow, fast + slow]];
        assert_close(&case.solve().unwrap().p, &truth, 1e-15);
    }
}

#[test]
fn an_indefinite_weight_is_solved_up_to_the_boundary_and_flagged_next_to_it() {
    for (halvings, flagged) in [(0, false), (16, false), (28, true)] {
        let e = 0.5_f64.powi(halvings);
        let q = array![[4.0 * e - 11.0, 2.0 * e - 5.0], [2.0 * e - 5.0, 2.0 * e - 2.0]];
        let case =
            Case::new(array![[3.0 - e, 1.0], [4.0, 2.0 - e]], array![[1.0], [1.0]], q, eye(1));
        let solution = case.solve().unwrap();
        assert_close(&solution.p, &array![[2.0, 1.0], [1.0, 1.0]], 1e-14);
        assert_eq!(matches!(solution.warnings[..], [Warning::NearBoundary { .. }]), flagged);
    }
}

#[test]
fn a_badly_scaled_hamiltonian_is_solved_to_full_accuracy() {
    let mirror = eye(3) - 2.0 / 3.0;
    let mirrored = |entries: [f64; 3]| mirror.dot(&diagonal(&entries)).dot(&mirror);
    for e in SMALL.map(f64::recip) {
        let (a, q) = ([e, 2.0 * e, 3.0 * e], [1.0 / e, 1.0, e]);
        let p = [0, 1, 2].map(|i| e * (a[i] + (a[i] * a[i] + q[i] / e).sqrt()));
        let case = Case::new(mirrored(a), eye(3), mirrored(q), e * eye(3));
        assert_close(&case.solve().unwrap().p, &mirrored(p), 1e-14);
    }
}

fn integrator_chain(n: usize) -> Case {
    let unit = |rows, columns, holds: &dyn Fn(usize, usize) -> bool| {
        Matrix::from_shape_fn((rows, columns), |(i, j)| f64::from(holds(i, j)))
    };
    let (a, b) = (unit(n, n, &|i, j| j == i + 1), unit(n, 1, &|i, _| i + 1 == n));
    Case::new(a, b, unit(n, n, &|i, j| i + j == 0), eye(1))
}

#[test]
fn a_chain_of_integrators_gets_the_butterworth_polynomial() {
    for n in [5, 21, 30] {
        let angle = std::f64::consts::FRAC_PI_2 / n as f64;
        let ratio = |i: usize| (i as f64 * angle).cos() / ((i + 1) as f64 * angle).sin();
        let truth = Matrix::from_shape_fn((1, n), |(_, j)| -(0..j).map(ratio).product::<f64>());
        assert_close(&integrator_chain(n).solve().unwrap().k, &truth, 1e-13);
    }
}

#[test]
fn a_controllable_chain_beyond_double_precision_is_not_called_unstabilisable() {
    let error = integrator_chain(70).solve().unwrap_err();
    assert!(error.to_string().contains("too ill-conditioned"), "{error}");
}

#[test]
fn heat_flow_with_entries_over_sixty_decades_takes_few_steps() {
    let n = 120;
    let band = |own, next| {
        Matrix::from_shape_fn((n, n), |(i, j)| *[own, next].get(i.abs_diff(j)).unwrap_or(&0.0))
    };
    let h = 1.0 / (n + 1) as f64;
    let inverse_mass = (band(4.0, 1.0) * h / 6.0).inv().unwrap();
    let patch = Matrix::from_shape_fn((n, 1), |(i, _)| h * f64::from((24..36).contains(&i)));
    let a = inverse_mass.dot(&band(-2.0, 1.0)) * 0.01 / h;
    let case = Case::new(a, inverse_mass.dot(&patch), patch.dot(&patch.t()), eye(1));
    let solution = case.solve().unwrap();
    let r1 = residuals(&case.plant(), &case.cost(), &solution.p, &solution.k).unwrap().r1;
    assert!(norm(&r1) < 1e-16 * norm(&case.a) * norm(&solution.p));
    assert!(solution.iterations <= 5, "{} iterations", solution.iterations);
}

#[test]
fn a_long_noisy_cascade_has_the_margin_of_its_stages() {
    for n in [21, 50] {
        let shift = Matrix::from_shape_fn((n, n), |(i, j)| f64::from(j == i + 1));
        let first = Matrix::from_shape_fn((n, 1), |(i, _)| f64::from(i == 0));
        // The input reaches only the first stage. Each other one decays at 2·0.5 − 0.5².
        let chain = Case::new(&shift * 0.4 - eye(n) * 0.5, first, eye(n), eye(1));
        let chain = chain.noise(eye(n) * 0.5, Matrix::zeros((n, 1)));
        for method in [Method::Auto, Method::Pi] {
            assert!((chain.solve_by(&by(method)).unwrap().margin - 0.75).abs() < 1e-12, "{n}");
        }
        let passed_on = Case::new(-eye(n), Matrix::zeros((n, 1)), eye(n), eye(1));
        let passed_on = passed_on.noise(shift * 1.5, Matrix::zeros((n, 1)));
        assert!((passed_on.solve().unwrap().margin - 2.0).abs() < 1e-12, "{n}");
    }
}
