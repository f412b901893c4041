//! Whether episodes share their noise, and the choices that only such a design needs.

use slqmc_features::{CommonNoise, RowLayout};
use slqmc_model::{Invalid, Plant};

use super::checks::{MAX_ROWS, MAX_SUMS};
use super::timing::{Rows, Timing, default_groups, divide};
use crate::experiment::{Experiment, keys_of_independent_noise};
use crate::plant_with_feedback::PlantWithFeedback;
use crate::scheme::Scheme;

/// The paths in a whole batch: one row of Sobol points, with their antithetic twins.
pub(super) const BATCH_PATHS: usize = 64;
/// The longest window, in units of the fastest motion, for which Θ's fixed point surely settles.
const LONGEST: f64 = 0.5;
/// With antithetic pairs a short window costs no variance. In one this short, products of noises
/// weigh little, so few sketches do.
const PAIRED: f64 = 1.0 / 1024.0;

/// The experiment to run if it has common noise, without the keys that then mean nothing, and
/// what to tell the user. Left open, it has where the paper's design is beyond its limits.
pub(super) fn choose(plant: &Plant, asked: &Experiment) -> Option<(Experiment, Vec<String>)> {
    let mut warnings = Vec::new();
    match asked.common_noise {
        Some(true) => {}
        None if asked.sketches.is_some() => {}
        None if asked.episodes.or(asked.windows).is_none() && outgrows_paper(plant, asked) => {
            warnings.push(format!(
                "{} states and {} inputs are beyond the limits of the paper's design, so the \
                 episodes share their noise (common_noise = true)",
                plant.states(),
                plant.inputs()
            ));
        }
        _ => return None,
    }
    let unused = keys_of_independent_noise(asked);
    if !unused.is_empty() {
        warnings.push(format!(
            "common noise has its own episodes, one from each state and input, so these keys are \
             not used: {}",
            unused.join(", ")
        ));
    }
    Some((without_unused_keys(asked), warnings))
}

pub(super) fn without_unused_keys(experiment: &Experiment) -> Experiment {
    Experiment {
        x0: None,
        episodes: None,
        windows: None,
        feedback: None,
        probe: None,
        probe_terms: None,
        probe_bandwidth: None,
        ..experiment.clone().common_noise(true)
    }
}

fn outgrows_paper(plant: &Plant, asked: &Experiment) -> bool {
    let layout = RowLayout { states: plant.states(), inputs: plant.inputs() };
    let Rows { episodes, windows, .. } = Rows::new(asked, layout.states, layout.inputs);
    let groups = default_groups(episodes).min(asked.groups.unwrap_or(u64::MAX));
    let sums = (episodes * windows * groups) as f64 * layout.width() as f64;
    episodes * windows > MAX_ROWS || sums > MAX_SUMS
}

/// One short window. `rate` is that of the plant's fastest motion.
pub(super) fn timing(
    asked: &Experiment,
    plant: &PlantWithFeedback,
    rate: f64,
    scheme: Scheme,
    antithetic: bool,
) -> Result<Timing, Invalid> {
    let sizes = &scheme.definition().step_sizes;
    let is_paired = antithetic || plant.channels() == 0;
    let (length, steps) = if is_paired { sizes.short_paired } else { sizes.short_plain };
    let (step, longest) = (length / steps / rate, LONGEST / rate);
    let usual = if is_paired { length.min(PAIRED) } else { length } / rate;
    let even = |steps: f64| ((steps / 2.0).ceil() * 2.0).max(2.0);
    let wanted = asked.window_length.or(asked.dt.map(|dt| dt * even(usual / dt))).unwrap_or(usual);
    let window_length = wanted.min(longest);
    let dt = match asked.dt {
        Some(dt) if wanted > longest => window_length / even(window_length / dt),
        Some(dt) => dt,
        None if asked.window_length.is_none() => window_length / even(window_length / step),
        None => window_length / even(window_length / step.max(sizes.coarsest / rate)),
    };
    let (window_steps, dt, warning) = divide(window_length, dt, 1)?;
    let shortened = (wanted > longest).then(|| {
        format!(
            "a window of {wanted} is too long for common noise on this plant, so it is shortened \
             to {window_length}, with dt = {dt}"
        )
    });
    let (n, m) = plant.b.dim();
    Ok(Timing {
        episodes: (n + m + usize::from(plant.g.ncols() > 0)) as u64,
        windows: 1,
        window_length,
        window_steps,
        dt,
        probe_terms: 0,
        probe_bandwidth: 0.0,
        warning: shortened.or(warning),
    })
}

/// `reach` is the window's length times the plant's fastest rate.
pub(super) fn plan(
    asked: &Experiment,
    plant: &PlantWithFeedback,
    scales: Vec<f64>,
    reach: f64,
) -> CommonNoise {
    let (n, m) = plant.b.dim();
    let enough = || CommonNoise::sketches_for(n, m, plant.noises.len(), reach);
    CommonNoise { sketches: asked.sketches.map_or_else(enough, |count| count as usize), scales }
}

/// One direction often makes nearly all of the error, so the groups alone give its degrees of
/// freedom. Each keeps a matrix, and needs a block of paths, so large plants take fewer.
pub(super) fn groups(plant: &PlantWithFeedback) -> u64 {
    if plant.a.nrows() <= 64 { 32 } else { 16 }
}
