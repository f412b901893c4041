//! Answers and statistics as text for people.

mod closed_loop;
mod evaluation;
mod numbers;
mod shards;

use std::fmt;

use ndarray::Array2;

pub(crate) use self::numbers::entry;
use self::numbers::{matrix, rough};
pub(crate) use self::shards::missing_shards;
use crate::{Accuracy, Evaluation, Experiment, Learning, Solution, Statistics, Time};

impl fmt::Display for Solution {
    /// The answer as the command line shows it. The layout may change: programs use the fields.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(solution(self).trim_end())
    }
}

impl fmt::Display for Evaluation {
    /// The figures as the command line shows them. The layout may change: programs use the fields.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(table(self.facts()).trim_end())
    }
}

impl fmt::Display for Statistics {
    /// A summary with no matrices. The layout may change: programs use the methods.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(statistics(self).trim_end())
    }
}

fn solution(solution: &Solution) -> String {
    let learning = solution.learning.as_ref();
    let bars = |of: fn(&Learning) -> &Option<Array2<f64>>| {
        learning.and_then(|learning| of(learning).as_ref())
    };
    let mut text = heading(solution);
    let p_title =
        solution.provenance.horizon.map_or("P".to_owned(), |horizon| format!("P({horizon})"));
    text += &matrix(&p_title, &solution.p, bars(|learning| &learning.p_stderr));
    text += &matrix("K, for u = Kx", &solution.k, bars(|learning| &learning.k_stderr));
    if let Some(kw) = &solution.kw {
        text += &matrix(
            "Kw, for the worst disturbance d = Kw·x",
            kw,
            bars(|learning| &learning.kw_stderr),
        );
    }
    text + "\n" + &table(facts(solution))
}

pub(crate) fn heading(solution: &Solution) -> String {
    let Some(learning) = &solution.learning else {
        let what = if solution.provenance.horizon.is_some() {
            "Riccati flow"
        } else {
            "Stabilising solution"
        };
        return format!("{what} of the known plant\n");
    };
    let what = match &learning.accuracy {
        Some(accuracy) if !accuracy.met => "TOLERANCE NOT REACHED. Best estimate from",
        _ if learning.partial => "Learned from partial",
        _ => "Learned from",
    };
    let has_bars = learning.p_stderr.as_ref().is_some_and(|bars| bars.iter().any(|&bar| bar > 0.0));
    let bars = if has_bars { ", ± one standard error" } else { "" };
    format!("{what} {}{bars}\n", solution.provenance.source)
}

pub(crate) fn facts(solution: &Solution) -> Vec<(&'static str, String)> {
    let Solution { method, iterations, resets, residual, .. } = solution;
    let mut facts = Vec::new();
    let experiment = solution.provenance.experiment.as_ref();
    facts.extend(experiment.map(describe_experiment).unwrap_or_default());
    if let Some(learning) = &solution.learning {
        let Learning { paths, path_steps, rank, condition, .. } = *learning;
        match experiment {
            Some(_) if paths == 0 => {}
            Some(experiment) => {
                facts.push(("paths", describe_paths(experiment, paths, path_steps)))
            }
            None => facts
                .push(("recorded", format!("{path_steps} steps along {}", counted(paths, "path")))),
        }
        facts.extend(learning.recording.iter().map(|fit| ("the log", fit.summary())));
        facts.push(("rank", format!("{rank}, full; condition number {}", rough(condition))));
    }
    let how =
        if solution.provenance.horizon.is_some() { "flow".to_owned() } else { method.to_string() };
    let (iterations, resets) = (counted(*iterations, "iteration"), counted(*resets, "reset"));
    facts.push(("method", format!("{how}: {iterations}, {resets}, residual {residual:.1e}")));
    facts.extend(closed_loop::facts(solution));
    facts.extend(
        solution
            .observable
            .map(|is| ("observable", if is { "yes, exactly" } else { "no" }.to_owned())),
    );
    if let Some(cost) = solution.average_cost {
        let bar = solution.learning.as_ref().and_then(|learning| learning.average_cost_stderr);
        facts.push((
            "average cost",
            format!("tr(G'PG) = {}", entry(cost, bar.unwrap_or(0.0), cost.abs())),
        ));
    }
    facts.extend(solution.learning.iter().flat_map(errors));
    facts
}

