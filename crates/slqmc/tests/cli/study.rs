//! `study`: its numbers, against the exact answer and against `learn`.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::*;

pub type Row = BTreeMap<String, String>;

/// The paper's problem as p.toml, and a study of it as s.toml.
pub fn study_of(problem: &str, study: &str) -> Folder {
    Folder::with(&[("p.toml", problem), ("s.toml", &format!("problem = \"p.toml\"\n{study}"))])
}

pub fn rows(folder: &Folder, file: &str) -> Vec<Row> {
    let mut table = csv::Reader::from_path(folder.path(file)).unwrap();
    table.deserialize().map(Result::unwrap).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn value(estimate: &Value) -> f64 {
    estimate["value"].as_f64().unwrap()
}

/// The slopes of one measure for P and K, on the line where `key` is `name`.
fn slopes<'a>(summary: &'a Value, measure: &str, (key, name): (&str, &str)) -> [&'a Value; 2] {
    let rates = summary["rates"].as_array().unwrap().iter();
    let rates = rates.filter(|rate| rate["measure"] == measure && rate["values"][key] == name);
    rates.map(|rate| &rate["slope"]).collect::<Vec<_>>().try_into().unwrap()
}

/// With 600 replications a slope's standard error is about 0.01: false alarms in under 1 of 10,000 seeds.
#[test]
fn the_error_falls_as_the_root_of_random_paths_and_faster_with_sobol_points() {
    let sweep = "[sweep]\npaths = [32, 8192]\nsampler = ['random', 'sobol']";
    let folder = study_of(PAPER, &format!("replications = 600\n{sweep}"));
    let summary = folder.json("study s.toml --out out");
    for measure in ["rms", "spread"] {
        for slope in slopes(&summary, measure, ("sampler", "random")) {
            assert!((value(slope) + 0.5).abs() < 0.05, "{slope}");
        }
        for slope in slopes(&summary, measure, ("sampler", "sobol")) {
            assert!(slope["high"].as_f64().unwrap() < -0.75, "{slope}");
        }
    }
    // The share of 600 runs has a standard error below 0.01.
    let finest = &summary["settings"][2];
    for matrix in ["P", "K"] {
        assert!((0.9..0.99).contains(&value(&finest[matrix]["coverage"])), "{finest}");
    }
    assert_eq!(value(&finest["stabilising"]), 1.0);
}

#[test]
fn the_bias_has_the_weak_order_of_each_scheme() {
    let sweep = "[sweep]\ndt = [0.05, 0.025, 0.0125]\nscheme = ['euler', 'weak2']";
    let study = format!("replications = 1\n[experiment]\nwindow_length = 0.4\npaths = 64\n{sweep}");
    let summary = study_of(PAPER, &study).json("study s.toml --out out");
    for (scheme, order) in [("euler", 1.0), ("weak2", 2.0)] {
        for slope in slopes(&summary, "bias", ("scheme", scheme)) {
            assert!((value(slope) - order).abs() < 0.15, "{scheme}: {slope}");
        }
    }
}

/// Each of 60 studies covers with a chance near 0.94, so under 49 do in 1 of 5,000 seeds.
#[test]
fn the_intervals_of_slopes_cover_the_true_slope() {
    let seeds: Vec<_> = (1..=60).collect();
    let sweep = format!("[sweep]\nseed = {seeds:?}\npaths = [64, 256]");
    let problem = "plant = { A = -1, B = 1, C = 0.2 }\ncost = { Q = 1, R = 1 }";
    let folder = study_of(problem, &format!("replications = 32\n{sweep}"));
    folder.run("study s.toml --out out").succeeded();
    let mut rates = rows(&folder, "out/rates.csv");
    rates.retain(|rate| rate["matrix"] == "P" && rate["measure"] == "spread");
    let covers =
        |rate: &&Row| (number(rate, "slope_low")..number(rate, "slope_high")).contains(&-0.5);
    assert!(rates.iter().filter(covers).count() >= 49);
    // Nor are they needlessly wide: the slopes' own scatter is about a quarter of their width.
    let mean = |of: fn(&Row) -> f64| rates.iter().map(of).sum::<f64>() / 60.0;
    let scatter = mean(|rate| (number(rate, "slope") + 0.5).powi(2)).sqrt();
    assert!(mean(|rate| number(rate, "slope_high") - number(rate, "slope_low")) < 6.5 * scatter);
}

