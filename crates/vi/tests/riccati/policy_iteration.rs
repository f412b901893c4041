//! Policy iteration, from the plant and from Θ.

use crate::support::*;

#[test]
fn the_iterates_are_the_costs_of_successive_gains() {
    // Here u = kx costs (3 + k²)/(−2 − 2k), and the next gain is minus that cost.
    let case = Case::scalar([1.0, 1.0, 0.0, 0.0], 3.0, 1.0);
    let (outcome, seen) = case.watch(&by(Method::Pi).k0(vec![vec![-9.0]]));
    let mut k = -9.0;
    for seen in &seen {
        k = (3.0 + k * k) / (2.0 + 2.0 * k);
        assert_close(&seen.p, &array![[-k]], 1e-15);
    }
    assert!(seen.len() > 4 && outcome.unwrap().p == array![[3.0]]);
}

#[test]
fn it_finds_its_own_first_gain_on_an_unstable_plant() {
    let Planted { case, p, .. } = Planted::unstable();
    let learned = case.learn_by(&by(Method::Pi)).unwrap().solution;
    for solution in [case.solve_by(&by(Method::Pi)).unwrap(), learned] {
        assert_close(&solution.p, &p, 1e-11);
        assert!(case.margin(&array![[0.0, 0.0]]) < 0.0);
        let first = Matrix::from_shape_vec((1, 2), solution.solver.k0.unwrap().concat()).unwrap();
        assert!(case.margin(&first) > 0.0);
    }
}

#[test]
fn a_first_gain_that_does_not_stabilise_is_refused() {
    let (case, solver) = (Planted::unstable().case, by(Method::Pi).k0(vec![vec![0.0, 0.0]]));
    assert!(matches!(case.solve_by(&solver), Err(Error::Invalid(bad)) if bad.key == "solver.K0"));
    assert!(
        matches!(case.learn_by(&solver), Err(Error::Invalid(invalid)) if invalid.key == "solver.K0")
    );
}

#[test]
fn the_stopping_rule_and_the_cap_are_kept() {
    let (case, solver) = (Planted::unstable().case, by(Method::Pi).k0(vec![vec![-50.0, -20.0]]));
    let rough = case.solve_by(&solver.clone().epsilon(1e-3)).unwrap();
    assert!(rough.residual < 1e-3 && rough.iterations < case.solve_by(&solver).unwrap().iterations);
    let capped = case.solve_by(&solver.max_iterations(2));
    assert!(matches!(capped, Err(Error::NotConverged { iterations: 2, .. })));
}
