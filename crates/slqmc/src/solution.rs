//! What `solve` and `learn` return. Serialised, it is the command line's JSON.

use ndarray::Array2;
use serde::{Serialize, Serializer};
use slqmc_model::matrix::to_rows;
use slqmc_model::{Discount, Time};

use crate::{Experiment, Method, RecordingFit, RecordingSettings, Simd, Solver};

/// A solution of the Riccati equation, with its gain for **u = Kx**.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The optimal cost from x is x'Px.
    #[serde(rename = "P", serialize_with = "rows")]
    pub p: Array2<f64>,
    /// The optimal input is u = Kx, not u = −Kx.
    #[serde(rename = "K", serialize_with = "rows")]
    pub k: Array2<f64>,
    /// In a game, the worst disturbance is d = Kw·x.
    #[serde(
        rename = "Kw",
        serialize_with = "optional_rows",
        skip_serializing_if = "Option::is_none"
    )]
    pub kw: Option<Array2<f64>>,
    /// The poles of the mean under u = Kx, as [real, imaginary] and the slowest first. In discrete
    /// time and under a hold they are those of one step. `None` where data cannot tell.
    pub poles: Option<Vec<[f64; 2]>>,
    /// The least γ at which the game has a value, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub least_gamma: Option<f64>,
    /// The gains up to a finite horizon, if the solver's `schedule` asked for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub schedule: Option<Schedule>,
    /// The method that was asked for.
    pub method: Method,
    /// The iterations that it took.
    pub iterations: u64,
    /// How often value iteration left D_q and went back to P0.
    pub resets: u64,
    /// The Frobenius norm of the Riccati equation's residual.
    pub residual: f64,
    /// Whether K stabilises in mean square: the plant under `solve`, and Θ under `learn`.
    pub stabilising: bool,
    /// The decay rate of E|x|² in closed loop, with any discount. Where decisions come in steps, it is
    /// the share that one step loses, over the step's length.
    pub margin: f64,
    /// Whether the cost observes the known plant exactly. It is reported, not required.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observable: Option<bool>,
    /// The long-run average cost tr(G'PG), where there is additive noise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub average_cost: Option<f64>,
    /// What only a learned solution has.
    #[serde(flatten)]
    pub learning: Option<Learning>,
    /// What the user should know before relying on the answer.
    pub warnings: Vec<String>,
    /// The version, and every setting as resolved.
    pub provenance: Provenance,
}

impl Solution {
    pub(crate) fn new(found: slqmc_vi::Solution, source: &'static str) -> Self {
        let kind = found.kind;
        let provenance = Provenance {
            time: (kind.time == Time::Discrete).then_some(kind.time),
            hold: kind.hold,
            discount_rate: kind.discount.map(Discount::rate),
            gamma: kind.gamma,
            horizon: kind.horizon,
            ..Provenance::new(source, found.solver)
        };
        let is_scheduled = provenance.solver.schedule == Some(true);
        Self {
            p: found.p,
            k: found.k,
            kw: found.kw,
            poles: found.poles,
            least_gamma: None,
            schedule: is_scheduled.then(|| Schedule::new(found.schedule)),
            method: found.method,
            iterations: found.iterations,
            resets: found.resets,
            residual: found.residual,
            stabilising: found.stabilising,
            margin: found.margin,
            observable: found.observable,
            average_cost: found.average_cost,
            learning: None,
            warnings: found.warnings.iter().map(ToString::to_string).collect(),
            provenance,
        }
    }
}

/// The gains from time 0 up to a finite horizon.
///
/// In discrete time, and under a hold, each lasts one step. Otherwise interpolate between them.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Schedule {
    /// The times since the start.
    pub time: Vec<f64>,
    /// The gain at each time, for u = Kx.
    #[serde(rename = "K", serialize_with = "each_in_rows")]
    pub k: Vec<Array2<f64>>,
    /// In a game, that of the worst disturbance; otherwise empty.
    #[serde(rename = "Kw", serialize_with = "each_in_rows", skip_serializing_if = "Vec::is_empty")]
    pub kw: Vec<Array2<f64>>,
}

impl Schedule {
    fn new(decisions: Vec<slqmc_vi::Decision>) -> Self {
        let mut schedule = Self { time: Vec::new(), k: Vec::new(), kw: Vec::new() };
        for decision in decisions {
            schedule.time.push(decision.time);
            schedule.k.push(decision.k);
            schedule.kw.extend(decision.kw);
        }
        schedule
    }
}

