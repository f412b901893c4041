//! The fit against a log, and the rows that it left out.

use slqmc_report::{Figure, Html, Page, Panel, Point, Style};

use super::tables::{add_facts, add_figure, number};
use crate::{FitPreview, LeftOutReason, LeftOutStep, Solution};

const MOST_STATES: usize = 8;
const MOST_ROWS: usize = 50;

pub(super) fn add(page: &mut Page, solution: &Solution) {
    let Some(fit) = solution.learning.as_ref().and_then(|learning| learning.recording.as_ref())
    else {
        return;
    };
    page.heading("The fit to the recording");
    let listed =
        |values: &[f64]| values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", ");
    let mut facts = vec![("sample time", number(fit.sample_time))];
    let at_rest = fit
        .offset
        .iter()
        .map(|point| format!("x = ({}), u = ({})", listed(&point.x), listed(&point.u)));
    facts.extend(at_rest.map(|point| ("equilibrium", point)));
    add_facts(page, facts);
    if let Some(preview) = &fit.preview {
        add_figure(page, &against_recording(preview, &fit.left_out));
    }
    page.heading("Rows left out");
    let shown = &fit.left_out[..fit.left_out.len().min(MOST_ROWS)];
    page.paragraph(match fit.rows_left_out {
        0 => "None.".to_owned(),
        count if count == shown.len() as u64 => format!("{count} in all."),
        count => format!("{count} in all. These are the first {}.", shown.len()),
    });
    if !shown.is_empty() {
        page.block(Html::table(
            &["Trajectory", "From time", "To time", "Rows", "Reason"],
            runs(shown, fit.sample_time),
        ));
    }
}

/// A row of the table for each run of neighbours.
fn runs(steps: &[LeftOutStep], sample_time: f64) -> impl Iterator<Item = Vec<Html>> {
    let follows = move |a: &LeftOutStep, b: &LeftOutStep| {
        (a.trajectory, a.reason) == (b.trajectory, b.reason)
            && (b.time - a.time).abs() < 1.5 * sample_time
    };
    // Clocks may count from 1970, so times keep all of their digits.
    let time =
        |step: &LeftOutStep| format!("{:.12e}", step.time).parse().unwrap_or(step.time).to_string();
    steps.chunk_by(follows).map(move |run| {
        let reason = if run[0].reason == LeftOutReason::Glitch {
            "a glitch"
        } else {
            "a step of odd length"
        };
        let (first, last) = (&run[0], &run[run.len() - 1]);
        [
            first.trajectory.to_string(),
            time(first),
            time(last),
            run.len().to_string(),
            reason.into(),
        ]
        .map(Html::from)
        .into()
    })
}

fn against_recording(preview: &FitPreview, left_out: &[LeftOutStep]) -> Figure {
    let FitPreview { trajectory, times, recorded, predicted, steps_ahead, .. } = preview;
    let is_left_out =
        |time| left_out.iter().any(|step| (step.trajectory, step.time) == (*trajectory, time));
    let start = times.first().copied().unwrap_or_default();
    let panel = |state: usize| {
        let curves = [(recorded, true), (predicted, false)].map(|(values, is_recorded)| {
            let point = |(&time, &value)| Point {
                marked: is_recorded && is_left_out(time),
                ..Point::at(time - start, value)
            };
            times.iter().zip(values.column(state)).map(point).collect()
        });
        let label = format!("state x{}", state + 1);
        Panel {
            style: Style::FewMarkers,
            ..Panel::linear("time since the start of the stretch", &label, curves.into())
        }
    };
    let caption = format!(
        "A stretch of trajectory {trajectory} from time {}, and what the fitted plant predicts from \
         the inputs, up to {steps_ahead} samples ahead.",
        number(start)
    );
    let panels = (0..recorded.ncols().min(MOST_STATES)).map(panel).collect();
    let mut figure =
        Figure::new("fit", caption, ["recorded", "predicted"].map(String::from).into(), panels);
    figure.cross = "left out";
    figure
}
