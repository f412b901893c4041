//! The commands, and the flags that several of them share.

use std::time::Duration;

use clap::{Args, Parser};
use slqmc::{Options, Problem, Simd};

use crate::commands::{completions, init, inspect, learn, merge, simulate, solve, study};
use crate::console::Outcome;
use crate::progress::Meter;

const CONVENTIONS: &str = "\
The plant is dx = (Ax + Bu) dt + Σ (Cx + Du) dw + G dv: C and D are noise matrices, not outputs.
The cost is E∫ x'Qx + 2x'Su + u'Ru dt. Gains are for u = Kx, not u = -Kx.

Exit codes: 0 an answer, 1 a failure of the machine, 2 bad input, 3 no answer, 75 stopped and saved.";

/// Learn optimal gains for stochastic linear-quadratic control, by parallel Monte Carlo
#[derive(Parser)]
#[command(name = "slqmc", version, after_help = CONVENTIONS)]
pub enum Command {
    /// Learn P and K from simulated paths, saved statistics or recordings
    Learn(Box<learn::Arguments>),
    /// Solve the Riccati equation of a known plant
    Solve(solve::Arguments),
    /// Simulate paths, and save their statistics
    Simulate(simulate::Arguments),
    /// Join the statistics of shards
    Merge(merge::Arguments),
    /// Show a statistics file
    Inspect(inspect::Arguments),
    /// Run a convergence study, and write its tables, plots and report
    Study(study::Arguments),
    /// Write a commented problem or study file to start from
    Init(init::Arguments),
    /// Print a script that completes commands and flags in your shell
    Completions(completions::Arguments),
}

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
    /// Time-stepping scheme, of weak order 1 or 2
    #[arg(long, value_parser = ["euler", "weak2"], ignore_case = true)]
    scheme: Option<String>,
    /// Pseudo-random normals, or scrambled Sobol points with a Brownian bridge
    #[arg(long, value_parser = ["random", "sobol"], ignore_case = true)]
    sampler: Option<String>,
    /// Run paths in pairs with opposite increments
    #[arg(long, value_name = "BOOL")]
    antithetic: Option<bool>,
}

impl ExperimentFlags {
    /// The flags' names, for arguments that cannot go with them.
    pub const NAMES: [&str; 6] = ["paths", "seed", "dt", "scheme", "sampler", "antithetic"];

    pub fn apply(&self, problem: &mut Problem) -> Outcome {
        let experiment = &mut problem.experiment;
        experiment.paths = self.paths.or(experiment.paths);
        experiment.seed = self.seed.or(experiment.seed);
        experiment.dt = self.dt.or(experiment.dt);
        experiment.antithetic = self.antithetic.or(experiment.antithetic);
        set_name(problem, "scheme", self.scheme.as_deref())?;
        set_name(problem, "sampler", self.sampler.as_deref())
    }
}

/// Flags that override the problem file's `[solver]`.
#[derive(Args)]
#[command(next_help_heading = "Solver (overrides the file)")]
pub struct SolverFlags {
    /// auto: the fast method; vi: the paper's value iteration; pi: policy iteration [default: auto]
    #[arg(long, value_parser = ["auto", "vi", "pi"], ignore_case = true)]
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
        let mut options = meter.options();
        if let Some(threads) = self.threads.map(usize::from).or_else(slurm_cores) {
            options = options.threads(threads);
        }
        self.simd.into_iter().fold(options, Options::simd)
    }
}

/// Slurm does not always bind a task to the cores that it grants.
fn slurm_cores() -> Option<usize> {
    let granted: usize = std::env::var("SLURM_CPUS_PER_TASK").ok()?.parse().ok()?;
    Some(granted.clamp(1, std::thread::available_parallelism().ok()?.get()))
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

/// A time in seconds.
pub fn seconds(text: &str) -> Result<Duration, String> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or("give a number of seconds that is not negative".into())
}

/// A shard, written I/K.
pub fn shard(text: &str) -> Result<slqmc::Shard, String> {
    text.parse().map_err(|invalid: slqmc::Invalid| format!("it {}", invalid.reason))
}
