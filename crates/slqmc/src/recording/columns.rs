//! Which of a file's columns, or variables, holds each signal.

use slqmc_io::text::{listed, quoted};
use slqmc_vi::identification::Sampling;

use super::format::RecordingFormat;
use super::names::{simplified, split_unit};
use crate::{Argument, Error, Invalid, Result};

/// As simplified, so `time_s` is among them.
const TIME_NAMES: [&str; 6] = ["t", "time", "timestamp", "datetime", "times", "timesec"];

/// What a reader is to find.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub format: &'a RecordingFormat,
    pub states: usize,
    /// With a game's disturbances, which come last.
    pub inputs: usize,
    pub disturbances: usize,
    /// Each state that is taken from another, and so is not read, and that other.
    pub velocities: &'a [(usize, usize)],
    /// Whether a log with no time counts in steps of 1.
    pub discrete: bool,
    pub linear_inputs: bool,
    /// Whether a cell may be empty.
    pub joined: bool,
    /// Whether other files may hold some of the signals.
    pub partial: bool,
}

/// Where each role stands among a file's names. `None` is a signal that is not read from it.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Columns {
    pub time: Option<usize>,
    pub states: Vec<Option<usize>>,
    pub inputs: Vec<Option<usize>>,
    pub path: Option<usize>,
    /// The columns of velocities, which are passed over on purpose.
    replaced: Vec<usize>,
}

impl Columns {
    /// The column of each state, and then of each input.
    pub fn slots(&self) -> impl Iterator<Item = Option<usize>> {
        self.states.iter().chain(&self.inputs).copied()
    }

    pub fn signals(&self) -> impl Iterator<Item = usize> {
        self.slots().flatten()
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        self.time.into_iter().chain(self.signals()).chain(self.path)
    }

    /// A warning that lists the `names` that have no role.
    pub fn unused(&self, names: &[String]) -> Option<String> {
        let is_unused = |&(i, name): &(usize, &String)| {
            !name.is_empty() && self.all().all(|j| j != i) && !self.replaced.contains(&i)
        };
        let unused: Vec<_> = names.iter().enumerate().filter(is_unused).map(|(_, n)| n).collect();
        (!unused.is_empty()).then(|| format!("not used: {}", listed(&unused)))
    }
}

/// The column that a name such as `3` counts, from 0.
pub(super) fn counted(name: &str) -> Option<usize> {
    name.trim().parse::<usize>().ok()?.checked_sub(1)
}

impl<'a> Wanted<'a> {
    pub fn new(format: &'a RecordingFormat, sampling: &'a Sampling, disturbances: usize) -> Self {
        Self {
            format,
            states: sampling.states,
            inputs: sampling.inputs,
            disturbances,
            velocities: &sampling.velocities,
            discrete: sampling.discrete,
            linear_inputs: sampling.settings.linear_inputs,
            joined: sampling.settings.join.is_some(),
            partial: false,
        }
    }

    /// The time between samples, where the file gives none.
    pub fn sample_time(&self) -> f64 {
        self.format.sample_time.unwrap_or(1.0)
    }

    pub fn is_velocity(&self, state: usize) -> bool {
        self.velocities.iter().any(|&(velocity, _)| velocity == state)
    }

    /// Whether every column is given by a number, so that a table needs no header.
    pub fn is_all_numbered(&self) -> bool {
        let RecordingFormat { time, states, inputs, path, sample_time, .. } = self.format;
        let read =
            states.iter().enumerate().filter(|&(i, _)| !self.is_velocity(i)).map(|(_, name)| name);
        let is_timed = time.is_some() || sample_time.is_some() || self.discrete;
        let mut names = time.iter().chain(read).chain(inputs).chain(path);
        is_timed
            && !states.is_empty()
            && !inputs.is_empty()
            && names.all(|name| name.trim().parse::<usize>().is_ok())
    }

    /// Whether `name` could be one of those wanted, before the others are known.
    pub fn may_want(&self, name: &str) -> bool {
        let name = simplified(name).to_lowercase();
        let letters = name.trim_end_matches(|c: char| c.is_ascii_digit());
        self.format.given_names().any(|given| simplified(given).to_lowercase() == name)
            || TIME_NAMES.contains(&name.as_str())
            || matches!(letters, "x" | "u" | "path")
            || letters == "d" && self.disturbances > 0
    }

