//! Θ, and the standard errors of what is learned from it.

use ndarray::{Array1, Axis, concatenate, s};
use slqmc_features::{Fluctuation, Scatter};
use slqmc_model::packing::vecs;
use slqmc_vi::{Theta, Warning};

use crate::support::*;

#[test]
fn theta_maps_any_p_to_its_m_n_and_h() {
    let mut random = Random::new(0);
    let problem = random.stabilisable(4, 2, 2);
    let Planted { case, p, .. } = random.plant_solution(problem);
    let [m, n, h] = case.blocks(&p);
    let truth = concatenate![Axis(0), vecs(&m), Array1::from_iter(n.t().iter().copied()), vecs(&h)];
    let found = Theta::estimate(&case.data().equations).unwrap().matrix().dot(&vecs(&p));
    assert_close(&found.insert_axis(Axis(0)), &truth.insert_axis(Axis(0)), 1e-13);
}

#[test]
fn the_fast_method_needs_no_gain_and_exact_data_have_no_error() {
    let Planted { case, p, .. } = Planted::unstable();
    let learned = case.learn_by(&Solver::default()).unwrap();
    assert_close(&learned.solution.p, &p, 1e-12);
    assert!(learned.solution.iterations < 30);
    assert_eq!(learned.p_stderr, Some(0.0 * eye(2)));
}

#[test]
fn a_constant_regressor_gives_the_average_cost() {
    // G = (1, 0)' adds 1 to the rate of x₁², and so costs P₁₁.
    let Planted { case, p, .. } = Planted::unstable();
    let mut data = case.data();
    data.equations.rows.column_mut(0).mapv_inplace(|rate| rate + 1.0);
    data.equations.durations = Some(vec![1.0; data.equations.rows.nrows()]);
    let solution = data.learn(&case.cost(), &Solver::default()).unwrap().solution;
    assert_close(&solution.p, &p, 1e-12);
    assert!((solution.average_cost.unwrap() - p[[0, 0]]).abs() < 1e-11);
}

#[test]
fn a_standard_error_is_the_response_to_its_fluctuation() {
    let mut random = Random::new(3);
    let case = random.stabilisable(3, 2, 2).0;
    let (exact, cost) = (case.data(), case.cost());
    let kick = random.normal(exact.equations.rows.nrows(), 6) * 1e-7;
    let mut kicked = exact.clone();
    kicked.equations.rows.slice_mut(s![.., ..6]).scaled_add(1.0, &kick);
    let truth = case.solve().unwrap();
    let values = kick.dot(&vecs(&truth.p)).to_vec();
    kicked.scatter = Scatter::Groups(vec![Fluctuation { first_row: 0, values }]);
    let learned = kicked.learn(&cost, &Solver::default()).unwrap();
    // With one degree of freedom, Student's law is Cauchy's. Two normal deviations cover 95.45%.
    let widening = 0.5 * (std::f64::consts::FRAC_PI_2 * 0.954_499_736_103_642).tan();
    assert_close(
        &(learned.p_stderr.unwrap() / widening),
        &(&learned.solution.p - truth.p).abs(),
        1e-4,
    );
    assert_close(
        &(learned.k_stderr.unwrap() / widening),
        &(&learned.solution.k - truth.k).abs(),
        1e-4,
    );
    assert!(matches!(learned.solution.warnings[..], [Warning::FewGroups { .. }]));
}

#[test]
fn errors_from_the_misfit_alone_have_the_right_size() {
    // Each ratio has a standard deviation of about 4%, so a false alarm is rarer than 1e-5.
    let Planted { case, p, .. } = Planted::unstable();
    let (mut random, exact, cost) = (Random::new(0), case.data(), case.cost());
    let (mut squared_errors, mut variances) = (0.0 * eye(2), 0.0 * eye(2));
    for _ in 0..400 {
        let mut data = Data { scatter: Scatter::Ungrouped { block_rows: 1 }, ..exact.clone() };
        let sizes = exact.equations.rows.slice(s![.., 3..]).pow2().sum_axis(Axis(1)).sqrt();
        let kick = random.normal(sizes.len(), 3) * sizes.insert_axis(Axis(1));
        data.equations.rows.slice_mut(s![.., ..3]).scaled_add(1e-4, &kick);
        let learned = data.learn(&cost, &Solver::default()).unwrap();
        squared_errors += &(learned.solution.p - &p).pow2();
        variances += &learned.p_stderr.unwrap().pow2();
    }
    let ratios = (squared_errors / variances).sqrt();
    assert!(ratios.iter().all(|ratio| (0.8..1.2).contains(ratio)), "{ratios}");
}

#[test]
fn one_dominant_group_is_reported_as_heavy_tails() {
    let (case, mut random) = (Case::paper(), Random::new(0));
    let mut data = case.data();
    let mut group = |size: f64| {
        let values = random.normal(1, data.equations.rows.nrows()) * size;
        Fluctuation { first_row: 0, values: values.row(0).to_vec() }
    };
    let mut groups: Vec<_> = (0..30).map(|_| group(1e-6)).collect();
    let outlier = group(1e-4);
    let mut warnings = |groups: &[Fluctuation]| {
        data.scatter = Scatter::Groups(groups.to_vec());
        data.learn(&case.cost(), &Solver::default()).unwrap().solution.warnings
    };
    assert_eq!(warnings(&groups), []);
    groups.push(outlier);
    assert!(matches!(warnings(&groups)[..], [Warning::HeavyTails { .. }]));
}

#[test]
fn a_theta_with_no_solution_asks_for_more_data() {
    for method in [Method::Auto, Method::Pi, Method::Vi] {
        let outcome = Case::scalar([1.0, 1.0, 0.0, 1.0], 1.0, 1.0).learn_by(&by(method));
        assert!(matches!(outcome, Err(Error::NoSolutionFromData { .. })), "{method}");
    }
}

#[test]
fn a_definite_cost_never_gets_an_indefinite_value() {
    // In this Θ, x₁² feeds x₂² negatively, as no noise can: P₁₁ = (1 − leak·Q₂₂)/2 for Q₁₁ = 1.
    let learned = |weights: [f64; 2], leak: f64| {
        let case = Case::new(-eye(2), array![[0.0], [0.0]], diagonal(&weights), eye(1));
        let mut data = case.data();
        let first_square = data.equations.rows.column(3).to_owned();
        data.equations.rows.column_mut(2).scaled_add(-2.0 * leak, &first_square);
        data.learn(&case.cost(), &Solver::default()).map(|learned| learned.solution.p)
    };
    assert_close(&learned([1.0, 1.0], 0.5).unwrap(), &diagonal(&[0.25, 0.5]), 1e-10);
    let error = learned([1.0, 1.0], 1.001).unwrap_err();
    assert!(error.to_string().contains("P is indefinite"), "{error}");
    // Where the cost barely sees a state, so slight an error is no reason to give no answer.
    assert!(learned([1e-8, 1.0], 1e-4).unwrap().diag().iter().all(|&entry| entry > 0.0));
    assert!(learned([1e-8, 1.0], 0.1).is_err());
}
