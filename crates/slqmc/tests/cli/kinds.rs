//! Discrete time, holds, discounts, games and horizons, from files to learned answers.

use rayon::prelude::*;
use slqmc::{Options, Problem, Solution, Tolerance};

use crate::*;

const CONTINUOUS: &str =
    "A = [[0.2, 1], [-1, 0.1]]\nB = [0.2, 1]\nC = [[0.4, 0], [0.1, 0.3]]\nD = [0, 0.2]";
const DISCRETE: &str = "time = 'discrete'\nA = [[1, 0.4], [-0.2, 0.9]]\nB = [0.1, 0.5]\nC = [[0.2, 0], [0.1, 0.1]]\nD = [0, 0.1]";
const DISTURBED: &str = "Bw = [0.3, 0.1]\nDw = [0.05, 0]";

fn text(plant: &str, more: &str, cost: &str) -> String {
    format!("[plant]\n{plant}\n{more}\n[cost]\nQ = [[1, 0], [0, 2]]\nR = 0.5\n{cost}\n")
}

/// Each family, and some that combine.
fn families() -> Vec<(&'static str, Problem)> {
    let all = [
        ("discrete", text(DISCRETE, "G = [0.1, 0.2]", "")),
        ("discounted", text(CONTINUOUS, "", "discount_rate = 0.8")),
        ("game", text(CONTINUOUS, DISTURBED, "gamma = 2")),
        ("held", text(CONTINUOUS, "G = [0.1, 0.2]", "hold = 0.5")),
        ("discounted discrete game", text(DISCRETE, DISTURBED, "gamma = 3\ndiscount_factor = 0.8")),
        (
            "discounted held game",
            text(CONTINUOUS, DISTURBED, "gamma = 2\nhold = 0.2\ndiscount_rate = 1"),
        ),
        ("horizon", text(CONTINUOUS, "", "horizon = 0.5\n[solver]\nP0 = 3")),
        ("discrete horizon", text(DISCRETE, "", "horizon = 4\n[solver]\nP0 = 1")),
    ];
    all.map(|(name, text)| (name, Problem::from_toml(&text).unwrap())).into()
}

fn by_both_designs() -> impl Iterator<Item = (String, Problem)> {
    families().into_iter().flat_map(|(name, problem)| {
        [false, true].map(|common| {
            let experiment = problem.experiment.clone().common_noise(common);
            (format!("{name}, common noise {common}"), problem.clone().with_experiment(experiment))
        })
    })
}

fn distance(found: &Solution, truth: &Solution) -> f64 {
    let gains = found.kw.iter().zip(&truth.kw).chain([(&found.p, &truth.p), (&found.k, &truth.k)]);
    gains.map(|(x, y)| ((x - y).pow2().sum() / y.pow2().sum()).sqrt()).fold(0.0, f64::max)
}

#[test]
fn exact_moments_give_the_answer_and_the_poles_of_every_family() {
    for (name, problem) in by_both_designs() {
        let truth = slqmc::solve(&problem, &Options::default()).unwrap();
        let found = slqmc::learn_exact(&problem, &Options::default()).unwrap();
        let allowed = if name.contains("discrete") { 1e-11 } else { 1e-4 };
        assert!(distance(&found, &truth) < allowed, "{name}: {:e}", distance(&found, &truth));
        let poles = [&found, &truth].map(|solution| solution.poles.as_ref().unwrap().concat());
        assert!(poles[0].iter().zip(&poles[1]).all(|(x, y)| (x - y).abs() < 1e-3), "{name}");
        let costs = found.average_cost.zip(truth.average_cost);
        assert!(costs.is_none_or(|(x, y)| (x / y - 1.0).abs() < 1e-4), "{name}: {costs:?}");
    }
}

