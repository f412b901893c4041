//! From samples to sums: limits, velocities and rates, and then the estimator.

use std::path::PathBuf;

use slqmc_features::RowLayout;
use slqmc_features::recording::{
    BadSample, Estimator, Joiner, QuadraticSums, Settings, Signal, StepStream, Tally,
};
use slqmc_io::text::quoted;
use slqmc_vi::identification::{Identifier, Sampling};

use super::columns::Columns;
use super::sink::{Moment, Sink};
use crate::{Argument, Error, Result};

/// Thousands of files must not bring thousands of warnings.
const MAX_WARNINGS: usize = 20;

/// The running sums of one estimator.
#[derive(Debug, Clone)]
pub(super) enum EstimatorSums {
    Auto(Box<Identifier>),
    Quadratic(Box<QuadraticSums>),
}

#[derive(Debug, Clone)]
pub(super) struct Intake {
    pub sampling: Sampling,
    /// The least and the greatest of each of the first inputs.
    pub limits: Vec<(f64, f64)>,
    stream: StepStream,
    sums: EstimatorSums,
    /// Where rates are joined, the open trajectory and its readings.
    joiner: Option<(u64, Joiner)>,
    /// What messages call each state, and then each input.
    names: Vec<String>,
    /// The file that is being read.
    pub file: PathBuf,
    /// What the readers passed over.
    pub warnings: Vec<String>,
    /// The rows of readings that were joined into samples.
    pub joined_rows: u64,
    scratch: Vec<f64>,
}

impl Intake {
    pub fn new(sampling: Sampling) -> Result<Self> {
        let Sampling { states, inputs, settings, .. } = sampling;
        let layout = RowLayout { states, inputs };
        let stream = StepStream::new(layout, settings)?;
        let sums = match settings.estimator {
            Estimator::Quadratic => {
                EstimatorSums::Quadratic(Box::new(QuadraticSums::new(layout, settings)))
            }
            _ => EstimatorSums::Auto(Box::new(Identifier::new(sampling.clone()))),
        };
        let numbered = |letter: char, count| (1..=count).map(move |i| format!("{letter}{i}"));
        Ok(Self {
            sampling,
            limits: Vec::new(),
            stream,
            sums,
            joiner: None,
            names: numbered('x', states).chain(numbered('u', inputs)).collect(),
            file: PathBuf::new(),
            warnings: Vec::new(),
            joined_rows: 0,
            scratch: Vec::new(),
        })
    }

    pub fn settings(&self) -> Settings {
        self.sampling.settings
    }

    pub fn samples(&self) -> u64 {
        self.stream.tally().samples
    }

    /// A sample that is refused changes nothing.
    pub fn add(&mut self, path: u64, moment: Moment, x: &[f64], u: &[f64]) -> Result<()> {
        let is_plain = self.limits.is_empty() && self.sampling.velocities.is_empty();
        let outcome = if is_plain && self.settings().join.is_none() {
            self.step_to(path, moment, x, u)
        } else {
            let mut values = std::mem::take(&mut self.scratch);
            let outcome =
                self.prepare(x, u, &mut values).and_then(|()| self.pass_on(path, moment, &values));
            self.scratch = values;
            outcome
        };
        outcome.map_err(|fault| self.explain(fault))
    }

    /// The signals as the plant had them. A velocity stands in as its position, until that is differenced.
    fn prepare(
        &self,
        x: &[f64],
        u: &[f64],
        values: &mut Vec<f64>,
    ) -> std::result::Result<(), BadSample> {
        if (x.len(), u.len()) != (self.sampling.states, self.sampling.inputs) {
            return Err(BadSample::Size);
        }
        values.clear();
        values.extend(x.iter().chain(u));
        for &(velocity, position) in &self.sampling.velocities {
            values[velocity] = if x[position].is_finite() { 0.0 } else { f64::NAN };
        }
        for (input, &(low, high)) in values[x.len()..].iter_mut().zip(&self.limits) {
            *input = if input.is_finite() { input.clamp(low, high) } else { *input };
        }
        Ok(())
    }

    fn pass_on(
        &mut self,
        path: u64,
        moment: Moment,
        values: &[f64],
    ) -> std::result::Result<(), BadSample> {
        let Sampling { states, inputs, settings, .. } = self.sampling;
        let (x, u) = values.split_at(states);
        let Some(join) = settings.join else { return self.step_to(path, moment, x, u) };
        let open = self.joiner.as_ref().filter(|(open, _)| *open == path);
        let t = match moment {
            Moment::At(t) => t,
            Moment::After(step) => {
                open.and_then(|(_, joiner)| joiner.time()).map_or(0.0, |t| t + step)
            }
        };
        self.stream.check(t, x, u, true)?;
        if open.is_none() {
            self.end_joining();
        }
        let fresh = || (path, Joiner::new(states, inputs, join, settings.linear_inputs));
        self.joiner.get_or_insert_with(fresh).1.push(t, values)?;
        self.joined_rows += 1;
        self.take_joined()
    }

