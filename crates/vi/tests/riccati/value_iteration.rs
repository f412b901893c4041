//! The paper's Algorithms 1 and 2.

use std::ops::ControlFlow;

use slqmc_model::matrix::norm;
use slqmc_vi::solve;

use crate::support::*;

/// ε_k = `scale`/(k + 1).
fn harmonic(scale: f64) -> Solver {
    by(Method::Vi).step_scale(scale).step_offset(1.0).step_power(1.0)
}

#[test]
fn the_iterates_are_those_of_algorithm_1_as_printed() {
    let case = Case::paper();
    let (outcome, seen) = case.watch(&harmonic(10.0).p0(1.0).radius(2.0).epsilon(1e-5));
    let (mut p, mut q) = (eye(2), 0);
    for (k, seen) in seen[1..].iter().enumerate() {
        let [m, n, h] = case.blocks(&p);
        let step = 10.0 / (k + 1) as f64;
        let trial = &p + step * (m + &case.q - n.t().dot(&n) / (1.0 + h[[0, 0]]));
        let definite = trial[[0, 0]] > 0.0 && trial[[0, 0]] * trial[[1, 1]] > trial[[0, 1]].powi(2);
        let inside = definite && norm(&trial) <= 2.0 * 2.0_f64.powi(q);
        let stops = inside && norm(&(&trial - &p)) / step < 1e-5;
        (p, q) = if inside { (trial, q) } else { (eye(2), q + 1) };
        assert_close(&seen.p, &p, 1e-12);
        assert_eq!((seen.step_size, seen.reset), (step, !inside));
        assert_eq!(stops, k as u64 + 1 == outcome.as_ref().unwrap().iterations);
    }
    assert!(q > 0 && outcome.unwrap().resets == q as u64);
}

#[test]
fn a_reset_never_counts_as_convergence() {
    // P0 meets the stopping rule, and each reset repeats it, but D_q holds it only from q = 10.
    let case = Case::scalar([1.0, 1.0, 0.0, 0.0], 3.0, 1.0);
    let solver = harmonic(0.1).p0(3.0).radius(3.0 / 1000.0);
    let (outcome, seen) = case.watch(&solver);
    assert_eq!((outcome.unwrap().resets, seen.last().unwrap().reset), (10, false));
    let cut_short = case.solve_by(&solver.max_iterations(10));
    assert!(matches!(cut_short, Err(Error::NotConverged { iterations: 10, .. })));
}

#[test]
fn both_algorithms_converge_on_an_unstable_plant_with_no_gain_given() {
    let Planted { case, p, k } = Planted::unstable();
    assert!(case.margin(&(0.0 * &k)) < 0.0);
    let learned = case.learn_by(&by(Method::Vi)).unwrap().solution;
    for solution in [case.solve_by(&by(Method::Vi)).unwrap(), learned] {
        assert_close(&solution.p, &p, 1e-6);
        assert_close(&solution.k, &k, 1e-6);
    }
}

#[test]
fn the_default_settings_suit_random_plants() {
    for seed in 0..20 {
        let case = Random::new(seed).stabilisable(3, 2, 1).0;
        assert_close(&case.solve_by(&by(Method::Vi)).unwrap().p, &case.solve().unwrap().p, 1e-6);
    }
}

#[test]
fn a_root_that_does_not_stabilise_is_never_the_answer() {
    let stuck = Case::scalar([1.0, 1.0, 0.0, 0.0], 0.0, 1.0).solve_by(&by(Method::Vi).p0(0.0));
    assert!(stuck.unwrap_err().to_string().contains("does not stabilise"));
}

#[test]
fn a_solution_outside_every_set_is_explained() {
    let negative = Case::scalar([-2.0, 1.0, 0.0, 0.0], -3.0, 1.0);
    assert_eq!(negative.solve().unwrap().p, array![[-1.0]]);
    let error = negative.solve_by(&by(Method::Vi)).unwrap_err();
    assert!(error.to_string().contains("none of the sets"), "{error}");
}

#[test]
fn the_reported_settings_repeat_the_run() {
    for method in [Method::Auto, Method::Pi, Method::Vi] {
        let case = Planted::unstable().case;
        let first = case.solve_by(&by(method)).unwrap();
        assert_eq!(case.solve_by(&first.solver).unwrap(), first);
    }
}

#[test]
fn an_observer_can_cancel() {
    let case = Case::paper();
    for method in [Method::Auto, Method::Pi, Method::Vi] {
        let outcome = solve(&case.plant(), &case.cost(), &by(method), &mut |iterate| {
            if iterate.k == 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        assert_eq!(outcome, Err(Error::Cancelled));
    }
}

#[test]
fn bad_settings_name_their_key() {
    let vi = || by(Method::Vi);
    let settings = [
        ("step_scale", vi().step_scale(0.0)),
        ("step_offset", vi().step_offset(-1.0)),
        ("step_power", vi().step_power(1.5)),
        ("radius", vi().radius(f64::NAN)),
        ("radius_growth", vi().radius_growth(1.0)),
        ("epsilon", vi().epsilon(f64::INFINITY)),
        ("max_iterations", vi().max_iterations(0)),
        ("P0", vi().p0(-1.0)),
        ("P0", vi().p0(vec![vec![1.0]])),
        ("K0", vi().k0(vec![vec![1.0]])),
    ];
    for (key, solver) in settings {
        let Err(Error::Invalid(invalid)) = Case::paper().solve_by(&solver) else { panic!("{key}") };
        assert_eq!(invalid.key, format!("solver.{key}"));
    }
}
