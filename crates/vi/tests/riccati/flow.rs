//! The Riccati flow of the paper's Theorem 1.

use slqmc_vi::{Solution as Flow, riccati_flow};

use crate::support::*;

fn flow(case: &Case, solver: &Solver, horizon: f64) -> Result<Flow, Error> {
    riccati_flow(&case.plant(), &case.cost(), solver, horizon, &mut unobserved)
}

#[test]
fn a_noisy_scalar_flow_follows_its_hyperbolic_tangent() {
    // dp/dt = 4 − (p − 1)², since 2a + c² = 2 and q = 3.
    let case = Case::scalar([0.5, 1.0, 1.0, 0.0], 3.0, 1.0);
    for start in [0.0, 2.5] {
        for time in [1e-6, 0.1, 1.0, 5.0] {
            let truth = 1.0 + 2.0 * (2.0 * time + f64::atanh(0.5 * (start - 1.0))).tanh();
            let found = flow(&case, &Solver::default().p0(start), time).unwrap();
            assert_close(&found.p, &array![[truth]], 1e-9);
            assert_eq!(found.stabilising, truth > 1.0);
        }
    }
}

#[test]
fn a_stiff_flow_takes_few_steps() {
    let case = Case::new(diagonal(&[-1e8, 0.0]), eye(2), eye(2), eye(2));
    let found = flow(&case, &Solver::default(), 1.0).unwrap();
    assert_close(&found.p, &diagonal(&[0.5e-8, 1.0_f64.tanh()]), 1e-10);
    assert!(found.iterations < 300, "{} steps", found.iterations);
}

#[test]
fn the_flow_starts_at_p0_and_tends_to_the_stabilising_solution() {
    let Planted { case, p, .. } = Planted::unstable();
    assert_eq!(flow(&case, &Solver::default().p0(2.0), 0.0).unwrap().p, 2.0 * eye(2));
    for horizon in [100.0, 1e12] {
        assert_close(&flow(&case, &Solver::default(), horizon).unwrap().p, &p, 1e-10);
    }
}

#[test]
fn a_flow_that_escapes_says_when() {
    // p = −tan t.
    let case = Case::scalar([0.0, 1.0, 0.0, 0.0], -1.0, 1.0);
    assert_close(&flow(&case, &Solver::default(), 1.0).unwrap().p, &array![[-1.0_f64.tan()]], 1e-9);
    let Err(Error::FiniteEscape { time }) = flow(&case, &Solver::default(), 2.0) else { panic!() };
    assert!((time - std::f64::consts::FRAC_PI_2).abs() < 1e-6);
}

#[test]
fn an_unstabilisable_plant_has_a_flow_until_it_overflows() {
    let case = Case::scalar([0.5, 0.0, 0.0, 0.0], 1.0, 1.0);
    assert_close(
        &flow(&case, &Solver::default(), 9.0).unwrap().p,
        &array![[9.0_f64.exp_m1()]],
        1e-9,
    );
    assert!(matches!(flow(&case, &Solver::default(), 1e3), Err(Error::Overflow { .. })));
}

#[test]
fn a_horizon_must_be_finite_and_not_negative() {
    for horizon in [-1.0, f64::NAN, f64::INFINITY] {
        let outcome = flow(&Case::paper(), &Solver::default(), horizon);
        assert!(matches!(outcome, Err(Error::Invalid(bad)) if bad.key == "horizon"));
    }
}
