//! What each plot shows.

use ndarray::{Array2, ArrayView1, Axis};
use slqmc_report::{Curve, Figure, MOST_SERIES, Panel, Point, Style};

use super::intervals::Estimate;
use super::rates::{Line, abscissa, is_swept, lines};
use super::setting::Setting;
use super::summary::Summary;
use crate::study::plan::{Plan, describe};
use crate::study::store::outputs::{DT, ITERATIONS, MEAN_SQUARE, PATHS, STATES, TIME};
use crate::study::store::record::{Records, Run, Step};

/// The most files over which one plot's series are spread.
const MOST_PAGES: usize = 6;
const BARS: &str = "Bars are 95% confidence intervals.";

/// The figures that this study has data for, and warnings of what they leave out.
pub(crate) fn all(plan: &Plan, records: &Records, summary: &Summary) -> (Vec<Figure>, Vec<String>) {
    let mut warnings = Vec::new();
    let mut figures = vec![
        against_key(plan, summary, "paths"),
        against_key(plan, summary, "dt"),
        Some(against_time(plan, summary)),
        against_iterations(plan, records),
        against_states(plan, summary),
    ];
    // It can take a while for a large plant, so a study that is being stopped goes without.
    if summary.complete {
        if summary.example.is_none() && summary.failed < summary.runs {
            let fault =
                "the first run of the largest experiment failed, so no learned gain is shown";
            warnings.push(fault.to_owned());
        }
        match mean_square(plan, summary) {
            Ok(figure) => figures.push(Some(figure)),
            Err(error) => warnings.push(format!("there is no plot of E|x|²: {error}")),
        }
    }
    let mut pages = Vec::new();
    for figure in figures.into_iter().flatten() {
        let (series, shown) = (figure.series.len(), MOST_PAGES * MOST_SERIES);
        if series > shown {
            let name = &figure.name;
            warnings.push(format!("the {name} plots show the first {shown} of {series} series"));
        }
        pages.extend(figure.pages().take(MOST_PAGES).filter(Figure::has_points));
    }
    (pages, warnings)
}

fn point(x: f64, estimate: Estimate) -> Point {
    Point { bar: estimate.low.zip(estimate.high), ..Point::at(x, estimate.value) }
}

fn states(plan: &Plan, setting: usize) -> f64 {
    plan.reference(plan.grid.cases[setting].setup).plant.states() as f64
}

/// The lines along `key`, each in the order of that key, or of the states for `problem`.
fn ordered_lines(plan: &Plan, summary: &Summary, key: &str) -> Vec<Line> {
    let place = |setting: usize| match key {
        "problem" => states(plan, setting),
        _ => abscissa(&summary.settings[setting], key),
    };
    let mut lines = lines(&plan.grid, key);
    for line in &mut lines {
        line.settings.sort_by(|&a, &b| place(a).total_cmp(&place(b)));
    }
    lines
}

fn curves(lines: &[Line], point_of: impl Fn(usize) -> Option<Point>) -> Vec<Curve> {
    let curve = |line: &Line| line.settings.iter().filter_map(|&at| point_of(at)).collect();
    lines.iter().map(curve).collect()
}

fn labels(lines: Vec<Line>) -> Vec<String> {
    lines.into_iter().map(|line| line.label).collect()
}

fn error_panel(
    lines: &[Line],
    summary: &Summary,
    (matrix, measure): (&str, &str),
    x_label: &str,
    x: impl Fn(&Setting) -> Option<f64>,
) -> Panel {
    let curves = curves(lines, |setting| {
        let setting = &summary.settings[setting];
        Some(point(x(setting)?, setting.errors(matrix).size(measure).estimate()?))
    });
    let measure = if measure == "rms" { "RMS error" } else { measure };
    Panel::new(x_label, &format!("relative {measure} of {matrix}"), curves)
}

fn against_key(plan: &Plan, summary: &Summary, key: &str) -> Option<Figure> {
    let lines = is_swept(&plan.grid, key).then(|| ordered_lines(plan, summary, key))?;
    let (name, measures, x_label, slopes): (_, _, _, &[f64]) = match key {
        "paths" => (PATHS, ["rms", "spread"], "paths in each episode", &[-0.5, -1.0]),
        _ => (DT, ["bias", "rms"], "time step dt", &[1.0, 2.0]),
    };
    let panel = |what| Panel {
        slopes,
        ..error_panel(&lines, summary, what, x_label, |setting| Some(abscissa(setting, key)))
    };
    let panels = measures.into_iter().flat_map(|m| [("P", m), ("K", m)]).map(panel).collect();
    let caption = format!("Error against {key}. {BARS} Dashed lines are reference slopes.");
    Some(Figure::new(name, caption, labels(lines), panels))
}

