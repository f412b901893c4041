//! `learn --tolerance`: the accuracy asked for, or exit 3 and what it would take.

use serde_json::Value;

use crate::*;

/// The true error may exceed the tolerance, which is about two standard errors. Three times the
/// tolerance is six, which chance does not reach.
#[track_caller]
fn learn_within(text: &str, tolerance: f64) -> Value {
    let folder = Folder::with(&[("p.toml", text)]);
    let learned = folder.json(&format!("learn p.toml --tolerance {tolerance}"));
    for error in ["P_error", "K_error"] {
        assert!(learned["reference"][error].as_f64().unwrap() < 3.0 * tolerance, "{learned}");
    }
    assert!(learned["accuracy"]["error"].as_f64().unwrap() <= tolerance);
    learned
}

#[test]
fn the_papers_plant_is_learned_to_each_tolerance() {
    for tolerance in [1e-2, 1e-4, 1e-5] {
        let learned = learn_within(PAPER, tolerance);
        assert!(relative_error(&learned["K"], &PAPER_K) < 3.0 * tolerance);
        assert_eq!(learned["provenance"]["experiment"]["sampler"], "sobol");
    }
}

#[test]
fn a_noise_free_stiff_plant_needs_one_path() {
    let text = "plant = { A = [[-1e5, 1], [1, 0.5]], B = [[1e5], [0]] }\n\
                cost = { Q = [[1, 0], [0, 1]], R = 1 }";
    assert_eq!(learn_within(text, 1e-6)["paths"], 1);
}

#[test]
fn the_units_of_integrators_do_not_matter() {
    for unit in [1e-5f64, 1e-2, 1e2, 1e5] {
        let (back, weight) = (1.0 / unit, unit * unit);
        let text = format!(
            "[plant]\nA = [[0, {unit:e}, 0], [0, 0, {back:e}], [0, 0, -2]]\nB = [[0], [0], [2]]\n\
             D = [[0], [0], [0.3]]\nC = [[0, 0, 0], [0, 0.1, 0], [0, 0, 0]]\n\
             [cost]\nQ = [[1, 0, 0], [0, {weight:e}, 0], [0, 0, 0]]\nR = 0.1"
        );
        learn_within(&text, 1e-3);
    }
}

#[test]
fn the_users_keys_are_kept_but_for_a_step_that_is_too_coarse() {
    let keys = "scheme = 'euler'\nsampler = 'random'\nwindow_length = 0.5\ndt = 0.25\n\
                episodes = 30\nseed = 9\npaths = 70001";
    let learned = learn_within(&paper_with(keys), 1e-2);
    let used = &learned["provenance"]["experiment"];
    assert!(used["scheme"] == "euler" && used["sampler"] == "random" && used["seed"] == 9);
    assert!(used["window_length"] == 0.5 && used["episodes"] == 30 && used["paths"] == 70001);
    assert!(used["dt"].as_f64().unwrap() < 0.05);
    assert!(learned["warnings"][0].as_str().unwrap().contains("too coarse"));
}

#[test]
fn a_bound_exits_3_with_the_best_estimate_and_the_work_needed() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    // The first round, here of 4096 paths, runs whatever the time.
    let bounds =
        [("--max-paths 3000", "limit on paths", 3000), ("--max-time 0", "time limit", 4096)];
    for (bound, name, paths) in bounds {
        let run = folder.run(&format!("learn p.toml --tolerance 1e-7 {bound} --json"));
        let best = run.ended(3, &["not reached", name, "paths would do"]).json();
        assert_eq!(best["accuracy"]["met"], false);
        assert_eq!(best["paths"], paths);
        assert!(best["accuracy"]["paths_needed"].as_u64().unwrap() > paths);
        assert!(relative_error(&best["K"], &PAPER_K) < 1e-2);
    }
}

/// dx = (x + u) dt + u dw: E x² grows at 2 + 2k + k² ≥ 1 under any gain k.
#[test]
fn an_unsolvable_problem_exits_3_and_shows_no_gain() {
    let text = "plant = { A = 1, B = 1, D = 1 }\ncost = { Q = 1, R = 1 }";
    let folder = Folder::with(&[("p.toml", text), ("cost.toml", "cost = { Q = 1, R = 1 }")]);
    folder.run("simulate p.toml --out run").succeeded();
    for command in ["learn p.toml --tolerance 1e-2", "learn cost.toml --stats run"] {
        assert_eq!(folder.run(command).ended(3, &["stabilis"]).stdout, "");
    }
}

#[test]
fn a_tolerance_that_is_no_positive_number_exits_2() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    for tolerance in ["0", "-1", "nan", "inf"] {
        folder.run(&format!("learn p.toml --tolerance {tolerance}")).ended(2, &["tolerance"]);
    }
}

#[test]
fn a_gain_of_zero_is_learned_to_an_absolute_tolerance() {
    learn_within("plant = { A = -1, B = 0, C = 0.3 }\ncost = { Q = 1, R = 1 }", 1e-2);
}

/// Balancing cannot see the unit of x₂. Its entry of P is then noise, which swamps R + D'PD.
#[test]
fn a_state_in_a_hidden_unit_does_not_pass_a_wrong_gain() {
    let text = "
[plant]
A = [[-2, 0, 0.5], [0, -4, 0], [2, 1.2e-4, -1]]
B = [[0.0625, 0], [0, 0], [0.125, 0]]
C = [[[1, 0, 0], [0, -1, 0], [0, 0, -1]], [[0, -3e-5, 0], [0, 1, 0], [1, -3e-5, 0]]]
D = [[[0, 0], [0, 8192], [-0.125, 0]], [[0, 0], [0, -8192], [0, 0]]]
[cost]
Q = [[512, 0, 512], [0, 4.8e-7, -0.03125], [512, -0.03125, 1152]]
R = [[4, 0], [0, 64]]
S = [[64, 0], [-0.002, 0], [0, 0]]";
    for seed in 1..=16 {
        learn_within(&format!("{text}\n[experiment]\nseed = {seed}"), 3e-3);
    }
}
