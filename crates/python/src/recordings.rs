//! Learning from recorded samples.

use std::path::PathBuf;

use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;
use slqmc::{Recording, RecordingFormat, RecordingSettings};

use crate::convert::{Parts, Problem};
use crate::runner::Runner;

type Samples<'py> = PyReadonlyArrayDyn<'py, f64>;
/// The times, the states, the inputs and the labels.
type Log<'py> = (Option<Samples<'py>>, Samples<'py>, Samples<'py>, Option<Samples<'py>>);

/// How the samples relate to the plant.
#[derive(FromPyObject)]
pub struct How {
    linear_inputs: bool,
    additive_noise: bool,
    max_step: Option<f64>,
    instrument_lag: usize,
    input_delay: Option<usize>,
    disturbances: Option<usize>,
    estimator: String,
    join: Option<String>,
    velocities: Vec<(usize, usize)>,
    input_limits: Vec<(f64, f64)>,
}

impl How {
    fn recording(&self, problem: &slqmc::Problem) -> slqmc::Result<Recording> {
        let settings = RecordingSettings::default()
            .with_linear_inputs(self.linear_inputs)
            .with_additive_noise(self.additive_noise)
            .with_max_step(self.max_step)
            .with_instrument_lag(self.instrument_lag)
            .with_input_delay(self.input_delay)
            .with_estimator(self.estimator.parse()?)
            .with_join(self.join.as_deref().map(str::parse::<slqmc::Join>).transpose()?);
        let recording = match self.disturbances {
            Some(count) => Recording::for_game(problem, count, settings),
            None => Recording::for_problem(problem, settings),
        };
        recording?
            .with_velocities(self.velocities.clone())?
            .with_input_limits(self.input_limits.clone())
    }
}

/// What files call their columns.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Columns {
    time: Option<String>,
    states: Vec<String>,
    inputs: Vec<String>,
    path: Option<String>,
    sheet: Option<String>,
    decimal_comma: Option<bool>,
    day_first: Option<bool>,
    sample_time: Option<f64>,
}

impl Columns {
    fn format(self) -> RecordingFormat {
        let mut format = RecordingFormat::default().states(self.states).inputs(self.inputs);
        if let Some(name) = self.time {
            format = format.time(name);
        }
        if let Some(name) = self.path {
            format = format.path(name);
        }
        if let Some(name) = self.sheet {
            format = format.sheet(name);
        }
        if let Some(comma) = self.decimal_comma {
            format = format.decimal_comma(comma);
        }
        if let Some(day_first) = self.day_first {
            format = format.day_first(day_first);
        }
        if let Some(step) = self.sample_time {
            format = format.sample_time(step);
        }
        format
    }
}

#[pyfunction]
pub fn learn_from_data<'py>(
    py: Python<'py>,
    runner: &Runner,
    problem: &Problem,
    logs: Vec<Log<'py>>,
    how: How,
    sample_time: Option<f64>,
) -> PyResult<Parts<'py>> {
    let views = logs.iter().map(|(t, x, u, path)| {
        let [t, path] = [t, path].map(|array| array.as_ref().map(|array| array.as_array()));
        (t, x.as_array(), u.as_array(), path)
    });
    let views: Vec<_> = views.collect();
    let solution = runner.run(py, |options| {
        let mut recording = how.recording(&problem.0)?;
        views.iter().try_for_each(|(t, x, u, path)| match (t, path) {
            (Some(t), Some(path)) => recording.add_labelled_arrays(path, t, x, u, options),
            (Some(t), None) => recording.add_arrays(t, x, u, options),
            (None, path) => {
                let step = sample_time.unwrap_or(f64::NAN);
                let path = path.as_ref().map(|labels| labels.flatten());
                recording.add_evenly_sampled_arrays(path.as_deref(), step, x, u, options)
            }
        })?;
        slqmc::learn_from_data(&problem.0, &recording, options)
    })?;
    runner.answer(py, problem, solution)
}

#[pyfunction]
pub fn learn_from_files<'py>(
    py: Python<'py>,
    runner: &Runner,
    problem: &Problem,
    files: Vec<PathBuf>,
    how: How,
    columns: Columns,
) -> PyResult<Parts<'py>> {
    let format = columns.format();
    let solution = runner.run(py, |options| {
        let mut recording = how.recording(&problem.0)?;
        recording.read_all(&files, &format, options)?;
        slqmc::learn_from_data(&problem.0, &recording, options)
    })?;
    runner.answer(py, problem, solution)
}
