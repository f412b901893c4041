//! The paper's algorithm, end to end.

use crate::*;

const COST: &str = "[cost]\nQ = [[0.05, 0], [0, 0.1]]\nR = 1";
/// dx = (x + u) dt + 0.5x dw is unstable. With Q = R = 1, P² − 2.25P − 1 = 0 and K = −P.
const UNSTABLE: &str = "plant = { A = 1, B = 1, C = 0.5 }\ncost = { Q = 1, R = 1 }";

#[test]
fn one_long_experiment_beats_the_papers_printed_answer_from_the_cost_alone() {
    let workload = include_str!("../../../../benches/workloads/n2.toml");
    let folder = Folder::with(&[("n2.toml", workload), ("cost.toml", COST)]);
    folder.run("simulate n2.toml --scheme weak2 --out run.stats").succeeded();
    let learned = folder.json("learn cost.toml --stats run.stats --method vi");
    assert!(relative_error(&learned["P"], &PAPER_P) < 1e-3, "{learned}");
    assert!(relative_error(&learned["K"], &PAPER_K) < 5e-3, "{learned}");
    assert!(learned.get("reference").is_none());
}

#[test]
fn learning_in_one_go_gives_the_numbers_of_saved_statistics() {
    let folder = Folder::with(&[("paper.toml", PAPER), ("cost.toml", COST)]);
    folder.run("simulate paper.toml --paths 5001 --out run.stats").succeeded();
    let apart = folder.json("learn cost.toml --stats run.stats --method vi");
    let at_once = folder.json("learn paper.toml --paths 5001 --method vi");
    for field in ["P", "K", "P_stderr", "K_stderr", "iterations", "resets", "rank", "path_steps"] {
        assert_eq!(apart[field], at_once[field], "{field}");
    }
    assert_eq!(at_once["paths"], 5001);
    assert!(relative_error(&at_once["reference"]["K"], &PAPER_K) < 1e-10);
    let reported = at_once["reference"]["K_error"].as_f64().unwrap();
    assert!((reported - relative_error(&at_once["K"], &PAPER_K)).abs() < 1e-9);
}

#[test]
fn value_iteration_learns_an_unstable_plant_with_no_feedback_given() {
    let learned = Folder::with(&[("p.toml", UNSTABLE)]).json("learn p.toml --method vi");
    let p = 1.125 + (1.125f64.powi(2) + 1.0).sqrt();
    assert!(relative_error(&learned["P"], &[[p]]) < 5e-3, "{learned}");
    assert!(relative_error(&learned["K"], &[[-p]]) < 5e-3, "{learned}");
    assert_eq!(learned["stabilising"], true);
}

#[test]
fn exact_moments_leave_a_bias_of_the_schemes_order() {
    let folder = Folder::with(&[("p.toml", &paper_with("window_length = 0.4"))]);
    for (scheme, ratio) in [("euler", 2.0), ("weak2", 4.0)] {
        let [coarse, fine] = [0.01, 0.005].map(|dt| {
            let learned = folder.json(&format!("learn p.toml --exact --scheme {scheme} --dt {dt}"));
            relative_error(&learned["P"], &PAPER_P)
        });
        assert!((coarse / fine / ratio - 1.0).abs() < 0.1, "{scheme}: {coarse} and {fine}");
    }
}

#[test]
fn the_readable_answer_has_error_bars_and_names_the_sign_of_the_gain() {
    let run = Folder::with(&[("p.toml", PAPER)]).run("learn p.toml --paths 4096").succeeded();
    assert!(run.stdout.contains("u = Kx") && run.stdout.contains(" ± 0.000"), "{run:?}");
    assert_eq!(run.stderr, "");
}

#[test]
fn a_saved_problem_repeats_the_run_and_is_not_overwritten() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    let first = folder.json("learn p.toml --tolerance 1e-3 --save-problem again.toml");
    let again = folder.json("learn again.toml");
    assert_eq!((&first["P"], &first["K"]), (&again["P"], &again["K"]));
    folder.run("learn p.toml --save-problem again.toml").ended(2, &["--force"]);
    folder.run("learn p.toml --save-problem p.toml --force").ended(2, &["is an input"]);
    assert_eq!(folder.read("p.toml"), PAPER.as_bytes());
}

#[test]
fn bad_experiments_exit_2_and_name_their_key() {
    for (line, key) in [
        ("dt = 0", "dt"),
        ("dt = 1e-300", "dt"),
        ("paths = 0", "paths"),
        ("paths = 1e18", "paths"),
        ("episodes = 1e12", "episodes"),
        ("episodes = 4e6\nwindows = 4e6", "episodes"),
        ("window_length = -1", "window_length"),
        ("x0 = [1]", "x0"),
        ("feedback = [[1]]", "feedback"),
        ("probe = [[[1, nan, 0]]]", "probe"),
    ] {
        let folder = Folder::with(&[("p.toml", &paper_with(line))]);
        let run = folder.run("learn p.toml").ended(2, &["p.toml", &format!("experiment.{key}")]);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn experiments_with_no_answer_exit_3_with_a_remedy() {
    let silent = paper_with("x0 = [1, 1]\nprobe = [[[0, 1, 0]]]\npaths = 64");
    let long = format!("{UNSTABLE}\n[experiment]\nwindows = 50\nwindow_length = 20\npaths = 64");
    let capped = format!("{PAPER}\n[solver]\nmethod = 'vi'\nmax_iterations = 3");
    for (text, phrases) in [
        (silent, ["rank", "probe"]),
        (long, ["overflowed", "shorter windows"]),
        (capped, ["converge", "max_iterations"]),
    ] {
        let run = Folder::with(&[("p.toml", &text)]).run("learn p.toml").ended(3, &phrases);
        assert_eq!(run.stdout, "");
    }
}

/// With no noise, x = e^(−t) + 2(1 − e^(−t)) under the constant input u = 2·sin(π/2).
#[test]
fn inspect_shows_the_papers_four_matrices() {
    let text = "plant = { A = -1, B = 1 }\n[experiment]\nx0 = [1]\nwindows = 2\n\
                window_length = 1\ndt = 0.001\nprobe = [[[2, 0, 1.5707963267948966]]]";
    let folder = Folder::with(&[("p.toml", text)]);
    folder.run("simulate p.toml --out run.stats").succeeded();
    let shown = folder.json("inspect run.stats");
    let change = |of: fn(f64) -> f64| [[of(1.0) - of(0.0)], [of(2.0) - of(1.0)]];
    for (name, truth) in [
        ("I_xx", change(|t| (2.0 - (-t).exp()).powi(2))),
        ("delta_xx", change(|t| 4.0 * t + 4.0 * (-t).exp() - (-2.0 * t).exp() / 2.0)),
        ("delta_xu", change(|t| 4.0 * t + 2.0 * (-t).exp())),
        ("delta_uu", change(|t| 4.0 * t)),
    ] {
        assert!(relative_error(&shown[name], &truth) < 1e-6, "{name}: {}", shown[name]);
    }
    assert_eq!((&shown["complete"], &shown["format_version"]), (&true.into(), &1.into()));
}