fn against_time(plan: &Plan, summary: &Summary) -> Figure {
    let key = ["paths", "dt", "problem"].into_iter().find(|key| is_swept(&plan.grid, key));
    let lines = ordered_lines(plan, summary, key.unwrap_or_default());
    let seconds = |setting: &Setting| Some(setting.seconds?.value);
    let panel = |matrix| Panel {
        slopes: match key {
            Some("paths") => &[-0.5, -1.0],
            Some("dt") => &[-1.0, -2.0],
            _ => &[],
        },
        ..error_panel(&lines, summary, (matrix, "rms"), "time of a run on one core (s)", seconds)
    };
    let panels = ["P", "K"].map(panel).into();
    let caption = format!("Error against the time to simulate and solve. {BARS}");
    Figure::new(TIME, caption, labels(lines), panels)
}

fn against_iterations(plan: &Plan, records: &Records) -> Option<Figure> {
    let runs = &records.get(&plan.featured_task())?.runs;
    let panel = |y_label, y: fn(&Step) -> f64| {
        let point = |step: &Step| Point {
            marked: step.reset,
            ..Point::at(step.iteration as f64 + 1.0, y(step))
        };
        let curves = runs.iter().map(|run| run.trace.iter().map(point).collect()).collect();
        Panel { style: Style::FewMarkers, ..Panel::new("iteration k + 1", y_label, curves) }
    };
    let panels = vec![
        panel("relative error of P", |step| step.error),
        panel("norm of the residual, from the data", |step| step.residual),
    ];
    let label = |(&setting, run): (&usize, &Run)| {
        let label = describe(plan.grid.values(setting));
        if run.answer.is_some() { label } else { format!("{label} ({})", run.status) }
    };
    let series = plan.loads[plan.featured].settings.iter().zip(runs).map(label).collect();
    let caption = "Error against iteration, for each solver, in replication 0 of the largest \
                   experiment. The error levels off at that of the data. Crosses mark resets.";
    let mut figure = Figure::new(ITERATIONS, caption.into(), series, panels);
    figure.cross = "reset";
    Some(figure)
}

fn against_states(plan: &Plan, summary: &Summary) -> Option<Figure> {
    (0..summary.settings.len()).find(|&setting| states(plan, setting) != states(plan, 0))?;
    let lines = ordered_lines(plan, summary, "problem");
    let panel = |y_label, y: fn(&Setting) -> Option<Estimate>| {
        let curves = curves(&lines, |at| Some(point(states(plan, at), y(&summary.settings[at])?)));
        Panel::new("states n", y_label, curves)
    };
    let panels = vec![
        Panel { slopes: &[2.0, 4.0], ..panel("time of a run on one core (s)", |at| at.seconds) },
        panel("relative RMS error of K", |setting| setting.k.rms),
    ];
    let caption = format!("Cost and error against the number of states. {BARS}");
    Some(Figure::new(STATES, caption, labels(lines), panels))
}

fn mean_square(plan: &Plan, summary: &Summary) -> Result<Figure, slqmc_vi::Error> {
    const TIMES: u32 = 160;
    /// The plot ends when the optimal loop has decayed by about e to this power.
    const DECAYS: f64 = 6.0;
    /// An unstable loop leaves the plot at this multiple of the optimal loop's peak.
    const HEADROOM: f64 = 1e4;
    let reference = plan.reference(plan.featured);
    let (plant, exact) = (&reference.plant, &reference.exact);
    let x0 = plan.grid.setups[plan.featured].experiment.x0.as_ref();
    let (start, from) = match x0.filter(|x0| x0.iter().any(|&x| x != 0.0)) {
        Some(x0) => {
            let x0 = ArrayView1::from(x0);
            (&x0.insert_axis(Axis(1)) * &x0, "x0")
        }
        None => (Array2::eye(plant.states()) / plant.states() as f64, "a random unit vector"),
    };
    let step = DECAYS / exact.margin / f64::from(TIMES);
    let mut times: Vec<_> = (0..=TIMES).map(|i| f64::from(i) * step).collect();
    if plant.time() == crate::Time::Discrete {
        times.iter_mut().for_each(|time| *time = time.round());
        times.dedup();
    }
    let mut gains = vec![("open loop, u = 0", None), ("optimal gain", Some(&*exact.k))];
    gains.extend(summary.example.iter().map(|example| ("learned gain", Some(&*example.gain))));
    let mut values = Vec::new();
    for (_, gain) in &gains {
        values.push(slqmc_vi::mean_square_curve(plant, *gain, &start, &times)?);
    }
    let ceiling = HEADROOM * values[1].iter().copied().fold(0.0, f64::max);
    let curve = |values: &Vec<f64>| {
        let shown = times.iter().zip(values).take_while(|(_, value)| **value <= ceiling);
        shown.map(|(&time, &value)| Point::at(time, value)).collect()
    };
    let panel = Panel::new("time t", "mean square E|x(t)|²", values.iter().map(curve).collect());
    let unheld = if reference.cost.hold().is_some() { " with no hold" } else { "" };
    let caption = format!(
        "E|x|² in open loop and under u = Kx{unheld}, from {from}, by the moment equations. The learned \
         gain is that of replication 0 of the largest experiment."
    );
    let series = gains.iter().map(|(label, _)| (*label).to_owned()).collect();
    Ok(Figure::new(
        MEAN_SQUARE,
        caption,
        series,
        vec![Panel { style: Style::FewMarkers, log_x: false, ..panel }],
    ))
}
