//! Numbers and matrices, to sensible digits.

use ndarray::Array2;

/// Larger matrices are shown by their upper left corner.
const MOST_SHOWN: usize = 12;
const EXACT_DIGITS: i32 = 12;

pub(super) fn matrix(title: &str, values: &Array2<f64>, bars: Option<&Array2<f64>>) -> String {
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
        text += &format!(
            "   … a corner of {}×{}; the JSON and the fields hold all\n",
            values.nrows(),
            values.ncols()
        );
    }
    text
}

/// A value to the second digit of its error. One with no error gets twelve digits.
pub(crate) fn entry(value: f64, bar: f64, largest: f64) -> String {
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
pub(super) fn rough(value: f64) -> String {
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
