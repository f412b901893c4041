//! A study with every choice made, and its division into jobs.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use slqmc_sim::Design;
use slqmc_vi::check_solver;

use super::request::MAX_RUNS;
use crate::reference::Truth;
use crate::{Cost, Error, Experiment, Options, Plant, Problem, Result, Shard, Solver};

/// Where the seed draws the episodes, the bias is taken over this many replications' designs.
const BIAS_DESIGNS: u64 = 8;

/// A checked study, ready to run.
#[derive(Debug, Clone)]
pub struct Plan {
    pub(super) grid: Grid,
    /// One for each model.
    pub(super) references: Vec<Reference>,
    /// One for each source.
    pub(super) loads: Vec<Load>,
    /// The source whose first replication stands for the study in plots: the largest.
    pub(super) featured: usize,
}

/// All that decides a study's numbers. It is stored with the results, so its names are fixed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Grid {
    pub title: String,
    pub replications: u64,
    pub stream_version: u32,
    pub axes: Vec<Axis>,
    pub models: Vec<Model>,
    pub sources: Vec<Source>,
    /// One for each setting. The last axis varies fastest.
    pub cases: Vec<Case>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Axis {
    pub key: String,
    pub labels: Vec<Json>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Model {
    pub name: String,
    /// The plant and the cost, as a problem file.
    pub problem: String,
}

/// One experiment on one model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Source {
    pub model: usize,
    pub experiment: Experiment,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Case {
    pub source: usize,
    pub solver: Solver,
}

/// A model and its exact answer.
#[derive(Debug, Clone)]
pub(super) struct Reference {
    pub problem: Problem,
    pub plant: Plant,
    pub cost: Cost,
    pub exact: slqmc_vi::Solution,
}

/// The work in one simulation of a source.
#[derive(Debug, Clone)]
pub(super) struct Load {
    /// The settings that learn from it.
    pub settings: Vec<usize>,
    pub path_steps: u64,
    /// Guesses at the time on one core.
    pub sampled_seconds: f64,
    pub exact_seconds: f64,
}

/// One simulation, or its exact moments, and the solves that share it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Job {
    pub exact: bool,
    pub source: usize,
    pub replication: u64,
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

    pub fn source_of(&self, setting: usize) -> &Source {
        &self.sources[self.cases[setting].source]
    }

    /// How `other` differs in what its jobs compute. Titles and replications may change freely.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let problems = |grid: &Self| -> Vec<_> {
            grid.models.iter().map(|model| Problem::from_toml(&model.problem).ok()).collect()
        };
        [
            (problems(self) != problems(other), "plant or cost"),
            (self.axes != other.axes, "sweep"),
            (self.sources != other.sources, "experiment"),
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
            && self.sources.len() <= self.cases.len()
            && self.cases.iter().all(|case| case.source < self.sources.len())
            && self.sources.iter().all(|source| source.model < self.models.len())
    }
}

impl Plan {
    pub(super) fn new(grid: Grid, options: &Options) -> Result<Self> {
        let references = grid.models.iter().map(|model| Reference::new(model, options));
        let references = references.collect::<Result<Vec<_>>>()?;
        let load = |source: &Source| {
            Design::new(&references[source.model].plant, &source.experiment).map(Load::new)
        };
        let mut loads =
            grid.sources.iter().map(load).collect::<std::result::Result<Vec<_>, _>>()?;
        for (setting, case) in grid.cases.iter().enumerate() {
            let plant = &references[grid.sources[case.source].model].plant;
            check_solver(&case.solver, plant.states(), plant.inputs())?;
            loads[case.source].settings.push(setting);
        }
        let featured = (0..loads.len()).max_by_key(|&source| loads[source].path_steps).unwrap_or(0);
        Ok(Self { grid, references, loads, featured })
    }

    /// The number of runs: the settings times the replications.
    pub fn runs(&self) -> u64 {
        self.grid.cases.len() as u64 * self.grid.replications
    }

