//! `--mpi` under Open MPI's `mpirun`, on loopback.

use std::process::Command;

use crate::*;

/// One job, made of groups of ranks that each have their own arguments.
pub fn mpirun(folder: &Folder, groups: &[(usize, &str)]) -> Command {
    let flags = "--oversubscribe --allow-run-as-root --bind-to none --timeout 120 \
                 --mca btl self,vader --mca oob_tcp_if_include lo";
    let mut command = folder.program("mpirun", flags);
    // Jobs that start together would race to create one session folder.
    command.env("TMPDIR", folder.path(""));
    for (place, (ranks, arguments)) in groups.iter().enumerate() {
        command.args((place > 0).then_some(":")).args(["-n", &ranks.to_string(), BINARY]);
        command.args(arguments.split_whitespace()).arg("--mpi");
    }
    command
}

fn run(folder: &Folder, groups: &[(usize, &str)]) -> Run {
    finish(start(mpirun(folder, groups)))
}

#[test]
fn one_and_three_ranks_give_the_digest_of_a_plain_run() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    for sampler in ["random", "sobol"] {
        let flags = format!("simulate p.toml --paths 200001 --sampler {sampler} --out run --force");
        let plain = folder.json(&flags);
        for ranks in [1, 3] {
            assert_eq!(
                run(&folder, &[(ranks, &format!("{flags} --json"))]).succeeded().json(),
                plain
            );
        }
    }
}

#[test]
fn a_checkpoint_of_three_ranks_resumes_under_two() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    let flags = "simulate p.toml --paths 200001 --resume --out";
    run(&folder, &[(3, &format!("{flags} run --max-time 0"))]).ended(75, &["--resume"]);
    run(&folder, &[(2, &format!("{flags} run"))]).succeeded();
    folder.run(&format!("{flags} straight")).succeeded();
    assert_eq!(digest(&folder, "run"), digest(&folder, "straight"));
}

#[test]
fn a_signal_stops_all_ranks_cleanly() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    let endless = "simulate p.toml --paths 1e11 --out run --checkpoint-every 0.01";
    let job = start(mpirun(&folder, &[(3, endless)]));
    await_checkpoint(&folder.path("run"), 0);
    interrupt(job, "USR1").ended(75, &["--resume"]);
}

#[test]
fn a_failing_rank_ends_the_job_with_its_message() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    let good = "simulate p.toml --out run";
    let ended = run(&folder, &[(2, good), (1, "simulate absent.toml --out run")]);
    assert_eq!(ended.ended(2, &["rank 2: absent.toml"]).stderr.matches("error:").count(), 1);
    assert!(!folder.path("run").exists());
}

#[test]
fn a_world_that_is_smaller_than_the_job_step_is_refused() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    let mut alone = folder.command("simulate p.toml --out run --mpi");
    alone.env("SLURM_STEP_NUM_TASKS", "4").env("TMPDIR", folder.path(""));
    alone.env("OMPI_MCA_btl", "self").env("OMPI_MCA_ess_singleton_isolated", "1");
    finish(start(alone)).ended(1, &["4 tasks were started", "--mpi=pmix"]);
    assert!(!folder.path("run").exists());
}
