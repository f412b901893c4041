//! Answers and statistics as text for people.

use ndarray::Array2;
use slqmc::{Experiment, Learning, Solution, Statistics};

/// Larger matrices are shown by their upper left corner.
const MOST_SHOWN: usize = 12;
const EXACT_DIGITS: i32 = 12;

pub fn solution(solution: &Solution) -> String {
    let learning = solution.learning.as_ref();
    let bars = |of: fn(&Learning) -> &Option<Array2<f64>>| {
        learning.and_then(|learning| of(learning).as_ref())
    };
    let mut text = heading(solution);
    let p_title =
        solution.provenance.horizon.map_or("P".to_owned(), |horizon| format!("P({horizon})"));
    text += &matrix(&p_title, &solution.p, bars(|learning| &learning.p_stderr));
    text += &matrix("K, for u = Kx", &solution.k, bars(|learning| &learning.k_stderr));
    text + "\n" + &table(facts(solution))
}

fn heading(solution: &Solution) -> String {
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

fn facts(solution: &Solution) -> Vec<(&'static str, String)> {
    let Solution { method, iterations, resets, residual, margin, .. } = solution;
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
        facts.push(("rank", format!("{rank}, full; condition number {}", rough(condition))));
    }
    let how =
        if solution.provenance.horizon.is_some() { "flow".to_owned() } else { method.to_string() };
    let (iterations, resets) = (counted(*iterations, "iteration"), counted(*resets, "reset"));
    facts.push(("method", format!("{how}: {iterations}, {resets}, residual {residual:.1e}")));
    facts.push((
        "closed loop",
        match solution.stabilising {
            true => format!("mean-square stable: E|x|² decays at rate {}", rough(*margin)),
            false => format!("not mean-square stable: E|x|² grows at rate {}", rough(-margin)),
        },
    ));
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
        let slqmc::Accuracy { tolerance, error, bias, .. } = accuracy;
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

/// A summary of statistics, with no matrices.
pub fn statistics(statistics: &Statistics) -> String {
    let experiment = statistics.experiment();
    let size = format!(
        "{}, {}",
        counted(statistics.states() as u64, "state"),
        counted(statistics.inputs() as u64, "input")
    );
    let mut facts = vec![("plant", size)];
    facts.extend(describe_experiment(&experiment));
    facts.push(("paths", describe_paths(&experiment, statistics.paths(), statistics.path_steps())));
    facts.push((
        "complete",
        match statistics.is_complete() {
            true => "yes".to_owned(),
            false => format!(
                "no, of {} paths; {}",
                experiment.paths.unwrap_or(0),
                missing_shards(statistics)
            ),
        },
    ));
    facts.push(("format", format!("version {}", statistics.format_version())));
    facts.push(("digest", statistics.digest()));
    table(facts)
}

pub fn missing_shards(statistics: &Statistics) -> String {
    const MOST_NAMED: usize = 50;
    let missing = statistics.missing_shards();
    if missing == [slqmc::Shard::WHOLE] {
        return "the run is unfinished".to_owned();
    }
    let names: Vec<String> = missing.iter().take(MOST_NAMED).map(ToString::to_string).collect();
    let more =
        missing.len().checked_sub(MOST_NAMED + 1).map(|more| format!(" and {} more", more + 1));
    format!("missing or unfinished shards: {}{}", names.join(", "), more.unwrap_or_default())
}

fn describe_experiment(experiment: &Experiment) -> Vec<(&'static str, String)> {
    let episodes = counted(experiment.episodes.unwrap_or(0), "episode");
    let windows = counted(experiment.windows.unwrap_or(0), "window");
    let [length, dt] =
        [experiment.window_length, experiment.dt].map(|time| rough(time.unwrap_or(0.0)));
    vec![(
        "experiment",
        format!("{episodes} × {windows} of {length}; {} steps of {dt}", name(experiment.scheme)),
    )]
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

fn matrix(title: &str, values: &Array2<f64>, bars: Option<&Array2<f64>>) -> String {
    let (rows, columns) = (values.nrows().min(2 * MOST_SHOWN), values.ncols().min(MOST_SHOWN));
    let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
    let cells = Array2::from_shape_fn((rows, columns), |at| {
        entry(values[at], bars.map_or(0.0, |bars| bars[at]), largest)
    });
    let widths: Vec<usize> = cells
        .columns()
        .into_iter()
        .map(|c| c.iter().map(|cell| cell.chars().count()).max().unwrap_or(0))
        .collect();
    let mut text = format!("\n{title}\n");
    for row in cells.rows() {
        text.extend(row.iter().zip(&widths).map(|(cell, width)| format!("   {cell:>width$}")));
        text.push('\n');
    }
    if (rows, columns) != values.dim() {
        text +=
            &format!("   … a corner of {}×{}; --json prints all\n", values.nrows(), values.ncols());
    }
    text
}

/// A value to the second digit of its error. One with no error gets twelve digits.
fn entry(value: f64, bar: f64, largest: f64) -> String {
    let exponent = |x: f64| x.abs().log10().floor() as i32;
    if bar <= 1e-15 * value.abs() || bar == 0.0 {
        return match exponent(largest) {
            _ if value == 0.0 => "0".to_owned(),
            top @ -3..=5 if value.abs() > 1e-6 * largest => {
                format!("{value:.*}", (EXACT_DIGITS - 1 - top) as usize)
            }
            _ => format!("{value:.*e}", EXACT_DIGITS as usize - 1),
        };
    }
    let (top, last) = (exponent(value.abs().max(bar)), exponent(bar) - 1);
    if (-5..=5).contains(&top) && last <= 0 {
        return format!("{value:.0$} ± {bar:.0$}", -last as usize);
    }
    let unit = 10f64.powi(top);
    format!("({1:.0$} ± {2:.0$})e{top}", (top - last) as usize, value / unit, bar / unit)
}

/// Three significant digits, with no trailing zeros.
fn rough(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e4).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

#[cfg(test)]
mod tests {
    use super::entry;

    #[test]
    fn a_value_is_shown_to_the_second_digit_of_its_error() {
        assert_eq!(entry(0.271773333, 0.000123, 1.0), "0.27177 ± 0.00012");
        assert_eq!(entry(-1234.56, 12.3, 1.0), "-1235 ± 12");
        assert_eq!(entry(1.234567e9, 4.5e5, 1.0), "(1.23457 ± 0.00045)e9");
        assert_eq!(entry(-3.0, 0.0, 3.0), "-3.00000000000");
    }
}
