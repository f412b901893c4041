use std::path::PathBuf;

use clap::Args;
use slqmc::Problem;

use crate::arguments::{MachineFlags, SolverFlags, finite};
use crate::console::Outcome;
use crate::output::AnswerFlags;

#[derive(Args)]
#[command(
    after_help = "The gain is for u = Kx.\n\nExample: slqmc solve paper.toml --method vi --iterates iterates.csv"
)]
pub struct Arguments {
    /// Problem file: TOML, JSON, .mat or .npz
    problem: PathBuf,
    /// Give the least cost over a time T, or T steps, from P0, which is then 0 by default
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    horizon: Option<f64>,
    /// Apply the gain every H, and hold the input between
    #[arg(long, value_name = "H", allow_negative_numbers = true, value_parser = finite)]
    hold: Option<f64>,
    /// Also find the least gamma at which the game has a solution
    #[arg(long, conflicts_with = "horizon")]
    least_gamma: bool,
    #[command(flatten)]
    solver: SolverFlags,
    #[command(flatten)]
    answer: AnswerFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

pub fn run(arguments: Arguments) -> Outcome {
    arguments.answer.refuse_inputs([&arguments.problem])?;
    let mut problem = Problem::read(&arguments.problem)?;
    arguments.solver.apply(&mut problem)?;
    arguments.answer.apply(&mut problem);
    problem.set("hold", arguments.hold)?;
    arguments.answer.deliver(&problem, &arguments.machine, |options| match arguments.horizon {
        Some(horizon) => slqmc::riccati_flow(&problem, horizon, options),
        None if arguments.least_gamma => slqmc::solve_with_least_gamma(&problem, options),
        None => slqmc::solve(&problem, options),
    })
}
