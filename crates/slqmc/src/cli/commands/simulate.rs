use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use slqmc::{Job, Problem, Shard, Statistics};

use super::inspect::print_summary;
use crate::arguments::{ExperimentFlags, MachineFlags, seconds, shard};
use crate::console::{self, Outcome};
use crate::progress::Meter;
use crate::{ranks, signals};

const EXAMPLES: &str = "\
SIGTERM, SIGINT, SIGUSR1 and --max-time save the progress and exit 75.

Examples:
  slqmc simulate paper.toml --paths 1e7 --out run.stats
  slqmc simulate paper.toml --paths 1e9 --shard 3/100 --resume --out shard-3.stats
  mpirun slqmc simulate paper.toml --paths 1e9 --mpi --resume --out run.stats";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Problem file: TOML, JSON, .mat or .npz
    problem: PathBuf,
    /// Statistics file to write, which is also the checkpoint
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Run part I of K, counted from 0; `merge` joins the parts
    #[arg(long, value_name = "I/K", value_parser = shard, allow_hyphen_values = true)]
    shard: Option<Shard>,
    /// Go on from FILE, or start afresh if there is none; a larger --paths extends the run
    #[arg(long)]
    resume: bool,
    /// Save this often [default: 60, or longer where saving would cost over 0.5%]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    checkpoint_every: Option<Duration>,
    /// Save and stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    max_time: Option<Duration>,
    /// Share the work among the ranks of mpirun or srun (needs the cargo feature `mpi`)
    #[arg(long)]
    mpi: bool,
    /// Overwrite an existing file
    #[arg(long)]
    force: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    experiment: ExperimentFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

pub fn run(arguments: Arguments) -> Outcome {
    let meter = Meter::new();
    let options = arguments.machine.options(&meter).stop_flag(signals::stop_on_signals()?);
    let conclude = |problem: &Problem, outcome: slqmc::Result<Option<Statistics>>| {
        meter.clear();
        let Some(statistics) = outcome? else { return Ok(()) };
        console::warn(&problem.warnings());
        console::warn(statistics.warnings());
        print_summary(&statistics, arguments.json)
    };
    if !arguments.mpi {
        let problem = arguments.problem()?;
        return conclude(&problem, arguments.job().run(&problem, &options).map(Some));
    }
    ranks::run(|world| {
        let problem = arguments.problem()?;
        world.agree(Ok(()))?;
        if world.rank() != 0 {
            meter.clear();
        }
        conclude(&problem, arguments.job().run_on(world, &problem, &options))
    })
}

impl Arguments {
    fn problem(&self) -> Outcome<Problem> {
        let mut problem = Problem::read(&self.problem)?;
        self.experiment.apply(&mut problem)?;
        Ok(problem)
    }

    fn job(&self) -> Job {
        let job = Job::new(&self.out).shard(self.shard.unwrap_or_default());
        let job = self.checkpoint_every.into_iter().fold(job, Job::checkpoint_every);
        let job = self.max_time.into_iter().fold(job, Job::max_time);
        job.resume(self.resume).overwrite(self.force)
    }
}
