//! The example of Wang and Zhang's section 5.

use slqmc_vi::{policy_cost, residuals};

use crate::support::*;

/// From Newton's method in 200-bit arithmetic, to twelve decimals.
fn exact() -> (Matrix, Matrix) {
    let p = array![[0.271773333413, -0.042073909146], [-0.042073909146, 0.251305066525]];
    (p, array![[-0.012810014111, -0.000529464893]])
}

fn printed() -> (Matrix, Matrix) {
    (array![[0.2722091, -0.0427624], [-0.0427624, 0.2505643]], array![[-0.0134984, 0.0298522]])
}

#[test]
fn every_method_finds_the_exact_solution_from_the_plant_and_from_theta() {
    let (case, (p, k)) = (Case::paper(), exact());
    for (method, tolerance) in [(Method::Auto, 1e-10), (Method::Pi, 1e-10), (Method::Vi, 1e-6)] {
        let learned = case.learn_by(&by(method)).unwrap().solution;
        for solution in [case.solve_by(&by(method)).unwrap(), learned] {
            assert_close(&solution.p, &p, tolerance);
            assert_close(&solution.k, &k, tolerance);
            assert_eq!(solution.method, method);
        }
    }
}

#[test]
fn the_printed_residuals_follow_from_the_printed_answer() {
    let (case, (p, k)) = (Case::paper(), printed());
    let found = residuals(&case.plant(), &case.cost(), &p, &k).unwrap();
    // The paper prints the first entry of ℛ₁ without its minus sign.
    assert_close(&found.r1, &array![[-0.0008297, -0.0004970], [-0.0004970, 0.0012700]], 2e-4);
    assert_close(&found.r2, &array![[-0.0008292, -0.0005174], [-0.0005174, 0.0021906]], 2e-4);
}

#[test]
fn the_printed_gain_costs_more_than_no_control() {
    let (case, start) = (Case::paper(), array![0.5, -0.1]);
    let gains = [(exact().1, 0.074664), (array![[0.0, 0.0]], 0.074769), (printed().1, 0.075058)];
    for (k, cost) in gains {
        let p = policy_cost(&case.plant(), &case.cost(), &k).unwrap();
        assert!((start.dot(&p.dot(&start)) - cost).abs() < 1e-6);
    }
}
