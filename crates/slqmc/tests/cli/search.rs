//! The choices of the tolerance search, all of which rest on samples.
//!
//! A tolerance spans two standard errors, so three times it is six, which chance does not reach.

use slqmc::{Options, Problem, Solution, Tolerance};

use crate::*;

/// A small DC motor's angle, speed and current: its rates span six decades.
const MOTOR: &str = "
[plant]
A = [[0, 1, 0], [0, -1.0865, 8487], [0, -9964, -1454545]]
B = [0, 0, 363636]
C = [[0.05, 0, 0], [0, 0.05, 0], [0, 0, 0.05]]
D = [0, 0, 3636]
[cost]
Q = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
R = 1
";

/// A room, its wall and an integrator. The noise outweighs the wall's slow decay.
const ROOM: &str = "
[plant]
A = [[-1.67e-3, 1.11e-3, 0], [5e-5, -6.67e-5, 0], [-1, 0, 0]]
B = [5e-6, 0, 0]
C = [[0.05, 0, 0], [0, 0.05, 0], [0, 0, 0.05]]
[cost]
Q = [[1, 0, 0], [0, 0, 0], [0, 0, 1e-6]]
R = 1e-6
";

fn learn(text: &str, tolerance: f64) -> Solution {
    let problem = Problem::from_toml(text).unwrap();
    slqmc::learn_to_tolerance(&problem, Tolerance::new(tolerance), &Options::default()).unwrap()
}

fn true_error(solution: &Solution) -> f64 {
    let reference = solution.learning.as_ref().unwrap().reference.as_ref().unwrap();
    reference.p_error.max(reference.k_error)
}

fn has_common_noise(solution: &Solution) -> bool {
    solution.provenance.experiment.as_ref().unwrap().common_noise == Some(true)
}

#[test]
fn stiff_and_slow_plants_in_awkward_units_take_common_noise() {
    for text in [MOTOR, ROOM] {
        let found = learn(text, 1e-3);
        assert!(true_error(&found) < 3e-3 && has_common_noise(&found), "{found}");
    }
}

#[test]
fn the_design_that_the_user_chose_is_kept() {
    let keys =
        [("common_noise = true", true), ("common_noise = false", false), ("episodes = 40", false)];
    for (key, is_common) in keys {
        let found = learn(&paper_with(key), 2e-5);
        assert!(true_error(&found) < 6e-5 && has_common_noise(&found) == is_common, "{key}");
    }
}

/// The exact moments give the true bias. Twice the change on halving the step is all of it at
/// order 1 and 1.5 times it at order 2, and the rest of the band allows for noise in the change.
#[test]
fn the_bias_from_samples_is_near_that_of_the_exact_moments() {
    let plant = "[plant]\nA = [[0, 1], [-2, -1]]\nB = [0, 1]\n\
                 C = [[[0.2, 0], [0, 0.1]], [[0, 0.1], [0.2, 0]]]\n\
                 [cost]\nQ = [[1, 0], [0, 1]]\nR = 1\n[experiment]\n";
    for keys in [
        "scheme = 'euler'\nwindow_length = 0.1\ndt = 0.02\nsampler = 'random'",
        "scheme = 'euler'\nwindow_length = 0.1\ndt = 0.02\ncommon_noise = true",
        "scheme = 'euler'\nx0 = [1, -1]\nwindow_length = 0.3\ndt = 0.01",
        "window_length = 0.4\ndt = 0.4\ncommon_noise = false",
    ] {
        let found = learn(&format!("{plant}{keys}"), 0.5);
        let measured = found.learning.as_ref().unwrap().accuracy.as_ref().unwrap().bias;
        let same = Problem::from_toml(plant)
            .unwrap()
            .with_experiment(found.provenance.experiment.unwrap());
        let bias = true_error(&slqmc::learn_exact(&same, &Options::default()).unwrap());
        assert!((0.6..2.5).contains(&(measured / bias)), "{keys}: {measured:e}, not {bias:e}");
    }
}

/// Were the chance 5% in each run, as for two standard errors, a false alarm is 1 in 800.
#[test]
fn the_true_error_exceeds_the_tolerance_in_at_most_a_tenth_of_200_runs() {
    let error = |seed| true_error(&learn(&format!("{MOTOR}[experiment]\nseed = {seed}"), 2e-3));
    let misses = (1..=200).filter(|&seed| error(seed) > 2e-3).count();
    assert!(misses <= 20, "{misses}");
}

#[test]
fn a_gain_of_zero_is_learned_by_the_papers_design_too() {
    let text = "plant = { A = -1, B = 0, C = 0.3 }\ncost = { Q = 1, R = 1 }\n\
                experiment = { common_noise = false }";
    assert!(true_error(&learn(text, 1e-3)) < 3e-3);
}