fn errors(learning: &Learning) -> Vec<(&'static str, String)> {
    let mut facts = Vec::new();
    if let Some(accuracy) = &learning.accuracy {
        let Accuracy { tolerance, error, bias, .. } = accuracy;
        facts.push((
            "est. error",
            format!(
                "{error:.1e} (bias {bias:.1e}, plus two standard errors); tolerance {tolerance:e}"
            ),
        ));
    }
    if let Some(reference) = &learning.reference {
        let (p, k) = (reference.p_error, reference.k_error);
        facts.push((
            "true error",
            format!("P {p:.1e}, K {k:.1e} (relative, against the known plant)"),
        ));
        let [r1, r2] =
            [&reference.r1, &reference.r2].map(|residual| slqmc_model::matrix::norm(residual));
        facts.push(("residuals", format!("‖R1‖ {r1:.1e}, ‖R2‖ {r2:.1e}")));
    }
    facts
}

fn statistics(statistics: &Statistics) -> String {
    let experiment = statistics.experiment();
    let size = format!(
        "{}, {}",
        counted(statistics.states() as u64, "state"),
        counted(statistics.inputs() as u64, "input")
    );
    let mut facts = vec![("plant", size)];
    facts.extend(
        (statistics.time() != Time::Continuous).then(|| ("time", statistics.time().to_string())),
    );
    facts.extend((statistics.disturbances() > 0).then(|| {
        ("disturbances", format!("the last {}", counted(statistics.disturbances() as u64, "input")))
    }));
    facts.extend(describe_experiment(&experiment));
    facts.push(("paths", describe_paths(&experiment, statistics.paths(), statistics.path_steps())));
    facts.push((
        "complete",
        match statistics.is_complete() {
            true => "yes".to_owned(),
            false => format!(
                "no, of {} paths; {}",
                experiment.paths.unwrap_or(0),
                missing_shards(&statistics.missing_shards())
            ),
        },
    ));
    facts.push(("format", format!("version {}", statistics.format_version())));
    facts.push(("digest", statistics.digest()));
    table(facts)
}

fn describe_experiment(experiment: &Experiment) -> Vec<(&'static str, String)> {
    let episodes = counted(experiment.episodes.unwrap_or(0), "episode");
    let episodes =
        if experiment.common_noise == Some(true) { "common noise".into() } else { episodes };
    let windows = counted(experiment.windows.unwrap_or(1), "window");
    let [length, dt] =
        [experiment.window_length, experiment.dt].map(|time| rough(time.unwrap_or(0.0)));
    let scheme = experiment.scheme.map(|scheme| name(scheme) + " ").unwrap_or_default();
    vec![("experiment", format!("{episodes} × {windows} of {length}; {scheme}steps of {dt}"))]
}

fn describe_paths(experiment: &Experiment, paths: u64, path_steps: u64) -> String {
    let pairs = if experiment.antithetic == Some(true) { ", antithetic" } else { "" };
    let (sampler, seed) = (name(experiment.sampler), experiment.seed.unwrap_or(0));
    format!(
        "{paths} in each episode ({sampler}{pairs}, seed {seed}); {} path-steps",
        rough(path_steps as f64)
    )
}

/// A setting as a problem file spells it.
fn name(setting: impl serde::Serialize) -> String {
    serde_json::json!(setting).as_str().unwrap_or_default().to_owned()
}

fn counted(count: u64, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

fn table(facts: Vec<(&str, String)>) -> String {
    facts.iter().map(|(name, fact)| format!("{name:<13}{fact}\n")).collect()
}
