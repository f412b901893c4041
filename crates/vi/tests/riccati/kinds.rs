//! Discrete time, holds, discounts and games, against closed forms and against each other.

use ndarray::linalg::kron;
use ndarray::{Axis, concatenate, s};
use ndarray_linalg::{Inverse, SVD, c64};
use slqmc_model::matrix::{norm, relative_error};
use slqmc_model::{Cost, Discount, Plant, Time};
use slqmc_vi::{Solution, least_gamma, margin_under, policy_cost, solve};

use crate::support::*;

fn solved(plant: &Plant, cost: &Cost) -> Solution {
    solve(plant, cost, &Solver::default(), &mut unobserved).unwrap()
}

fn discrete(case: &Case) -> Plant {
    case.plant().with_time(Time::Discrete)
}

/// One short Euler step of a stabilisable plant, which is then stabilisable too.
fn stepped(mut case: Case) -> Case {
    const STEP: f64 = 0.03125;
    (case.a, case.b) = (eye(case.a.nrows()) + &case.a * STEP, &case.b * STEP);
    case.noises.iter_mut().for_each(|(c, d)| (*c, *d) = (&*c * STEP.sqrt(), &*d * STEP.sqrt()));
    case
}

fn disturbed(random: &mut Random, case: &Case) -> Plant {
    let (n, q) = (case.a.nrows(), random.count(2));
    let dw = case.noises.iter().map(|_| random.normal(n, q) * 0.1).collect();
    case.plant().with_disturbance(random.normal(n, q), dw).unwrap()
}

/// One step of the textbook recursion: the next P, and its gain.
fn recursion(case: &Case, p: &Matrix) -> (Matrix, Matrix) {
    let (mut m, mut n, mut h) = (case.q.clone(), case.s.t().to_owned(), case.r.clone());
    for (c, d) in case.noises.iter().chain([&(case.a.clone(), case.b.clone())]) {
        (m, n, h) = (m + c.t().dot(p).dot(c), n + d.t().dot(p).dot(c), h + d.t().dot(p).dot(d));
    }
    let k = -h.inv().unwrap().dot(&n);
    (m + n.t().dot(&k), k)
}

#[test]
fn a_discrete_answer_is_a_fixed_point_of_the_recursion_by_every_method() {
    let mut random = Random::new(170);
    let large = [(27, 0), (27, 2)].map(|(n, noises)| random.stabilisable(n, 9, noises).0);
    for case in (0..12).map(|_| random.small().0).chain(large).map(stepped) {
        let exact = solved(&discrete(&case), &case.cost());
        let (p, k) = recursion(&case, &exact.p);
        assert_close(&p, &exact.p, 1e-12);
        assert_close(&k, &exact.k, 1e-11);
        for (method, tolerance) in [(Method::Pi, 1e-13), (Method::Vi, 1e-6)] {
            let found = solve(&discrete(&case), &case.cost(), &by(method), &mut unobserved);
            assert_close(&found.unwrap().p, &exact.p, tolerance);
        }
    }
}

#[test]
fn a_discrete_margin_is_the_share_of_the_mean_square_lost_in_a_step() {
    let case = Case::scalar([1.5, 1.0, 0.25, 0.5], 1.0, 1.0);
    let found = solved(&discrete(&case), &case.cost());
    let (pole, noise) = (1.5 + found.k[[0, 0]], 0.25 + 0.5 * found.k[[0, 0]]);
    assert!((found.margin - (1.0 - pole * pole - noise * noise)).abs() < 1e-14);
    assert!((found.poles.unwrap()[0][0] - pole).abs() < 1e-14);
}

/// Athans, Ku and Gershwin (1977): there is a solution exactly if a²d²/(b² + d²) < 1.
#[test]
fn the_uncertainty_threshold_is_sharp() {
    let threshold = 0.8_f64.sqrt();
    let attempt = |d: f64| {
        let case = Case::scalar([1.5, 1.0, 0.0, d], 1.0, 1.0);
        solve(&discrete(&case), &case.cost(), &Solver::default(), &mut unobserved)
    };
    assert!(attempt(threshold * (1.0 - 1e-7)).is_ok());
    let refusal = attempt(threshold * (1.0 + 1e-7)).unwrap_err().to_string();
    assert!(refusal.contains("noise"), "{refusal}");
}

