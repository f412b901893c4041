//! A study as it is asked for: problems, fixed keys and the axes of a sweep.

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};
use slqmc_io::text::quoted;
use slqmc_model::limits::check_count;

use crate::files::keys::dotted;
use crate::{Error, Invalid, Problem, Result};

/// The most runs in one study. All of their results are held in memory for the summary.
pub(crate) const MAX_RUNS: u64 = 2_000_000;
const DEFAULT_REPLICATIONS: u64 = 16;

/// What a study file holds: a problem, and a sweep over its `[experiment]` and `[solver]` keys.
#[derive(Debug, Clone)]
pub struct Study {
    pub(crate) title: Option<String>,
    pub(crate) replications: u64,
    /// Each with its name. There are several only where `problem` is swept.
    pub(crate) problems: Vec<(String, Problem)>,
    pub(crate) fixed: Vec<Change>,
    pub(crate) axes: Vec<SweptKey>,
    pub(crate) file: Option<PathBuf>,
    /// About that file.
    pub(crate) warning: Option<String>,
}

/// One swept key.
#[derive(Debug, Clone)]
pub(crate) struct SweptKey {
    pub key: &'static str,
    pub levels: Vec<Level>,
}

/// One value of a swept key.
#[derive(Debug, Clone)]
pub(crate) struct Level {
    pub label: Json,
    pub problem: Option<usize>,
    pub changes: Vec<Change>,
}

/// A value for one key of `[experiment]` or `[solver]`.
#[derive(Debug, Clone)]
pub(crate) struct Change {
    pub table: &'static str,
    pub key: &'static str,
    /// In its usual spelling; null for the default.
    pub value: Json,
    /// Its line in the study file.
    pub line: Option<u64>,
}

impl Change {
    pub fn new(written: &str, value: Json, line: Option<u64>) -> Result<Self> {
        let (table, key) = Problem::setting(written).map_err(|error| at(error, line))?;
        let mut blank = Problem::default();
        blank.set(key, value).map_err(|error| at(error, line))?;
        let mut tables = json!({ "experiment": blank.experiment, "solver": blank.solver });
        Ok(Self { table, key, value: tables[table][key].take(), line })
    }

    pub fn dotted(&self) -> String {
        dotted(self.table, self.key)
    }
}

impl From<Change> for Level {
    fn from(change: Change) -> Self {
        let label = if change.value.is_null() { "default".into() } else { change.value.clone() };
        Self { label, problem: None, changes: vec![change] }
    }
}

impl SweptKey {
    fn changes(&self) -> impl Iterator<Item = &Change> {
        self.levels.iter().flat_map(|level| &level.changes)
    }
}

impl Study {
    /// A study of `problem` with 16 replications, and nothing swept yet.
    pub fn new(problem: Problem) -> Self {
        let name = problem.file().and_then(Path::file_name).map(|name| name.to_string_lossy());
        Self::of(vec![(name.map_or("problem".into(), Into::into), problem)])
    }

    pub(crate) fn of(problems: Vec<(String, Problem)>) -> Self {
        let (fixed, axes) = (Vec::new(), Vec::new());
        Self {
            title: None,
            replications: DEFAULT_REPLICATIONS,
            problems,
            fixed,
            axes,
            file: None,
            warning: None,
        }
    }

    /// Sets the report's title.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Sets the number of independent runs of each setting.
    pub fn replications(self, replications: u64) -> Result<Self> {
        check_count("replications", "replications", replications, MAX_RUNS)?;
        Ok(Self { replications, ..self })
    }

    /// Sweeps a key of `[experiment]` or `[solver]`. All combinations of the swept keys run.
    pub fn sweep(
        mut self,
        key: &str,
        values: impl IntoIterator<Item = impl Into<Json>>,
    ) -> Result<Self> {
        let level = |value: Json| Change::new(key, value, None).map(Level::from);
        let levels = values.into_iter().map(Into::into).map(level).collect::<Result<_>>()?;
        self.add_axis(SweptKey { key: Problem::setting(key)?.1, levels })?;
        Ok(self)
    }

    /// Gives a key of `[experiment]` or `[solver]` one value in all settings, even if it was swept.
    pub fn set(mut self, key: &str, value: impl Into<Json>) -> Result<Self> {
        let change = Change::new(key, value.into(), None)?;
        match self.sweeper_of(change.key) {
            None => self.fixed.push(change),
            Some(axis) if self.axes[axis].key == change.key => {
                self.axes[axis].levels = vec![change.into()];
            }
            Some(axis) => {
                let cases = self.axes[axis].key;
                let reason = format!("is set by the cases of sweep.{cases}; change it there");
                return Err(Invalid::new(change.dotted(), reason).into());
            }
        }
        Ok(self)
    }

    pub(crate) fn add_axis(&mut self, axis: SweptKey) -> Result<()> {
        let refuse = |reason| Err(Invalid::new(dotted("sweep", axis.key), reason).into());
        if axis.levels.is_empty() {
            return refuse("has no values; give a list of them, or remove it".to_owned());
        }
        let mut seen = std::collections::HashSet::new();
        let mut labels = axis.levels.iter().map(|level| text_of(&level.label));
        if let Some(label) = labels.find(|label| !seen.insert(label.clone())) {
            return refuse(format!("holds {} twice; keep one", quoted(&label)));
        }
        if let Some(change) = axis.changes().find(|change| self.sweeper_of(change.key).is_some()) {
            return refuse(format!("sweeps `{}`, which is swept already; keep one", change.key));
        }
        self.axes.push(axis);
        Ok(())
    }

    fn sweeper_of(&self, key: &str) -> Option<usize> {
        self.axes.iter().position(|axis| axis.changes().any(|change| change.key == key))
    }
}

/// A swept value as people write it.
pub(crate) fn text_of(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn at(error: Error, line: Option<u64>) -> Error {
    if let Some(line) = line { error.at_line(line) } else { error }
}
