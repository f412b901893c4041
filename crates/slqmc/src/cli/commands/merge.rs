use std::path::PathBuf;

use clap::Args;

use super::inspect::print_summary;
use crate::console::{self, Outcome};
use crate::files::check_output;
use crate::progress::Meter;

#[derive(Args)]
#[command(after_help = "Example: slqmc merge shard-*.stats --out run.stats")]
pub struct Arguments {
    /// Statistics files of one experiment, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Statistics file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Overwrite an existing file
    #[arg(long)]
    force: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Outcome {
    check_output(&arguments.out, arguments.force)?;
    let meter = Meter::new();
    let merged = slqmc::merge(&arguments.files, &meter.options());
    meter.clear();
    let statistics = merged?;
    statistics.save(&arguments.out, arguments.force)?;
    console::warn(statistics.warnings());
    print_summary(&statistics, arguments.json)
}
