//! A study gives the same numbers however it is split, stopped or killed, and loses no results.

use std::fs;
use std::path::PathBuf;
use std::process::Child;
use std::time::{Duration, Instant};

use crate::study::{Row, rows, study_of};
use crate::*;

const SMALL: &str = "replications = 7\n[sweep]\npaths = [64, 300]\nmethod = ['auto', 'vi']";
/// About half a second of work on one core, in many runs.
const LONGER: &str = "replications = 150\n[sweep]\npaths = [1024, 4096]";

/// The three tables and the plot against paths, without the timings.
pub fn untimed(folder: &Folder, out: &str) -> ([Vec<Row>; 3], Vec<u8>) {
    let tables = ["runs", "summary", "rates"].map(|table| {
        let mut rows = rows(folder, &format!("{out}/{table}.csv"));
        rows.iter_mut().for_each(|row| row.retain(|column, _| !column.contains("seconds")));
        rows
    });
    (tables, folder.read(&format!("{out}/mean-square.svg")))
}

fn assert_straight(folder: &Folder, out: &str) {
    folder.run("study s.toml --out straight --resume").succeeded();
    assert!(untimed(folder, out) == untimed(folder, "straight"), "{out} differs");
}

fn journal(folder: &Folder, out: &str, end: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder.path(out).join("journal")).into_iter().flatten();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|found| found == end)).collect()
}

fn jobs_done(folder: &Folder, out: &str) -> usize {
    let lines = |path| fs::read(path).unwrap().iter().filter(|&&byte| byte == b'\n').count();
    journal(folder, out, "runs").into_iter().map(lines).sum()
}

