use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use slqmc::{Experiment, Statistics};
use slqmc_model::matrix::to_rows;

use crate::console::{self, Outcome};
use crate::readable;

#[derive(Args)]
pub struct Arguments {
    /// Statistics file, as `simulate` or `merge` wrote it
    file: PathBuf,
    /// Print one JSON object, which holds the four matrices too
    #[arg(long)]
    json: bool,
}

/// The JSON that describes statistics, but for their matrices.
#[derive(Serialize)]
struct Summary {
    format_version: u32,
    states: usize,
    inputs: usize,
    paths: u64,
    path_steps: u64,
    complete: bool,
    missing_shards: Vec<String>,
    digest: String,
    experiment: Experiment,
}

impl Summary {
    fn of(statistics: &Statistics) -> Self {
        Self {
            format_version: statistics.format_version(),
            states: statistics.states(),
            inputs: statistics.inputs(),
            paths: statistics.paths(),
            path_steps: statistics.path_steps(),
            complete: statistics.is_complete(),
            missing_shards: statistics.missing_shards().iter().map(ToString::to_string).collect(),
            digest: statistics.digest(),
            experiment: statistics.experiment(),
        }
    }
}

/// Prints what statistics hold, but for their matrices.
pub fn print_summary(statistics: &Statistics, json: bool) -> Outcome {
    if json {
        console::print_json(&Summary::of(statistics))
    } else {
        console::print(&readable::statistics(statistics))
    }
}

#[derive(Serialize)]
struct Contents {
    #[serde(flatten)]
    summary: Summary,
    #[serde(rename = "I_xx")]
    i_xx: Vec<Vec<f64>>,
    delta_xx: Vec<Vec<f64>>,
    delta_xu: Vec<Vec<f64>>,
    delta_uu: Vec<Vec<f64>>,
}

pub fn run(arguments: Arguments) -> Outcome {
    let statistics = Statistics::read(&arguments.file)?;
    if !arguments.json {
        return print_summary(&statistics, false);
    }
    console::print_json(&Contents {
        summary: Summary::of(&statistics),
        i_xx: to_rows(&statistics.i_xx()),
        delta_xx: to_rows(&statistics.delta_xx()),
        delta_xu: to_rows(&statistics.delta_xu()),
        delta_uu: to_rows(&statistics.delta_uu()),
    })
}
