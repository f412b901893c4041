//! An installed binary needs no checkout.

use crate::*;

#[test]
fn the_starting_problem_runs_as_written_and_with_every_key_uncommented() {
    let folder = Folder::with(&[]);
    folder.run("init").succeeded();
    assert!(relative_error(&folder.json("solve problem.toml")["K"], &PAPER_K) < 1e-10);
    folder.run("init").ended(2, &["--force"]);

    let text = String::from_utf8(folder.read("problem.toml")).unwrap();
    let is_key = |line: &&str| line.split(' ').nth(1) == Some("=") && !line.starts_with("dx");
    let lines = text.lines().map(|line| line.strip_prefix("# ").filter(is_key).unwrap_or(line));
    folder.write("all.toml", lines.collect::<Vec<_>>().join("\n"));
    let learned = folder.json("learn all.toml --paths 8192");
    assert!(learned["method"] == "vi" && relative_error(&learned["P"], &PAPER_P) < 0.1);
}

#[test]
fn the_starting_study_comes_with_its_problem_but_replaces_none() {
    let folder = Folder::with(&[]);
    folder.run("init --study").succeeded();
    folder.run("study study.toml --out results --dry-run").succeeded();
    folder.write("problem.toml", PAPER);
    folder.run("init --study --force").succeeded();
    assert_eq!(folder.read("problem.toml"), PAPER.as_bytes());
}

#[test]
fn bash_accepts_the_completions() {
    let folder = Folder::with(&[]);
    folder.write("script", folder.run("completions bash").succeeded().stdout);
    let mut bash = folder.program("bash", "-c");
    bash.arg(". ./script; COMP_WORDS=(slqmc learn --tol); COMP_CWORD=2; _slqmc slqmc --tol learn; echo $COMPREPLY");
    assert_eq!(Run::from(bash.output().unwrap()).stdout.trim(), "--tolerance");
}
