//! The closed loop: its figures, its signals over time and its cost's distribution.

use slqmc_report::{Band, Curve, Figure, Page, Panel, Point, Style};

use super::tables::{add_facts, add_figure};
use crate::{
    Charts, ErrorKind, Evaluation, EvaluationSettings, Experiment, Gain, Options, Problem, Result,
    Solution, evaluate,
};

const MOST_STATES: usize = 8;
const MOST_INPUTS: usize = 4;
/// The 5, 25, 50, 75 and 95% quantiles of one signal at each time.
type Quantiles = [[f64; 5]];

/// Runs the solution's gain on the problem's plant. A loop that cannot be run costs only its plots.
pub(super) fn add_simulated(
    page: &mut Page,
    problem: &Problem,
    solution: &Solution,
    options: &Options,
) -> Result<()> {
    page.heading("The closed loop");
    let fit = solution.learning.as_ref().and_then(|learning| learning.recording.as_ref());
    let fitted = fit.and_then(|fit| fit.model.as_ref()).filter(|_| solution.kw.is_none());
    let Some(plant) = problem.plant.as_ref().or(fitted) else {
        page.paragraph("It is not simulated, since the problem has no plant.");
        return Ok(());
    };
    if problem.plant.is_none() {
        page.paragraph(
            "This is the fitted plant's mean, with no noise or delay, about its equilibrium.",
        );
    }
    // The rest of the experiment was chosen for learning.
    let mut experiment = Experiment::default().paths(if plant.states() > 32 { 512 } else { 4096 });
    (experiment.x0, experiment.seed) = (problem.experiment.x0.clone(), problem.experiment.seed);
    let mut problem = problem.clone().with_plant(plant.clone()).with_experiment(experiment);
    problem.set("horizon", solution.provenance.horizon)?;
    if solution.provenance.horizon.is_some() {
        page.paragraph("K is the gain at the start. Here it is kept up to the horizon.");
    }
    let settings = EvaluationSettings::default().with_charts(true);
    match evaluate(&problem, &Gain::from(solution), &settings, options) {
        Ok(evaluation) => {
            let new =
                evaluation.warnings.iter().filter(|warning| !solution.warnings.contains(warning));
            new.for_each(|warning| page.warning(warning));
            add(page, &evaluation);
        }
        Err(stop) if stop.kind() == ErrorKind::Stopped => return Err(stop),
        Err(error) => page.warning(&format!("it could not be simulated: {error}")),
    }
    Ok(())
}

pub(super) fn add(page: &mut Page, evaluation: &Evaluation) {
    add_facts(page, evaluation.facts());
    if let Some(charts) = &evaluation.charts {
        add_figure(page, &over_time(charts));
        add_figure(page, &distribution(evaluation, &charts.cost_distribution));
    }
}

fn over_time(Charts { closed_loop: closed, open_loop: open, .. }: &Charts) -> Figure {
    let states = closed.states.iter().zip(&open.states).zip(1..=MOST_STATES);
    let states = states.map(|((own, free), i)| {
        panel(format!("state x{i}"), [(&closed.time, own), (&open.time, free)])
    });
    let inputs = closed.inputs.iter().zip(1..=MOST_INPUTS);
    let inputs =
        inputs.map(|(own, i)| panel(format!("input u{i}"), [(&closed.time, own), (&[], &[])]));
    let is_cut = closed.states.len() > MOST_STATES || closed.inputs.len() > MOST_INPUTS;
    let caption = format!(
        "The {}states and inputs over time. A line is the median, the darker band holds half of the \
         paths, and the lighter one 90%. An open loop that grows leaves the plot.",
        if is_cut { "first " } else { "" }
    );
    let series = ["closed loop, u = Kx", "open loop, u = 0"].map(String::from).into();
    Figure::new("signals", caption, series, states.chain(inputs).collect())
}

/// The closed loop, and then the open one.
fn panel(label: String, loops: [(&[f64], &Quantiles); 2]) -> Panel {
    let (mut curves, mut bands) = (Vec::new(), Vec::new());
    for (series, (times, quantiles)) in loops.into_iter().enumerate() {
        let rows = || {
            times.iter().zip(quantiles).filter(|(_, row)| !row.iter().any(|value| value.is_nan()))
        };
        curves.push(rows().map(|(&time, row)| Point::at(time, row[2])).collect());
        for [low, high] in [[0, 4], [1, 3]] {
            bands.push(Band {
                series,
                edges: rows().map(|(&time, row)| [time, row[low], row[high]]).collect(),
            });
        }
    }
    // Drawn first, the open loop's shade lies beneath.
    bands.reverse();
    let [own, free] = loops.map(|(_, quantiles)| {
        let finite = quantiles.iter().flatten().filter(|value| value.abs() < 1e200);
        finite.fold((0.0, 0.0), |(low, high): (f64, f64), &value| (low.min(value), high.max(value)))
    });
    let reach = if own.1 > own.0 { 0.75 * (own.1 - own.0) } else { f64::INFINITY };
    let y_limits = Some((free.0.clamp(own.0 - reach, own.0), free.1.clamp(own.1, own.1 + reach)));
    Panel { bands, y_limits, style: Style::FewMarkers, ..Panel::linear("time t", &label, curves) }
}

/// `quantiles` holds levels, each with its cost.
fn distribution(evaluation: &Evaluation, quantiles: &[[f64; 2]]) -> Figure {
    let costs = || quantiles.iter().map(|[_, cost]| *cost).filter(|cost| cost.is_finite());
    let (least, most) =
        (costs().fold(f64::INFINITY, f64::min), costs().fold(f64::NEG_INFINITY, f64::max));
    let curves = |share: fn(f64) -> f64| -> Vec<Curve> {
        let upright = |cost: f64| [0.005, 0.995].map(|level| Point::at(cost, share(level))).into();
        let sampled = quantiles.iter().map(|&[level, cost]| Point::at(cost, share(level)));
        vec![sampled.collect(), evaluation.cost_exact.map(upright).unwrap_or_default()]
    };
    let x_label = if evaluation.averaged { "average cost c" } else { "cost c" };
    let log_x =
        least > 0.0 && most > 20.0 * least && evaluation.cost_exact.is_none_or(|cost| cost > 0.0);
    let panels = [
        Panel::linear(x_label, "share of paths that cost less", curves(|level| level)),
        Panel::new(x_label, "share of paths that cost more", curves(|level| 1.0 - level)),
    ];
    let panels = panels.into_iter().map(|panel| Panel { log_x, style: Style::FewMarkers, ..panel });
    let caption = "The distribution of a path's cost, and its upper tail.".to_owned();
    let series = ["paths", "exact mean"].map(String::from).into();
    // Where all paths cost the same, there is nothing to draw.
    Figure::new(
        "cost",
        caption,
        series,
        panels.filter(|_| most - least > 1e-9 * most.abs()).collect(),
    )
}
