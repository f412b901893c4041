use std::path::PathBuf;

use clap::Args;
use slqmc::Problem;

use super::inspect::Summary;
use crate::arguments::{ExperimentFlags, MachineFlags};
use crate::console::{self, Outcome};
use crate::output::check_output;
use crate::progress::Meter;
use crate::readable;

#[derive(Args)]
pub struct Arguments {
    /// Problem file: TOML, JSON, .mat or .npz
    problem: PathBuf,
    /// Statistics file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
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
    let mut problem = Problem::read(&arguments.problem)?;
    arguments.experiment.apply(&mut problem)?;
    check_output(&arguments.out, arguments.force)?;
    console::warn(&problem.warnings());
    let meter = Meter::new();
    let outcome = slqmc::simulate(&problem, &arguments.machine.options(&meter));
    meter.clear();
    let statistics = outcome?;
    console::warn(statistics.warnings());
    statistics.save(&arguments.out, arguments.force)?;
    if arguments.json {
        console::print_json(&Summary::of(&statistics))
    } else {
        console::print(&readable::statistics(&statistics))
    }
}