#[test]
fn a_singular_a_and_a_singular_r_give_the_deadbeat_gain() {
    let (a, b) = (array![[0.0, 1.0], [0.0, 2.0]], array![[0.0], [1.0]]);
    let case = Case::new(a, b, eye(2), array![[0.0]]);
    let found = solved(&discrete(&case), &case.cost());
    assert_close(&found.p, &diagonal(&[1.0, 2.0]), 1e-15);
    assert_close(&found.k, &array![[0.0, -2.0]], 1e-15);
    assert_close(
        &solved(&discrete(&case), &case.cost().with_horizon(5.0).unwrap()).p,
        &found.p,
        1e-14,
    );
}

#[test]
fn a_discount_equals_the_shifted_plant() {
    let mut random = Random::new(171);
    for round in 0..20 {
        let case = if round == 0 { random.stabilisable(24, 6, 1).0 } else { random.small().0 };
        let rate = random.between(0.0, 3.0);
        let shifted = Case { a: &case.a - eye(case.a.nrows()) * (0.5 * rate), ..case.clone() };
        let found =
            solved(&case.plant(), &case.cost().with_discount(Discount::Rate(rate)).unwrap());
        let truth = shifted.solve().unwrap();
        assert_close(&found.p, &truth.p, 1e-12);
        assert!((found.margin / truth.margin - 1.0).abs() < 1e-6);

        let (case, root) = (stepped(case), random.between(0.5, 1.0));
        let noises = case.noises.iter().map(|(c, d)| (c * root, d * root)).collect();
        let shrunk = Case { a: &case.a * root, b: &case.b * root, noises, ..case.clone() };
        let cost = case.cost().with_discount(Discount::Factor(root * root)).unwrap();
        let truth = solved(&discrete(&shrunk), &case.cost());
        assert_close(&solved(&discrete(&case), &cost).p, &truth.p, 1e-12);
    }
}

#[test]
fn a_held_gain_tends_to_the_continuous_one() {
    let mut random = Random::new(172);
    for _ in 0..12 {
        let case = random.small().0;
        let continuous = case.solve().unwrap();
        let distance = |hold| {
            let held = solved(&case.plant(), &case.cost().with_hold(hold).unwrap());
            assert!(held.p.diag().sum() >= continuous.p.diag().sum() * (1.0 - 1e-12));
            relative_error(&held.k, &continuous.k)
        };
        let (coarse, fine) = (distance(1e-4), distance(1e-7));
        assert!((coarse / fine / 1000.0 - 1.0).abs() < 0.05, "{coarse:e} and {fine:e}");
    }
}

/// E[Φ'(P ⊕ 0)Φ] + ∫E[Φ'WΦ] dt, by Runge–Kutta steps on the moment equations. Also the integral
/// of the trace of its state block.
fn over_one_hold(case: &Case, p: &Matrix, hold: f64, rate: f64) -> (Matrix, f64) {
    const STEPS: usize = 1000;
    let (n, m) = case.b.dim();
    let stack = |top: [&Matrix; 2], bottom: [&Matrix; 2]| {
        let [top, bottom] = [top, bottom].map(|[x, y]| concatenate![Axis(1), *x, *y]);
        concatenate![Axis(0), top, bottom]
    };
    let (side, corner) = (Matrix::zeros((m, n)), Matrix::zeros((m, m)));
    let drift = stack([&case.a, &case.b], [&side, &corner]);
    let noises: Vec<_> = case.noises.iter().map(|(c, d)| stack([c, d], [&side, &corner])).collect();
    let weights = stack([&case.q, &case.s], [&case.s.t().to_owned(), &case.r]);
    let slope = |z: &Matrix| {
        let calm = drift.t().dot(z) + z.dot(&drift) + &weights - z * rate;
        noises.iter().fold(calm, |sum, noise| sum + noise.t().dot(z).dot(noise))
    };
    let (mut z, h) = (stack([p, &side.t().to_owned()], [&side, &corner]), hold / STEPS as f64);
    let (mut integral, trace) = (0.0, |z: &Matrix| z.slice(s![..n, ..n]).diag().sum());
    for _ in 0..STEPS {
        let first = slope(&z);
        let second = slope(&(&z + &first * (0.5 * h)));
        let third = slope(&(&z + &second * (0.5 * h)));
        let fourth = slope(&(&z + &third * h));
        integral += h * trace(&(&z + (&first + &second + &third) * (h / 6.0)));
        z = z + (first + (second + third) * 2.0 + fourth) * (h / 6.0);
    }
    (z, integral)
}

