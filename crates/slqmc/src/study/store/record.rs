//! What is kept of each task. It is stored in the journal, so its names are fixed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::study::plan::Task;

pub(crate) const OK: &str = "ok";

/// The finished tasks, in an order that no split of the work changes.
pub(crate) type Records = BTreeMap<Task, Record>;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(rename = "job")]
    pub task: Task,
    /// The time to simulate, times the threads that did it.
    pub simulation_seconds: f64,
    /// One for each setting that shares the simulation.
    pub runs: Vec<Run>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Run {
    pub status: String,
    /// The cause of a failure, or the learner's warnings.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub message: String,
    /// The time to form Θ, to iterate, and to find the standard errors.
    pub solve_seconds: f64,
    pub iterations: u64,
    pub resets: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub answer: Option<Answer>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trace: Vec<Step>,
}

/// A learned solution, and the known plant's verdict on it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub p: Judged,
    pub k: Judged,
    /// Whether the gain stabilises the true plant.
    pub stabilising: bool,
    /// tr(P_K − P)/tr P, where P_K is the cost of a stabilising gain.
    pub excess_cost: Option<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Judged {
    /// Row by row.
    pub entries: Vec<f64>,
    pub error: f64,
    /// The share of the entries whose 95% error bars hold the exact value.
    pub coverage: Option<f64>,
}

/// One iterate of the featured task.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Step {
    pub iteration: u64,
    pub error: f64,
    pub residual: f64,
    pub reset: bool,
}

impl Record {
    /// What one of its runs would cost alone.
    pub fn seconds(&self, run: &Run) -> f64 {
        self.simulation_seconds + run.solve_seconds
    }
}

impl Run {
    pub fn failed(status: &str, message: String) -> Self {
        Self { status: status.into(), message, ..Self::blank() }
    }

    pub fn blank() -> Self {
        Self {
            status: OK.into(),
            message: String::new(),
            solve_seconds: 0.0,
            iterations: 0,
            resets: 0,
            answer: None,
            trace: Vec::new(),
        }
    }
}
