//! A problem: what a problem file holds.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value as Json;
use slqmc_model::check_cost_fits;

use crate::files::cost_terms::{TERM_KEYS, with_term};
use crate::files::matrices::{Matrices, has_output_matrices};
use crate::files::{keys, tables};
use crate::memory::{check, needs, threads};
use crate::{Cost, Error, ErrorKind, Experiment, Invalid, Plant, Result, Solver, Time};

/// A plant, a cost, and the settings for working on them.
///
/// ```
/// let text = "plant = { A = -1, B = 1, C = 0.1 }\ncost = { Q = 1, R = 1 }";
/// let mut problem = slqmc::Problem::from_toml(text)?;
/// problem.set("paths", 1e6)?;
/// assert_eq!(problem.experiment.paths, Some(1_000_000));
/// # Ok::<(), slqmc::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Problem {
    /// The plant. Learning from statistics or recordings needs none.
    pub plant: Option<Plant>,
    /// The cost. Simulating needs none.
    pub cost: Option<Cost>,
    /// What to simulate.
    pub experiment: Experiment,
    /// How to iterate.
    pub solver: Solver,
    origin: Origin,
}

/// Where a problem came from, for messages.
#[derive(Debug, Clone, Default)]
struct Origin {
    file: Option<PathBuf>,
    lines: BTreeMap<String, u64>,
    /// The settings as read, to tell them from later changes.
    settings: Json,
    notes: Vec<String>,
    /// The kind of time, if it was given in so many words.
    time: Option<Time>,
}

impl PartialEq for Origin {
    /// Equal problems may come from different files.
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Problem {
    /// A problem with default settings.
    pub fn new(plant: Plant, cost: Cost) -> Self {
        Self::default().with_plant(plant).with_cost(cost)
    }

    /// Sets the plant.
    #[must_use]
    pub fn with_plant(self, plant: Plant) -> Self {
        Self { plant: Some(plant), ..self }
    }

    /// Sets the cost.
    #[must_use]
    pub fn with_cost(self, cost: Cost) -> Self {
        Self { cost: Some(cost), ..self }
    }

    /// Sets the experiment.
    #[must_use]
    pub fn with_experiment(self, experiment: Experiment) -> Self {
        Self { experiment, ..self }
    }

    /// Sets the solver.
    #[must_use]
    pub fn with_solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Sets a key of `[experiment]` or `[solver]`, such as `paths` or `solver.method`.
    ///
    /// The value is read as in a problem file. A null gives the key its default again.
    /// It also sets the plant's `time`, and the cost's `gamma`, `discount_rate`, `discount_factor`,
    /// `hold` and `horizon`. These a null leaves as they are.
    pub fn set(&mut self, key: &str, value: impl Into<Json>) -> Result<()> {
        if keys::find(key.trim_start_matches("plant."), &["time"]).is_some() {
            return self.set_time(value.into());
        }
        if let Some(name) = keys::find(key.trim_start_matches("cost."), TERM_KEYS) {
            return self.set_term(name, value.into());
        }
        match Self::setting(key)? {
            (table @ "solver", key) => keys::set(&mut self.solver, table, key, value.into())?,
            (table, key) => keys::set(&mut self.experiment, table, key, value.into())?,
        }
        Ok(())
    }

    /// The kind of time: the plant's or, without a plant, the one that was set.
    pub fn time(&self) -> Option<Time> {
        self.plant.as_ref().map(Plant::time).or(self.origin.time)
    }

    /// The same, unless it is only the default.
    pub fn stated_time(&self) -> Option<Time> {
        self.time().filter(|&time| time != Time::default() || self.origin.time.is_some())
    }

    fn set_time(&mut self, value: Json) -> Result<()> {
        let time: Time = match value {
            Json::Null => return Ok(()),
            Json::String(name) => name.parse()?,
            other => other.to_string().parse()?,
        };
        self.origin.time = Some(time);
        self.plant = self.plant.take().map(|plant| plant.with_time(time));
        Ok(())
    }

    fn set_term(&mut self, name: &str, value: Json) -> Result<()> {
        if !value.is_null() {
            let refusal =
                || Invalid::new(keys::dotted("cost", name), format!("is {value}; give a number"));
            let number = value.as_f64().ok_or_else(refusal)?;
            self.cost = Some(with_term(self.required_cost()?.clone(), name, number)?);
        }
        Ok(())
    }

    /// What is valid, but probably not what was meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.origin.notes.clone();
        if self.plant.as_ref().is_some_and(has_output_matrices) {
            warnings.push(
                "C only picks states and D is 0, as in output matrices, but here they are noise matrices: \
                 dx = (Ax + Bu) dt + (Cx + Du) dw. Leave them out for a plant with no noise"
                    .to_owned(),
            );
        }
        let has_room = |plant: &&Plant| {
            threads::reserve(1).is_ok() && check("", needs::solving(plant) / 4.0).is_ok()
        };
        if self.stated_time().is_none()
            && self.plant.as_ref().filter(has_room).is_some_and(slqmc_vi::looks_discrete)
        {
            warnings.push(
                "A has the eigenvalues of a discrete-time plant, but is taken as continuous. Set \
                 time to \"discrete\" for x⁺ = Ax + Bu, or to \"continuous\" to confirm"
                    .to_owned(),
            );
        }
        warnings
    }