/// The search allows two standard errors, so three times the tolerance is six of them: a false
/// alarm is rarer than 1 in 1e4, even at few degrees of freedom.
#[test]
fn every_family_is_learned_to_a_tolerance() {
    for (name, problem) in by_both_designs() {
        let truth = slqmc::solve(&problem, &Options::default()).unwrap();
        let found = slqmc::learn_to_tolerance(&problem, Tolerance::new(1e-3), &Options::default());
        assert!(distance(&found.unwrap(), &truth) < 3e-3, "{name}");
    }
}

/// DAREX 2.5 (Abels and Benner): a very slow state feeds a line of delays.
#[test]
fn round_off_in_a_discrete_step_is_avoided_or_else_counted() {
    let text = "[plant]\ntime = 'discrete'\nA = [[0.99999999, 0, 0], [1, 0, 0], [0, 1, 0]]\n\
                B = [1e-8, 0, 0]\n[cost]\nQ = [[0, 0, 0], [0, 0, 0], [0, 0, 1]]\nR = 0.25\n";
    let learn = |more: &str| {
        let problem = Problem::from_toml(&format!("{text}{more}")).unwrap();
        slqmc::learn_to_tolerance(&problem, Tolerance::new(1e-4), &Options::default())
    };
    let error = |found: Solution| found.learning.unwrap().reference.unwrap().p_error;
    assert!(error(learn("").unwrap()) < 1e-4);
    let swamped = learn("[experiment]\nstate_scale = [3e-8, 1, 1]\ninput_scale = [1]");
    assert!(swamped.ok().is_none_or(|found| error(found) < 3e-4));
}

