//! What a recording's file calls its columns, and how it writes what could be ambiguous.

use slqmc_io::text::{listed, quoted, tidy};

use crate::{Error, Invalid, Result};

/// What a recording's file calls its columns or variables, and how it writes numbers and dates.
///
/// By default the names are `t`, `x1`…, `u1`… and `path`, and the rest is told from the file.
///
/// ```
/// let format = slqmc::RecordingFormat::default().states(["angle", "rate"]).inputs(["torque"]);
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RecordingFormat {
    time: Option<String>,
    states: Vec<String>,
    inputs: Vec<String>,
    path: Option<String>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) day_first: Option<bool>,
}

impl RecordingFormat {
    /// Names the time's column.
    #[must_use]
    pub fn time(self, name: impl Into<String>) -> Self {
        Self { time: Some(name.into()), ..self }
    }

    /// Names the states' columns, in the order of Q. In a `.npz` or `.mat` file one variable may
    /// hold them all.
    #[must_use]
    pub fn states(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { states: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Names the inputs' columns, in the order of R. In a `.npz` or `.mat` file one variable may
    /// hold them all.
    #[must_use]
    pub fn inputs(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { inputs: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Names the column that labels the trajectories.
    #[must_use]
    pub fn path(self, name: impl Into<String>) -> Self {
        Self { path: Some(name.into()), ..self }
    }

    /// Says whether `1,234` is a little over one, or over a thousand.
    #[must_use]
    pub fn decimal_comma(self, comma: bool) -> Self {
        Self { decimal_comma: Some(comma), ..self }
    }

    /// Says whether `01/02/2024` is in February, or in January.
    #[must_use]
    pub fn day_first(self, day_first: bool) -> Self {
        Self { day_first: Some(day_first), ..self }
    }

    /// Whether `name` could be one of those wanted, before the others are known.
    pub(super) fn may_want(&self, name: &str) -> bool {
        let name = simplified(name).to_lowercase();
        let mut given = self.time.iter().chain(&self.states).chain(&self.inputs).chain(&self.path);
        given.any(|given| simplified(given).to_lowercase() == name)
            || TIME_NAMES.contains(&name.as_str())
            || matches!(name.trim_end_matches(|c: char| c.is_ascii_digit()), "x" | "u" | "path")
    }

    /// Finds the columns among `names`. With `matrices`, one name may stand for several signals.
    pub(super) fn locate(
        &self,
        names: &[String],
        states: usize,
        inputs: usize,
        matrices: bool,
    ) -> Result<Columns> {
        let search = Search::new(names, matrices);
        let time = match &self.time {
            Some(name) => search.require(&[name], "--time-column")?,
            None => search.require(&TIME_NAMES, "--time-column")?,
        };
        let states = search.signals(&STATES, &self.states, states)?;
        let inputs = search.signals(&INPUTS, &self.inputs, inputs)?;
        let path = match &self.path {
            Some(name) => Some(search.require(&[name], "--path-column")?),
            None => search.find(&["path"], "--path-column")?,
        };
        let columns = Columns { time, states, inputs, path };
        let all: Vec<usize> = columns.all().collect();
        if let Some(twice) = (1..all.len()).find(|&i| all[..i].contains(&all[i])) {
            let name = quoted(&names[all[twice]]);
            return Err(Error::bad_input(format!("{name} is given two roles; name it once")));
        }
        Ok(columns)
    }
}

/// Where each role stands among a file's names.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Columns {
    pub time: usize,
    pub states: Vec<usize>,
    pub inputs: Vec<usize>,
    pub path: Option<usize>,
}

impl Columns {
    pub fn signals(&self) -> impl Iterator<Item = usize> {
        self.states.iter().chain(&self.inputs).copied()
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        [self.time].into_iter().chain(self.signals()).chain(self.path)
    }

    /// A warning that lists the `names` that have no role.
    pub fn unused(&self, names: &[String]) -> Option<String> {
        let is_unused =
            |&(i, name): &(usize, &String)| !name.is_empty() && self.all().all(|j| j != i);
        let unused: Vec<_> = names.iter().enumerate().filter(is_unused).map(|(_, n)| n).collect();
        (!unused.is_empty()).then(|| format!("not used: {}", listed(&unused)))
    }
}

/// As simplified, so `time_s` is among them.
const TIME_NAMES: [&str; 6] = ["t", "time", "timestamp", "datetime", "times", "timesec"];

struct Kind {
    letter: &'static str,
    plural: &'static str,
    weight: &'static str,
    flag: &'static str,
}

const STATES: Kind = Kind { letter: "x", plural: "states", weight: "Q", flag: "--state-columns" };
const INPUTS: Kind = Kind { letter: "u", plural: "inputs", weight: "R", flag: "--input-columns" };

struct Search<'a> {
    names: &'a [String],
    simple: Vec<String>,
    matrices: bool,
}

impl<'a> Search<'a> {
    fn new(names: &'a [String], matrices: bool) -> Self {
        Self { names, simple: names.iter().map(|name| simplified(name)).collect(), matrices }
    }

    /// The name that is `spellings[0]` exactly, else but for units, else any of them in any case.
    fn find(&self, spellings: &[impl AsRef<str>], flag: &str) -> Result<Option<usize>> {
        let simple: Vec<String> = spellings.iter().map(|name| simplified(name.as_ref())).collect();
        // What looks like a unit in a given name, as in `rig/angle` or `pos[1]`, must be there.
        let ending = split_unit(spellings[0].as_ref()).1.to_lowercase();
        let ends_alike =
            |i: usize| ending.is_empty() || split_unit(&self.names[i]).1.to_lowercase() == ending;
        let is_spelt = |i: usize| {
            simple.iter().any(|name| name.to_lowercase() == self.simple[i].to_lowercase())
        };
        let tests: [&dyn Fn(&usize) -> bool; 3] = [
            &|&i| self.names[i] == spellings[0].as_ref().trim(),
            &|&i| self.simple[i] == simple[0] && ends_alike(i),
            &|&i| is_spelt(i) && ends_alike(i),
        ];
        let matches = tests.map(|test| (0..self.names.len()).filter(test).collect::<Vec<_>>());
        match matches.iter().find(|found| !found.is_empty()) {
            Some(found) if found.len() > 1 => {
                let names: Vec<_> = found.iter().map(|&i| &self.names[i]).collect();
                Err(Error::bad_input(format!(
                    "any of {} could be {}; rename the others, or name one with {flag}",
                    listed(&names),
                    quoted(spellings[0].as_ref())
                )))
            }
            found => Ok(found.map(|found| found[0])),
        }
    }

    fn require(&self, spellings: &[impl AsRef<str>], flag: &str) -> Result<usize> {
        self.find(spellings, flag)?.ok_or_else(|| {
            Error::bad_input(format!(
                "there is no {} {} among {}; rename one, or give its name with {flag}",
                if self.matrices { "variable" } else { "column" },
                quoted(spellings[0].as_ref()),
                listed(self.names)
            ))
        })
    }

    fn signals(&self, kind: &Kind, given: &[String], count: usize) -> Result<Vec<usize>> {
        let Kind { letter, plural, weight, flag } = *kind;
        let size = format!("{weight} is {count}×{count}");
        if !given.is_empty() {
            if given.len() != count && !(self.matrices && given.len() == 1) {
                let reason = format!("names {} {plural}, but {size}; name {count}", given.len());
                return Err(Invalid::new(flag, reason).into());
            }
            return given.iter().map(|name| self.require(&[name], flag)).collect();
        }
        let numbered = |i: usize| [format!("{letter}{i}")];
        let has = |i| self.find(&numbered(i), flag).map(|found| found.is_some());
        let whole = self.matrices || count == 1;
        if whole && !has(1)? && !has(0)? || self.matrices && self.find(&[letter], flag)?.is_some() {
            let name = if self.matrices { [letter.to_owned()] } else { numbered(1) };
            return Ok(vec![self.require(&[&name[0], letter], flag)?]);
        }
        let first = usize::from(!has(0)?);
        if let Some(extra) = self.find(&numbered(first + count), flag)? {
            return Err(Error::bad_input(format!(
                "{} makes more than {count} {plural}, but {size}; give a cost for them all, or \
                 choose the {plural} with {flag}",
                quoted(&self.names[extra])
            )));
        }
        (first..first + count).map(|i| self.require(&numbered(i), flag)).collect()
    }
}

/// A name, and the unit in brackets that ends it, if any.
pub(super) fn split_unit(name: &str) -> (&str, &str) {
    let bracketed = name.trim_end().strip_suffix([')', ']']);
    let split = bracketed.and_then(|name| name.split_once(['(', '[']));
    let slashed = || name.split_once('/').filter(|(_, unit)| unit.trim() != "dt");
    split.or_else(slashed).map_or((name, ""), |(name, unit)| (name, unit.trim()))
}

/// A name without its unit, spaces and punctuation: `x_1 [m]` and `x(1)` are both `x1`.
fn simplified(name: &str) -> String {
    let name = tidy(name);
    let (name, unit) = split_unit(&name);
    let numbered = name.trim().len() == 1 && unit.bytes().all(|byte| byte.is_ascii_digit());
    let kept = name.chars().filter(|c| !c.is_whitespace() && !"_-.'\"".contains(*c));
    kept.chain(if numbered { unit } else { "" }.chars()).collect()
}
