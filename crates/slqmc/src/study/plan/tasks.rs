//! A study with every choice made, and its division into tasks.

use serde::{Deserialize, Serialize};
use slqmc_sim::Design;
use slqmc_vi::check_solver;

use super::grid::{Grid, Model, Setup};
use crate::memory::needs;
use crate::reference::Truth;
use crate::{Cost, Error, Experiment, Options, Plant, Problem, Result, Shard};

/// Where the seed draws the episodes, the bias is taken over this many replications' designs.
const BIAS_DESIGNS: u64 = 8;

/// A checked study, ready to run.
#[derive(Debug, Clone)]
pub struct Plan {
    pub(crate) grid: Grid,
    /// One for each model.
    pub(crate) references: Vec<SolvedModel>,
    /// One for each setup.
    pub(crate) loads: Vec<Load>,
    /// The setup whose first replication stands for the study in plots: the largest.
    pub(crate) featured: usize,
}

/// A model and its exact answer.
#[derive(Debug, Clone)]
pub(crate) struct SolvedModel {
    pub problem: Problem,
    pub plant: Plant,
    pub cost: Cost,
    pub exact: slqmc_vi::Solution,
}

/// The work in one simulation of a setup.
#[derive(Debug, Clone)]
pub(crate) struct Load {
    /// The settings that learn from it.
    pub settings: Vec<usize>,
    pub path_steps: u64,
    /// The memory of one task.
    pub bytes: f64,
    /// Guesses at the time on one core.
    pub sampled_seconds: f64,
    pub exact_seconds: f64,
}

/// One simulation, or its exact moments, and the solves that share it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Task {
    pub exact: bool,
    #[serde(rename = "source")]
    pub setup: usize,
    pub replication: u64,
}

impl Plan {
    pub(crate) fn new(grid: Grid, options: &Options) -> Result<Self> {
        let references = grid.models.iter().map(|model| SolvedModel::new(model, options));
        let references = references.collect::<Result<Vec<_>>>()?;
        let load = |setup: &Setup| {
            let plant = &references[setup.model].plant;
            Design::new(plant, &setup.experiment).map(|design| Load::new(plant, design))
        };
        let mut loads = grid.setups.iter().map(load).collect::<std::result::Result<Vec<_>, _>>()?;
        for (setting, case) in grid.cases.iter().enumerate() {
            let plant = &references[grid.setups[case.setup].model].plant;
            check_solver(&case.solver, plant.states(), plant.inputs())?;
            loads[case.setup].settings.push(setting);
        }
        let featured = (0..loads.len()).max_by_key(|&setup| loads[setup].path_steps).unwrap_or(0);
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

    /// The replications of a setup that have a task of this kind.
    pub(crate) fn replications(&self, setup: usize, exact: bool) -> u64 {
        let Experiment { x0, probe, probe_terms, .. } = &self.grid.setups[setup].experiment;
        // Under constant inputs the exact rows are linear in E z̄, so any episodes give one Θ.
        let one_bias = x0.is_some() && probe.is_some() || *probe_terms == Some(0);
        let designs = if one_bias { 1 } else { BIAS_DESIGNS };
        if exact { designs.min(self.grid.replications) } else { self.grid.replications }
    }

    /// The shard's tasks. Like tasks are neighbours, so dealing them in turn shares out the work.
    pub(crate) fn tasks(&self, shard: Shard) -> impl Iterator<Item = Task> {
        let setups = 0..self.grid.setups.len();
        let kinds = [false, true].map(|exact| setups.clone().map(move |setup| (exact, setup)));
        let tasks = kinds.into_iter().flatten().flat_map(|(exact, setup)| {
            let task = move |replication| Task { exact, setup, replication };
            (0..self.replications(setup, exact)).map(task)
        });
        tasks.skip(shard.index() as usize).step_by(shard.count() as usize)
    }

    /// The number of tasks in the whole study.
    pub(crate) fn task_count(&self) -> usize {
        self.tasks(Shard::WHOLE).count()
    }

    /// The rows of `runs.csv` that a task gives.
    pub(crate) fn runs_in(&self, task: Task) -> u64 {
        if task.exact { 0 } else { self.loads[task.setup].settings.len() as u64 }
    }

    pub(crate) fn guess_seconds(&self, task: Task) -> f64 {
        const SOLVE: f64 = 1e-4;
        let load = &self.loads[task.setup];
        let simulating = if task.exact { load.exact_seconds } else { load.sampled_seconds };
        simulating + SOLVE * load.settings.len() as f64
    }

    pub(crate) fn reference(&self, setup: usize) -> &SolvedModel {
        &self.references[self.grid.setups[setup].model]
    }

    pub(crate) fn featured_task(&self) -> Task {
        Task { exact: false, setup: self.featured, replication: 0 }
    }

    /// The experiment's own seed for replication 0, so that `learn` repeats that run.
    ///
    /// An odd multiplier keeps replications apart, also from those of nearby seeds, and 48 bits
    /// survive a spreadsheet.
    pub(crate) fn seed(&self, task: Task) -> u64 {
        let seed = self.grid.setups[task.setup].experiment.seed.unwrap_or_default();
        seed ^ (task.replication.wrapping_mul(0x9e37_79b9_7f4b) & ((1 << 48) - 1))
    }
}

impl SolvedModel {
    fn new(model: &Model, options: &Options) -> Result<Self> {
        let problem = Problem::from_toml(&model.problem)?;
        let (plant, cost) = (problem.required_plant()?.clone(), problem.required_cost()?.clone());
        let cause = match options.on_threads(|| Truth::of(&problem, options))? {
            Truth::Known(exact) => return Ok(Self { problem, plant, cost, exact: *exact }),
            Truth::NoSolution(error) => error.to_string(),
            Truth::Unknown => "it could not be found; `slqmc solve` tells why".to_owned(),
        };
        let name = &model.name;
        Err(Error::no_answer(format!("a study needs the exact solution of {name}, but {cause}")))
    }
}

impl Load {
    fn new(plant: &Plant, design: Design) -> Self {
        const FLOPS: f64 = 3e10;
        /// The cost of starting and storing a batch, for each of its sums.
        const SUM: f64 = 3e-8;
        let plan = &design.plan;
        let steps = plan.episodes as u64 * plan.path_steps();
        let path_steps = steps.saturating_mul(plan.paths);
        let (fit, sums) = (plan.learning_flops() / FLOPS, SUM * plan.running_sums());
        let moments = 1e-6 + 20.0 * plan.states as f64 * design.path_step_flops() / FLOPS;
        Self {
            settings: Vec::new(),
            path_steps,
            bytes: needs::simulating_and_learning(plant, plan, 1),
            sampled_seconds: fit + sums + path_steps as f64 * design.path_step_flops() / FLOPS,
            exact_seconds: fit + steps as f64 * moments,
        }
    }
}
