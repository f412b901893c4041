//! What a gain does.

use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use slqmc::{EvaluationSettings, Gain};

use crate::convert::{Parts, Problem, exception, to_json};
use crate::runner::Runner;

/// `gains` holds K and perhaps Kw.
#[pyfunction]
pub fn evaluate<'py>(
    py: Python<'py>,
    runner: &Runner,
    problem: &Problem,
    gains: (PyReadonlyArray2<f64>, Option<PyReadonlyArray2<f64>>),
    input_limits: Vec<(f64, f64)>,
    charts: bool,
) -> PyResult<Parts<'py>> {
    let mut gain = Gain::new(gains.0.as_array().to_owned());
    if let Some(kw) = gains.1 {
        gain = gain.with_disturbance(kw.as_array().to_owned());
    }
    let settings = EvaluationSettings::default()
        .with_input_limits(input_limits)
        .with_charts(charts || runner.report.is_some());
    let mut found =
        runner.run(py, |options| slqmc::evaluate(&problem.0, &gain, &settings, options))?;
    if let Some(report) = &runner.report {
        report.write_evaluation(&problem.0, &found).map_err(exception)?;
    }
    found.charts.take_if(|_| !charts);
    Ok((to_json(&found), found.to_string(), vec![("K", found.k.into_pyarray(py))]))
}
