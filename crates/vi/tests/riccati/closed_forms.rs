//! Problems whose answers are known in closed form.

use slqmc_vi::solve;

use crate::support::*;

/// The larger root of (2ap + c²p + q)(r + d²p) = (b + cd)²p².
fn scalar_root([a, b, c, d]: [f64; 4], q: f64, r: f64) -> Matrix {
    let growth = 2.0 * a + c * c;
    let (square, linear) = ((b + c * d).powi(2) - growth * d * d, growth * r + q * d * d);
    array![[(linear + (linear * linear + 4.0 * square * q * r).sqrt()) / (2.0 * square)]]
}

#[test]
fn scalar_plants_give_the_larger_root_of_their_quadratic() {
    let plant = [0.5, 1.0, 0.3, 0.4];
    let weights = [(1.0, 1.0), (0.0, 1.0), (-0.1, 1.0), (1.0, 0.0), (10.0, -0.05), (1e12, 1e-3)];
    for (q, r) in weights {
        let solution = Case::scalar(plant, q, r).solve().unwrap();
        assert_close(&solution.p, &scalar_root(plant, q, r), 1e-14);
        let k = solution.k[[0, 0]];
        assert!((solution.margin + 1.0 + 2.0 * k + (0.3 + 0.4 * k).powi(2)).abs() < 1e-12);
    }
}

#[test]
fn a_barely_stabilisable_plant_is_solved() {
    // The best gain, −1, leaves E|x|² decaying at the rate 2⁻²⁹.
    let plant = [0.5 - 0.5_f64.powi(30), 1.0, 0.0, 1.0];
    let solution = Case::scalar(plant, 1.0, 1.0).solve().unwrap();
    assert_close(&solution.p, &scalar_root(plant, 1.0, 1.0), 1e-14);
}

#[test]
fn the_double_integrator_has_its_textbook_gain() {
    let case = Case::new(array![[0.0, 1.0], [0.0, 0.0]], array![[0.0], [1.0]], eye(2), eye(1));
    let (solution, root) = (case.solve().unwrap(), 3.0_f64.sqrt());
    assert_close(&solution.p, &array![[root, 1.0], [1.0, root]], 2e-16);
    assert_close(&solution.k, &array![[-1.0, -root]], 2e-16);
    assert_eq!((solution.observable, solution.warnings.len()), (Some(true), 0));
}

#[test]
fn a_zero_state_weight_leaves_stable_modes_alone_and_mirrors_unstable_ones() {
    let idle = Case::new(-eye(2), array![[1.0], [1.0]], 0.0 * eye(2), eye(1)).solve().unwrap();
    assert_eq!((idle.p, idle.k, idle.observable), (0.0 * eye(2), array![[0.0, 0.0]], Some(false)));
    // P = 0 is a root here too, but does not stabilise.
    let mirrored = Case::new(diagonal(&[3.0, -1.0]), eye(2), 0.0 * eye(2), eye(2)).solve().unwrap();
    assert_close(&mirrored.p, &diagonal(&[6.0, 0.0]), 1e-16);
}

#[test]
fn with_no_input_the_answer_solves_the_lyapunov_equation() {
    let solution = Case::scalar([-1.0, 0.0, 1.0, 0.0], 3.0, 1.0).solve().unwrap();
    assert_eq!((solution.p, solution.k), (array![[3.0]], array![[0.0]]));
}

#[test]
fn a_rank_one_weight_that_round_off_makes_indefinite_is_solved() {
    let output = array![[0.1, 0.7]];
    let mut q = output.t().dot(&output);
    q[[1, 1]] -= 1e-16;
    let case = Case::new(array![[0.0, 1.0], [0.0, 0.0]], array![[0.0], [1.0]], q, eye(1));
    assert_close(&case.solve().unwrap().k, &array![[-0.1, -(0.69_f64.sqrt())]], 1e-15);
}

#[test]
fn noise_can_make_a_mode_observable() {
    let case = Case::new(-eye(2), eye(2), diagonal(&[1.0, 0.0]), eye(2));
    assert_eq!(case.solve().unwrap().observable, Some(false));
    let coupled = case.noise(array![[0.0, 0.5], [0.0, 0.0]], 0.0 * eye(2));
    assert_eq!(coupled.solve().unwrap().observable, Some(true));
}

#[test]
fn additive_noise_costs_the_trace_of_g_p_g() {
    let case = Case::scalar([1.0, 1.0, 0.0, 0.0], 3.0, 1.0);
    let plant = case.plant().with_additive_noise(array![[1.0, 2.0]]).unwrap();
    let solution = solve(&plant, &case.cost(), &Solver::default(), &mut unobserved).unwrap();
    assert_eq!((solution.p, solution.average_cost), (array![[3.0]], Some(15.0)));
}
