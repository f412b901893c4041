//! Recorded trajectories: the accumulator, its readers, and the answer from it.

mod array_file;
mod arrays;
mod diagnosis;
mod format;
mod learn;
mod shapes;
mod table;

use std::path::Path;

use ndarray::{ArrayRef, Dimension};
use slqmc_features::RowLayout;
use slqmc_features::recording::{Accumulator, BadSample, Signal};
use slqmc_io::arrays::Format;
use slqmc_io::text::{Input, quoted};

pub use format::RecordingFormat;
pub use learn::learn_from_data;
pub use slqmc_features::recording::Settings as RecordingSettings;

use crate::{Error, ErrorKind, Options, Problem, Result};
use arrays::Variables;
use format::Columns;
use shapes::Variable;

/// Thousands of files must not bring thousands of warnings.
const MAX_WARNINGS: usize = 20;

/// Running sums over recorded samples, in memory that does not grow with their number.
///
/// Feed it the time, the full state and the input, then call [`learn_from_data`]. More samples may
/// follow. After an error, it holds the samples that came before the fault.
///
/// ```
/// use slqmc::{Options, Problem, Recording, RecordingSettings, learn_from_data};
///
/// // A rig that obeys dx/dt = −x + u, for which K = 1 − √2.
/// let mut recording = Recording::new(1, 1, RecordingSettings::default())?;
/// let (mut x, dt) = (1.0, 0.01_f64);
/// for t in (0..5000).map(|k| f64::from(k) * dt) {
///     let u = t.sin() + (3.7 * t).cos();
///     recording.push(t, &[x], &[u])?;
///     x = u + (x - u) * (-dt).exp();
/// }
/// let problem = Problem::from_toml("cost = { Q = 1, R = 1 }")?;
/// let solution = learn_from_data(&problem, &recording, &Options::default())?;
/// assert!((solution.k[[0, 0]] - (1.0 - 2_f64.sqrt())).abs() < 1e-3);
/// # Ok::<(), slqmc::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Recording {
    accumulator: Accumulator,
    /// What messages call each state, and then each input.
    names: Vec<String>,
    /// What the readers passed over.
    warnings: Vec<String>,
}

impl Recording {
    /// An empty recording of a plant with this many states and inputs, at most 64 together.
    pub fn new(states: usize, inputs: usize, settings: RecordingSettings) -> Result<Self> {
        let accumulator = Accumulator::new(RowLayout { states, inputs }, settings)?;
        let numbered = |letter: char, count| (1..=count).map(move |i| format!("{letter}{i}"));
        let names = numbered('x', states).chain(numbered('u', inputs)).collect();
        Ok(Self { accumulator, names, warnings: Vec::new() })
    }

    /// An empty recording with as many states and inputs as the problem's cost has.
    pub fn for_problem(problem: &Problem, settings: RecordingSettings) -> Result<Self> {
        let cost = problem.required_cost()?;
        Self::new(cost.q().nrows(), cost.r().nrows(), settings)
    }

    /// The number of states, n.
    pub fn states(&self) -> usize {
        self.accumulator.layout().states
    }

    /// The number of inputs, m.
    pub fn inputs(&self) -> usize {
        self.accumulator.layout().inputs
    }

    /// The samples taken so far.
    pub fn samples(&self) -> u64 {
        self.accumulator.samples()
    }

    /// Adds the next sample: the state at time `t`, and the input applied from then on.
    pub fn push(&mut self, t: f64, x: &[f64], u: &[f64]) -> Result<()> {
        self.push_to(0, t, x, u)
    }

    /// Adds the next sample of the trajectory labelled `path`. Trajectories may be interleaved.
    pub fn push_to(&mut self, path: u64, t: f64, x: &[f64], u: &[f64]) -> Result<()> {
        self.accumulator.push(path, t, x, u).map_err(|fault| Error::bad_input(self.explain(fault)))
    }

    /// Ends every trajectory, so that the next samples start new ones.
    pub fn end_trajectories(&mut self) {
        self.accumulator.end_trajectories();
    }