/// The error bars of a learned solution, and the data behind it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Learning {
    /// The standard error of each entry of P; `None` if the data are too few to tell.
    #[serde(rename = "P_stderr", serialize_with = "optional_rows")]
    pub p_stderr: Option<Array2<f64>>,
    /// The standard error of each entry of K; `None` if the data are too few to tell.
    #[serde(rename = "K_stderr", serialize_with = "optional_rows")]
    pub k_stderr: Option<Array2<f64>>,
    /// The standard error of each entry of a game's Kw.
    #[serde(
        rename = "Kw_stderr",
        serialize_with = "optional_rows",
        skip_serializing_if = "Option::is_none"
    )]
    pub kw_stderr: Option<Array2<f64>>,
    /// The standard error of the average cost, where there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub average_cost_stderr: Option<f64>,
    /// Under common noise, the relative error of P or K that is owed to what the sketches missed.
    /// The standard errors of sampled paths include it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sketch_error: Option<f64>,
    /// The rank of [δ_xx, δ_xu, δ_uu].
    pub rank: usize,
    /// Its condition number, after scaling.
    pub condition: f64,
    /// The paths in each episode, or the recorded trajectories. Exact moments have none.
    pub paths: u64,
    /// The steps of all paths together.
    pub path_steps: u64,
    /// Whether the statistics lack some of their experiment's paths.
    pub partial: bool,
    /// What the default estimator found in a recording.
    #[serde(flatten)]
    pub recording: Option<RecordingFit>,
    /// The exact answer, where the plant is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<Reference>,
    /// The estimated error, where a tolerance was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accuracy: Option<Accuracy>,
    /// Why the standard errors are no ground for calling a tolerance met.
    #[serde(skip)]
    pub(crate) grave_warning: Option<String>,
}

/// The known plant's verdict on a learned solution.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reference {
    /// The exact P.
    #[serde(rename = "P", serialize_with = "rows")]
    pub p: Array2<f64>,
    /// The exact K.
    #[serde(rename = "K", serialize_with = "rows")]
    pub k: Array2<f64>,
    /// The exact Kw of a game.
    #[serde(
        rename = "Kw",
        serialize_with = "optional_rows",
        skip_serializing_if = "Option::is_none"
    )]
    pub kw: Option<Array2<f64>>,
    /// The learned P's relative error, in the Frobenius norm.
    #[serde(rename = "P_error")]
    pub p_error: f64,
    /// The learned K's relative error, in the Frobenius norm.
    #[serde(rename = "K_error")]
    pub k_error: f64,
    /// The paper's ℛ₁ at the learned P.
    #[serde(rename = "R1", serialize_with = "rows")]
    pub r1: Array2<f64>,
    /// The paper's ℛ₂ at the learned P and K.
    #[serde(rename = "R2", serialize_with = "rows")]
    pub r2: Array2<f64>,
    /// The decay rate of E|x|² when the learned K drives the true plant.
    pub margin: f64,
}

/// How a learned solution stands against the tolerance. Errors are relative, in the Frobenius
/// norm, and the larger of P's and K's.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// What was asked for.
    pub tolerance: f64,
    /// Whether `error` is within it.
    pub met: bool,
    /// The bias plus two standard errors.
    pub error: f64,
    /// One standard error.
    pub sampling_error: f64,
    /// The error that infinitely many paths would leave.
    pub bias: f64,
    /// About how many paths in each episode would meet the tolerance, where more would.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paths_needed: Option<u64>,
}

fn by_name<S: serde::Serializer>(time: &Option<Time>, serializer: S) -> Result<S::Ok, S::Error> {
    time.map(|time| time.to_string()).serialize(serializer)
}

/// Where a solution came from.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// The version of slqmc.
    pub version: &'static str,
    /// What was solved: `plant`, `paths`, `exact moments`, `statistics`, `recordings` or
    /// `simulator`.
    pub source: &'static str,
    /// The solver's settings, as resolved.
    pub solver: Solver,
    /// The experiment, as resolved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub experiment: Option<Experiment>,
    /// How recorded samples became equations.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recording: Option<RecordingSettings>,
    /// The instruction set that simulated the paths.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simd: Option<Simd>,
    /// The horizon of a Riccati flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub horizon: Option<f64>,
    /// The kind of time, if it is discrete.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "by_name")]
    pub time: Option<Time>,
    /// The time for which inputs are held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hold: Option<f64>,
    /// The discount, as a rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discount_rate: Option<f64>,
    /// The level of a game.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gamma: Option<f64>,
}

impl Provenance {
    pub(crate) fn new(source: &'static str, solver: Solver) -> Self {
        let version = env!("CARGO_PKG_VERSION");
        Self {
            version,
            source,
            solver,
            experiment: None,
            recording: None,
            simd: None,
            horizon: None,
            time: None,
            hold: None,
            discount_rate: None,
            gamma: None,
        }
    }
}

fn rows<S: Serializer>(matrix: &Array2<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    to_rows(matrix).serialize(serializer)
}

fn each_in_rows<S: Serializer>(all: &[Array2<f64>], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(all.iter().map(|matrix| to_rows(matrix)))
}

fn optional_rows<S: Serializer>(
    matrix: &Option<Array2<f64>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    matrix.as_ref().map(|matrix| to_rows(matrix)).serialize(serializer)
}
