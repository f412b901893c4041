//! Learning from episodes that share their noise, with Θ in factored form.

use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use slqmc::ndarray::Array2;
use slqmc::{Cost, Experiment, Method, Options, Plant, Problem, Sampler, Scheme, Solution, Solver};
use slqmc_model::matrix::{norm, relative_error};

use crate::error_bars::{ADDITIVE, TWO_NOISES, coverage, over_seeds};
use crate::*;

fn common() -> Experiment {
    Experiment::default().common_noise(true)
}

fn problem(text: &str, experiment: Experiment) -> Problem {
    Problem::from_toml(text).unwrap().with_experiment(experiment)
}

/// An unstable, dense plant whose noises do not commute.
fn dense(n: usize, noises: usize) -> Problem {
    let (m, mut rng) = (n.div_ceil(4), Xoshiro256PlusPlus::seed_from_u64(3));
    let mut normal = |columns, size: f64| -> Array2<f64> {
        let draw = || StandardNormal.sample(&mut rng);
        Array2::<f64>::from_shape_simple_fn((n, columns), draw) * (size / (n as f64).sqrt())
    };
    let a = normal(n, 1.0) - Array2::<f64>::eye(n) * 0.5;
    let mut plant = Plant::new(a, normal(m, 2.0)).unwrap();
    for _ in 0..noises {
        let size = 0.3 / (noises as f64).sqrt();
        plant = plant.with_noise(normal(n, size), normal(m, size / 2.0)).unwrap();
    }
    Problem::new(plant, Cost::new(Array2::eye(n), Array2::eye(m)).unwrap())
}

fn true_error(solution: &Solution) -> f64 {
    let truth = solution.learning.as_ref().unwrap().reference.as_ref().unwrap();
    truth.p_error.max(truth.k_error)
}

/// With one noise a run is nearly a single trial. At a true coverage of 93 to 96%, a share of 500
/// then leaves the band less than once in 100 changes of streams, for each case.
#[test]
fn two_standard_errors_cover_90_to_98_percent_of_entries() {
    let texts = [("paper", PAPER), ("two noises", TWO_NOISES), ("additive", ADDITIVE)];
    let named = texts.map(|(name, text)| (name, problem(text, common())));
    for (name, problem) in named.into_iter().chain([("eight noises", dense(5, 8))]) {
        for sampler in [Sampler::Random, Sampler::Sobol] {
            let problem = problem.clone().with_experiment(common().paths(2048).sampler(sampler));
            let share = coverage(&over_seeds(&problem, 500));
            println!("{name}, {sampler:?}: {share:.3}");
            assert!((0.90..=0.98).contains(&share), "{name}, {sampler:?}: {share}");
        }
    }
}

/// The band is four standard deviations wide on either side, for 200 single trials.
#[test]
fn plain_paths_in_long_windows_and_the_average_cost_have_sound_error_bars() {
    let plain = common().paths(1024).antithetic(false);
    let share = coverage(&over_seeds(&problem(TWO_NOISES, plain), 200));
    assert!((0.89..=0.995).contains(&share), "{share}");

    let problem = problem(ADDITIVE, common().paths(1024));
    let truth = slqmc::solve(&problem, &Options::default()).unwrap().average_cost.unwrap();
    let is_covered = |solution: &&Solution| {
        let bar = solution.learning.as_ref().unwrap().average_cost_stderr.unwrap();
        (solution.average_cost.unwrap() - truth).abs() <= 2.0 * bar
    };
    let covered = over_seeds(&problem, 200).iter().filter(is_covered).count();
    assert!((178..=199).contains(&covered), "{covered}");
}

/// Each RMS error over 100 seeds is known to 7%, so the slope is known to 0.025: the band is four
/// standard deviations wide on either side.
#[test]
fn the_error_falls_as_one_over_the_root_of_the_paths() {
    let [few, many] = [256, 16_384].map(|paths| {
        let solutions = over_seeds(&problem(TWO_NOISES, common().paths(paths)), 100);
        solutions.iter().map(|solution| true_error(solution).powi(2)).sum::<f64>().sqrt()
    });
    let slope = (many / few).ln() / 64.0_f64.ln();
    println!("slope {slope:.3}");
    assert!((slope + 0.5).abs() < 0.1, "{slope}");
}

/// In one window and at one step, both designs have the same limit: bias and all.
#[test]
fn the_factored_theta_agrees_with_the_dense_one() {
    for (text, scheme) in
        [(TWO_NOISES, Scheme::Euler), (TWO_NOISES, Scheme::Weak2), (ADDITIVE, Scheme::Euler)]
    {
        let paper = Experiment::default().scheme(scheme).window_length(0.2).dt(0.05);
        let [dense, factored] = [paper.clone(), paper.common_noise(true)]
            .map(|asked| slqmc::learn_exact(&problem(text, asked), &Options::default()).unwrap());
        assert!(true_error(&dense) > 1e-6, "the bias must show");
        assert!(relative_error(&factored.p, &dense.p) < 1e-9, "{scheme:?}");
        assert!(relative_error(&factored.k, &dense.k) < 1e-9, "{scheme:?}");
        assert!((factored.margin / dense.margin - 1.0).abs() < 1e-8);
        let [ours, theirs] = [&factored, &dense].map(|found| found.average_cost.unwrap_or(1.0));
        assert!((ours / theirs - 1.0).abs() < 1e-8);
    }
}