#[test]
fn learn_repeats_each_run_and_the_summary_follows_from_those() {
    let folder = study_of(PAPER, "replications = 4\n[sweep]\npaths = [512]");
    let summary = folder.json("study s.toml --out out");
    let runs = rows(&folder, "out/runs.csv");
    assert_eq!(runs[0]["run_seed"], "1");
    let learn =
        |run: &Row| folder.json(&format!("learn p.toml --paths 512 --seed {}", run["run_seed"]));
    let learned: Vec<_> = runs.iter().map(learn).collect();
    let exact = folder.json("learn p.toml --exact");
    for name in ["P", "K"] {
        let (column, errors) = (format!("{name}_error"), &summary["settings"][0][name]);
        for (run, learned) in runs.iter().zip(&learned) {
            assert_eq!(number(run, &column), learned["reference"][&column]);
        }
        let truth = matrix(&exact["reference"][name]);
        let size = truth.pow2().sum();
        let found: Vec<_> = learned.iter().map(|learned| matrix(&learned[name])).collect();
        let squares = |from: &slqmc::ndarray::Array2<f64>| {
            found.iter().map(|found| (found - from).pow2().sum()).sum::<f64>()
        };
        let mean = found.iter().fold(&truth * 0.0, |sum, found| sum + found / 4.0);
        assert!((value(&errors["rms"]) / (squares(&truth) / 4.0 / size).sqrt() - 1.0).abs() < 1e-9);
        assert!(
            (value(&errors["spread"]) / (squares(&mean) / 3.0 / size).sqrt() - 1.0).abs() < 1e-9
        );
        assert_eq!(value(&errors["bias"]), exact["reference"][&column]);
    }
}

#[test]
fn the_bias_is_taken_over_the_designs_that_the_seeds_draw() {
    let folder =
        study_of(&paper_with("episodes = 2\npaths = 64\nscheme = 'euler'"), "replications = 3");
    let summary = folder.json("study s.toml --out out");
    let square = |run: &Row| {
        let exact = folder.json(&format!("learn p.toml --exact --seed {}", run["run_seed"]));
        exact["reference"]["K_error"].as_f64().unwrap().powi(2)
    };
    let rms = (rows(&folder, "out/runs.csv").iter().map(square).sum::<f64>() / 3.0).sqrt();
    assert!((value(&summary["settings"][0]["K"]["bias"]) / rms - 1.0).abs() < 1e-12);
}

#[test]
fn constant_inputs_have_one_bias_whatever_the_seed() {
    let problem =
        paper_with("probe_terms = 0\nwindows = 3\nscheme = 'euler'\ndt = 0.1\npaths = 64");
    let summary = study_of(&problem, "replications = 1\n[sweep]\nseed = [1, 2]")
        .json("study s.toml --out out");
    let [first, second] = [0, 1].map(|setting| value(&summary["settings"][setting]["K"]["bias"]));
    assert!((first / second - 1.0).abs() < 1e-8, "{first} {second}");
}

#[test]
fn the_excess_cost_is_that_of_the_scalar_formula() {
    let problem = "plant = { A = 1, B = 1, C = 0.5 }\ncost = { Q = 1, R = 1 }";
    let summary = study_of(problem, "replications = 1").json("study s.toml --out out --paths 64");
    let [k, p] = ["K", "exact_P"].map(|name| summary["example"][name][0][0].as_f64().unwrap());
    let excess = -(1.0 + k * k) / (2.0 * (1.0 + k) + 0.25) / p - 1.0;
    assert!((value(&summary["settings"][0]["excess_cost"]) / excess - 1.0).abs() < 1e-6);
}

