//! The library's problems, results and errors as Python sees them.

use std::collections::HashMap;
use std::mem::take;
use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray2, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use serde::Serialize;
use serde_json::json;
use slqmc::{Argument, ArgumentValue, Error, ErrorKind, Solution};

/// A result's fields as JSON, its readable text, and its matrices by their dotted names.
pub type Parts<'py> = (String, String, Vec<(&'static str, Bound<'py, PyArray2<f64>>)>);

pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("plain data")
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text)
        .map_err(|error| pyo3::exceptions::PyValueError::new_err(error.to_string()))
}

/// The matrices go apart, since text would make large ones slow.
pub fn parts(py: Python<'_>, mut solution: Solution) -> Parts<'_> {
    let text = solution.to_string();
    let mut matrices = vec![("P", &mut solution.p), ("K", &mut solution.k)];
    if let Some(learning) = &mut solution.learning {
        matrices.extend(learning.p_stderr.as_mut().map(|bars| ("P_stderr", bars)));
        matrices.extend(learning.k_stderr.as_mut().map(|bars| ("K_stderr", bars)));
        if let Some(slqmc::Reference { p, k, r1, r2, .. }) = &mut learning.reference {
            let names = ["reference.P", "reference.K", "reference.R1", "reference.R2"];
            matrices.extend(names.into_iter().zip([p, k, r1, r2]));
        }
    }
    let arrays = matrices.into_iter().map(|(name, matrix)| (name, take(matrix).into_pyarray(py)));
    let arrays = arrays.collect();
    (to_json(&solution), text, arrays)
}

/// The package's exception for this kind of error.
pub fn exception(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let class = match error.kind() {
        ErrorKind::BadInput => "InputError",
        ErrorKind::NoAnswer => "NoAnswerError",
        ErrorKind::Stopped => "StoppedError",
        _ => "MachineError",
    };
    Python::attach(|py| {
        let package = py.import("slqmc")?;
        let raised = package.getattr(class)?.call1((error.worded(keyword),))?;
        raised.setattr("cause", json!(error.cause()).as_str())?;
        if let Some(best) = error.best_estimate() {
            let solution = package.getattr("Solution")?;
            let best = solution.call_method1("_from_parts", (parts(py, best.clone()),))?;
            raised.setattr("best_estimate", best)?;
        }
        Ok(PyErr::from_value(raised))
    })
    .unwrap_or_else(|failure| failure)
}

/// An argument of the library, as it is typed in Python.
fn keyword(Argument { name, value, .. }: &Argument) -> String {
    match value {
        ArgumentValue::Switch(true) => format!("{name}=True"),
        ArgumentValue::Switch(false) => format!("{name}=False"),
        ArgumentValue::Name(value) => format!("{name}={value:?}"),
        ArgumentValue::Number(value) => format!("{name}={value}"),
        _ => name.to_string(),
    }
}

#[pyclass(frozen)]
pub struct Problem(pub slqmc::Problem);

#[pymethods]
impl Problem {
    #[new]
    fn new(arrays: HashMap<String, PyReadonlyArrayDyn<f64>>, settings: &str) -> PyResult<Self> {
        let arrays = arrays.iter().map(|(name, array)| (name.as_str(), array.to_owned_array()));
        let mut problem = slqmc::Problem::from_arrays(arrays).map_err(exception)?;
        for (key, value) in from_json::<serde_json::Map<_, _>>(settings)? {
            problem.set(&key, value).map_err(exception)?;
        }
        Ok(Self(problem))
    }

    #[staticmethod]
    fn read(path: PathBuf) -> PyResult<Self> {
        slqmc::Problem::read(path).map(Self).map_err(exception)
    }

    fn arrays<'py>(&self, py: Python<'py>) -> Vec<(&'static str, Bound<'py, PyArrayDyn<f64>>)> {
        self.0.to_arrays().into_iter().map(|(name, array)| (name, array.into_pyarray(py))).collect()
    }

    fn settings(&self) -> String {
        let time =
            self.0.stated_time().map_or(json!({}), |time| json!({ "time": time.to_string() }));
        to_json(&[time, json!(self.0.experiment), json!(self.0.solver)])
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }
}

#[pyclass(frozen, module = "slqmc._native")]
pub struct Statistics(pub slqmc::Statistics);

#[pymethods]
impl Statistics {
    /// Pickled, they are the bytes of their file.
    #[new]
    fn new(bytes: &[u8]) -> PyResult<Self> {
        slqmc::Statistics::from_bytes(bytes).map(Self).map_err(exception)
    }

    fn __getnewargs__(&self) -> (Vec<u8>,) {
        (self.0.to_bytes(),)
    }

    fn parts<'py>(&self, py: Python<'py>) -> Parts<'py> {
        let statistics = &self.0;
        let matrices = [
            ("I_xx", statistics.i_xx()),
            ("delta_xx", statistics.delta_xx()),
            ("delta_xu", statistics.delta_xu()),
            ("delta_uu", statistics.delta_uu()),
        ];
        let arrays = matrices.map(|(name, matrix)| (name, matrix.into_pyarray(py)));
        (to_json(statistics), statistics.to_string(), arrays.into())
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn save(&self, py: Python<'_>, path: PathBuf, overwrite: bool) -> PyResult<()> {
        py.detach(|| self.0.save(path, overwrite)).map_err(exception)
    }
}
