use std::path::PathBuf;

use clap::Args;
use slqmc::{EvaluationSettings, Gain, Problem};

use crate::arguments::{MachineFlags, count, finite, scheme_names};
use crate::console::{self, Outcome};
use crate::files::refuse_inputs;
use crate::progress::Meter;
use crate::recordings::limits;

#[derive(Args)]
#[command(after_help = "Paths start at the experiment's x0. The gain is for u = Kx.\n\n\
    Example: slqmc solve paper.toml --save gain.npz && slqmc evaluate paper.toml --gain gain.npz")]
pub struct Arguments {
    /// Problem file: TOML, JSON, .mat or .npz
    problem: PathBuf,
    /// A file with K, such as --json or --save wrote
    #[arg(long, value_name = "FILE")]
    gain: PathBuf,
    /// How long each path runs [default: long enough to stand for infinity]
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = finite)]
    horizon: Option<f64>,
    /// Apply the gain every H, and hold the input between
    #[arg(long, value_name = "H", allow_negative_numbers = true, value_parser = finite)]
    hold: Option<f64>,
    /// Clip the inputs: one pair for all, or one for each with commas between
    #[arg(long, value_name = "LOW:HIGH", value_delimiter = ',', allow_hyphen_values = true, value_parser = limits)]
    input_limits: Vec<(f64, f64)>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Save one HTML page with the signals over time and the cost's distribution
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Overwrite an existing page
    #[arg(long, requires = "report")]
    force: bool,
    #[command(flatten)]
    paths: PathFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Experiment (overrides the file)")]
struct PathFlags {
    /// Independent paths [default: as many as take a second or two]
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    paths: Option<u64>,
    /// Seed of all random streams
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    seed: Option<u64>,
    /// Time step [default: fine enough for the error of the mean]
    #[arg(long, value_name = "STEP", allow_negative_numbers = true, value_parser = finite)]
    dt: Option<f64>,
    /// Time-stepping scheme
    #[arg(long, value_parser = scheme_names(), ignore_case = true)]
    scheme: Option<String>,
    /// Normal increments, or 0 and ±√3, which are quicker but change the law of a path
    #[arg(long, value_name = "KIND", value_parser = ["normal", "three-point"], ignore_case = true)]
    increments: Option<String>,
}

pub fn run(arguments: Arguments) -> Outcome {
    refuse_inputs(&arguments.report, [&arguments.problem, &arguments.gain])?;
    let report =
        arguments.report.map(|file| slqmc::Report::new(file, arguments.force)).transpose()?;
    let mut problem = Problem::read(&arguments.problem)?;
    let gain = Gain::read(&arguments.gain)?;
    problem.set("hold", arguments.hold)?;
    problem.set("horizon", arguments.horizon)?;
    let PathFlags { paths, seed, dt, scheme, increments } = arguments.paths;
    let experiment = &mut problem.experiment;
    experiment.paths = paths.or(experiment.paths);
    experiment.seed = seed.or(experiment.seed);
    experiment.dt = dt.or(experiment.dt);
    for (key, name) in [("scheme", scheme), ("increments", increments)] {
        if let Some(name) = name {
            problem.set(key, name.to_lowercase())?;
        }
    }
    let settings = EvaluationSettings::default().with_input_limits(arguments.input_limits);

    let settings = settings.with_charts(report.is_some());
    let meter = Meter::new();
    let outcome = slqmc::evaluate(&problem, &gain, &settings, &arguments.machine.options(&meter));
    meter.clear();
    let mut evaluation = outcome?;
    let written = report.map_or(Ok(()), |report| report.write_evaluation(&problem, &evaluation));
    evaluation.charts = None;
    console::warn(&evaluation.warnings);
    if arguments.json {
        console::print_json(&evaluation)
    } else {
        console::print(&format!("{evaluation}\n"))
    }?;
    Ok(written?)
}
