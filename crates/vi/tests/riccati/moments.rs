//! Judging a given gain: its margin, its cost, and E|x|² over time.

use slqmc_vi::{margin, mean_square_curve, policy_cost};

use crate::support::*;

#[test]
fn the_margin_is_that_of_the_kronecker_operator() {
    for (seed, n) in [1, 3, 9, 22].into_iter().enumerate() {
        let mut random = Random::new(seed as u64);
        let (case, k) = random.stabilisable(n, 2, 2);
        let k = k + random.normal(2, n) * 0.2;
        assert!((margin(&case.plant(), &k).unwrap() - case.margin(&k)).abs() < 1e-7, "{n} states");
    }
}

#[test]
fn a_gain_that_does_not_stabilise_has_no_cost() {
    let case = Case::scalar([1.0, 1.0, 1.0, 0.0], 1.0, 1.0);
    let outcome = policy_cost(&case.plant(), &case.cost(), &array![[-1.0]]);
    assert_eq!(outcome, Err(Error::UnstableGain { margin: -1.0 }));
}

#[test]
fn the_mean_square_relaxes_to_the_level_that_additive_noise_sets() {
    for n in [1, 4, 41] {
        // d E|x|²/dt = −E|x|²/2 + n.
        let (case, k) = Random::new(0).stabilisable(n, 2, 1);
        let plant = case.plant().with_additive_noise(eye(n)).unwrap();
        let times = [3.0, 0.0, 0.7];
        let curve = mean_square_curve(&plant, Some(&k), &eye(n), &times).unwrap();
        for (found, time) in curve.iter().zip(times) {
            assert!((found / n as f64 - 2.0 + (-0.5 * time).exp()).abs() < 1e-11, "{n} states");
        }
    }
}
