//! Problems with no stabilising solution, and the cause named for each.

use crate::support::*;

/// An integrator, an oscillator and a double integrator.
fn boundary_blocks() -> [Matrix; 3] {
    [array![[0.0]], array![[0.0, 1.0], [-1.0, 0.0]], array![[0.0, 1.0], [0.0, 0.0]]]
}

#[track_caller]
fn refusal(case: &Case) -> Error {
    case.solve().unwrap_err()
}

#[test]
fn a_mode_that_no_input_reaches_is_refused_with_its_growth_rate() {
    for (seed, n) in [(0, 3), (1, 4), (2, 6), (3, 60)] {
        let mut random = Random::new(seed);
        let case = random.with_unreached(n, &array![[0.25, 2.0], [-2.0, 0.25]]);
        for error in [refusal(&case), refusal(&random.rotated(&case))] {
            let Error::NotStabilisable { growth_rate, .. } = error else { panic!("{error}") };
            assert!((growth_rate - 0.5).abs() < 1e-6, "{growth_rate}");
        }
    }
}

#[test]
fn an_undamped_mode_that_no_input_reaches_is_refused() {
    let idle = Case::new(0.0 * eye(2), array![[0.0], [0.0]], eye(2), eye(1));
    assert!(matches!(refusal(&idle), Error::NotStabilisable { growth_rate: 0.0, .. }));
    for block in boundary_blocks() {
        let error = refusal(&Random::new(0).with_unreached(5, &block));
        assert!(matches!(error, Error::NotStabilisable { .. }), "{error}");
    }
}

#[test]
fn the_signals_that_no_input_reaches_are_named_in_the_users_units() {
    // A mass, with integrators of its position and of its speed, and a state that nothing moves.
    let mut a = 0.0 * eye(5);
    (a[[0, 1]], a[[1, 1]], a[[2, 0]], a[[3, 1]]) = (1.0, -0.6, -1.0, -250.0);
    let b = array![[0.0], [0.02], [0.0], [0.0], [0.0]];
    let message = refusal(&Case::new(a, b, eye(5), eye(1))).to_string();
    assert!(
        message.contains("reaches x5 and x1 + 0.004 x4.") && message.contains("at 0."),
        "{message}"
    );
    assert!(!message.contains("noise"), "{message}");

    let twins = Case::new(2.0 * eye(2), array![[1.0], [3.0]], eye(2), eye(1));
    let message = refusal(&twins).to_string();
    assert!(message.contains("x1 − 0.3333 x2") && message.contains("at 2."), "{message}");

    let message = refusal(&Random::new(0).with_unreached(30, &array![[0.25, 2.0], [-2.0, 0.25]]));
    let message = message.to_string();
    assert!(message.contains("x1 and x2.") && message.contains("0.25 ± 2i"), "{message}");
}

#[test]
fn noise_that_drives_a_state_beyond_reach_is_blamed_and_the_state_named() {
    for n in [4, 24] {
        // The mean of x1 decays, but its square grows at the rate 1 − 0.2.
        let mut case = Random::new(1).with_unreached(n, &array![[-0.1]]);
        case.noises[0].0[[0, 0]] = 1.0;
        let message = refusal(&case).to_string();
        assert!(message.contains("past the threshold"), "{message}");
        assert!(message.contains("8.000e-1, through x1."), "{message}");
    }
}

#[test]
fn a_mode_that_the_cost_ignores_on_the_boundary_is_refused_in_any_axes() {
    for seed in 0..10 {
        let mut random = Random::new(seed);
        for block in boundary_blocks() {
            let case = random.with_unseen(4, &block);
            assert_eq!(refusal(&case), Error::BoundaryMode);
            assert_eq!(refusal(&random.rotated(&case)), Error::BoundaryMode, "seed {seed}");
        }
    }
    let large = Random::new(0).with_unseen(60, &boundary_blocks()[1]);
    assert_eq!(refusal(&large), Error::BoundaryMode);
}

#[test]
fn an_ignored_mode_off_the_boundary_is_no_reason_to_refuse() {
    for (n, rate) in [(4, -1e-3), (4, 1e-3), (24, -1e-2), (24, 1e-2)] {
        let solution = Random::new(0).with_unseen(n, &array![[rate]]).solve().unwrap();
        assert_eq!(solution.observable, Some(false));
        assert!((solution.margin / rate.abs() - 2.0).abs() < 0.2, "{}", solution.margin);
    }
}

#[test]
fn every_method_names_the_same_cause() {
    let cases = [
        // E|x|² grows at the rate 2 + 2k + k², which is at least 1.
        (Case::scalar([1.0, 1.0, 0.0, 1.0], 1.0, 1.0), "grows at the rate 1.000e0"),
        (Case::scalar([0.0, 1.0, 0.0, 0.0], 0.0, 1.0), "on the stability boundary"),
        (Case::scalar([-0.5, 1.0, 1.0, 0.0], 0.0, 1.0), "on the stability boundary"),
        (Case::scalar([-1.0, 1.0, 0.0, 0.0], -2.0, 1.0), "unbounded below"),
        (Case::scalar([-1.0, 1.0, 0.0, 0.0], 1.0, -1.0), "unbounded below"),
        (Case::scalar([1.0, 1.0, 0.0, 0.0], 1.0, 0.0), "is singular"),
    ];
    for (case, cause) in cases {
        for method in [Method::Auto, Method::Pi, Method::Vi] {
            let error = case.solve_by(&by(method)).unwrap_err();
            assert!(error.to_string().contains(cause), "{method}: {error}");
        }
    }
}

#[test]
fn a_cross_weight_can_make_the_cost_unbounded() {
    let mut case = Case::scalar([-1.0, 1.0, 0.0, 0.0], 1.0, 1.0);
    case.s = array![[-2.0]];
    assert_eq!(refusal(&case), Error::UnboundedCost);
}

#[test]
fn a_double_root_of_an_indefinite_cost_is_on_the_boundary() {
    assert_eq!(refusal(&Case::scalar([-1.0, 1.0, 0.0, 0.0], -1.0, 1.0)), Error::BoundaryMode);
}

#[test]
fn numbers_beyond_floating_point_are_refused() {
    let error = refusal(&Case::scalar([-1e-200, 0.0, 0.0, 0.0], 1e200, 1.0));
    assert!(matches!(error, Error::Overflow { .. }), "{error}");
}