    /// What is valid, but probably not what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.grid.warnings
    }

    /// The replications of a source that have a job of this kind.
    pub(super) fn replications(&self, source: usize, exact: bool) -> u64 {
        let Experiment { x0, probe, probe_terms, .. } = &self.grid.sources[source].experiment;
        // Under constant inputs the exact rows are linear in E z̄, so any episodes give one Θ.
        let one_bias = x0.is_some() && probe.is_some() || *probe_terms == Some(0);
        let designs = if one_bias { 1 } else { BIAS_DESIGNS };
        if exact { designs.min(self.grid.replications) } else { self.grid.replications }
    }

    /// The shard's jobs. Like jobs are neighbours, so dealing them in turn shares out the work.
    pub(super) fn jobs(&self, shard: Shard) -> impl Iterator<Item = Job> {
        let sources = 0..self.grid.sources.len();
        let kinds = [false, true].map(|exact| sources.clone().map(move |source| (exact, source)));
        let jobs = kinds.into_iter().flatten().flat_map(|(exact, source)| {
            let job = move |replication| Job { exact, source, replication };
            (0..self.replications(source, exact)).map(job)
        });
        jobs.skip(shard.index() as usize).step_by(shard.count() as usize)
    }

    /// The rows of `runs.csv` that a job gives.
    pub(super) fn runs_in(&self, job: Job) -> u64 {
        if job.exact { 0 } else { self.loads[job.source].settings.len() as u64 }
    }

    pub(super) fn guess_seconds(&self, job: Job) -> f64 {
        const SOLVE: f64 = 1e-4;
        let load = &self.loads[job.source];
        let simulating = if job.exact { load.exact_seconds } else { load.sampled_seconds };
        simulating + SOLVE * load.settings.len() as f64
    }

    pub(super) fn reference(&self, source: usize) -> &Reference {
        &self.references[self.grid.sources[source].model]
    }

    pub(super) fn featured_job(&self) -> Job {
        Job { exact: false, source: self.featured, replication: 0 }
    }

    /// The experiment's own seed for replication 0, so that `learn` repeats that run.
    ///
    /// An odd multiplier keeps replications apart, also from those of nearby seeds, and 48 bits
    /// survive a spreadsheet.
    pub(super) fn seed(&self, job: Job) -> u64 {
        let seed = self.grid.sources[job.source].experiment.seed.unwrap_or_default();
        seed ^ (job.replication.wrapping_mul(0x9e37_79b9_7f4b) & ((1 << 48) - 1))
    }
}

impl Reference {
    fn new(model: &Model, options: &Options) -> Result<Self> {
        let problem = Problem::from_toml(&model.problem)?;
        let (plant, cost) = (problem.required_plant()?.clone(), problem.required_cost()?.clone());
        let cause = match Truth::of(&problem, options)? {
            Truth::Known(exact) => return Ok(Self { problem, plant, cost, exact: *exact }),
            Truth::Absent(error) => error.to_string(),
            Truth::Unknown => "it could not be found; `slqmc solve` tells why".to_owned(),
        };
        let name = &model.name;
        Err(Error::no_answer(format!("a study needs the exact solution of {name}, but {cause}")))
    }
}

impl Load {
    fn new(design: Design) -> Self {
        const FLOPS: f64 = 3e10;
        /// The cost of starting and storing a batch, for each of its sums.
        const SUM: f64 = 3e-8;
        let plan = &design.plan;
        let steps = plan.episodes as u64 * plan.path_steps();
        let path_steps = steps.saturating_mul(plan.paths);
        let width = plan.layout().width() as f64;
        let fit = 4.0 * (plan.episodes * plan.windows) as f64 * width * width / FLOPS;
        let sums = SUM * plan.cells() as f64 * plan.cell_len() as f64;
        let moments = 1e-6 + 20.0 * plan.states as f64 * design.path_step_flops() / FLOPS;
        Self {
            settings: Vec::new(),
            path_steps,
            sampled_seconds: fit + sums + path_steps as f64 * design.path_step_flops() / FLOPS,
            exact_seconds: fit + steps as f64 * moments,
        }
    }
}

/// A swept value as people write it.
pub(super) fn text_of(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Such as `paths = 1000, scheme = euler`. A case stands under its own name.
pub(super) fn describe<'a>(values: impl Iterator<Item = (&'a str, &'a Json)>) -> String {
    let shown = values.map(|(key, value)| match key {
        "problem" | "experiment" | "solver" => text_of(value),
        _ => format!("{key} = {}", text_of(value)),
    });
    shown.collect::<Vec<_>>().join(", ").replace(char::is_control, " ")
}