    /// Finds the columns among `names`. With `matrices`, they are variables, and one may stand for
    /// several signals.
    pub fn locate(&self, names: &[String], matrices: bool) -> Result<Columns> {
        let search = Search::new(names, matrices, self.partial);
        let time = match &self.format.time {
            Some(name) => Some(search.require(&[name], "time_column")?),
            None if self.format.sample_time.is_some() => None,
            None => match search.find(&TIME_NAMES, "time_column")? {
                None if !self.discrete => {
                    let remedy = "rename one, give its name with {}, or give the time between samples with {}";
                    let arguments = ["time_column", "sample_time"].map(Argument::named);
                    return Err(search.absent("t").with_remedy(remedy, arguments));
                }
                found => found,
            },
        };
        let is_velocity = |state: usize| self.is_velocity(state);
        let mut states = search.signals(&STATES, &self.format.states, self.states, &is_velocity)?;
        let is_each = states.len() == self.states;
        let velocities = states.iter_mut().enumerate().filter(|&(i, _)| is_each && is_velocity(i));
        let replaced = velocities.filter_map(|(_, column)| column.take()).collect();
        let path = match &self.format.path {
            Some(name) => Some(search.require(&[name], "path_column")?),
            None => search.find(&["path"], "path_column")?,
        };
        let columns = Columns { time, states, inputs: self.inputs(&search)?, path, replaced };
        if columns.signals().next().is_none() {
            let remedy = "name them with {} and {}";
            let error = Error::bad_input(format!("no state or input is among {}", listed(names)));
            return Err(
                error.with_remedy(remedy, [STATES.argument, INPUTS.argument].map(Argument::named))
            );
        }
        let all: Vec<usize> = columns.all().collect();
        if let Some(twice) = (1..all.len()).find(|&i| all[..i].contains(&all[i])) {
            let name = quoted(&names[all[twice]]);
            return Err(Error::bad_input(format!("{name} is given two roles; name it once")));
        }
        Ok(columns)
    }

    /// A game's disturbances are d1, …, or else go on from the inputs' numbers.
    fn inputs(&self, search: &Search) -> Result<Vec<Option<usize>>> {
        let has_own_names = || {
            ["d", "d1"]
                .iter()
                .any(|name| matches!(search.find(&[name], INPUTS.argument), Ok(Some(_))))
        };
        if self.disturbances == 0 {
            return search.signals(&INPUTS, &self.format.inputs, self.inputs, &|_| false);
        }
        if !self.format.inputs.is_empty() || !has_own_names() {
            return search.signals(&GAME_INPUTS, &self.format.inputs, self.inputs, &|_| false);
        }
        let controls = search.signals(&INPUTS, &[], self.inputs - self.disturbances, &|_| false)?;
        Ok([controls, search.signals(&DISTURBANCES, &[], self.disturbances, &|_| false)?].concat())
    }
}

struct Kind {
    letter: &'static str,
    plural: &'static str,
    /// The weight whose size counts them, if there is one.
    weight: Option<&'static str>,
    argument: &'static str,
}

const STATES: Kind =
    Kind { letter: "x", plural: "states", weight: Some("Q"), argument: "state_columns" };
const INPUTS: Kind =
    Kind { letter: "u", plural: "inputs", weight: Some("R"), argument: "input_columns" };
const GAME_INPUTS: Kind = Kind { plural: "inputs and disturbances", weight: None, ..INPUTS };
const DISTURBANCES: Kind = Kind { letter: "d", plural: "disturbances", ..GAME_INPUTS };

struct Search<'a> {
    names: &'a [String],
    simple: Vec<String>,
    matrices: bool,
    partial: bool,
}

impl<'a> Search<'a> {
    fn new(names: &'a [String], matrices: bool, partial: bool) -> Self {
        Self {
            names,
            simple: names.iter().map(|name| simplified(name)).collect(),
            matrices,
            partial,
        }
    }

