//! The settings of a study, as they are stored with its results.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::study::spec::{MAX_RUNS, text_of};
use crate::{Experiment, Problem, Solver};

/// All that decides a study's numbers. It is stored with the results, so its names are fixed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Grid {
    pub title: String,
    pub replications: u64,
    pub stream_version: u32,
    pub axes: Vec<Axis>,
    pub models: Vec<Model>,
    #[serde(rename = "sources")]
    pub setups: Vec<Setup>,
    /// One for each setting. The last axis varies fastest.
    pub cases: Vec<Case>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub key: String,
    pub labels: Vec<Json>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Model {
    pub name: String,
    /// The plant and the cost, as a problem file.
    pub problem: String,
}

/// One experiment on one model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Setup {
    pub model: usize,
    pub experiment: Experiment,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Case {
    #[serde(rename = "source")]
    pub setup: usize,
    pub solver: Solver,
}

impl Grid {
    /// Which value of each axis the setting has.
    pub fn places(&self, mut setting: usize) -> Vec<usize> {
        let mut places = vec![0; self.axes.len()];
        for (place, axis) in places.iter_mut().zip(&self.axes).rev() {
            (*place, setting) = (setting % axis.labels.len(), setting / axis.labels.len());
        }
        places
    }

    /// Each swept key, with its value in the setting.
    pub fn values(&self, setting: usize) -> impl Iterator<Item = (&str, &Json)> {
        let places = self.axes.iter().zip(self.places(setting));
        places.map(|(axis, place)| (axis.key.as_str(), &axis.labels[place]))
    }

    pub fn setup_of(&self, setting: usize) -> &Setup {
        &self.setups[self.cases[setting].setup]
    }

    /// How `other` differs in what its tasks compute. Titles and replications may change freely.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let problems = |grid: &Self| -> Vec<_> {
            grid.models.iter().map(|model| Problem::from_toml(&model.problem).ok()).collect()
        };
        [
            (problems(self) != problems(other), "plant or cost"),
            (self.axes != other.axes, "sweep"),
            (self.setups != other.setups, "experiment"),
            (self.cases != other.cases, "solver"),
            (self.stream_version != other.stream_version, "version of the random streams"),
        ]
        .into_iter()
        .find_map(|(differs, what)| differs.then_some(what))
    }

    /// Whether every number points at something. A grid from a file may hold anything.
    pub fn is_sane(&self) -> bool {
        let sizes = self.axes.iter().map(|axis| axis.labels.len() as f64);
        let runs = self.replications.saturating_mul(self.cases.len() as u64);
        sizes.product::<f64>() == self.cases.len() as f64
            && (1..=MAX_RUNS).contains(&runs)
            && self.setups.len() <= self.cases.len()
            && self.cases.iter().all(|case| case.setup < self.setups.len())
            && self.setups.iter().all(|setup| setup.model < self.models.len())
    }
}

/// Such as `paths = 1000, scheme = euler`. A case stands under its own name.
pub(crate) fn describe<'a>(values: impl Iterator<Item = (&'a str, &'a Json)>) -> String {
    let shown = values.map(|(key, value)| match key {
        "problem" | "experiment" | "solver" => text_of(value),
        _ => format!("{key} = {}", text_of(value)),
    });
    shown.collect::<Vec<_>>().join(", ").replace(char::is_control, " ")
}
