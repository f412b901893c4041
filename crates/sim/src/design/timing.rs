//! How many episodes and windows, how long, and in what steps.
//!
//! Left to itself the simulator takes many *short* episodes: one window each, from its own start
//! and under its own constant input. They cannot overflow, have light tails and excite everything.
//! Where the user's keys rule that out, *long* episodes get their rows from a varying probe.

use slqmc_model::Invalid;
use slqmc_model::packing::packed_len;

use super::checks::{MAX_STEPS, key};
use crate::experiment::Experiment;
use crate::plant_with_feedback::PlantWithFeedback;
use crate::scheme::Scheme;

pub(super) struct Timing {
    pub episodes: u64,
    pub windows: u64,
    pub window_length: f64,
    pub window_steps: u64,
    pub dt: f64,
    pub probe_terms: u64,
    pub probe_bandwidth: f64,
    pub warning: Option<String>,
}

impl Timing {
    /// `rate` is that of the plant's fastest motion.
    pub(super) fn new(
        asked: &Experiment,
        plant: &PlantWithFeedback,
        rate: f64,
        scheme: Scheme,
        antithetic: bool,
    ) -> Result<Self, Invalid> {
        let (n, m) = plant.b.dim();
        let Rows { short, episodes, windows } = Rows::new(asked, n, m);

        let given_terms = asked.probe.iter().flatten().flatten();
        let given_frequency =
            given_terms.map(|term| term[1].abs()).chain(asked.probe_bandwidth).fold(0.0, f64::max);
        let rate = rate.max(given_frequency / 4.0);
        let sizes = &scheme.definition().step_sizes;
        let (length, steps) = if short && (antithetic || plant.channels() == 0) {
            sizes.short_paired
        } else if short {
            sizes.short_plain
        } else {
            // The whole episode spans at most 16/rate, which bounds its growth and its tails.
            let length = f64::min(0.5, 16.0 / windows as f64);
            (length, (length * sizes.long_steps).max(4.0))
        };
        let (length, step) = (length / rate, length / rate / steps);
        let even = |steps: f64| ((steps / 2.0).ceil() * 2.0).max(4.0);
        let (window_length, dt) = match (asked.window_length, asked.dt) {
            (Some(length), Some(dt)) => (length, dt),
            (Some(length), None) => {
                let coarsest = if short { sizes.coarsest / rate } else { 0.0 };
                (length, length / even(length / step.max(coarsest)))
            }
            (None, Some(dt)) => (dt * even(length / dt), dt),
            (None, None) => (length, length / even(steps)),
        };
        let (window_steps, dt, warning) = divide(window_length, dt, windows)?;
        Ok(Self {
            episodes,
            windows,
            window_length,
            window_steps,
            dt,
            probe_terms: asked.probe_terms.unwrap_or(if short {
                0
            } else {
                (n + m).clamp(6, 64) as u64
            }),
            // Faster sines would average out within a window.
            probe_bandwidth: asked.probe_bandwidth.unwrap_or((2.0 / window_length).min(4.0 * rate)),
            warning,
        })
    }
}

/// How the paper's design gets its rows.
pub(super) struct Rows {
    short: bool,
    pub episodes: u64,
    pub windows: u64,
}

impl Rows {
    pub(super) fn new(asked: &Experiment, n: usize, m: usize) -> Self {
        let unknowns = packed_len(n + m) as u64;
        // Four rows for each unknown make the fit well conditioned; large plants get by with two.
        let rows = unknowns * if n + m <= 40 { 4 } else { 2 };
        let short = asked.x0.is_none()
            && asked.probe.is_none()
            && asked.probe_terms.map_or(
                asked.probe_bandwidth.is_none()
                    && asked.episodes.is_none_or(|episodes| episodes > unknowns),
                |terms| terms == 0,
            );
        let (episodes, windows) = counts(asked, short, rows, n, m);
        Self { short, episodes, windows }
    }
}

/// The episodes, and the windows in each, that give about `rows` independent rows.
fn counts(asked: &Experiment, short: bool, rows: u64, n: usize, m: usize) -> (u64, u64) {
    const LONG_WINDOWS: u64 = 16;
    let all_alike = asked.x0.is_some() && asked.probe.is_some();
    let episodes = asked.episodes.or(all_alike.then_some(1));
    let windows = asked.windows.unwrap_or(match episodes {
        _ if short => 1,
        Some(_) if all_alike => rows.max(LONG_WINDOWS),
        Some(episodes) => rows.div_ceil(episodes).max(LONG_WINDOWS),
        // A probe that all episodes share must show all its products within one of them.
        None if asked.probe.is_some() => (4 * packed_len(m) as u64).max(LONG_WINDOWS),
        None => LONG_WINDOWS,
    });
    let enough = if short { rows } else { rows.div_ceil(windows).max(2 * packed_len(n) as u64) };
    (episodes.unwrap_or(enough), windows)
}

/// The steps in a window, the step itself, and a warning if it had to be shortened.
pub(super) fn divide(
    window_length: f64,
    dt: f64,
    windows: u64,
) -> Result<(u64, f64, Option<String>), Invalid> {
    const ROUND_OFF: f64 = 1e-9;
    let ratio = window_length / dt;
    if ratio < 1.0 - ROUND_OFF {
        let reason = format!(
            "is {dt}, longer than a window of {window_length}; shorten it, or lengthen window_length"
        );
        return Err(Invalid::new(key("dt"), reason));
    }
    let steps = (ratio * (1.0 - ROUND_OFF)).ceil();
    let total = steps * windows as f64;
    if total > MAX_STEPS as f64 || total.is_nan() {
        let reason = format!(
            "{dt:e} makes {total:.1e} steps along each path, and the limit is {:.0e}; lengthen it, or \
             use fewer or shorter windows",
            MAX_STEPS as f64
        );
        return Err(Invalid::new(key("dt"), reason));
    }
    if steps <= ratio * (1.0 + ROUND_OFF) {
        return Ok((steps as u64, dt, None));
    }
    let shorter = window_length / steps;
    let warning = format!(
        "dt = {dt} does not divide a window of {window_length}, so it is shortened to {shorter}"
    );
    Ok((steps as u64, shorter, Some(warning)))
}

/// Episodes are independent, so the standard errors have episodes · (groups − 1) degrees of
/// freedom. More groups than that needs would cost memory, and accuracy with Sobol points.
pub(crate) fn default_groups(episodes: u64) -> u64 {
    const DEGREES_OF_FREEDOM: u64 = 128;
    (DEGREES_OF_FREEDOM.div_ceil(episodes) + 1).next_power_of_two().min(32)
}
