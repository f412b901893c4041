//! The public accumulator of recorded samples.

use std::path::Path;

use ndarray::{ArrayRef, Dimension};
use slqmc_features::recording::{Estimator, Settings};
use slqmc_model::limits::check_positive;
use slqmc_model::{Time, limits_of_each_input};
use slqmc_vi::identification::Sampling;

use super::arrays::{Times, Variables};
use super::columns::Wanted;
use super::format::RecordingFormat;
use super::intake::Intake;
use super::read;
use super::shapes::Variable;
use super::sink::Moment;
use crate::{Invalid, Options, Problem, Result};

/// Running sums over recorded samples, in memory that does not grow with their number.
///
/// Feed it the time, the full state and the input, then call [`learn_from_data`](crate::learn_from_data). More samples may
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
    pub(super) intake: Intake,
    /// How many of the inputs, the last, are a game's disturbances.
    disturbances: usize,
}

impl Recording {
    /// An empty recording of a plant with this many states and inputs, at most 512 together. A
    /// game's disturbances count as its last inputs.
    pub fn new(states: usize, inputs: usize, settings: Settings) -> Result<Self> {
        let sampling =
            Sampling { states, inputs, settings, velocities: Vec::new(), discrete: false };
        Ok(Self { intake: Intake::new(sampling)?, disturbances: 0 })
    }

    /// An empty recording with as many states and inputs as the problem's cost has. A game has its
    /// plant's disturbances too, or else one.
    pub fn for_problem(problem: &Problem, settings: Settings) -> Result<Self> {
        let in_plant = problem.plant.as_ref().map_or(1, |plant| plant.disturbances().max(1));
        let is_game = problem.required_cost()?.gamma().is_some();
        Self::for_game(problem, if is_game { in_plant } else { 0 }, settings)
    }

    /// The same with this many disturbances, which follow the inputs in each sample.
    pub fn for_game(problem: &Problem, disturbances: usize, settings: Settings) -> Result<Self> {
        let cost = problem.required_cost()?;
        let sampling = Sampling {
            states: cost.q().nrows(),
            inputs: cost.r().nrows().saturating_add(disturbances),
            settings,
            velocities: Vec::new(),
            discrete: problem.time() == Some(Time::Discrete),
        };
        Ok(Self { intake: Intake::new(sampling)?, disturbances })
    }

    /// Takes the first state of each pair as the rate of the second, as an encoder's velocity is.
    /// States count from 0. What is given for such a state is ignored, and a file need not hold it.
    pub fn with_velocities(self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Result<Self> {
        let velocities: Vec<_> = pairs.into_iter().collect();
        let refuse = |reason: &str| Err(Invalid::new("velocities", reason).into());
        let states: Vec<usize> = velocities.iter().flat_map(|&(rate, of)| [rate, of]).collect();
        if self.samples() > 0 {
            return refuse("come too late; set them before the first sample");
        }
        if states.iter().any(|&state| state >= self.states()) {
            return refuse(&format!("name a state beyond the {} that there are", self.states()));
        }
        if (1..states.len()).any(|i| states[..i].contains(&states[i])) {
            return refuse("name a state twice; pair each velocity with a position of its own");
        }
        if !states.is_empty() && self.intake.settings().estimator == Estimator::Quadratic {
            return refuse("are not for the quadratic estimator; use the default one");
        }
        let mut intake = Intake::new(Sampling { velocities, ..self.intake.sampling })?;
        intake.limits = self.intake.limits;
        Ok(Self { intake, ..self })
    }

    /// Clips the inputs of later samples to (low, high), as an actuator does that the log shows the
    /// command of. Give one pair for all inputs, or one for each.
    pub fn with_input_limits(
        mut self,
        limits: impl IntoIterator<Item = (f64, f64)>,
    ) -> Result<Self> {
        let limits: Vec<_> = limits.into_iter().collect();
        self.intake.limits = limits_of_each_input(&limits, self.inputs() - self.disturbances)?;
        Ok(self)
    }

    /// The number of states, n.
    pub fn states(&self) -> usize {
        self.intake.sampling.states
    }

    /// The number of inputs, m, with a game's disturbances.
    pub fn inputs(&self) -> usize {
        self.intake.sampling.inputs
    }

    /// The samples taken so far.
    pub fn samples(&self) -> u64 {
        self.intake.samples()
    }

    /// Adds the next sample: the state at time `t`, and the input applied from then on.
    pub fn push(&mut self, t: f64, x: &[f64], u: &[f64]) -> Result<()> {
        self.push_to(0, t, x, u)
    }

    /// Adds the next sample of the trajectory labelled `path`. Trajectories may be interleaved.
    pub fn push_to(&mut self, path: u64, t: f64, x: &[f64], u: &[f64]) -> Result<()> {
        self.intake.add(path, Moment::At(t), x, u)
    }

    /// Ends every trajectory, so that the next samples start new ones.
    pub fn end_trajectories(&mut self) {
        self.intake.end_trajectories();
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
        self.feed(Times::Given(Variable::in_memory("t", t)), x, u, None, options)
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
        self.feed(Times::Given(Variable::in_memory("t", t)), x, u, path, options)
    }

    /// The same for samples that have no times, but are `sample_time` apart.
    pub fn add_evenly_sampled_arrays(
        &mut self,
        path: Option<&ArrayRef<f64, ndarray::Ix1>>,
        sample_time: f64,
        x: &ArrayRef<f64, impl Dimension>,
        u: &ArrayRef<f64, impl Dimension>,
        options: &Options,
    ) -> Result<()> {
        check_positive("sample_time", sample_time)?;
        self.feed(
            Times::Even(sample_time),
            x,
            u,
            path.map(|path| Variable::in_memory("path", path)),
            options,
        )
    }

    fn feed<'a>(
        &mut self,
        t: Times<'a>,
        x: &'a ArrayRef<f64, impl Dimension>,
        u: &'a ArrayRef<f64, impl Dimension>,
        path: Option<Variable<'a>>,
        options: &Options,
    ) -> Result<()> {
        let (x, u) =
            (vec![Some(Variable::in_memory("x", x))], vec![Some(Variable::in_memory("u", u))]);
        let (format, sampling) = (RecordingFormat::default(), self.intake.sampling.clone());
        let wanted = Wanted::new(&format, &sampling, self.disturbances);
        self.end_trajectories();
        options
            .on_threads(|| Variables { t, x, u, path }.feed(&mut self.intake, wanted, options))?;
        self.end_trajectories();
        Ok(())
    }

    /// Adds the trajectories of a file, and ends those that were open.
    ///
    /// It is a table (CSV or TSV, gzipped or not), an `.xlsx` workbook, or a `.npz` or `.mat` file
    /// whose variables are as for [`add_arrays`](Self::add_arrays).
    pub fn read(
        &mut self,
        file: impl AsRef<Path>,
        format: &RecordingFormat,
        options: &Options,
    ) -> Result<()> {
        self.read_all(&[file], format, options)
    }

    /// The same for several files. Where the settings say how to join rates, files that each hold
    /// only some of the signals are merged by time into one trajectory.
    pub fn read_all(
        &mut self,
        files: &[impl AsRef<Path>],
        format: &RecordingFormat,
        options: &Options,
    ) -> Result<()> {
        let (files, sampling): (Vec<_>, _) =
            (files.iter().map(AsRef::as_ref).collect(), self.intake.sampling.clone());
        let wanted = Wanted::new(format, &sampling, self.disturbances);
        options.on_threads(|| read::files(&mut self.intake, &files, wanted, options))
    }
}