#[test]
fn solvers_share_one_simulation() {
    let folder = study_of(
        PAPER,
        "replications = 3\n[sweep]\nmethod = ['auto', 'vi', 'pi']\npaths = [64, 128]",
    );
    let workload = folder.json("study s.toml --out out --dry-run");
    assert_eq!((&workload["runs"], &workload["simulations"]), (&18.into(), &6.into()));
    assert!(!folder.path("out").exists());
    folder.run("study s.toml --out out").ended(0, &["18 runs", "6 simulations", "estimated time"]);
    let runs = rows(&folder, "out/runs.csv");
    for (auto, vi) in runs[..6].iter().zip(&runs[6..]) {
        assert_eq!(auto["simulation_seconds"], vi["simulation_seconds"]);
        assert!((number(auto, "P_error") - number(vi, "P_error")).abs() < 1e-6);
        assert!(number(vi, "iterations") > 5.0 * number(auto, "iterations"));
    }
}

#[test]
fn a_run_that_fails_is_a_row_and_is_counted() {
    let study = "replications = 2\n[sweep]\nexperiment = [
        { name = 'sound' }, { name = 'few rows', episodes = 1, windows = 2 },
        { name = 'long', episodes = 8, window_length = 4000, dt = 4, scheme = 'euler' }]
        solver = [{ name = 'auto' }, { name = 'short', method = 'vi', max_iterations = 3 }]";
    let folder = study_of(PAPER, study);
    let run = folder.run("study s.toml --out out --paths 64 --json");
    let summary = run.ended(0, &["10 of 12 runs failed"]).json();
    let runs = rows(&folder, "out/runs.csv");
    let statuses: Vec<_> = runs.iter().step_by(2).map(|run| run["status"].as_str()).collect();
    let rank = "rank_deficient";
    assert_eq!(statuses, ["ok", "not_converged", rank, rank, "overflow", "overflow"]);
    assert_eq!((&*runs[2]["P_error"], &*runs[2]["iterations"]), ("", "3"));
    assert!(runs[4]["message"].contains("rank condition"));
    assert_eq!((&summary["failed"], &summary["statuses"][rank]), (&10.into(), &4.into()));
    assert_eq!(rows(&folder, "out/summary.csv")[1]["failed"], "2");
}

#[test]
fn a_study_whose_runs_all_fail_has_no_answer_but_leaves_its_files() {
    let folder = study_of(&paper_with("episodes = 1\nwindows = 2\npaths = 64"), "replications = 2");
    folder.run("study s.toml --out out").ended(3, &["every run failed", "runs.csv"]);
    assert_eq!(rows(&folder, "out/runs.csv").len(), 2);
    assert!(folder.path("out/report.html").is_file());
}

#[test]
fn odd_problems_give_no_nan() {
    let problems = [
        "plant = { A = 1, B = 1 }\ncost = { Q = 1, R = 1 }",
        "plant = { A = -1, B = 1, C = 0.1 }\ncost = { Q = 0, R = 1 }",
        "plant = { A = 300, B = 1e-6, G = 0.5 }\ncost = { Q = 1e9, R = 1 }",
    ];
    for (problem, replications) in problems.into_iter().zip([2, 1, 3]) {
        let sweep = "[sweep]\npaths = [64, 128]\ndt = [1e-4, 1e-5]";
        let folder = study_of(problem, &format!("replications = {replications}\n{sweep}"));
        folder.run("study s.toml --out out").succeeded();
        for file in ["runs.csv", "summary.csv", "rates.csv", "report.html"] {
            let text = String::from_utf8(folder.read(&format!("out/{file}"))).unwrap();
            assert!(!text.contains("NaN") && !text.contains("inf,"), "{file} of {problem}");
        }
    }
}