#[test]
fn a_held_answer_meets_the_moment_equations_over_one_hold() {
    let mut random = Random::new(173);
    // The three ways of averaging: without noise, by tables, and by series.
    for (n, m, noises, rate) in
        [(5, 2, 0, 0.5), (23, 8, 0, 0.0), (4, 2, 2, 0.7), (3, 1, 1, 0.0), (42, 20, 1, 0.0)]
    {
        let (case, hold) = (random.stabilisable(n, m, noises).0, if n > 40 { 0.04 } else { 0.25 });
        let cost =
            case.cost().with_hold(hold).unwrap().with_discount(Discount::Rate(rate)).unwrap();
        let found = solved(&case.plant().with_additive_noise(eye(n)).unwrap(), &cost);
        let (z, integral) = over_one_hold(&case, &found.p, hold, rate);
        let k = -z.slice(s![n.., n..]).inv().unwrap().dot(&z.slice(s![n.., ..n]));
        assert_close(&found.k, &k, 1e-9);
        assert_close(&found.p, &(z.slice(s![..n, n..]).dot(&k) + z.slice(s![..n, ..n])), 1e-9);
        assert!((found.average_cost.unwrap() * hold / integral - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_continuous_gain_can_fail_when_it_is_held() {
    // x⁺ = (1 + hk)x for an integrator, and k = −10.
    let case = Case::scalar([0.0, 1.0, 0.0, 0.0], 100.0, 1.0);
    let cost = case.cost().with_hold(0.3).unwrap();
    let margin = margin_under(&case.plant(), &cost, &case.solve().unwrap().k).unwrap();
    assert!((margin - (1.0 - 4.0) / 0.3).abs() < 1e-12);
    let held = solved(&case.plant(), &cost);
    assert!((held.poles.unwrap()[0][0] - (1.0 + 0.3 * held.k[[0, 0]])).abs() < 1e-14);
    assert_close(&policy_cost(&case.plant(), &cost, &held.k).unwrap(), &held.p, 1e-13);
}

#[test]
fn a_game_tends_to_the_plain_problem_as_gamma_grows() {
    let mut random = Random::new(174);
    for round in 0..12 {
        let time = [Time::Continuous, Time::Discrete][round % 2];
        let case = if round % 2 == 0 { random.small().0 } else { stepped(random.small().0) };
        let plain = solved(&case.plant().with_time(time), &case.cost());
        let plant = disturbed(&mut random, &case).with_time(time);
        let least = least_gamma(&plant, &case.cost(), &mut unobserved).unwrap();
        let distance = |times: f64| {
            let found = solved(&plant, &case.cost().with_gamma(times * least).unwrap());
            relative_error(&found.p, &plain.p)
        };
        assert!((distance(100.0) / distance(10_000.0) / 1e4 - 1.0).abs() < 1e-2);
    }
}

#[test]
fn every_method_finds_a_game_just_above_its_least_level_and_refuses_it_just_below() {
    let mut random = Random::new(175);
    for round in 0..9 {
        let case = if round % 3 == 1 { stepped(random.small().0) } else { random.small().0 };
        let plant = disturbed(&mut random, &case);
        let (plant, cost) = match round % 3 {
            0 => (plant, case.cost()),
            1 => (plant.with_time(Time::Discrete), case.cost()),
            _ => (plant, case.cost().with_hold(0.05).unwrap()),
        };
        let cost = cost.with_discount(Discount::Rate(0.01)).unwrap();
        let least = least_gamma(&plant, &cost, &mut unobserved).unwrap();
        let at = |times: f64, method| {
            let cost = cost.clone().with_gamma(times * least).unwrap();
            solve(&plant, &cost, &by(method), &mut unobserved)
        };
        for method in [Method::Auto, Method::Pi] {
            assert!(at(1.0001, method).is_ok());
            let Err(Error::GammaTooSmall { least: named, .. }) = at(0.999, method) else {
                panic!()
            };
            assert!((named / least - 1.0).abs() < 1e-4);
        }
        assert_close(&at(2.0, Method::Vi).unwrap().p, &at(2.0, Method::Auto).unwrap().p, 1e-6);
    }
}

#[test]
fn the_least_level_of_a_scalar_game_has_a_closed_form() {
    // 2ap + 1 − (1 − 1/γ²)p² = 0 loses its root at γ² = 1/(1 + a²) if a < 0; otherwise p grows
    // without bound as γ falls to 1. In discrete time with a = 1, γ² − p must stay positive.
    for (time, a, truth) in
        [(Time::Continuous, -2.0, 0.2), (Time::Continuous, 1.0, 1.0), (Time::Discrete, 1.0, 2.0)]
    {
        let case = Case::scalar([a, 1.0, 0.0, 0.0], 1.0, 1.0);
        let plant = case.plant().with_time(time).with_disturbance(eye(1), Vec::new()).unwrap();
        let least = least_gamma(&plant, &case.cost(), &mut unobserved).unwrap();
        assert!((-1e-14..1e-4).contains(&(least * least / truth - 1.0)), "{least} for {truth}");
    }
}

#[test]
fn the_gain_of_a_game_keeps_the_peak_of_the_frequency_response_below_gamma() {
    let mut random = Random::new(176);
    let case = Case { q: eye(4), ..random.stabilisable(4, 2, 0).0 };
    let plant = disturbed(&mut random, &case);
    let gamma = 1.01 * least_gamma(&plant, &case.cost(), &mut unobserved).unwrap();
    let k = solved(&plant, &case.cost().with_gamma(gamma).unwrap()).k;
    let complex = |x: &Matrix| x.mapv(c64::from);
    let outputs = complex(&concatenate![Axis(0), eye(4), k]);
    let size = |frequency: f64| {
        let shifted =
            complex(&eye(4)) * c64::new(0.0, frequency) - complex(&(&case.a + case.b.dot(&k)));
        let response = outputs.dot(&shifted.inv().unwrap()).dot(&complex(plant.bw()));
        response.svd(false, false).unwrap().1[0]
    };
    let peak = (0..400).map(|i| size(0.02 * f64::from(i))).fold(0.0, f64::max);
    assert!(peak < gamma && peak > 0.98 * gamma, "{peak} for {gamma}");
}

#[test]
fn a_discrete_schedule_is_the_recursion_run_backwards() {
    let case = stepped(Random::new(177).stabilisable(3, 2, 2).0);
    let (solver, cost) =
        (Solver::default().p0(2.0).schedule(true), case.cost().with_horizon(7.0).unwrap());
    let found = solve(&discrete(&case), &cost, &solver, &mut unobserved).unwrap();
    let mut p = eye(3) * 2.0;
    assert_eq!(found.schedule.len(), 7);
    for (step, decision) in found.schedule.iter().enumerate().rev() {
        let k;
        (p, k) = recursion(&case, &p);
        assert_eq!(decision.time, step as f64);
        assert_close(&decision.k, &k, 1e-13);
    }
    assert_close(&found.p, &p, 1e-13);
    assert_eq!(found.k, found.schedule[0].k);
}

#[test]
fn a_very_long_discrete_horizon_ends_early_at_the_stabilising_solution() {
    let mut random = Random::new(179);
    for case in (0..4).map(|_| stepped(random.small().0)) {
        let found = solved(&discrete(&case), &case.cost().with_horizon(1e12).unwrap());
        assert_close(&found.p, &solved(&discrete(&case), &case.cost()).p, 1e-11);
    }
}

#[test]
fn a_continuous_schedule_follows_the_hyperbolic_tangent() {
    let case = Case::scalar([0.0, 1.0, 0.0, 0.0], 1.0, 1.0);
    let (solver, cost) = (Solver::default().schedule(true), case.cost().with_horizon(3.0).unwrap());
    let schedule = solve(&case.plant(), &cost, &solver, &mut unobserved).unwrap().schedule;
    assert!(
        schedule.len() > 100 && schedule[0].time == 0.0 && schedule.last().unwrap().time == 3.0
    );
    for decision in schedule {
        assert!((decision.k[[0, 0]] + (3.0 - decision.time).tanh()).abs() < 1e-10);
    }
}

#[test]
fn a_discrete_mean_square_follows_the_kronecker_recursion() {
    let (case, k) = Random::new(178).stabilisable(3, 1, 1);
    let case = stepped(case);
    let plant = discrete(&case).with_additive_noise(eye(3) * 0.5).unwrap();
    let curve = slqmc_vi::mean_square_curve(&plant, Some(&k), &eye(3), &[5.0, 0.0]).unwrap();
    let (a, c) = (&case.a + case.b.dot(&k), &case.noises[0].0 + case.noises[0].1.dot(&k));
    let identity = eye(3).into_shape_with_order((9, 1)).unwrap();
    let step = |x: Matrix, _| (kron(&a, &a) + kron(&c, &c)).dot(&x) + &identity * 0.25;
    let truth = norm(&identity.t().dot(&(0..5).fold(identity.clone(), step)));
    assert!((curve[0] / truth - 1.0).abs() < 1e-13 && curve[1] == 3.0);
}
