//! Stops, crashes and resumptions lose no saved work and change no bit.

use std::time::Duration;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use slqmc::Statistics;

use crate::*;

/// No machine finishes this while a test looks on.
const ENDLESS: &str = "simulate p.toml --paths 1e11 --out run --resume --checkpoint-every 0";

fn paper() -> Folder {
    Folder::with(&[("p.toml", PAPER)])
}

#[test]
fn a_run_killed_fifty_times_and_resumed_gives_the_same_file() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for sampler in ["random", "sobol"] {
        let folder = paper();
        let flags = format!("simulate p.toml --paths 10000001 --sampler {sampler}");
        let resume = format!("{flags} --out run --resume");
        let mut saved = 0;
        for kill in 0..50 {
            let mut child = start(folder.command(&format!("{resume} --checkpoint-every 0")));
            // Half of the kills come at the start, and half amid saves that follow each other.
            if kill % 2 == 0 {
                saved = await_checkpoint(&folder.path("run"), saved);
            }
            std::thread::sleep(Duration::from_micros(rng.next_u64() % 10_000));
            child.kill().unwrap();
            child.wait().unwrap();
            let left = Statistics::read(folder.path("run")).unwrap();
            assert!(left.path_steps() >= saved && !left.is_complete());
            saved = left.path_steps();
        }
        folder.run(&resume).succeeded();
        folder.run(&format!("{flags} --out straight")).succeeded();
        assert!(folder.read("run") == folder.read("straight"));
        assert_eq!(folder.names(), ["p.toml", "run", "straight"]);
    }
}

#[test]
fn each_signal_saves_and_exits_75() {
    let (folder, mut saved) = (paper(), 0);
    for signal in ["TERM", "INT", "USR1"] {
        let child = start(folder.command(ENDLESS));
        await_checkpoint(&folder.path("run"), saved);
        interrupt(child, signal).ended(75, &["--resume"]);
        let shown = folder.json("inspect run");
        assert_eq!(shown["complete"], false);
        saved = shown["path_steps"].as_u64().unwrap();
    }
}

#[test]
fn even_the_shortest_time_limit_makes_progress_to_the_same_end() {
    let folder = paper();
    let attempt = "simulate p.toml --paths 1500 --threads 3 --out run --resume --max-time 0";
    let stops = (0..100).take_while(|_| folder.run(attempt).code == Some(75)).count();
    assert!((2..100).contains(&stops), "{stops}");
    folder.run("simulate p.toml --paths 1500 --out straight").succeeded();
    assert_eq!(digest(&folder, "run"), digest(&folder, "straight"));
}

#[test]
fn more_paths_extend_a_run_and_any_other_change_is_refused() {
    for sampler in ["random", "sobol"] {
        let folder = paper();
        let flags = format!("simulate p.toml --sampler {sampler} --resume");
        for paths in [7, 3001, 9000, 9000] {
            folder.run(&format!("{flags} --paths {paths} --out run")).succeeded();
        }
        folder.run(&format!("{flags} --paths 9000 --out straight")).succeeded();
        for (change, difference) in [
            ("--paths 100", "paths (9000, not 100)"),
            ("--paths 9000 --seed 5", "seed (1, not 5)"),
            ("--paths 9000 --scheme euler", "scheme"),
            ("--paths 9000 --shard 1/2", "shard (0/1, not 1/2)"),
        ] {
            folder.run(&format!("{flags} {change} --out run")).ended(2, &[difference]);
        }
        assert!(folder.read("run") == folder.read("straight"));
    }
}

#[test]
fn a_second_job_on_one_file_is_refused() {
    let folder = paper();
    let first = start(folder.command(ENDLESS));
    await_checkpoint(&folder.path("run"), 0);
    let second = folder.run("simulate p.toml --out run --force");
    let merge = folder.run("merge run --out run --force");
    interrupt(first, "TERM").ended(75, &[]);
    second.ended(2, &["another job"]);
    merge.ended(2, &["another job"]);
}

#[test]
fn a_failed_write_exits_1_and_leaves_the_last_good_file() {
    let folder = paper();
    folder.run("simulate p.toml --paths 2048 --out run").succeeded();
    let before = folder.read("run");
    let mut limited = folder.program("sh", "-c");
    limited
        .args(["ulimit -f 4; exec \"$0\" simulate p.toml --paths 9000 --out run --resume", BINARY]);
    finish(start(limited)).ended(1, &["run: cannot write it"]);
    assert!(folder.read("run") == before);
    assert_eq!(folder.names(), ["p.toml", "run"]);
}

#[test]
fn no_existing_file_is_lost_without_force() {
    let folder = paper();
    folder.run("simulate p.toml --out p.toml").ended(2, &["--force"]);
    folder.run("simulate p.toml --out p.toml --resume").ended(2, &["not a statistics file"]);
    folder.run("simulate p.toml --out absent/run").ended(2, &["absent/run"]);
    assert_eq!(folder.read("p.toml"), PAPER.as_bytes());
}