/// At worst all entries of a run move together. With true coverage 95.4%, the band is then 4.5
/// standard deviations wide below and 2.1 above, so each of the 16 cases raises a false alarm less
/// than once in 50 changes of the streams.
#[test]
fn two_standard_errors_cover_90_to_98_percent_in_every_family() {
    const SEEDS: u64 = 300;
    let mut faults = Vec::new();
    for (name, problem) in by_both_designs() {
        let truth = slqmc::solve(&problem, &Options::default()).unwrap();
        let covered = |seed| {
            let experiment = problem.experiment.clone().paths(2048).seed(seed);
            let found =
                slqmc::learn(&problem.clone().with_experiment(experiment), &Options::default());
            let Solution { p, k, kw, learning, .. } = found.unwrap();
            let bars = learning.unwrap();
            let mut errors = vec![(p - &truth.p, bars.p_stderr), (k - &truth.k, bars.k_stderr)];
            errors
                .extend(kw.zip(truth.kw.as_ref()).map(|(kw, truth)| (kw - truth, bars.kw_stderr)));
            let within = errors.into_iter().flat_map(|(errors, bars)| errors / bars.unwrap());
            within.map(|ratio| ratio.abs() <= 2.0).collect::<Vec<_>>()
        };
        let all: Vec<bool> = (1..=SEEDS).into_par_iter().flat_map(covered).collect();
        let share = all.iter().filter(|&&is| is).count() as f64 / all.len() as f64;
        println!("{name}: {share:.3}");
        faults.extend((!(0.90..=0.98).contains(&share)).then_some((name, share)));
    }
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn a_problem_of_any_kind_reads_back_from_its_text() {
    for (name, problem) in families() {
        assert_eq!(Problem::from_toml(&problem.to_toml()).unwrap(), problem, "{name}");
    }
}

#[test]
fn merged_shards_of_a_discrete_game_give_the_answer_of_one_run_and_no_other_kind() {
    let cost = "[cost]\nQ = [[1, 0], [0, 2]]\nR = 0.5\n";
    let folder = Folder::with(&[
        ("game.toml", &text(DISCRETE, DISTURBED, "gamma = 3")),
        ("cost.toml", &format!("{cost}gamma = 3")),
        ("calm.toml", cost),
        ("continuous.toml", &text(CONTINUOUS, DISTURBED, "gamma = 3")),
    ]);
    for shard in 0..2 {
        folder
            .run(&format!("simulate game.toml --paths 4096 --shard {shard}/2 --out {shard}.stats"))
            .succeeded();
    }
    folder.run("merge 0.stats 1.stats --out all.stats").succeeded();
    let (whole, merged) = (
        folder.json("learn game.toml --paths 4096"),
        folder.json("learn cost.toml --stats all.stats"),
    );
    for field in ["P", "K", "Kw", "Kw_stderr"] {
        assert!(whole[field].is_array() && whole[field] == merged[field], "{field}");
    }
    let statistics = folder.json("inspect all.stats");
    assert_eq!(
        (&statistics["time"], &statistics["format_version"]),
        (&"discrete".into(), &2.into())
    );
    folder.run("learn continuous.toml --stats all.stats").ended(2, &["discrete", "continuous"]);
    folder.run("learn calm.toml --stats all.stats").ended(2, &["gamma"]);
    folder.run("learn cost.toml --stats all.stats --hold 0.1").ended(2, &["hold", "discrete"]);
}

#[test]
fn one_set_of_statistics_serves_any_hold() {
    let feedback = "[experiment]\nfeedback = [[-0.5, -1]]\nwindows = 2\nsampler = 'sobol'";
    let folder = Folder::with(&[
        ("p.toml", &text(CONTINUOUS, "", feedback)),
        ("cost.toml", "cost = { Q = [[1, 0], [0, 2]], R = 0.5 }"),
        ("long.toml", &text(CONTINUOUS, "", "[experiment]\nx0 = [1, 1]")),
    ]);
    folder.run("simulate p.toml --paths 16384 --out p.stats").succeeded();
    for hold in [0.05, 0.6] {
        let found =
            matrix(&folder.json(&format!("learn cost.toml --stats p.stats --hold {hold}"))["K"]);
        let truth = matrix(&folder.json(&format!("solve p.toml --hold {hold}"))["K"]);
        assert!((found - truth).iter().all(|error| error.abs() < 5e-3), "{hold}");
    }
    folder.run("learn long.toml --hold 0.1").ended(2, &["mean drift", "x0"]);
}

#[test]
fn the_least_gamma_is_given_with_the_answer_and_with_a_refusal() {
    let game = |cost| {
        format!(
            "plant = {{ time = 'discrete', A = 1, B = 1, Bw = 1 }}\ncost = {{ Q = 1, R = 1{cost} }}"
        )
    };
    let folder = Folder::with(&[
        ("a.toml", &game(", gamma = 2")),
        ("b.toml", &game(", gamma = 1.2")),
        ("c.toml", &game("")),
    ]);
    for file in ["a.toml", "c.toml"] {
        let least = folder.json(&format!("solve {file} --least-gamma"))["least_gamma"].as_f64();
        assert!((least.unwrap() - 2.0_f64.sqrt()).abs() < 1e-5);
    }
    // p = 1 + p/(1 + 3p/4).
    assert!(
        relative_error(&folder.json("solve a.toml")["P"], &[[0.5 + (19.0_f64 / 12.0).sqrt()]])
            < 1e-15
    );
    folder.run("solve b.toml").ended(3, &["too small", "1.4143"]);
    folder.run("learn b.toml").ended(3, &["too small", "1.4143"]);
    folder.run("solve b.toml --horizon 9").ended(3, &["too small", "horizon"]);
    folder.run("solve c.toml").ended(2, &["Bw", "gamma"]);
}

#[test]
fn a_schedule_is_saved_with_a_row_for_each_step() {
    let folder = Folder::with(&[(
        "p.toml",
        "plant = { time = 'discrete', A = 1, B = 1 }\ncost = { Q = 1, R = 1 }",
    )]);
    for verb in ["solve", "learn"] {
        folder
            .run(&format!("{verb} p.toml --horizon 3 --schedule k.csv --save k.npz --force"))
            .succeeded();
        let table = String::from_utf8(folder.read("k.csv")).unwrap();
        let cells = table.strip_prefix("time,K_1_1\n").unwrap().trim_end().split([',', '\n']);
        let cells: Vec<f64> = cells.map(|cell| cell.parse().unwrap()).collect();
        let truth = [0.0, -0.6, 1.0, -0.5, 2.0, 0.0];
        assert!(cells.len() == 6 && cells.iter().zip(truth).all(|(x, y)| (x - y).abs() < 1e-12));
    }
    folder.run("solve p.toml --horizon 2.5").ended(2, &["whole number"]);
    folder.run("solve p.toml --schedule more.csv").ended(2, &["horizon"]);
}

#[test]
fn a_sampled_plant_given_as_continuous_is_warned_about_until_its_time_is_stated() {
    let plant = "A = [[1, 0.1], [0, 0.95]]\nB = [0.005, 0.1]";
    for (time, is_warned) in
        [("", true), ("time = 'continuous'", false), ("time = 'discrete'", false)]
    {
        let warnings = Problem::from_toml(&text(plant, time, "")).unwrap().warnings();
        assert_eq!(warnings.iter().any(|warning| warning.contains("discrete")), is_warned);
    }
    assert!(Problem::from_toml(&text(CONTINUOUS, "", "")).unwrap().warnings().is_empty());
}

#[test]
fn terms_that_make_no_sense_are_refused_by_name() {
    for (more, cost, verb, key) in [
        ("time = 'sampled'", "", "solve", "plant.time"),
        ("Dw = [1, 0]", "", "solve", "plant.Dw"),
        ("Bw = [1, 0, 0]", "gamma = 1", "solve", "plant.Bw"),
        ("", "gamma = 1", "solve", "cost.gamma"),
        ("Bw = [1, 0]", "gamma = -1", "solve", "cost.gamma"),
        ("", "discount_factor = 1.5", "solve", "cost.discount_factor"),
        ("", "discount_rate = 1\ndiscount_factor = 0.5", "solve", "only one"),
        ("", "hold = [1, 2]", "solve", "cost.hold"),
        ("time = 'discrete'", "hold = 0.1", "learn", "cost.hold"),
        ("time = 'discrete'", "[experiment]\ndt = 0.1", "learn", "experiment.dt"),
    ] {
        let folder = Folder::with(&[("p.toml", &text(CONTINUOUS, more, cost))]);
        folder.run(&format!("{verb} p.toml")).ended(2, &[key]);
    }
}

#[test]
fn a_study_runs_on_a_discrete_game_and_on_a_held_plant() {
    let study = "problem = 'p.toml'\nreplications = 4\n[sweep]\npaths = [1024, 4096]";
    for problem in [text(DISCRETE, DISTURBED, "gamma = 3"), text(CONTINUOUS, "", "hold = 0.5")] {
        let folder = Folder::with(&[("p.toml", &problem), ("s.toml", study)]);
        folder.run("study s.toml --out out").succeeded();
        let runs = String::from_utf8(folder.read("out/runs.csv")).unwrap();
        assert_eq!(runs.lines().filter(|line| line.contains(",ok,")).count(), 8, "{runs}");
    }
}

/// P is from the scalar closed form, at 120 digits.
#[test]
fn a_hold_that_round_off_would_spoil_is_warned_of_and_then_refused() {
    let folder = Folder::with(&[("p.toml", "plant = { A = 1, B = 1 }\ncost = { Q = 1, R = 1 }")]);
    assert_eq!(folder.json("solve p.toml --hold 3")["warnings"], serde_json::json!([]));
    let long = folder.json("solve p.toml --hold 12");
    assert!((matrix(&long["P"])[[0, 0]] / 22.48942 - 1.0).abs() < 1e-5, "{long}");
    assert!(long["warnings"].to_string().contains("error in P of 6e-6"), "{long}");
    folder.run("solve p.toml --hold 20").ended(2, &["hold", "round-off", "5e8 times"]);
}
