use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use slqmc::Statistics;
use slqmc_model::matrix::to_rows;

use crate::console::{self, Outcome};

#[derive(Args)]
pub struct Arguments {
    /// Statistics file, as `simulate` or `merge` wrote it
    file: PathBuf,
    /// Print one JSON object, which holds the four matrices too
    #[arg(long)]
    json: bool,
}

/// Prints what statistics hold, but for their matrices.
pub fn print_summary(statistics: &Statistics, json: bool) -> Outcome {
    if json { console::print_json(statistics) } else { console::print(&format!("{statistics}\n")) }
}

#[derive(Serialize)]
struct Contents<'a> {
    #[serde(flatten)]
    summary: &'a Statistics,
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
        summary: &statistics,
        i_xx: to_rows(&statistics.i_xx()),
        delta_xx: to_rows(&statistics.delta_xx()),
        delta_xu: to_rows(&statistics.delta_xu()),
        delta_uu: to_rows(&statistics.delta_uu()),
    })
}
