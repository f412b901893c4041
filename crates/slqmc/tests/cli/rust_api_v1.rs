//! The Rust API of release 1, with its types. If this file fails to compile, so would a user's
//! program: mend the library, and never this file.
#![allow(dead_code, clippy::type_complexity)]

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value as Json};
use slqmc::ndarray::{Array1, Array2, ArrayD};
use slqmc::study::{Errors, Estimate, Plan, Rate, RunOptions, Setting, Study, Summary, Workload};
use slqmc::*;

type Matrix = Array2<f64>;
type Rows = Vec<Vec<f64>>;
type Valid<T> = std::result::Result<T, Invalid>;

macro_rules! items {
    ($($item:path: $type:ty;)*) => { fn _items() { $(let _: $type = $item;)* } };
}

macro_rules! fields {
    ($($owner:ty { $($field:ident: $type:ty),* })*) => {
        $(const _: fn($owner) = |owner| { $(let _: &$type = &owner.$field;)* };)*
    };
}

/// Keys that are both an optional field and a method that sets it.
macro_rules! keys {
    ($owner:ty { $($key:ident: $type:ty),* }) => {
        fields! { $owner { $($key: Option<$type>),* } }
        $(const _: fn($owner, $type) -> $owner = <$owner>::$key;)*
    };
}

macro_rules! traits {
    ($([$($bounds:tt)*] $($type:ty),*;)*) => {
        $(const _: () = {
            const fn has<T: $($bounds)*>() {}
            $(has::<$type>();)*
        };)*
    };
}

