//! Problem files as the users of other tools write them, and outputs that cannot be written.

use crate::*;

const PLANT: &str = "[plant]\nA = [[0, 1], [0, 0]]\nB = [[0], [1]]\n";
const COST: &str = "[cost]\nQ = [[1, 0], [0, 1]]\nR = 1\n";

fn solve(text: &str) -> Run {
    Folder::with(&[("p.toml", text)]).run("solve p.toml --json")
}

#[test]
fn a_mass_matrix_gives_the_closed_form_of_a_heavier_double_integrator() {
    // m·ẍ = u has K = −[1, √(1 + 2m)].
    let answer = solve(&format!("{PLANT}E = [[1, 0], [0, 4]]\n{COST}")).succeeded().json();
    assert!(relative_error(&answer["K"], &[[-1.0, -3.0]]) < 1e-13);
    solve(&format!("{PLANT}E = [[1, 2], [2, 4]]\n{COST}"))
        .ended(2, &["line 4: plant.E: is singular"]);
}

#[test]
fn n_is_another_name_for_s() {
    let [n, s] = ["N", "S"].map(|name| solve(&format!("{PLANT}{COST}{name} = [0.5, 0.1]")));
    assert_eq!(n.succeeded().json(), s.json());
    solve(&format!("{PLANT}{COST}N = [1, 2, 3]")).ended(2, &["line 7: cost.N"]);
}

#[test]
fn numbers_may_be_pasted_from_numpy() {
    let pasted = "[plant]\nA = [[ 0.,  1.],\n  [-0., .0]]\nB = [[0.], [1.e+00]]\n";
    assert_eq!(
        solve(&format!("{pasted}{COST}")).succeeded().json(),
        solve(&format!("{PLANT}{COST}")).json()
    );
    solve("[plant]\nA = [[0. 1.]\n [0. 0.]]").ended(2, &["list of rows"]);
}

#[test]
fn a_key_of_another_tool_gets_its_counterpart_and_no_false_hint() {
    for (text, phrase) in [
        (format!("{PLANT}{COST}Qf = 1"), "`P0`, and needs a `horizon` (--horizon)"),
        (format!("{PLANT}dt = 0.1\n{COST}"), "time = \"discrete\""),
        (format!("{PLANT}Ts = 0.1\n{COST}"), "time = \"discrete\""),
        (format!("{PLANT}{COST}[solver]\ndt = 0.1"), "belongs in the [experiment]"),
        (format!("{PLANT}M = 1\n{COST}"), "the keys are A, B"),
        (format!("{PLANT}{COST}[experiment]\nsteps = 4"), "the keys are"),
    ] {
        assert!(!solve(&text).ended(2, &[phrase]).stderr.contains("did you mean"), "{text}");
    }
}

#[test]
fn a_title_that_is_not_utf8_brings_a_warning_and_a_comment_does_not() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    for (line, is_warned) in [("title = 'Маятник'", true), ("# Маятник", false)] {
        folder.write(
            "s.toml",
            encoding_rs::WINDOWS_1251.encode(&format!("problem = 'p.toml'\n{line}")).0,
        );
        let run = folder.run("study s.toml --out out --dry-run").succeeded();
        assert_eq!(run.stderr.contains("s.toml is not UTF-8"), is_warned);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_unwritable_folder_is_refused_before_the_work() {
    // Not even root can write there.
    let endless = "learn p.toml --paths 1e11 --save /proc/gain.npz";
    Folder::with(&[("p.toml", PAPER)]).run(endless).ended(2, &["gain.npz: cannot write it"]);
}

#[test]
fn a_full_disk_gives_one_message() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    let run =
        folder.run_limited("-f 1", "solve p.toml --save gain.npz").ended(1, &["cannot write"]);
    assert_eq!((run.stderr.lines().count(), folder.names()), (1, vec!["p.toml".to_owned()]));
}
