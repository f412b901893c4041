//! Study files, good and bad.

use crate::study::{rows, study_of};
use crate::*;

#[test]
fn a_bad_study_fails_with_its_place_before_anything_is_written() {
    let many = format!("replications = 2e6\n[sweep]\npaths = {:?}", [64, 128]);
    let cases: &[(&str, &[&str])] = &[
        ("replicatons = 3", &["line 2", "did you mean `replications`"]),
        ("replications = 0", &["line 2", "replications"]),
        ("replications = 2.5", &["line 2", "whole number"]),
        ("title = 3", &["line 2", "text in quotes"]),
        ("paths = [1, 2]", &["line 2", "[sweep]"]),
        ("sweep = 3", &["line 2", "table"]),
        ("[plant]\nA = 1", &["line 2", "problem file"]),
        ("[sweep]\npats = [64]", &["line 3", "did you mean `paths`"]),
        ("[sweep]\nreplications = 3", &["line 3", "cannot be swept"]),
        ("[sweep]\npaths = []", &["line 3", "no values"]),
        ("[sweep]\npaths = [1000, 1e3]", &["line 3", "`1000` twice"]),
        ("[sweep]\npaths = [\n64,\n0]", &["line 5", "experiment.paths", "paths = 0"]),
        ("[sweep]\ndt = [0.1, nan]", &["line 3", "finite"]),
        ("[sweep]\nscheme = ['euler', 'milstein']", &["line 3", "milstein", "weak2"]),
        ("[sweep]\nstep_power = [1, 2]", &["line 3", "solver.step_power"]),
        ("[sweep]\nx0 = [[1, 2], [1, 2, 3]]", &["line 3", "experiment.x0"]),
        ("[sweep]\nwindow_length = [1, 0.1]\ndt = [0.5]", &["line 4", "window_length = 0.1"]),
        ("[sweep]\nmethod = ['vi']\nsolver = [{ method = 'pi' }]", &["line 4", "swept already"]),
        ("[sweep]\nsolver = ['vi']", &["line 3", "table"]),
        ("[sweep]\nproblem = ['p.toml']", &["line 3", "twice"]),
        ("[solver]\npaths = 64", &["line 3", "[experiment]"]),
        (&many, &["4000000 runs"]),
    ];
    for (study, phrases) in cases {
        let folder = study_of(PAPER, study);
        folder.run("study s.toml --out out").ended(2, &["s.toml"]).ended(2, phrases);
        assert_eq!(folder.names(), ["p.toml", "s.toml"]);
    }
}

#[test]
fn a_fault_of_the_problem_is_laid_at_its_door() {
    let folder = study_of(&paper_with("x0 = [1]"), "");
    folder.run("study s.toml --out out").ended(2, &["p.toml: line", "experiment.x0"]);
    folder.write("p.toml", "plant = { A = 1, B = 1 }");
    folder.run("study s.toml --out out").ended(2, &["p.toml", "cost"]);
    folder.write("p.toml", "plant = { A = 1, B = 0 }\ncost = { Q = 1, R = 1 }");
    folder.run("study s.toml --out out").ended(3, &["p.toml", "stabilisable"]);
    folder.write("s.toml", "problem = 'absent.toml'");
    folder.run("study s.toml --out out").ended(2, &["s.toml: line 1", "absent.toml"]);
    folder.write("s.toml", "replications = 2");
    folder.run("study s.toml --out out").ended(2, &["s.toml", "problem: is missing"]);
    assert!(!folder.path("out").exists());
}

#[test]
fn other_spellings_of_a_study_give_the_same_runs() {
    let plain = "replications = 2\n[sweep]\npaths = [100, 200]\nmethod = ['pi']";
    let folder = study_of(PAPER, plain);
    std::fs::create_dir(folder.path("sub")).unwrap();
    let windows = "\u{feff}Problem = '../p.toml'\r\nreplications = 2.0\r\n[Sweep]\r\n\
                   experiment.paths = [1e2, '200']\r\n'solver.method' = 'PI'";
    folder
        .write("sub/s.toml", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let json = r#"{"problem": "p.toml", "replications": 2, "sweep": {"paths": [100, 200], "method": ["pi"]}}"#;
    folder.write("s.json", json);
    let runs = |file| {
        folder.run(&format!("study {file} --out out --force")).succeeded();
        crate::study_splits::untimed(&folder, "out")
    };
    assert_eq!([runs("sub/s.toml"), runs("s.json")], [runs("s.toml"), runs("s.toml")]);
    assert!(
        folder
            .read("out/runs.csv")
            .starts_with(b"paths,method,replication,status,P_error,K_error,seconds,")
    );
}

#[test]
fn flags_override_the_study_and_the_study_overrides_the_problem() {
    let study = "replications = 1\n[experiment]\nseed = 5\ndt = 0.01\n[sweep]\npaths = [100, 200]";
    let folder = study_of(&paper_with("seed = 4\ndt = 0.02\nepisodes = 30"), study);
    let summary = folder.json("study s.toml --out out --paths 64 --dt 0.005");
    let [setting] = &summary["settings"].as_array().unwrap()[..] else { panic!("{summary}") };
    let resolved =
        ["paths", "dt", "seed", "episodes"].map(|key| setting["experiment"][key].as_f64());
    assert_eq!(resolved, [64.0, 0.005, 5.0, 30.0].map(Some));
    assert_eq!(rows(&folder, "out/runs.csv")[0]["paths"], "64");
}

#[test]
fn names_stay_text_in_the_tables() {
    let study =
        "replications = 1\n[sweep]\nsolver = [{ name = '=SUM(A1), \"x\"' }]\nx0 = [[-1, 2]]";
    let folder = study_of(PAPER, study);
    folder.run("study s.toml --out out --paths 64").succeeded();
    for table in ["out/runs.csv", "out/summary.csv"] {
        let row = &rows(&folder, table)[0];
        assert_eq!((&*row["solver"], &*row["x0"]), ("'=SUM(A1), \"x\"", "[-1.0,2.0]"));
    }
}

#[test]
fn the_starter_and_the_published_studies_are_valid() {
    let starter = include_str!("../../templates/study.toml");
    let folder = Folder::with(&[("problem.toml", PAPER), ("study.toml", starter)]);
    assert_eq!(folder.json("study study.toml --out out --dry-run")["runs"], 256);
    let published = std::fs::read_dir(fixture("../../../../results/studies")).unwrap();
    let mut files: Vec<_> = published.map(|entry| entry.unwrap().path()).collect();
    files.retain(|path| path.extension().is_some_and(|end| end == "toml"));
    assert!(!files.is_empty());
    for file in files {
        slqmc::study::Study::read(file).unwrap().plan(&slqmc::Options::default()).unwrap();
    }
}
