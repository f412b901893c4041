//! Standard errors mean what they say, and variance reduction reduces.

use rayon::prelude::*;
use slqmc::{Options, Problem, Sampler, Solution};

use crate::*;

/// Unstable, with two noises that do not commute and a cross weight.
pub const TWO_NOISES: &str = "
[plant]
A = [[0.3, 1, 0], [-1, 0.2, 0.5], [0.4, 0, -1]]
B = [[0, 0.2], [1, 0], [0.3, 1]]
C = [[[0.3, 0, 0.1], [0, -0.2, 0], [0.1, 0, 0.2]], [[0, 0.2, 0], [-0.1, 0, 0.2], [0, 0.1, 0]]]
D = [[[0.1, 0], [0.2, 0], [0, 0.1]], [[0, 0.1], [0, 0], [0.1, 0.2]]]
[cost]
Q = [[2, 0, 0], [0, 1, 0], [0, 0, 1]]
R = [[1, 0.2], [0.2, 0.5]]
S = [[0.1, 0], [0, 0.2], [0.1, 0]]";
/// An integrator with noise on its input, and additive noise.
pub const ADDITIVE: &str = "
plant = { A = [[0, 1], [0, -1]], B = [[0], [1]], D = [[0], [0.3]], G = [[0.1, 0], [0, 0.2]] }
cost = { Q = [[1, 0], [0, 0.5]], R = 0.3 }";

pub fn over_seeds(problem: &Problem, seeds: u64) -> Vec<Solution> {
    let learn = |seed| {
        let experiment = problem.experiment.clone().seed(seed);
        slqmc::learn(&problem.clone().with_experiment(experiment), &Options::default()).unwrap()
    };
    (1..=seeds).into_par_iter().map(learn).collect()
}

/// The share of the entries of P and K that lie within two standard errors of the truth.
pub fn coverage(solutions: &[Solution]) -> f64 {
    let mut covered = Vec::new();
    for solution in solutions {
        let learning = solution.learning.as_ref().unwrap();
        let truth = learning.reference.as_ref().unwrap();
        for (errors, bars) in [
            (&solution.p - &truth.p, &learning.p_stderr),
            (&solution.k - &truth.k, &learning.k_stderr),
        ] {
            let bars = bars.as_ref().unwrap();
            covered.extend(errors.iter().zip(bars).map(|(error, bar)| error.abs() <= 2.0 * bar));
        }
    }
    covered.iter().filter(|&&is| is).count() as f64 / covered.len() as f64
}

/// With true coverage 95% and two independent entries in a run, each band is five standard
/// deviations wide on either side: a change of streams fails by chance less than once in 1e5.
#[test]
fn two_standard_errors_cover_the_truth_about_95_percent_of_the_time() {
    for (name, text) in [("paper", PAPER), ("two noises", TWO_NOISES), ("additive", ADDITIVE)] {
        for sampler in [Sampler::Random, Sampler::Sobol] {
            let mut problem = Problem::from_toml(text).unwrap();
            problem.experiment = problem.experiment.paths(4096).sampler(sampler);
            let share = coverage(&over_seeds(&problem, 800));
            println!("{name}, {sampler:?}: {share:.3}");
            assert!((0.92..=0.98).contains(&share), "{name}, {sampler:?}: {share}");
        }
    }
}

/// Each RMS error over 64 seeds is known to 9%, and the ratio is many times that above 10.
#[test]
fn sobol_points_cut_the_error_tenfold_at_two_million_path_steps() {
    let [random, sobol] = [Sampler::Random, Sampler::Sobol].map(|sampler| {
        let mut problem = Problem::from_toml(PAPER).unwrap();
        problem.experiment = problem.experiment.paths(20_480).sampler(sampler);
        let squares = over_seeds(&problem, 64).into_iter().map(|solution| {
            let learning = solution.learning.unwrap();
            assert_eq!(learning.path_steps, 1_966_080);
            let truth = learning.reference.unwrap();
            truth.p_error.max(truth.k_error).powi(2)
        });
        (squares.sum::<f64>() / 64.0).sqrt()
    });
    println!("random {random:.2e}, Sobol {sobol:.2e}");
    assert!(random > 10.0 * sobol, "{random} and {sobol}");
}

/// Of 600 other seeds, 32% gave the warning. Fewer than 4 of 40 is then a false alarm 1 time in 4,000.
#[test]
fn heavy_tails_on_a_long_noisy_episode_are_warned_about() {
    let text = "plant = { A = -1, B = 1, C = 1.3 }\ncost = { Q = 1, R = 1 }\n[experiment]\n\
                x0 = [10]\nepisodes = 1\nwindows = 8\nwindow_length = 0.5\ndt = 0.02\npaths = 2048";
    let problem = Problem::from_toml(text).unwrap();
    let learn = |seed| {
        let problem = problem.clone().with_experiment(problem.experiment.clone().seed(seed));
        slqmc::learn(&problem, &Options::default()).ok()
    };
    let warnings = (1..=40).filter_map(learn).flat_map(|solution| solution.warnings);
    assert!(warnings.filter(|warning| warning.contains("tail")).count() >= 4);
}

#[test]
fn a_bias_beyond_the_error_bars_is_warned_about() {
    let folder = Folder::with(&[("p.toml", &paper_with("window_length = 1\ndt = 0.25"))]);
    folder.run("learn p.toml --scheme euler --paths 1e4").ended(0, &["shorter time step"]);
}