/// Waits until `out` holds more jobs than `before`, or the child has ended.
fn await_job(child: &mut Child, folder: &Folder, before: usize) {
    let patience = Instant::now() + Duration::from_secs(120);
    while jobs_done(folder, "out") <= before && child.try_wait().unwrap().is_none() {
        assert!(Instant::now() < patience, "no job ended");
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn threads_change_no_number() {
    let folder = study_of(PAPER, SMALL);
    for threads in [1, 40] {
        folder.run(&format!("study s.toml --out t{threads} --threads {threads}")).succeeded();
        assert_straight(&folder, &format!("t{threads}"));
    }
}

#[test]
fn three_shards_at_once_in_one_folder_leave_the_whole_report() {
    let folder = study_of(PAPER, SMALL);
    let shards =
        [0, 1, 2].map(|i| start(folder.command(&format!("study s.toml --out out --shard {i}/3"))));
    for shard in shards {
        finish(shard).succeeded();
    }
    assert_straight(&folder, "out");
    assert_eq!(jobs_done(&folder, "out"), jobs_done(&folder, "straight"));
}

#[test]
fn shards_in_separate_folders_are_joined_in_any_order() {
    let folder = study_of(PAPER, SMALL);
    for i in 0..3 {
        folder.run(&format!("study s.toml --out s{i} --shard {i}/3")).ended(0, &["partial"]);
    }
    assert_eq!(folder.json("study s.toml --out out --join s2 s0 s2")["complete"], false);
    assert_eq!(folder.json("study s1 --out out --join s1 s0")["complete"], true);
    assert_straight(&folder, "out");
    folder.run("study s.toml --out other --seed 2").succeeded();
    folder.run("study s.toml --out new --join s0 other").ended(2, &["other", "another experiment"]);
    folder.run("study s.toml --out new --join absent").ended(2, &["absent", "no study"]);
    assert!(!folder.path("new").exists());
}

#[test]
fn a_study_that_is_killed_again_and_again_resumes_under_any_split() {
    let folder = study_of(PAPER, LONGER);
    for shard in ["0/1", "1/3", "0/2"] {
        let before = jobs_done(&folder, "out");
        let mut child =
            start(folder.command(&format!("study s.toml --out out --resume --shard {shard}")));
        await_job(&mut child, &folder, before + 5);
        child.kill().unwrap();
        child.wait().unwrap();
    }
    folder.run("study s.toml --out out --resume").succeeded();
    assert_straight(&folder, "out");
    assert_eq!(jobs_done(&folder, "out"), jobs_done(&folder, "straight"));
}

#[test]
fn a_signal_leaves_a_partial_report_and_one_shard_has_one_writer() {
    let folder = study_of(PAPER, "replications = 100000\n[sweep]\npaths = [65536]");
    let mut child = start(folder.command("study s.toml --out out --threads 1"));
    await_job(&mut child, &folder, 0);
    let second = folder.run("study s.toml --out out --force");
    interrupt(child, "TERM").ended(75, &["--resume"]);
    second.ended(2, &["another job is writing"]);
    let summary: serde_json::Value =
        serde_json::from_slice(&folder.read("out/summary.json")).unwrap();
    assert_eq!(summary["complete"], false);
    assert_eq!(summary["runs"], rows(&folder, "out/runs.csv").len());
}

#[test]
fn a_time_limit_of_zero_still_makes_progress() {
    let folder = study_of(PAPER, "replications = 3\n[sweep]\npaths = [64]");
    let slice = || folder.run("study s.toml --out out --resume --max-time 0 --threads 1").code;
    assert_eq!([slice(), slice(), slice(), slice()], [75, 75, 75, 0].map(Some));
    assert_straight(&folder, "out");
}

#[test]
fn a_long_run_goes_on_from_its_checkpoint() {
    let folder = study_of(PAPER, "replications = 1\n[sweep]\npaths = [6e6]");
    let slice = "study s.toml --out out --resume --threads 1 --simd scalar --max-time 0";
    folder.run(slice).ended(75, &["--resume"]);
    let saved =
        || slqmc::Statistics::read(&journal(&folder, "out", "stats")[0]).unwrap().path_steps();
    assert!(saved() > 0);
    // The checkpoint's time is carried over, which shows that its paths were too.
    fs::write(&journal(&folder, "out", "seconds")[0], "1000").unwrap();
    assert!(folder.json("study s.toml --out out --resume")["seconds"].as_f64().unwrap() > 1000.0);
    assert!(journal(&folder, "out", "stats").is_empty());
    assert_straight(&folder, "out");
}

#[test]
fn torn_and_damaged_lines_are_run_again() {
    let folder = study_of(PAPER, SMALL);
    folder.run("study s.toml --out out").succeeded();
    let log = &journal(&folder, "out", "runs")[0];
    let text = fs::read_to_string(log).unwrap().replacen("\"error\":", "\"error\":1", 1);
    fs::write(log, &text[..text.len() - 40]).unwrap();
    folder.run("study s.toml --out out --join out").ended(0, &["damaged"]);
    folder.run("study s.toml --out out --resume").succeeded();
    assert_straight(&folder, "out");
}

#[test]
fn more_replications_extend_a_study() {
    let folder = study_of(PAPER, &SMALL.replace("= 7", "= 3"));
    folder.run("study s.toml --out out").succeeded();
    folder.write("s.toml", format!("problem = 'p.toml'\ntitle = 'More'\n{SMALL}"));
    folder.run("study s.toml --out out --resume").ended(0, &["to do: 16 runs"]);
    assert_straight(&folder, "out");
}

#[test]
fn results_are_overwritten_only_by_force() {
    let folder = study_of(PAPER, SMALL);
    folder.run("study s.toml --out out").succeeded();
    folder.write("out/notes.txt", "mine");
    let before = folder.read("out/runs.csv");
    folder.run("study s.toml --out out").ended(2, &["--resume", "--force"]);
    folder.run("study s.toml --out out --shard 1/2").ended(2, &["--resume"]);
    folder.run("study s.toml --out out --resume --seed 2").ended(2, &["another experiment"]);
    folder.write("p.toml", PAPER.replace("0.6", "0.7"));
    folder.run("study s.toml --out out --resume").ended(2, &["another plant or cost"]);
    assert_eq!(folder.read("out/runs.csv"), before);

    folder.run("study s.toml --out out --force --paths 64").succeeded();
    assert_eq!(
        (journal(&folder, "out", "runs").len(), rows(&folder, "out/runs.csv").len()),
        (1, 14)
    );
    assert!(!folder.path("out/error-paths.svg").exists());
    assert_eq!(folder.read("out/notes.txt"), b"mine");

    folder.write("report.html", "mine");
    folder.run("study s.toml --out . --resume").ended(2, &["report.html", "--force"]);
    folder.run("study s.toml --out p.toml --force").ended(2, &["not a folder"]);
}

#[test]
fn a_forced_shard_keeps_the_others() {
    let folder = study_of(PAPER, SMALL);
    for shard in ["0/2", "1/2", "0/2"] {
        folder.run(&format!("study s.toml --out out --force --shard {shard}")).succeeded();
    }
    assert_straight(&folder, "out");
}

/// The fixture is shard 0/2 of a study, as the first release stored it.
#[test]
fn a_stored_study_of_format_1_opens_and_resumes() {
    let folder = Folder::with(&[]);
    let (stored, options) = (fixture("study-v1"), slqmc::Options::default());
    let plan = slqmc::study::Plan::open(&stored, &options).unwrap();
    let summary = plan.join(folder.path("out"), &[&stored]).unwrap();
    assert_eq!((summary.runs, summary.planned, summary.failed), (8, 16, 4));
    assert_eq!(rows(&folder, "out/runs.csv")[0]["P_error"], "0.0004030667209347357");
    assert_eq!(folder.json("study out --out out --resume")["runs"], 16);

    let manifest = String::from_utf8(folder.read("out/journal/study.json")).unwrap();
    let later = manifest.replace("\"format_version\":1", "\"format_version\":2");
    folder.write("out/journal/study.json", later);
    folder.run("study out --out out --resume").ended(2, &["version 2", "later slqmc"]);
    folder.write("out/journal/study.json", manifest.replace("\"source\":1", "\"source\":9"));
    folder.run("study out --out out --resume").ended(2, &["damaged"]);
}

#[cfg(feature = "mpi")]
#[test]
fn a_study_stopped_on_three_ranks_resumes_on_two() {
    let folder = study_of(PAPER, SMALL);
    let run = |ranks, flags: &str| {
        let arguments = format!("study s.toml --out out --threads 1 {flags}");
        finish(start(crate::mpi::mpirun(&folder, &[(ranks, &arguments)])))
    };
    run(3, "--max-time 0").ended(75, &["--resume"]);
    run(2, "").ended(2, &["--resume"]);
    assert_eq!(run(2, "--resume --json").succeeded().json()["runs"], 28);
    assert_straight(&folder, "out");
}

#[test]
fn the_time_limit_cuts_a_solve_short_once_a_job_is_done() {
    // The second problem's value iteration would take hours. The longer simulation goes first.
    let study = "replications = 1\n[solver]\nmethod = 'vi'\nP0 = 1\nepsilon = 1e-12\nstep_scale = 1e-3\n\
                 step_power = 1\nmax_iterations = 1e11\n[sweep]\nexperiment = [\
                 { name = 'fails at once', episodes = 2, probe_terms = 0, paths = 1e6 },\
                 { name = 'slow', paths = 64 }]";
    let run = study_of(PAPER, study).run("study s.toml --out out --threads 1 --max-time 2");
    run.ended(75, &["--resume", "plus the value iteration of 2 runs"]);
}