    fn take_joined(&mut self) -> std::result::Result<(), BadSample> {
        while let Some((path, joiner)) = &mut self.joiner
            && let Some((t, values)) = joiner.pop()
        {
            let (path, (x, u)) = (*path, values.split_at(self.sampling.states));
            self.step_to(path, Moment::At(t), x, u)?;
        }
        Ok(())
    }

    fn end_joining(&mut self) {
        if let Some((_, joiner)) = &mut self.joiner {
            joiner.end();
            // Only a label that returns with an earlier time can fail, and its next row says so.
            let _ = self.take_joined();
            self.joiner = None;
        }
    }

    #[inline]
    fn step_to(
        &mut self,
        path: u64,
        moment: Moment,
        x: &[f64],
        u: &[f64],
    ) -> std::result::Result<(), BadSample> {
        let t = match moment {
            Moment::At(t) => t,
            Moment::After(step) => self.stream.next_time(path, step),
        };
        self.stream.push(path, t, x, u)?;
        if self.stream.is_full() {
            self.flush();
        }
        Ok(())
    }

    fn flush(&mut self) {
        self.stream.flush(|steps| match &mut self.sums {
            EstimatorSums::Auto(sums) => sums.add(steps),
            EstimatorSums::Quadratic(sums) => sums.add(steps),
        });
    }

    pub fn end_trajectories(&mut self) {
        self.end_joining();
        self.stream.end_trajectories();
    }

    /// The count of what came of all samples so far, and their sums.
    pub fn snapshot(&self) -> (Tally, EstimatorSums) {
        let mut copy = self.clone();
        copy.end_joining();
        copy.flush();
        (copy.stream.tally(), copy.sums)
    }

    pub fn name(&self, signal: Signal) -> &str {
        match signal {
            Signal::State(i) => &self.names[i],
            Signal::Input(i) => &self.names[self.sampling.states + i],
        }
    }

    /// "the state x1".
    pub fn described(&self, signal: Signal) -> String {
        let kind = if matches!(signal, Signal::State(_)) { "state" } else { "input" };
        format!("the {kind} {}", self.name(signal))
    }

    #[cold]
    fn explain(&self, fault: BadSample) -> Error {
        Error::bad_input(match fault {
            BadSample::Size => format!(
                "a sample needs a state of length {} and an input of length {}",
                self.sampling.states, self.sampling.inputs
            ),
            BadSample::Value(Some(signal), value) if value.is_nan() => {
                let remedy = "give a finite number, remove the sample or, if signals are logged at \
                              different rates, say how to join them with {}";
                let error = Error::bad_input(format!("{} is NaN", self.name(signal)));
                return error.with_remedy(remedy, [Argument::named("join")]);
            }
            BadSample::Value(signal, value) => {
                let name = signal.map_or("t", |signal| self.name(signal));
                let remedy = match value.is_finite() {
                    true => "that is too large; cut the trajectory before it diverges",
                    false => "give a finite number, or remove the sample",
                };
                format!("{name} is {value:?}; {remedy}")
            }
            BadSample::Backwards(by) => format!(
                "time runs backwards, by {:?}; sort the samples by time or, if a new trajectory \
                 starts here, label the trajectories with `path`",
                by as f32
            ),
            BadSample::SameTime => "the time repeats that of the sample before, but the state \
                 differs; write t with more digits, give the sample time in its place or, if this is another trajectory, label the \
                 trajectories with `path`"
                .to_owned(),
        })
    }
}

impl Sink for Intake {
    /// Lets messages call signals what the file calls them, and notes the names that have no role.
    fn begin(&mut self, columns: &Columns, names: &[String]) -> Result<()> {
        if columns.slots().count() == self.names.len() {
            for (own, column) in self.names.iter_mut().zip(columns.slots()) {
                let numbered = own.split(' ').next().unwrap_or_default();
                if let Some(name) = column
                    .map(|column| &names[column])
                    .filter(|name| !numbered.eq_ignore_ascii_case(name))
                {
                    *own = format!("{numbered} ({})", quoted(name));
                }
            }
        }
        if let Some(unused) = columns.unused(names) {
            self.note(unused);
        }
        Ok(())
    }

    fn push(&mut self, path: u64, moment: Moment, signals: &[f64]) -> Result<()> {
        let (x, u) = signals.split_at(self.sampling.states);
        self.add(path, moment, x, u)
    }

    /// A warning that another file brought too is not repeated.
    fn note(&mut self, warning: String) {
        match self.warnings.len() {
            _ if self.warnings.iter().any(|old| old.ends_with(&warning)) => {}
            ..MAX_WARNINGS => self.warnings.push(format!("{}: {warning}", self.file.display())),
            MAX_WARNINGS => self.warnings.push("further files brought further warnings".to_owned()),
            _ => {}
        }
    }
}
