//! Matrices and facts as tables, and figures that may be empty.

use ndarray::Array2;
use slqmc_report::{Figure, Html, Page};

use crate::readable::entry;

const MOST_ROWS: usize = 24;
const MOST_COLUMNS: usize = 12;

pub(super) fn add_gain(page: &mut Page, k: &Array2<f64>, errors: Option<&Array2<f64>>) {
    page.paragraph("K is for u = Kx, not u = −Kx.");
    add_matrix(page, 'u', k, errors);
}

/// Its columns are the states, and its rows are named by `letter`.
pub(super) fn add_matrix(
    page: &mut Page,
    letter: char,
    values: &Array2<f64>,
    errors: Option<&Array2<f64>>,
) {
    let (rows, columns) = (values.nrows().min(MOST_ROWS), values.ncols().min(MOST_COLUMNS));
    let cell = |at: (usize, usize)| {
        let (value, error) = (values[at], errors.map_or(0.0, |errors| errors[at]));
        let text = if error > 1e-7 * value.abs() {
            entry(value, error, value.abs())
        } else {
            number(value)
        };
        Html::from(text.replace('-', "−"))
    };
    let header: Vec<_> =
        [String::new()].into_iter().chain((1..=columns).map(|j| format!("x{j}"))).collect();
    let row = |i: usize| {
        let cells = (0..columns).map(|j| cell((i, j)));
        [format!("{letter}{}", i + 1).into()].into_iter().chain(cells).collect()
    };
    page.block(Html::table(&header, (0..rows).map(row)));
    if (rows, columns) != values.dim() {
        page.paragraph(format!("That is a corner of {}×{}.", values.nrows(), values.ncols()));
    }
}

/// Seven significant digits.
pub(super) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e11).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

pub(super) fn add_facts(page: &mut Page, facts: Vec<(&str, String)>) {
    page.block(Html::facts(facts));
}

pub(super) fn add_figure(page: &mut Page, figure: &Figure) {
    if let Some(drawn) = figure.pages().next().filter(Figure::has_points) {
        page.figure(&drawn, None);
    }
}
