//! The flags that several commands share.

use std::time::Duration;

use clap::Args;
use clap::builder::PossibleValuesParser;
use slqmc::{Options, Problem, Scheme, Simd};

use crate::console::Outcome;
use crate::progress::Meter;

/// Flags that override the problem file's `[experiment]`.
#[derive(Args)]
#[command(next_help_heading = "Experiment (overrides the file)")]
pub struct ExperimentFlags {
    /// Paths in each episode; an antithetic pair counts as two
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    paths: Option<u64>,
    /// Seed of all random streams
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    seed: Option<u64>,
    /// Time step
    #[arg(long, value_name = "STEP", allow_negative_numbers = true)]
    dt: Option<f64>,
    /// Time-stepping scheme
    #[arg(long, value_parser = scheme_names(), ignore_case = true)]
    scheme: Option<String>,
    /// Pseudo-random normals, or scrambled Sobol points with a Brownian bridge
    #[arg(long, value_parser = ["random", "sobol"], ignore_case = true)]
    sampler: Option<String>,
    /// Normal increments, or 0 and ±√3, which are quicker and give the same second moments
    #[arg(long, value_name = "KIND", value_parser = ["normal", "three-point"], ignore_case = true)]
    increments: Option<String>,
    /// Run paths in pairs with opposite increments
    #[arg(long, value_name = "BOOL")]
    antithetic: Option<bool>,
    /// Let all episodes share their Brownian paths, which reaches large plants
    #[arg(long, value_name = "BOOL")]
    common_noise: Option<bool>,
}

impl ExperimentFlags {
    /// The flags' names, for arguments that cannot go with them.
    pub const NAMES: [&str; 8] =
        ["paths", "seed", "dt", "scheme", "sampler", "increments", "antithetic", "common_noise"];

    pub fn apply(&self, problem: &mut Problem) -> Outcome {
        let experiment = &mut problem.experiment;
        experiment.paths = self.paths.or(experiment.paths);
        experiment.seed = self.seed.or(experiment.seed);
        experiment.dt = self.dt.or(experiment.dt);
        experiment.common_noise = self.common_noise.or(experiment.common_noise);
        experiment.antithetic = self.antithetic.or(experiment.antithetic);
        set_name(problem, "scheme", self.scheme.as_deref())?;
        set_name(problem, "increments", self.increments.as_deref())?;
        set_name(problem, "sampler", self.sampler.as_deref())
    }
}

/// Flags that override the problem file's `[solver]`.
#[derive(Args)]
#[command(next_help_heading = "Solver (overrides the file)")]
pub struct SolverFlags {
    /// auto: the fast method; vi: the paper's value iteration; pi: policy iteration [default: auto]
    #[arg(long, value_parser = PossibleValuesParser::new(slqmc_vi::METHOD_NAMES), ignore_case = true)]
    method: Option<String>,
}

impl SolverFlags {
    pub fn apply(&self, problem: &mut Problem) -> Outcome {
        set_name(problem, "method", self.method.as_deref())
    }
}

/// Flags that change how fast, and never what.
#[derive(Args)]
#[command(next_help_heading = "Machine (changes no number)")]
pub struct MachineFlags {
    /// Threads [default: the cores granted to this process]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096), allow_negative_numbers = true)]
    threads: Option<u16>,
    /// Instruction set: scalar, avx2, avx512 or neon [default: the fastest available]
    #[arg(long, value_name = "SET", value_parser = |text: &str| text.parse::<Simd>().map_err(|invalid| invalid.reason))]
    simd: Option<Simd>,
}

impl MachineFlags {
    /// Options that report to `meter`.
    pub fn options(&self, meter: &Meter) -> Options {
        let threads = self.threads.map_or_else(granted_cores, usize::from);
        let mut options = meter.options().threads(threads);
        if let Some(simd) = self.simd {
            options = options.simd(simd);
        }
        options
    }
}

/// Slurm does not always bind a task to the cores that it grants.
fn granted_cores() -> usize {
    let count = |name| std::env::var(name).ok()?.parse().ok().filter(|&count: &usize| count > 0);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let by_slurm = count("SLURM_CPUS_PER_TASK").or(count("SLURM_CPUS_ON_NODE"));
    by_slurm.map(|granted| granted.min(cores)).or(count("RAYON_NUM_THREADS")).unwrap_or(cores)
}

pub fn scheme_names() -> PossibleValuesParser {
    PossibleValuesParser::new(Scheme::ALL.iter().map(|scheme| scheme.name()))
}

fn set_name(problem: &mut Problem, key: &str, name: Option<&str>) -> Outcome {
    Ok(name.map_or(Ok(()), |name| problem.set(key, name.to_lowercase()))?)
}

/// A whole number, which may be written as 1e6 or 1_000_000.
pub fn count(text: &str) -> Result<u64, String> {
    let digits = text.replace('_', "");
    let is_exact = |number: &f64| number.fract() == 0.0 && (0.0..9e15).contains(number);
    let scientific = || digits.parse().ok().filter(is_exact).map(|number| number as u64);
    digits.parse().ok().or_else(scientific).ok_or("give a whole number, such as 4096 or 1e6".into())
}

/// A number that is neither infinite nor NaN.
pub fn finite(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("give a finite number".into())
}

/// A time in seconds.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("give a number of seconds that is not negative".into())
}

/// A shard, written I/K.
pub fn shard(text: &str) -> Result<slqmc::Shard, String> {
    text.parse().map_err(|invalid: slqmc::Invalid| format!("it {}", invalid.reason))
}
