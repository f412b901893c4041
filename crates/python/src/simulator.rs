//! A Python function as the library's simulator.

use std::sync::Arc;
use std::time::Duration;

use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;
use slqmc::ndarray::Array2;
use slqmc::{Dynamics, Step, StepError, Time, Tolerance};

use crate::convert::{Parts, Problem, exception};
use crate::runner::{Caller, Runner};

/// `step` takes x, u, dt, dw and the seed, and returns a matrix of float64.
#[derive(FromPyObject)]
pub struct Simulator {
    step: Py<PyAny>,
    noises: Option<usize>,
    time: String,
    x_op: Option<Vec<f64>>,
    u_op: Option<Vec<f64>>,
}

/// Every step runs on the thread that called, one at a time, as the user's own code would.
struct OnCallingThread<'a> {
    simulator: Arc<Simulator>,
    time: Time,
    caller: &'a Caller,
}

impl Dynamics for OnCallingThread<'_> {
    fn step(&self, Step { x, u, dt, dw, seed, .. }: Step) -> Result<Array2<f64>, StepError> {
        let simulator = Arc::clone(&self.simulator);
        let next = self.caller.ask(move |py| {
            let [x, u, dw] = [x, u, dw].map(|array| array.into_pyarray(py));
            let next = simulator.step.bind(py).call1((x, u, dt, dw, seed))?;
            Ok(next.extract::<PyReadonlyArray2<f64>>()?.to_owned_array())
        });
        next.ok_or_else(|| "the call has ended".into())
    }

    fn noises(&self) -> Option<usize> {
        self.simulator.noises
    }

    fn time(&self) -> Time {
        self.time
    }

    fn x_op(&self) -> Option<Vec<f64>> {
        self.simulator.x_op.clone()
    }

    fn u_op(&self) -> Option<Vec<f64>> {
        self.simulator.u_op.clone()
    }
}

#[pyfunction]
pub fn learn_from_simulator<'py>(
    py: Python<'py>,
    runner: &Runner,
    problem: &Problem,
    simulator: Simulator,
    tolerance: f64,
    max_paths: Option<u64>,
    max_time: Option<Duration>,
) -> PyResult<Parts<'py>> {
    let time = simulator.time.parse::<Time>().map_err(exception)?;
    let mut tolerance = Tolerance::new(tolerance);
    if let Some(paths) = max_paths {
        tolerance = tolerance.max_paths(paths);
    }
    if let Some(limit) = max_time {
        tolerance = tolerance.max_time(limit);
    }
    let simulator = Arc::new(simulator);
    let solution = runner.run_with_caller(py, |options, caller| {
        let simulator = OnCallingThread { simulator: Arc::clone(&simulator), time, caller };
        slqmc::learn_from_simulator(&problem.0, &simulator, tolerance, options)
    })?;
    runner.answer(py, problem, solution)
}
