//! Refusals of bad experiments, made before anything large is allocated.

use ndarray::Array2;
use slqmc_features::{BatchPlan, CommonNoise, MAX_PATHS};
use slqmc_model::limits::{check_count, check_positive};
use slqmc_model::matrix::{check_shape, from_rows};
use slqmc_model::{Invalid, Plant};

use crate::experiment::{Experiment, Sampler};
use crate::plant_with_feedback::PlantWithFeedback;
use crate::random::Sampling;

const MAX_DIMENSION: u64 = 1024;
pub(super) const MAX_ROWS: u64 = 1 << 22;
const MAX_GROUPS: u64 = 1024;
const MAX_PROBE_TERMS: u64 = 4096;
/// Steps along one path.
pub(super) const MAX_STEPS: u64 = 1_000_000_000;
/// Path-steps of the whole experiment.
const MAX_WORK: f64 = 1e17;
/// Running sums, of 24 bytes each.
pub(super) const MAX_SUMS: f64 = (1u64 << 28) as f64;
/// Entries of the step matrices, for each term.
const MAX_STEP_ENTRIES: usize = 1 << 24;

/// Checks each key by itself.
pub(super) fn check_request(plant: &Plant, asked: &Experiment) -> Result<(), Invalid> {
    let (n, m) = (plant.states(), plant.inputs());
    check_count("plant.A", "states in a simulation", n as u64, MAX_DIMENSION)?;
    check_count("plant.B", "inputs in a simulation", m as u64, MAX_DIMENSION)?;
    for (name, count, most) in [
        ("episodes", asked.episodes, MAX_ROWS),
        ("windows", asked.windows, MAX_ROWS),
        ("paths", asked.paths, MAX_PATHS),
        ("groups", asked.groups, MAX_GROUPS),
        ("sketches", asked.sketches, CommonNoise::MAX_SKETCHES as u64),
        ("probe_terms", asked.probe_terms.filter(|&terms| terms > 0), MAX_PROBE_TERMS),
    ] {
        count.map_or(Ok(()), |count| check_count(&key(name), name, count, most))?;
    }
    if asked.groups == Some(1) {
        return Err(Invalid::new(key("groups"), "is 1; standard errors need at least 2"));
    }
    for (name, value) in [
        ("dt", asked.dt),
        ("window_length", asked.window_length),
        ("probe_bandwidth", asked.probe_bandwidth),
    ] {
        value.map_or(Ok(()), |value| check_positive(&key(name), value))?;
    }
    if asked.sketches.is_some() && asked.common_noise == Some(false) {
        return Err(Invalid::new(key("sketches"), "has no effect without common_noise; remove it"));
    }
    check_signals(asked, n, m)
}

pub(super) fn feedback(plant: &Plant, asked: &Experiment) -> Result<Array2<f64>, Invalid> {
    let (n, m) = (plant.states(), plant.inputs());
    let Some(rows) = &asked.feedback else { return Ok(Array2::zeros((m, n))) };
    let feedback = from_rows(&key("feedback"), rows)?;
    let why = "it has a row for each input, a column for each state";
    check_shape(&key("feedback"), &feedback, (m, n), why)?;
    Ok(feedback)
}

fn check_signals(asked: &Experiment, n: usize, m: usize) -> Result<(), Invalid> {
    if let Some(x0) = &asked.x0 {
        check_length("x0", x0.len(), n, "state")?;
        check_finite("x0", x0)?;
    }
    for (name, scale, wanted, each) in [
        ("state_scale", &asked.state_scale, n, "state"),
        ("input_scale", &asked.input_scale, m, "input"),
    ] {
        if let Some(scale) = scale {
            check_length(name, scale.len(), wanted, each)?;
            scale.iter().try_for_each(|&size| check_positive(&key(name), size))?;
        }
    }
    if let Some(probe) = &asked.probe {
        check_length("probe", probe.len(), m, "input")?;
        for terms in probe {
            check_count(&key("probe"), "terms", terms.len().max(1) as u64, MAX_PROBE_TERMS)?;
            check_finite("probe", terms.as_flattened())?;
        }
    }
    for (name, is_set, rival, rival_is_set) in [
        ("state_scale", asked.state_scale.is_some(), "x0", asked.x0.is_some()),
        ("input_scale", asked.input_scale.is_some(), "probe", asked.probe.is_some()),
        ("probe_terms", asked.probe_terms.is_some(), "probe", asked.probe.is_some()),
        ("probe_bandwidth", asked.probe_bandwidth.is_some(), "probe", asked.probe.is_some()),
    ] {
        if is_set && rival_is_set {
            return Err(Invalid::new(
                key(name),
                format!("has no effect beside {rival}; remove one of them"),
            ));
        }
    }
    Ok(())
}

/// Checks the sizes that follow from several keys.
pub(super) fn check_sizes(
    plan: &BatchPlan,
    sampler: Sampler,
    plant: &PlantWithFeedback,
) -> Result<(), Invalid> {
    let larger = if plan.windows > plan.episodes { "windows" } else { "episodes" };
    let rows = (plan.episodes * plan.windows) as u64;
    check_count(&key(larger), "rows (episodes × windows)", rows, MAX_ROWS)?;
    let sums = plan.running_sums();
    if let Some(CommonNoise { sketches, .. }) = plan.common.as_ref().filter(|_| sums > MAX_SUMS) {
        let reason = format!(
            "{sketches} sketches and {} groups make {sums:.1e} running sums for this plant, and the \
             limit is {MAX_SUMS:.1e}; use fewer of either",
            plan.groups
        );
        return Err(Invalid::new(key("sketches"), reason));
    }
    if sums > MAX_SUMS {
        let reason = format!(
            "{} episodes × {} windows × {} groups × {} columns make {sums:.1e} running sums, and \
             the limit is {MAX_SUMS:.1e}; use fewer episodes, windows or groups, or common_noise",
            plan.episodes,
            plan.windows,
            plan.groups,
            plan.layout().width()
        );
        return Err(Invalid::new(key(larger), reason));
    }
    let work = plan.paths as f64 * plan.episodes as f64 * plan.path_steps() as f64;
    if work > MAX_WORK {
        let reason = format!(
            "makes {work:.1e} path-steps, and the limit is {MAX_WORK:.0e}; use fewer paths"
        );
        return Err(Invalid::new(key("paths"), reason));
    }
    check_count(&key("paths"), "paths", plan.paths, plan.most_paths())?;
    if sampler == Sampler::Sobol {
        let most = Sampling::MAX_SOBOL_PATHS * plan.groups as u64;
        check_count(&key("paths"), "paths of Sobol points in this many groups", plan.paths, most)?;
    }
    let most = MAX_STEP_ENTRIES / (plan.states + 3 * plan.inputs);
    let things = "non-zero rows, over all noises, in a simulation of this size";
    check_count("plant.C", things, plant.noisy_rows().max(1) as u64, most as u64)
}

fn check_length(name: &str, length: usize, wanted: usize, each: &str) -> Result<(), Invalid> {
    if length == wanted {
        return Ok(());
    }
    Err(Invalid::new(
        key(name),
        format!("has {length} entries; give {wanted}, one for each {each}"),
    ))
}

fn check_finite(name: &str, values: &[f64]) -> Result<(), Invalid> {
    match values.iter().find(|value| !value.is_finite()) {
        None => Ok(()),
        Some(value) => Err(Invalid::new(key(name), format!("holds {value}; give finite numbers"))),
    }
}

pub(super) fn key(name: &str) -> String {
    format!("experiment.{name}")
}