#[test]
fn every_method_reaches_the_exact_answer_from_exact_moments() {
    let commuting = "plant = { A = [[1, 0], [0, -2]], B = [[1], [1]], C = [[0.3, 0], [0, 0.3]] }
                     cost = { Q = [[1, 0], [0, 1]], R = 1 }";
    let small = Problem::from_toml(commuting).unwrap();
    for problem in [small, dense(6, 0), dense(12, 1), dense(24, 3)] {
        let exact = slqmc::solve(&problem, &Options::default()).unwrap();
        for method in [Method::Auto, Method::Pi, Method::Vi] {
            let problem = problem.clone().with_experiment(common());
            let problem = problem.with_solver(Solver::default().method(method));
            let found = slqmc::learn_exact(&problem, &Options::default()).unwrap();
            assert!(true_error(&found) < 1e-6, "{method}: {}", true_error(&found));
            assert!((found.margin / exact.margin - 1.0).abs() < 1e-4);
            assert_eq!(found.warnings, [""; 0]);
        }
    }
}

#[test]
fn the_slight_noise_of_a_slow_state_counts_in_the_margin() {
    let diagonal = |fast: f64, slow: f64| {
        Array2::from_diag(
            &(0..10)
                .map(|i| if i < 9 { fast } else { slow })
                .collect::<slqmc::ndarray::Array1<_>>(),
        )
    };
    let b = Array2::from_shape_fn((10, 1), |(i, _)| f64::from(i == 0));
    let plant = Plant::new(diagonal(-1.0, -1e-5), b.clone()).unwrap();
    let plant = plant.with_noise(diagonal(0.5, 0.0), 0.0 * &b).unwrap();
    let plant = plant.with_noise(diagonal(0.0, 4e-3), 0.0 * &b).unwrap();
    let cost = Cost::new(diagonal(1.0, 1e-5), Array2::eye(1)).unwrap();
    let problem = Problem::new(plant, cost).with_experiment(common());
    let margin = slqmc::learn_exact(&problem, &Options::default()).unwrap().margin;
    assert!((margin / (2e-5 - 16e-6) - 1.0).abs() < 1e-2, "{margin}");
}

/// The bound is five standard errors.
#[test]
fn a_plant_beyond_the_papers_design_is_learned_to_the_same_bits_on_any_threads() {
    let problem =
        dense(100, 1).with_experiment(Experiment::default().sampler(Sampler::Sobol).paths(1024));
    let [one, three] =
        [1, 3].map(|threads| slqmc::learn(&problem, &Options::default().threads(threads)).unwrap());
    assert_eq!(one, three);
    assert!(one.warnings[0].contains("share their noise"), "{:?}", one.warnings);
    let bars = norm(one.learning.as_ref().unwrap().p_stderr.as_ref().unwrap()) / norm(&one.p);
    assert!(bars < 1e-2 && true_error(&one) < 5.0 * bars, "{bars}, {}", true_error(&one));
}

#[test]
fn what_too_few_sketches_miss_is_said_and_widens_the_error_bars() {
    let asked = common().sampler(Sampler::Sobol).paths(8192);
    let learn =
        |asked| slqmc::learn(&dense(6, 8).with_experiment(asked), &Options::default()).unwrap();
    let (enough, few) = (learn(asked.clone()), learn(asked.sketches(4)));
    let missed = |found: &Solution| found.learning.as_ref().unwrap().sketch_error.unwrap();
    assert!(enough.warnings.is_empty() && missed(&enough) < 1e-4);
    assert!(few.warnings.iter().any(|warning| warning.contains("more sketches")));
    assert!(true_error(&few) > 10.0 * true_error(&enough));
    assert!((0.5..5.0).contains(&(missed(&few) / true_error(&few))), "{}", missed(&few));
    assert!(coverage(&[few]) > 0.5);
}

#[test]
fn shards_stops_and_extension_give_one_file() {
    for sampler in ["random", "sobol"] {
        let folder = Folder::with(&[("p.toml", ADDITIVE)]);
        let run = format!("simulate p.toml --common-noise true --sampler {sampler} --resume");
        folder.run(&format!("{run} --paths 9001 --out straight")).succeeded();
        for shard in 0..3 {
            let part = format!("{run} --shard {shard}/3 --out {shard} --threads {}", shard + 1);
            folder.run(&format!("{part} --paths 2500")).succeeded();
            folder.run(&format!("{part} --paths 9001 --max-time 0")).ended(75, &[]);
            folder.run(&format!("{part} --paths 9001")).succeeded();
        }
        assert_eq!(folder.json("merge 2 0 1 --out all")["format_version"], 2);
        assert!(folder.read("all") == folder.read("straight"));
        let direct = format!("learn p.toml --common-noise true --sampler {sampler} --paths 9001");
        assert_eq!(folder.json("learn p.toml --stats all")["K"], folder.json(&direct)["K"]);
        let partial = folder.run("learn p.toml --stats 1 --json").ended(0, &["partial"]).json();
        assert!(partial["K_stderr"][0][0].as_f64().unwrap() > 0.0);

        folder.run("simulate p.toml --paths 9001 --shard 1/3 --out paper").succeeded();
        folder.run("merge 0 paper --out mixed").ended(2, &["common_noise"]);
    }
}

#[test]
fn a_study_sweeps_the_design() {
    let study = "problem = 'p.toml'\nreplications = 4\n[experiment]\npaths = 1024\n\
                 [sweep]\ncommon_noise = [false, true]\nmethod = ['auto', 'vi']";
    let folder = Folder::with(&[("p.toml", TWO_NOISES), ("study.toml", study)]);
    let summary = folder.json("study study.toml --out out");
    assert_eq!((&summary["runs"], &summary["failed"]), (&16.into(), &0.into()));
    let settings = summary["settings"].as_array().unwrap();
    let is_common = |setting: &serde_json::Value| setting["experiment"]["common_noise"] == true;
    assert_eq!(settings.iter().map(is_common).collect::<Vec<_>>(), [false, false, true, true]);
    folder.run("study out --out out --resume").succeeded();
}
