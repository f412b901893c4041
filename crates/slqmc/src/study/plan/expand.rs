//! From a sweep to its settings: every combination, checked and resolved.

use std::collections::HashMap;

use slqmc_sim::{Design, STREAM_VERSION};
use slqmc_vi::check_solver;

use super::grid::{Axis, Case, Grid, Model, Setup, describe};
use super::tasks::Plan;
use crate::memory::{self, needs};
use crate::study::spec::{Change, Level, MAX_RUNS, Study};
use crate::{Error, Invalid, Options, Problem, Result};

const MAX_SETTINGS: u64 = 100_000;

impl Study {
    /// Checks and resolves every setting, and solves the known plant for the reference.
    pub fn plan(&self, options: &Options) -> Result<Plan> {
        Plan::new(expand(self)?, options)
    }
}

fn expand(study: &Study) -> Result<Grid> {
    let count = count_settings(study).map_err(|error| in_study(study, error.into()))?;
    let axes = study.axes.iter().map(|axis| Axis {
        key: axis.key.to_owned(),
        labels: axis.levels.iter().map(|level| level.label.clone()).collect(),
    });
    let names: Vec<_> = study.problems.iter().map(|(name, _)| name.as_str()).collect();
    let mut grid = Grid {
        title: study.title.clone().unwrap_or_else(|| format!("A study of {}", names.join(", "))),
        replications: study.replications,
        stream_version: STREAM_VERSION,
        axes: axes.collect(),
        models: Vec::new(),
        setups: Vec::new(),
        cases: Vec::new(),
        warnings: study.warning.iter().cloned().collect(),
    };
    for (name, problem) in &study.problems {
        memory::check("the study", needs::solving(problem.required_plant()?))?;
        let bare =
            Problem::new(problem.required_plant()?.clone(), problem.required_cost()?.clone());
        grid.models.push(Model { name: name.clone(), problem: bare.to_toml() });
        grid.warnings.extend(problem.warnings());
    }
    let mut numbers = HashMap::new();
    for setting in 0..count {
        let places = grid.places(setting);
        let levels: Vec<_> = study.axes.iter().zip(places).map(|(a, i)| &a.levels[i]).collect();
        let (model, problem, design) = resolve(study, &levels)?;
        let setup = Setup { model, experiment: design.experiment };
        // Settings that differ only in the solver, or in nothing once resolved, share their paths.
        let spelling = serde_json::to_string(&setup).expect("settings are plain JSON");
        let setup = *numbers.entry(spelling).or_insert_with(|| {
            grid.setups.push(setup);
            grid.setups.len() - 1
        });
        grid.cases.push(Case { setup, solver: problem.solver });
        grid.warnings.extend(design.warnings);
    }
    grid.warnings.sort();
    grid.warnings.dedup();
    Ok(grid)
}

fn count_settings(study: &Study) -> std::result::Result<usize, Invalid> {
    let settings: f64 = study.axes.iter().map(|axis| axis.levels.len() as f64).product();
    let runs = settings * study.replications as f64;
    if settings > MAX_SETTINGS as f64 || runs > MAX_RUNS as f64 {
        let reason = format!(
            "makes {settings} settings and {runs} runs, and the limits are {MAX_SETTINGS} and \
             {MAX_RUNS}; sweep fewer values, use fewer replications, or split the study"
        );
        return Err(Invalid::new("sweep", reason));
    }
    Ok(settings as usize)
}

/// The number of the setting's problem, that problem with the setting's keys, and its design.
fn resolve(study: &Study, levels: &[&Level]) -> Result<(usize, Problem, Design)> {
    let model = levels.iter().find_map(|level| level.problem).unwrap_or(0);
    let mut problem = study.problems[model].1.clone();
    let swept = levels.iter().flat_map(|level| &level.changes);
    let changes: Vec<&Change> = study.fixed.iter().chain(swept).collect();
    for change in &changes {
        problem.set(change.key, change.value.clone())?;
    }
    let plant = problem.required_plant()?;
    let cost = problem.required_cost()?;
    slqmc_vi::check_cost(plant, cost).map_err(|error| problem.blame(error))?;
    if cost.horizon().is_some() {
        let reason = "has no place in a study, which judges stabilising gains; leave it out";
        return Err(problem.blame(Invalid::new("cost.horizon", reason)));
    }
    let design = check_solver(&problem.solver, plant.states(), plant.inputs())
        .and_then(|()| Design::new(plant, &problem.experiment))
        .map_err(|invalid| blame(study, levels, &changes, &problem, invalid))?;
    Ok((model, problem, design))
}

/// Names the setting, and the line of the study or of the problem that gave the faulty key.
fn blame(
    study: &Study,
    levels: &[&Level],
    changes: &[&Change],
    problem: &Problem,
    mut invalid: Invalid,
) -> Error {
    if !levels.is_empty() {
        let values = study.axes.iter().zip(levels).map(|(axis, level)| (axis.key, &level.label));
        invalid.reason += &format!(" (in the setting {})", describe(values));
    }
    match changes.iter().rfind(|change| change.dotted() == invalid.key) {
        Some(Change { line: Some(line), .. }) => {
            in_study(study, Error::from(invalid).at_line(*line))
        }
        Some(_) => invalid.into(),
        None => problem.blame(invalid),
    }
}

fn in_study(study: &Study, error: Error) -> Error {
    if let Some(file) = &study.file { error.in_file(file) } else { error }
}
