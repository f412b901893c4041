//! However the work is split, the bits are the same.

use crate::*;

/// A folder with the shards `0.stats`… of the paper's problem.
fn sharded(count: u64, flags: &str) -> Folder {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    for i in 0..count {
        folder
            .run(&format!("simulate p.toml {flags} --shard {i}/{count} --out {i}.stats"))
            .succeeded();
    }
    folder
}

#[test]
fn threads_instruction_sets_and_shards_in_any_order_give_one_file() {
    for sampler in ["random", "sobol"] {
        let flags = format!("--paths 20001 --sampler {sampler}");
        let folder = sharded(7, &flags);
        folder.run("merge 5.stats 2.stats 6.stats --out some.stats").succeeded();
        folder.run("merge 3.stats some.stats 0.stats 4.stats 1.stats --out all.stats").succeeded();
        let threads = [1, 2, 3].map(|threads| format!("--threads {threads}"));
        let sets = slqmc::Simd::available().into_iter().map(|simd| format!("--simd {simd}"));
        for machine in threads.into_iter().chain(sets) {
            folder.run(&format!("simulate p.toml {flags} {machine} --out one --force")).succeeded();
            assert!(folder.read("one") == folder.read("all.stats"), "{sampler} {machine}");
        }
    }
}

#[test]
fn there_may_be_more_shards_than_batches() {
    let experiment = "episodes = 1\ngroups = 2\npaths = 3";
    let folder = Folder::with(&[("p.toml", &paper_with(experiment))]);
    folder.run("simulate p.toml --out whole").succeeded();
    for i in 0..4 {
        folder.run(&format!("simulate p.toml --shard {i}/4 --out {i}")).succeeded();
    }
    assert_eq!(folder.json("merge 3 2 1 0 --out all")["digest"], digest(&folder, "whole"));
}

#[test]
fn merging_refuses_doubled_overlapping_and_foreign_shards() {
    let folder = sharded(2, "--paths 4096");
    folder.write("other.toml", PAPER.replace("0.6, -0.3", "0.6, -0.4"));
    for (run, cause) in [
        ("p.toml --paths 4096 --shard 0/2", "shard 0/2 is given twice"),
        ("p.toml --paths 4096 --shard 2/4", "shard 2/4 overlaps shard 0/2"),
        ("p.toml --paths 4096 --shard 1/2 --seed 2", "seed (2, not 1)"),
        ("p.toml --paths 8192 --shard 1/2", "paths (8192, not 4096)"),
        ("p.toml --paths 4096 --shard 1/2 --sampler sobol", "sampler"),
        ("other.toml --paths 4096 --shard 1/2", "plant"),
    ] {
        folder.run(&format!("simulate {run} --out bad.stats --force")).succeeded();
        folder.run("merge 0.stats bad.stats --out all").ended(2, &["bad.stats", cause]);
    }
    assert!(!folder.path("all").exists());
    folder.run("merge 0.stats --out 1.stats").ended(2, &["--force"]);
}

#[test]
fn a_partial_merge_names_its_gaps_says_so_when_learned_and_can_be_finished() {
    let folder = sharded(5, "--paths 20000");
    let merge = folder.run("merge 0.stats 2.stats 3.stats --out some --json");
    assert_eq!(merge.ended(0, &["partial", "1/5, 4/5"]).json()["complete"], false);
    let learned = folder.run("learn p.toml --stats some --json").ended(0, &["partial"]).json();
    assert_eq!(learned["partial"], true);

    folder.run("simulate p.toml --paths 30000 --out some --resume").succeeded();
    folder.run("simulate p.toml --paths 30000 --out whole").succeeded();
    assert!(folder.read("some") == folder.read("whole"));
}

#[test]
fn impossible_shards_exit_2() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    for shard in ["2/2", "0/0", "-1/2", "1", "0/99999999999"] {
        folder.run(&format!("simulate p.toml --out x --shard {shard}")).ended(2, &["I/K"]);
    }
}