    /// The table and the spelling of the setting that `written` names, with or without its table.
    pub(crate) fn setting(written: &str) -> Result<(&'static str, &'static str)> {
        let [_, _, settings @ ..] = tables::tables();
        let (table, name) = written.split_once('.').unwrap_or(("", written));
        let named = |home: &&str| table.is_empty() || keys::find(table, &[home]).is_some();
        let mut homes = settings.iter().filter(|(home, _)| named(home));
        homes.find_map(|(home, known)| Some((*home, keys::find(name, known)?))).ok_or_else(|| {
            let known = [settings[0].1, settings[1].1].concat();
            let reason = tables::explain(name, &known);
            Invalid::new(keys::dotted("", written), reason).into()
        })
    }

    /// The file that this problem was read from.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.origin.file.as_deref()
    }

    /// Adds the file and line to an error about one of this problem's keys.
    ///
    /// A setting that has changed since it was read is not the file's fault.
    pub(crate) fn blame(&self, error: impl Into<Error>) -> Error {
        let mut error = error.into();
        let Some(key) = error.key().filter(|_| error.file().is_none()) else { return error };
        let pointer = format!("/{}", key.replace('.', "/"));
        if self.origin.settings.pointer(&pointer) != self.settings().pointer(&pointer) {
            return error;
        }
        let table = key.split('.').next().filter(|_| error.kind() == ErrorKind::BadInput);
        let line = [Some(key), table].into_iter().find_map(|key| self.origin.lines.get(key?));
        if let (Some(&line), None) = (line, error.line()) {
            error = error.at_line(line);
        }
        match self.file() {
            Some(file) => error.in_file(file),
            None => error,
        }
    }

    /// The plant, or an error that asks for one.
    pub(crate) fn required_plant(&self) -> Result<&Plant> {
        let missing = || Invalid::new("plant", "is missing; give a [plant] table with A and B");
        self.plant.as_ref().ok_or_else(|| self.blame(missing()))
    }

    /// The cost, or an error that asks for one.
    pub(crate) fn required_cost(&self) -> Result<&Cost> {
        let missing = || Invalid::new("cost", "is missing; give a [cost] table with Q and R");
        self.cost.as_ref().ok_or_else(|| self.blame(missing()))
    }

    fn settings(&self) -> Json {
        serde_json::json!({ "experiment": self.experiment, "solver": self.solver })
    }

    pub(crate) fn note_file(&mut self, file: &Path) {
        self.origin.file = Some(file.to_owned());
    }

    pub(crate) fn note_line(&mut self, key: String, line: u64) {
        self.origin.lines.insert(key, line);
    }

    pub(crate) fn note(&mut self, warning: String) {
        self.origin.notes.push(warning);
    }

    /// Ends the reading of a file.
    pub(crate) fn with_matrices(mut self, mut matrices: Matrices) -> Result<Self> {
        self.origin.settings = self.settings();
        self.plant = matrices
            .plant(self.origin.time.unwrap_or_default())
            .map_err(|invalid| self.blame(invalid))?;
        self.cost = matrices.cost().map_err(|invalid| self.blame(invalid))?;
        if let (Some(plant), Some(cost)) = (&self.plant, &self.cost) {
            check_cost_fits(cost, plant.states(), plant.inputs())
                .map_err(|invalid| self.blame(invalid))?;
        }
        Ok(self)
    }
}