    /// The name that is `spellings[0]` exactly, else but for units, else any of them in any case,
    /// else the column that it counts.
    fn find(&self, spellings: &[impl AsRef<str>], argument: &'static str) -> Result<Option<usize>> {
        let wanted = spellings[0].as_ref();
        let simple: Vec<String> = spellings.iter().map(|name| simplified(name.as_ref())).collect();
        // What looks like a unit in a given name, as in `rig/angle` or `pos[1]`, must be there.
        let ending = split_unit(wanted).1.to_lowercase();
        let ends_alike =
            |i: usize| ending.is_empty() || split_unit(&self.names[i]).1.to_lowercase() == ending;
        let is_spelt = |i: usize| {
            simple.iter().any(|name| name.to_lowercase() == self.simple[i].to_lowercase())
        };
        // Less its sign and its point, a cell of a row of numbers could pass for a count.
        let is_word = counted(wanted).is_none();
        let tests: [&dyn Fn(&usize) -> bool; 3] = [
            &|&i| self.names[i] == wanted.trim(),
            &|&i| {
                self.simple[i] == simple[0]
                    && ends_alike(i)
                    && (is_word || split_unit(&self.names[i]).0.trim() == wanted.trim())
            },
            &|&i| is_word && is_spelt(i) && ends_alike(i),
        ];
        let matches = tests.map(|test| (0..self.names.len()).filter(test).collect::<Vec<_>>());
        match matches.iter().find(|found| !found.is_empty()) {
            Some(found) if found.len() > 1 => {
                let names: Vec<_> = found.iter().map(|&i| &self.names[i]).collect();
                let error = Error::bad_input(format!(
                    "any of {} could be {}",
                    listed(&names),
                    quoted(wanted)
                ));
                Err(error.with_remedy(
                    "rename the others, or name one with {}",
                    [Argument::named(argument)],
                ))
            }
            Some(found) => Ok(Some(found[0])),
            None => {
                Ok(counted(wanted).filter(|&column| column < self.names.len() && !self.matrices))
            }
        }
    }

    fn absent(&self, name: &str) -> Error {
        let what = if self.matrices { "variable" } else { "column" };
        Error::bad_input(format!(
            "there is no {what} {} among {}",
            quoted(name),
            listed(self.names)
        ))
    }

    fn require(&self, spellings: &[impl AsRef<str>], argument: &'static str) -> Result<usize> {
        self.find(spellings, argument)?.ok_or_else(|| {
            let remedy = "rename one, or give its name with {}";
            self.absent(spellings[0].as_ref()).with_remedy(remedy, [Argument::named(argument)])
        })
    }

    /// The column of each of `count` signals, or the one variable that holds them all.
    fn signals(
        &self,
        kind: &Kind,
        given: &[String],
        count: usize,
        may_lack: &dyn Fn(usize) -> bool,
    ) -> Result<Vec<Option<usize>>> {
        let Kind { letter, plural, weight, argument } = *kind;
        let size = weight.map_or(format!("the game has {count}"), |weight| {
            format!("{weight} is {count}×{count}")
        });
        let seek = |spellings: &[&str], optional: bool| match optional || self.partial {
            true => self.find(spellings, argument),
            false => self.require(spellings, argument).map(Some),
        };
        if self.matrices && given.len() == 1 {
            return Ok(vec![seek(&[&given[0]], false)?]);
        }
        if !given.is_empty() {
            if given.len() != count {
                let reason = format!("names {} {plural}, but {size}; name {count}", given.len());
                return Err(Invalid::new(argument, reason).into());
            }
            return given.iter().enumerate().map(|(i, name)| seek(&[name], may_lack(i))).collect();
        }
        let numbered = |i: usize| format!("{letter}{i}");
        let has = |i| self.find(&[numbered(i)], argument).map(|found| found.is_some());
        let is_numbered = has(0)?
            || has(1)?
            || (self.partial || may_lack(0))
                && count > 1
                && (2..=count).any(|i| has(i).unwrap_or(true));
        if (self.matrices || count == 1) && !is_numbered
            || self.matrices && self.find(&[letter], argument)?.is_some()
        {
            let name = if self.matrices { letter.to_owned() } else { numbered(1) };
            return Ok(vec![seek(&[&name, letter], false)?]);
        }
        let first = usize::from(!has(0)?);
        if let Some(extra) = self.find(&[numbered(first + count)], argument)? {
            let extra = quoted(&self.names[extra]);
            let error =
                Error::bad_input(format!("{extra} makes more than {count} {plural}, but {size}"));
            let remedy = format!("give a cost for them all, or choose the {plural} with {{}}");
            return Err(error.with_remedy(remedy, [Argument::named(argument)]));
        }
        (0..count).map(|i| seek(&[&numbered(first + i)], may_lack(i))).collect()
    }
}
