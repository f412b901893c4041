//! One function for each of the library's jobs.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use slqmc::study::{RunOptions, Study};
use slqmc::{Job, Shard, Tolerance};

use crate::convert::{Parts, Problem, Statistics, exception, from_json, to_json};
use crate::runner::Runner;

#[pyfunction]
pub fn solve<'py>(
    py: Python<'py>,
    runner: &Runner,
    problem: &Problem,
    horizon: Option<f64>,
    least_gamma: bool,
) -> PyResult<Parts<'py>> {
    let solution = runner.run(py, |options| match horizon {
        _ if least_gamma => {
            let mut problem = problem.0.clone();
            problem.set("horizon", horizon)?;
            slqmc::solve_with_least_gamma(&problem, options)
        }
        Some(horizon) => slqmc::riccati_flow(&problem.0, horizon, options),
        None => slqmc::solve(&problem.0, options),
    })?;
    runner.answer(py, problem, solution)
}

#[pyfunction]
pub fn learn<'py>(
    py: Python<'py>,
    runner: &Runner,
    problem: &Problem,
    exact: bool,
    tolerance: Option<f64>,
    max_paths: Option<u64>,
    max_time: Option<Duration>,
) -> PyResult<Parts<'py>> {
    let solution = runner.run(py, |options| match tolerance.map(Tolerance::new) {
        Some(tolerance) => {
            let tolerance = max_paths.into_iter().fold(tolerance, Tolerance::max_paths);
            let tolerance = max_time.into_iter().fold(tolerance, Tolerance::max_time);
            slqmc::learn_to_tolerance(&problem.0, tolerance, options)
        }
        None if exact => slqmc::learn_exact(&problem.0, options),
        None => slqmc::learn(&problem.0, options),
    })?;
    runner.answer(py, problem, solution)
}

#[pyfunction]
pub fn learn_from_statistics<'py>(
    py: Python<'py>,
    runner: &Runner,
    problem: &Problem,
    statistics: &Statistics,
) -> PyResult<Parts<'py>> {
    let learn = |options: &_| slqmc::learn_from_statistics(&problem.0, &statistics.0, options);
    runner.answer(py, problem, runner.run(py, learn)?)
}

/// `logs` holds t, x, u and perhaps path for each log.
/// Where work is saved, and which part of it is run.
#[derive(FromPyObject)]
pub struct Output {
    path: PathBuf,
    shard: String,
    resume: bool,
    overwrite: bool,
    max_time: Option<Duration>,
}

impl Output {
    fn shard(&self) -> PyResult<Shard> {
        self.shard.parse::<Shard>().map_err(exception)
    }
}

#[pyfunction]
pub fn simulate(
    py: Python<'_>,
    runner: &Runner,
    problem: &Problem,
    output: Option<Output>,
    checkpoint_every: Option<Duration>,
) -> PyResult<Statistics> {
    let Some(output) = output else {
        return runner.run(py, |options| slqmc::simulate(&problem.0, options)).map(Statistics);
    };
    let job = Job::new(&output.path).shard(output.shard()?);
    let job = checkpoint_every.into_iter().fold(job, Job::checkpoint_every);
    let job = output.max_time.into_iter().fold(job, Job::max_time);
    let job = job.resume(output.resume).overwrite(output.overwrite);
    runner.run(py, |options| job.run(&problem.0, options)).map(Statistics)
}

#[pyfunction]
pub fn read_statistics(py: Python<'_>, path: PathBuf) -> PyResult<Statistics> {
    py.detach(|| slqmc::Statistics::read(path)).map(Statistics).map_err(exception)
}

#[pyfunction]
pub fn merge(py: Python<'_>, runner: &Runner, files: Vec<PathBuf>) -> PyResult<Statistics> {
    runner.run(py, |options| slqmc::merge(files, options)).map(Statistics)
}

#[derive(FromPyObject)]
pub enum StudySource<'py> {
    Problem(PyRef<'py, Problem>),
    File(PathBuf),
}

/// Returns the summary as JSON. `sweep` is a JSON list of keys, each with its values.
#[pyfunction]
pub fn study(
    py: Python<'_>,
    runner: &Runner,
    source: StudySource<'_>,
    output: Output,
    sweep: &str,
    replications: Option<u64>,
    title: Option<String>,
) -> PyResult<String> {
    let sweep: Vec<(String, Vec<serde_json::Value>)> = from_json(sweep)?;
    let study = match source {
        StudySource::Problem(problem) => Study::new(problem.0.clone()),
        StudySource::File(path) => Study::read(path).map_err(exception)?,
    };
    let how = RunOptions::default().shard(output.shard()?);
    let how = output.max_time.into_iter().fold(how, RunOptions::max_time);
    let how = how.resume(output.resume).overwrite(output.overwrite);
    let summary = runner.run(py, |options| {
        let study = title.into_iter().fold(study, Study::title);
        let study = replications.into_iter().try_fold(study, Study::replications)?;
        let study =
            sweep.into_iter().try_fold(study, |study, (key, all)| study.sweep(&key, all))?;
        study.plan(options)?.run(&output.path, &how, options)
    })?;
    Ok(to_json(&summary))
}
