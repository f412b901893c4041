//! What holds on every random solvable plant.

use slqmc_model::matrix::norm;

use crate::support::*;

#[test]
fn the_answer_stabilises_and_its_residual_is_at_round_off() {
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let mut case = random.small().0;
        case.q *= 10.0_f64.powf(random.between(-6.0, 3.0));
        let solution = case.solve().unwrap();
        let (p, k) = (&solution.p, &solution.k);
        let margin = case.margin(k);
        assert!(margin > 0.0 && (solution.margin / margin - 1.0).abs() < 1e-6, "seed {seed}");
        let [m, n, h] = case.blocks(p);
        let noise: f64 = case.noises.iter().map(|(c, _)| norm(c).powi(2)).sum();
        let terms = norm(&case.q) + norm(p) * (norm(&case.a) + noise + norm(&case.b) * norm(k));
        assert!(norm(&(m + &case.q + n.t().dot(k))) < 4e-15 * terms, "seed {seed}");
        assert_close(&(h + &case.r).dot(k), &-n, 1e-12);
    }
}

#[test]
fn a_planted_solution_is_found_whatever_the_signs_of_the_weights() {
    let mut indefinite_r = 0;
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let problem = random.small();
        let Planted { case, p, k } = random.plant_solution(problem);
        indefinite_r += usize::from(case.r.diag().iter().any(|&r| r < 0.0));
        for method in [Method::Auto, Method::Pi] {
            let solution = case.solve_by(&by(method)).unwrap();
            assert_close(&solution.p, &p, 1e-12);
            assert_close(&solution.k, &k, 1e-11);
        }
    }
    assert!(indefinite_r >= 30, "{indefinite_r}");
}

/// Units of up to 1e±6, and their inverses.
fn units(random: &mut Random, count: usize) -> (Matrix, Matrix) {
    let sizes = ndarray::Array1::from_shape_simple_fn(count, || random.between(-6.0, 6.0));
    let sizes = sizes.mapv(|decades| 10.0_f64.powf(decades));
    (Matrix::from_diag(&sizes), Matrix::from_diag(&sizes.recip()))
}

#[test]
fn a_change_of_units_changes_the_answer_only_as_it_should() {
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let problem = random.small();
        let case = if seed % 2 == 0 { problem.0 } else { random.plant_solution(problem).case };
        let (t, inverse) = units(&mut random, case.b.nrows());
        let (e, _) = units(&mut random, case.b.ncols());
        let plain = case.solve().unwrap();
        let scaled = case.changed(&t, &inverse, &e).solve().unwrap();
        assert_close(&inverse.dot(&scaled.p).dot(&inverse), &plain.p, 1e-12);
        assert_close(&e.dot(&scaled.k).dot(&inverse), &plain.k, 1e-11);
        assert!((scaled.margin / plain.margin - 1.0).abs() < 1e-6, "seed {seed}");
    }
}

#[test]
fn theta_gives_the_same_answer_as_the_plant_in_any_units() {
    for seed in 0..100 {
        let mut random = Random::new(seed);
        let case = random.small().0;
        let (n, m) = case.b.dim();
        let (all, inverses) = units(&mut random, n + m);
        let part = |x: &Matrix, from, to| x.slice(ndarray::s![from..to, from..to]).to_owned();
        let inverse = part(&inverses, 0, n);
        let scaled = case.changed(&part(&all, 0, n), &inverse, &part(&all, n, n + m));
        let data = scaled.data_at(&random.normal(100, n + m).dot(&inverses));
        let learned = data.learn(&scaled.cost(), &Solver::default()).unwrap().solution;
        assert_close(&inverse.dot(&learned.p).dot(&inverse), &case.solve().unwrap().p, 1e-9);
    }
}

#[test]
fn large_plants_are_solved_without_forming_their_operator() {
    for (n, noises) in [(21, 2), (37, 1), (70, 1), (70, 0)] {
        let mut random = Random::new(n as u64);
        let problem = random.stabilisable(n, n / 4, noises);
        let Planted { case, p, .. } = random.plant_solution(problem);
        let solution = case.solve().unwrap();
        assert_close(&solution.p, &p, 1e-12);
        assert!((solution.margin - 0.5).abs() < 1e-7, "{n} states: {}", solution.margin);
    }
}

#[test]
fn modes_spread_over_ten_decades_are_each_solved_to_full_accuracy() {
    let rates = [1e-4, 1e-2, 1.0, 1e3, 1e6];
    let (a, c) = (diagonal(&rates), diagonal(&rates).sqrt());
    let case = Case::new(a, eye(5), eye(5), eye(5)).noise(c, 0.0 * eye(5));
    let truth = diagonal(&rates.map(|a| 1.5 * a + (1.5 * a).hypot(1.0)));
    let p = case.solve().unwrap().p;
    assert_close(&diagonal(&(&p.diag() / &truth.diag()).to_vec()), &eye(5), 1e-15);
}