    /// Adds whole trajectories, and ends those that were open.
    ///
    /// | | `t` | `x` | `u` |
    /// |---|---|---|---|
    /// | One trajectory | N | N×n or n×N | N×m or m×N |
    /// | P of them | N or P×N | P×N×n or N×n×P | P×N×m or N×m×P |
    ///
    /// An axis of length 1 may be left out. Held inputs may lack their last sample.
    pub fn add_arrays(
        &mut self,
        t: &ArrayRef<f64, impl Dimension>,
        x: &ArrayRef<f64, impl Dimension>,
        u: &ArrayRef<f64, impl Dimension>,
        options: &Options,
    ) -> Result<()> {
        Variables::in_memory(t, x, u).feed(self, options)
    }

    /// The same, where `path` labels the trajectory of each of the N samples.
    pub fn add_labelled_arrays(
        &mut self,
        path: &ArrayRef<f64, impl Dimension>,
        t: &ArrayRef<f64, impl Dimension>,
        x: &ArrayRef<f64, impl Dimension>,
        u: &ArrayRef<f64, impl Dimension>,
        options: &Options,
    ) -> Result<()> {
        let path = Some(Variable::in_memory("path", path));
        Variables { path, ..Variables::in_memory(t, x, u) }.feed(self, options)
    }

    /// Adds the trajectories of a file, and ends those that were open.
    ///
    /// It is a table (CSV or TSV, gzipped or not), or a `.npz` or `.mat` file whose variables are
    /// as for [`add_arrays`](Self::add_arrays).
    pub fn read(
        &mut self,
        file: impl AsRef<Path>,
        format: &RecordingFormat,
        options: &Options,
    ) -> Result<()> {
        let file = file.as_ref();
        let input = Input::open(file)?;
        self.end_trajectories();
        let outcome = match Format::of(&input.head) {
            Some(kind) => array_file::read(self, (input, kind), file, format, options),
            None => table::read(self, input, file, format, options),
        };
        self.end_trajectories();
        outcome.map_err(|error| error.in_file(file))
    }

    /// Lets messages call signals what `file` calls them, and notes the names that have no role.
    fn adopt_names(&mut self, columns: &Columns, names: &[String], file: &Path) {
        if columns.signals().count() == self.names.len() {
            for (own, column) in self.names.iter_mut().zip(columns.signals()) {
                let numbered = own.split(' ').next().unwrap_or_default();
                if !numbered.eq_ignore_ascii_case(&names[column]) {
                    *own = format!("{numbered} ({})", quoted(&names[column]));
                }
            }
        }
        self.note(file, columns.unused(names));
    }

    /// Keeps a warning about `file`, unless another file brought the same.
    fn note(&mut self, file: &Path, warning: Option<String>) {
        let is_new = |warning: &String| !self.warnings.iter().any(|old| old.ends_with(warning));
        let Some(warning) = warning.filter(is_new) else { return };
        match self.warnings.len() {
            ..MAX_WARNINGS => self.warnings.push(format!("{}: {warning}", file.display())),
            MAX_WARNINGS => self.warnings.push("further files brought further warnings".to_owned()),
            _ => {}
        }
    }

    fn name(&self, signal: Signal) -> &str {
        match signal {
            Signal::State(i) => &self.names[i],
            Signal::Input(i) => &self.names[self.states() + i],
        }
    }

    fn explain(&self, fault: BadSample) -> String {
        match fault {
            BadSample::Size => format!(
                "a sample needs a state of length {} and an input of length {}",
                self.states(),
                self.inputs()
            ),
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
                 differs; write t with more digits or, if this is another trajectory, label the \
                 trajectories with `path`"
                .to_owned(),
        }
    }
}

/// Reports progress, and gives up if asked to.
fn checkpoint(options: &Options, unit: &'static str, done: u64, total: u64) -> Result<()> {
    if options.stop_requested() {
        return Err(Error::new(ErrorKind::Stopped, "reading the recording was cancelled"));
    }
    options.report(unit, done, total);
    Ok(())
}

/// The key of the trajectory that a number labels. Adding zero makes −0 equal to 0.
fn path_key(label: f64) -> u64 {
    (label + 0.0).to_bits()
}
