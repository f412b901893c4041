//! Under a limit on memory a command answers, or exits 1 with the figure. scripts/check_memory.py
//! tries many more limits and sizes.
#![cfg(target_os = "linux")]

use slqmc::ndarray::Array2;
use slqmc::{Cost, Plant, Problem};

use crate::*;

/// Decoupled states, each with its own input.
fn folder_with(states: usize, experiment: &str) -> Folder {
    let times = |factor| Array2::from_diag_elem(states, factor);
    let plant = Plant::new(times(-1.0), times(1.0)).unwrap().with_noise(times(0.3), times(0.0));
    let problem = Problem::new(plant.unwrap(), Cost::new(times(1.0), times(1.0)).unwrap());
    let problem = format!("{}\n[experiment]\n{experiment}", problem.to_toml());
    Folder::with(&[("p.toml", &problem), ("s.toml", "problem = 'p.toml'\nreplications = 2")])
}

#[test]
fn a_small_problem_answers_or_exits_1_under_any_limit_with_any_threads() {
    let folder = folder_with(2, "paths = 256");
    for command in ["solve p.toml", "learn p.toml", "study s.toml --out out --force"] {
        let run = |megabytes: u32| {
            folder.run_limited(&format!("-v {megabytes}000"), &format!("{command} --threads 64"))
        };
        run(140).ended(1, &["needs about", "ulimit -v"]);
        for megabytes in (160..300).step_by(20) {
            let run = run(megabytes);
            assert!(
                run.code == Some(0) || run.code == Some(1) && run.stderr.contains("ulimit -v"),
                "{run:?}"
            );
        }
        [300, 1000, 4000].into_iter().for_each(|megabytes| drop(run(megabytes).succeeded()));
    }
}

#[test]
fn a_design_that_does_not_fit_gives_way_to_common_noise_unless_it_was_asked_for() {
    let folder = folder_with(40, "paths = 256");
    let limited = |arguments| folder.run_limited("-v 400000", arguments);
    let answer =
        limited("learn p.toml --json").ended(0, &["common_noise = true", "needs about"]).json();
    assert!(answer["reference"]["K_error"].as_f64().unwrap() < 0.05);
    limited("learn p.toml --common-noise false")
        .ended(1, &["needs about", "common_noise = true would fit"]);
    // Shards and studies must come out alike wherever they run.
    limited("simulate p.toml --out run").ended(1, &["the simulation needs about"]);
    limited("study s.toml --out out").ended(1, &["the study needs about"]);
    assert_eq!(folder.names(), ["p.toml", "s.toml"]);
}

#[test]
fn a_dry_run_states_at_least_the_memory_of_the_running_sums() {
    let folder = folder_with(8, "paths = 4096\nepisodes = 2000\nwindows = 1\ngroups = 8");
    let stated =
        folder.json("study s.toml --out out --dry-run --threads 1")["memory_bytes"].as_f64();
    let sums = 24.0 * 2000.0 * 8.0 * f64::from(16 * 17 / 2 + 8 * 9 / 2);
    assert!((sums..2.0 * sums).contains(&stated.unwrap()), "{stated:?} for {sums}");
    assert!(folder.run("study s.toml --out out --dry-run").stdout.contains("estimated memory"));
}

#[test]
fn work_that_counts_nothing_shows_its_time() {
    // Reading the log waits on a pipe that nobody opens.
    let folder = folder_with(1, "");
    finish(start(folder.program("mkfifo", "pipe"))).succeeded();
    let mut command = folder.program("timeout", "120");
    command.args([BINARY, "learn", "p.toml", "--data", "pipe"]);
    let mut child = start(command);
    let mut line = String::new();
    let mut stderr = std::io::BufReader::new(child.stderr.take().unwrap());
    std::io::BufRead::read_line(&mut stderr, &mut line).unwrap();
    interrupt(child, "TERM");
    assert!(line.starts_with("progress: still working after"), "{line}");
}
