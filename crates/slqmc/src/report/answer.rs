//! A solution's matrices, with their error bars.

use ndarray::Array2;
use slqmc_model::matrix::{is_zero, norm};
use slqmc_report::{Figure, Page, Panel, Point, Style};

use super::tables::{add_facts, add_figure, add_gain, add_matrix};
use crate::{Learning, Solution, readable};

const MOST_PANELS: usize = 4;

pub(super) fn add(page: &mut Page, solution: &Solution) {
    page.paragraph(readable::heading(solution).trim_end().to_owned() + ".");
    page.heading("The gain");
    let errors = errors_of(solution, |learning| &learning.k_stderr);
    add_gain(page, &solution.k, errors);
    if let Some(kw) = &solution.kw {
        page.paragraph("The worst disturbance is d = Kw·x.");
        add_matrix(page, 'd', kw, errors_of(solution, |learning| &learning.kw_stderr));
    }
    // Beside the gain itself, bars much shorter than this could not be seen.
    let has_reference =
        solution.learning.as_ref().is_some_and(|learning| learning.reference.is_some());
    if let Some(errors) =
        errors.filter(|errors| has_reference || norm(errors) > 2e-3 * norm(&solution.k))
    {
        add_figure(page, &error_bars(solution, errors));
    }
    add_facts(page, readable::facts(solution));
}

pub(super) fn add_value(page: &mut Page, solution: &Solution) {
    page.heading("The value matrix P");
    add_matrix(page, 'x', &solution.p, errors_of(solution, |learning| &learning.p_stderr));
}

fn errors_of(
    solution: &Solution,
    of: fn(&Learning) -> &Option<Array2<f64>>,
) -> Option<&Array2<f64>> {
    of(solution.learning.as_ref()?).as_ref().filter(|errors| !is_zero(errors))
}

/// Good bars are too short to see beside the gain, so an exact gain is taken off where there is one.
fn error_bars(solution: &Solution, errors: &Array2<f64>) -> Figure {
    let exact =
        solution.learning.as_ref().and_then(|learning| Some(&learning.reference.as_ref()?.k));
    let shown = exact.map_or(solution.k.clone(), |exact| &solution.k - exact);
    let panel = |input: usize| {
        let point = |(state, (&value, error)): (usize, (&f64, &f64))| Point {
            bar: Some((value - 2.0 * error, value + 2.0 * error)),
            ..Point::at(state as f64 + 1.0, value)
        };
        let curve = shown.row(input).into_iter().zip(errors.row(input)).enumerate().map(point);
        let label =
            format!("{}gain of u{}", if exact.is_some() { "error in the " } else { "" }, input + 1);
        Panel { style: Style::Scatter, ..Panel::linear("state", &label, vec![curve.collect()]) }
    };
    let what =
        if exact.is_some() { "The learned K minus the exact one" } else { "The entries of K" };
    let first = if shown.nrows() > MOST_PANELS { ", for the first four inputs" } else { "" };
    let caption = format!("{what}{first}. Bars reach two standard errors each way.");
    Figure::new(
        "gain",
        caption,
        vec![String::new()],
        (0..shown.nrows().min(MOST_PANELS)).map(panel).collect(),
    )
}
