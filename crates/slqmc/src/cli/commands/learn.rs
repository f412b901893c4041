use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use slqmc::{Options, Problem, Solution, Statistics, Tolerance};

use crate::arguments::{ExperimentFlags, MachineFlags, SolverFlags, count, finite, seconds};
use crate::console::Outcome;
use crate::output::AnswerFlags;
use crate::recordings::RecordingFlags;

const EXAMPLES: &str = "\
The gain is for u = Kx.

Examples:
  slqmc learn paper.toml --tolerance 1e-3
  slqmc learn paper.toml --method vi --paths 1e5 --json
  slqmc learn cost.toml --stats run.stats
  slqmc learn cost.toml --data monday.csv tuesday.csv --save gain.mat";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Problem file: TOML, JSON, .mat or .npz
    problem: PathBuf,
    /// Refine dt and add paths until the relative error of P and K, bias included, is below E
    #[arg(long, value_name = "E", group = "source", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// With --tolerance: give up at this many paths in each episode
    #[arg(long, value_name = "N", value_parser = count, requires = "tolerance")]
    max_paths: Option<u64>,
    /// With --tolerance: give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "tolerance")]
    max_time: Option<Duration>,
    /// Use the scheme's exact moments in place of paths, which leaves only the bias
    #[arg(long, group = "source")]
    exact: bool,
    /// Learn from this statistics file and [cost] alone
    #[arg(long, value_name = "FILE", group = "source", conflicts_with_all = ExperimentFlags::NAMES)]
    stats: Option<PathBuf>,
    /// Learn from [cost] and these recordings alone: CSV, TSV (gzipped or not), .xlsx, .npz or .mat
    #[arg(long, value_name = "FILE", num_args = 1.., group = "source", conflicts_with_all = ExperimentFlags::NAMES)]
    data: Vec<PathBuf>,
    /// Apply the gain every H, and hold the input between
    #[arg(long, value_name = "H", allow_negative_numbers = true, value_parser = finite)]
    hold: Option<f64>,
    /// Give the least cost over a time T, or T steps, from P0, which is then 0 by default
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = finite)]
    horizon: Option<f64>,
    #[command(flatten)]
    recording: RecordingFlags,
    #[command(flatten)]
    experiment: ExperimentFlags,
    #[command(flatten)]
    solver: SolverFlags,
    #[command(flatten)]
    answer: AnswerFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

pub fn run(arguments: Arguments) -> Outcome {
    arguments.recording.check(&arguments.data)?;
    arguments
        .answer
        .refuse_inputs(arguments.data.iter().chain(&arguments.stats).chain([&arguments.problem]))?;
    let mut problem = Problem::read(&arguments.problem)?;
    arguments.experiment.apply(&mut problem)?;
    arguments.solver.apply(&mut problem)?;
    arguments.answer.apply(&mut problem);
    problem.set("hold", arguments.hold)?;
    problem.set("horizon", arguments.horizon)?;
    arguments
        .answer
        .deliver(&problem, &arguments.machine, |options| learn(&arguments, &problem, options))
}

fn learn(arguments: &Arguments, problem: &Problem, options: &Options) -> slqmc::Result<Solution> {
    if let Some(file) = &arguments.stats {
        slqmc::learn_from_statistics(problem, &Statistics::read(file)?, options)
    } else if !arguments.data.is_empty() {
        let recording = arguments.recording.read(&arguments.data, problem, options)?;
        slqmc::learn_from_data(problem, &recording, options)
    } else if let Some(error) = arguments.tolerance {
        let tolerance =
            arguments.max_paths.into_iter().fold(Tolerance::new(error), Tolerance::max_paths);
        let tolerance = arguments.max_time.into_iter().fold(tolerance, Tolerance::max_time);
        slqmc::learn_to_tolerance(problem, tolerance, options)
    } else if arguments.exact {
        slqmc::learn_exact(problem, options)
    } else {
        slqmc::learn(problem, options)
    }
}