items! {
    solve: fn(&Problem, &Options) -> Result<Solution>;
    riccati_flow: fn(&Problem, f64, &Options) -> Result<Solution>;
    learn: fn(&Problem, &Options) -> Result<Solution>;
    learn_exact: fn(&Problem, &Options) -> Result<Solution>;
    learn_to_tolerance: fn(&Problem, Tolerance, &Options) -> Result<Solution>;
    learn_from_statistics: fn(&Problem, &Statistics, &Options) -> Result<Solution>;
    learn_from_data: fn(&Problem, &Recording, &Options) -> Result<Solution>;
    simulate: fn(&Problem, &Options) -> Result<Statistics>;
    merge: fn(Vec<PathBuf>, &Options) -> Result<Statistics>;

    Plant::new: fn(Matrix, Matrix) -> Valid<Plant>;
    Plant::with_noise: fn(Plant, Matrix, Matrix) -> Valid<Plant>;
    Plant::with_additive_noise: fn(Plant, Matrix) -> Valid<Plant>;
    Plant::states: fn(&Plant) -> usize;
    Plant::inputs: fn(&Plant) -> usize;
    Plant::a: fn(&Plant) -> &Matrix;
    Plant::b: fn(&Plant) -> &Matrix;
    Plant::g: fn(&Plant) -> &Matrix;
    Plant::noises: fn(&Plant) -> &[Noise];
    Noise::c: fn(&Noise) -> &Matrix;
    Noise::d: fn(&Noise) -> &Matrix;
    Cost::new: fn(Matrix, Matrix) -> Valid<Cost>;
    Cost::with_cross_weight: fn(Cost, Matrix) -> Valid<Cost>;
    Cost::q: fn(&Cost) -> &Matrix;
    Cost::r: fn(&Cost) -> &Matrix;
    Cost::s: fn(&Cost) -> &Matrix;
    Invalid::new: fn(&'static str, String) -> Invalid;

    Problem::new: fn(Plant, Cost) -> Problem;
    Problem::with_plant: fn(Problem, Plant) -> Problem;
    Problem::with_cost: fn(Problem, Cost) -> Problem;
    Problem::with_experiment: fn(Problem, Experiment) -> Problem;
    Problem::with_solver: fn(Problem, Solver) -> Problem;
    Problem::read: fn(&'static str) -> Result<Problem>;
    Problem::from_toml: fn(&str) -> Result<Problem>;
    Problem::to_toml: fn(&Problem) -> String;
    Problem::from_arrays: fn(Vec<(&'static str, ArrayD<f64>)>) -> Result<Problem>;
    Problem::to_arrays: fn(&Problem) -> Vec<(&'static str, ArrayD<f64>)>;
    Problem::set: fn(&mut Problem, &str, f64) -> Result<()>;
    Problem::warnings: fn(&Problem) -> Vec<String>;
    Solution::save: fn(&Solution, &'static str, bool) -> Result<()>;

    Options::threads: fn(Options, usize) -> Options;
    Options::simd: fn(Options, Simd) -> Options;
    Options::stop_flag: fn(Options, Arc<AtomicBool>) -> Options;
    Options::on_progress: fn(Options, fn(&Progress)) -> Options;
    Options::on_iterate: fn(Options, fn(&Iterate)) -> Options;
    Simd::available: fn() -> Vec<Simd>;
    Simd::best: fn() -> Simd;
    Tolerance::new: fn(f64) -> Tolerance;
    Tolerance::max_paths: fn(Tolerance, u64) -> Tolerance;
    Tolerance::max_time: fn(Tolerance, Duration) -> Tolerance;

    Error::kind: fn(&Error) -> ErrorKind;
    Error::file: fn(&Error) -> Option<&Path>;
    Error::line: fn(&Error) -> Option<u64>;
    Error::key: fn(&Error) -> Option<&str>;
    Error::best_estimate: fn(&Error) -> Option<&Solution>;

    Shard::WHOLE: Shard;
    Shard::new: fn(u64, u64) -> Valid<Shard>;
    Shard::index: fn(Shard) -> u64;
    Shard::count: fn(Shard) -> u64;
    Job::new: fn(&'static str) -> Job;
    Job::shard: fn(Job, Shard) -> Job;
    Job::resume: fn(Job, bool) -> Job;
    Job::overwrite: fn(Job, bool) -> Job;
    Job::checkpoint_every: fn(Job, Duration) -> Job;
    Job::max_time: fn(Job, Duration) -> Job;
    Job::run: fn(&Job, &Problem, &Options) -> Result<Statistics>;
    Job::run_on: fn(&Job, &dyn Ranks, &Problem, &Options) -> Result<Option<Statistics>>;

    Statistics::read: fn(&'static str) -> Result<Statistics>;
    Statistics::save: fn(&Statistics, &'static str, bool) -> Result<()>;
    Statistics::format_version: fn(&Statistics) -> u32;
    Statistics::states: fn(&Statistics) -> usize;
    Statistics::inputs: fn(&Statistics) -> usize;
    Statistics::experiment: fn(&Statistics) -> Experiment;
    Statistics::warnings: fn(&Statistics) -> &[String];
    Statistics::paths: fn(&Statistics) -> u64;
    Statistics::path_steps: fn(&Statistics) -> u64;
    Statistics::is_complete: fn(&Statistics) -> bool;
    Statistics::missing_shards: fn(&Statistics) -> Vec<Shard>;
    Statistics::digest: fn(&Statistics) -> String;
    Statistics::i_xx: fn(&Statistics) -> Matrix;
    Statistics::delta_xx: fn(&Statistics) -> Matrix;
    Statistics::delta_xu: fn(&Statistics) -> Matrix;
    Statistics::delta_uu: fn(&Statistics) -> Matrix;

    Recording::new: fn(usize, usize, RecordingSettings) -> Result<Recording>;
    Recording::for_problem: fn(&Problem, RecordingSettings) -> Result<Recording>;
    Recording::states: fn(&Recording) -> usize;
    Recording::inputs: fn(&Recording) -> usize;
    Recording::samples: fn(&Recording) -> u64;
    Recording::push: fn(&mut Recording, f64, &[f64], &[f64]) -> Result<()>;
    Recording::push_to: fn(&mut Recording, u64, f64, &[f64], &[f64]) -> Result<()>;
    Recording::end_trajectories: fn(&mut Recording);
    Recording::read: fn(&mut Recording, &'static str, &RecordingFormat, &Options) -> Result<()>;
    RecordingFormat::time: fn(RecordingFormat, &'static str) -> RecordingFormat;
    RecordingFormat::path: fn(RecordingFormat, &'static str) -> RecordingFormat;
    RecordingFormat::states: fn(RecordingFormat, [&'static str; 2]) -> RecordingFormat;
    RecordingFormat::inputs: fn(RecordingFormat, Vec<String>) -> RecordingFormat;
    RecordingFormat::decimal_comma: fn(RecordingFormat, bool) -> RecordingFormat;
    RecordingFormat::day_first: fn(RecordingFormat, bool) -> RecordingFormat;
    RecordingSettings::with_linear_inputs: fn(RecordingSettings, bool) -> RecordingSettings;
    RecordingSettings::with_additive_noise: fn(RecordingSettings, bool) -> RecordingSettings;
    RecordingSettings::with_max_step: fn(RecordingSettings, Option<f64>) -> RecordingSettings;
    RecordingSettings::with_instrument_lag: fn(RecordingSettings, usize) -> RecordingSettings;

    Study::new: fn(Problem) -> Study;
    Study::read: fn(&'static str) -> Result<Study>;
    Study::from_toml: fn(&str, &'static str) -> Result<Study>;
    Study::title: fn(Study, &'static str) -> Study;
    Study::replications: fn(Study, u64) -> Result<Study>;
    Study::sweep: fn(Study, &str, [u64; 2]) -> Result<Study>;
    Study::set: fn(Study, &str, &'static str) -> Result<Study>;
    Study::plan: fn(&Study, &Options) -> Result<Plan>;
    Plan::open: fn(PathBuf, &Options) -> Result<Plan>;
    Plan::runs: fn(&Plan) -> u64;
    Plan::warnings: fn(&Plan) -> &[String];
    Plan::workload: fn(&Plan, PathBuf, &RunOptions, &Options) -> Result<Workload>;
    Plan::run: fn(&Plan, PathBuf, &RunOptions, &Options) -> Result<Summary>;
    Plan::run_without_report: fn(&Plan, PathBuf, &RunOptions, &Options) -> Result<()>;
    Plan::report: fn(&Plan, PathBuf) -> Result<Summary>;
    Plan::join: fn(&Plan, PathBuf, &[PathBuf]) -> Result<Summary>;
    RunOptions::shard: fn(RunOptions, Shard) -> RunOptions;
    RunOptions::resume: fn(RunOptions, bool) -> RunOptions;
    RunOptions::overwrite: fn(RunOptions, bool) -> RunOptions;
    RunOptions::max_time: fn(RunOptions, Duration) -> RunOptions;
}

fn add_arrays(recording: &mut Recording, t: &Array1<f64>, x: &Matrix) -> Result<()> {
    recording.add_arrays(t, x, x, &Options::default())?;
    recording.add_labelled_arrays(t, t, x, x, &Options::default())
}

keys! { Experiment {
    x0: Vec<f64>, episodes: u64, windows: u64, window_length: f64, dt: f64, paths: u64,
    scheme: Scheme, antithetic: bool, sampler: Sampler, seed: u64, feedback: Rows,
    probe: Vec<Vec<[f64; 3]>>, state_scale: Vec<f64>, input_scale: Vec<f64>, probe_terms: u64,
    probe_bandwidth: f64, groups: u64
} }
keys! { Solver {
    method: Method, p0: InitialValue, k0: Rows, step_scale: f64, step_offset: f64, step_power: f64,
    radius: f64, radius_growth: f64, epsilon: f64, max_iterations: u64
} }

fields! {
    Problem { plant: Option<Plant>, cost: Option<Cost>, experiment: Experiment, solver: Solver }
    Invalid { key: String, reason: String }
    Progress { unit: &'static str, done: u64, total: u64 }
    Iterate { iteration: u64, p: &Matrix, step_size: f64, residual: f64, reset: bool }
    RecordingSettings {
        linear_inputs: bool, additive_noise: bool, max_step: Option<f64>, instrument_lag: usize
    }
    Solution {
        p: Matrix, k: Matrix, method: Method, iterations: u64, resets: u64, residual: f64,
        stabilising: bool, margin: f64, observable: Option<bool>, average_cost: Option<f64>,
        learning: Option<Learning>, warnings: Vec<String>, provenance: Provenance
    }
    Learning {
        p_stderr: Option<Matrix>, k_stderr: Option<Matrix>, average_cost_stderr: Option<f64>,
        rank: usize, condition: f64, paths: u64, path_steps: u64, partial: bool,
        reference: Option<Reference>, accuracy: Option<Accuracy>
    }
    Reference {
        p: Matrix, k: Matrix, p_error: f64, k_error: f64, r1: Matrix, r2: Matrix, margin: f64
    }
    Accuracy {
        tolerance: f64, met: bool, error: f64, sampling_error: f64, bias: f64,
        paths_needed: Option<u64>
    }
    Provenance {
        version: &'static str, source: &'static str, solver: Solver, experiment: Option<Experiment>,
        recording: Option<RecordingSettings>, simd: Option<Simd>, horizon: Option<f64>
    }
    Workload {
        settings: u64, replications: u64, runs: u64, runs_to_do: u64, simulations: u64,
        path_steps: u64, threads: usize, estimated_seconds: f64, value_iteration_runs: u64
    }
    Summary {
        format_version: u32, version: &'static str, title: String, complete: bool,
        replications: u64, planned: u64, runs: u64, failed: u64, statuses: BTreeMap<String, u64>,
        seconds: f64, rates: Vec<Rate>, settings: Vec<Setting>, plots: Vec<String>,
        warnings: Vec<String>
    }
    Setting {
        values: Map<String, Json>, label: String, runs: u64, failed: u64,
        statuses: BTreeMap<String, u64>, p: Errors, k: Errors, excess_cost: Option<Estimate>,
        stabilising: Option<Estimate>, iterations: Option<Estimate>, resets: Option<Estimate>,
        seconds: Option<Estimate>, experiment: Experiment, solver: Solver
    }
    Errors {
        bias: Option<Estimate>, spread: Option<Estimate>, rms: Option<Estimate>,
        coverage: Option<Estimate>
    }
    Rate {
        key: &'static str, matrix: &'static str, measure: &'static str, values: Map<String, Json>,
        label: String, points: usize, slope: Estimate
    }
    Estimate { value: f64, low: Option<f64>, high: Option<f64> }
}

const _: [ErrorKind; 4] =
    [ErrorKind::Machine, ErrorKind::BadInput, ErrorKind::NoAnswer, ErrorKind::Stopped];
const _: [Simd; 4] = [Simd::Scalar, Simd::Avx2, Simd::Avx512, Simd::Neon];
const _: [Method; 3] = [Method::Auto, Method::Vi, Method::Pi];
const _: [Scheme; 2] = [Scheme::Euler, Scheme::Weak2];
const _: [Sampler; 2] = [Sampler::Random, Sampler::Sobol];
const _: fn(f64) -> InitialValue = InitialValue::Multiple;
const _: fn(Rows) -> InitialValue = InitialValue::Matrix;
const _: fn(Solver, f64) -> Solver = Solver::p0;

traits! {
    [Debug + Clone + Send + Sync] Options, Study, Plan, RunOptions, Summary, Setting, Errors;
    [Debug + Clone + Send + Sync + UnwindSafe + RefUnwindSafe] Statistics, Recording;
    [Debug + Clone + PartialEq + Send + Sync + UnwindSafe + RefUnwindSafe]
        Problem, Plant, Noise, Cost, Experiment, Solver, InitialValue, Solution, Learning,
        Reference, Accuracy, Provenance, Progress, Job, RecordingFormat, Workload, Rate, Invalid;
    [Debug + Copy + PartialEq + Send + Sync] Tolerance, RecordingSettings, Estimate;
    [Debug + Copy + Eq + Send + Sync] ErrorKind, Simd, Method, Scheme, Sampler, Shard;
    [Debug + Copy] Iterate;
    [Ord] Shard;
    [Default] Problem, Options, Experiment, Solver, Method, Shard, RunOptions, RecordingFormat,
        RecordingSettings;
    [Display] Solution, Statistics, Method, Simd, Shard;
    [FromStr<Err = Invalid>] Simd, Shard;
    [Serialize] Solution, Learning, Reference, Accuracy, Provenance, Statistics, Simd,
        RecordingSettings, Workload, Summary, Setting, Errors, Rate, Estimate;
    [Serialize + DeserializeOwned] Experiment, Solver, Method, Scheme, Sampler, InitialValue;
    [std::error::Error + Send + Sync + UnwindSafe + RefUnwindSafe + 'static] Error, Invalid;
    [From<Invalid>] Error;
    [From<f64> + From<Rows>] InitialValue;
}

/// A user's transport needs no other method.
struct Transport;

impl Ranks for Transport {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn send(&self, _: usize, _: &[u8]) {}

    fn receive(&self, _: usize) -> Vec<u8> {
        Vec::new()
    }
}
