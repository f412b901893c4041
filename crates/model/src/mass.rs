//! Division by a mass matrix.
//!
//! It uses no BLAS, whose bits depend on the processor: shards on a mixed cluster must simulate
//! the very same plant.

use ndarray::{Array2, Axis, s};

use crate::invalid::Invalid;

/// Replaces each matrix M by E⁻¹M, by Gauss–Jordan elimination with scaled partial pivoting.
pub(crate) fn divide(e: Array2<f64>, matrices: Vec<&mut Array2<f64>>) -> Result<(), Invalid> {
    let n = e.nrows();
    let singular = || {
        let reason = "is singular, or nearly so; eliminate the algebraic states first";
        Invalid::new("plant.E", reason)
    };
    let parts: Vec<_> = [e.view()].into_iter().chain(matrices.iter().map(|m| m.view())).collect();
    let joined = ndarray::concatenate(Axis(1), &parts).expect("each has a row for each state");
    let mut rows = joined.as_standard_layout().into_owned();
    // Powers of two, so that scaling rounds nothing.
    for mut row in rows.rows_mut() {
        let largest = row.slice(s![..n]).fold(0.0, |most: f64, entry| most.max(entry.abs()));
        row /= f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());
    }
    let column_sizes = rows.fold_axis(Axis(0), 0.0, |most: &f64, entry| most.max(entry.abs()));
    for column in 0..n {
        let size = |row: usize| rows[[row, column]].abs();
        let pivot =
            (column..n).max_by(|&a, &b| size(a).total_cmp(&size(b))).expect("a row is left");
        if !size(pivot).is_finite()
            || size(pivot) <= 8.0 * n as f64 * f64::EPSILON * column_sizes[column]
        {
            return Err(singular());
        }
        (0..rows.ncols()).for_each(|j| rows.swap([column, j], [pivot, j]));
        let pivot_row = &rows.slice(s![column, column..]) / rows[[column, column]];
        for (i, mut row) in rows.slice_mut(s![.., column..]).rows_mut().into_iter().enumerate() {
            let factor = row[0];
            if i == column {
                row.assign(&pivot_row);
            } else if factor != 0.0 {
                row.zip_mut_with(&pivot_row, |entry, above| *entry -= factor * above);
            }
        }
    }
    if !rows.iter().all(|entry| entry.is_finite()) {
        return Err(singular());
    }
    let mut start = n;
    for matrix in matrices {
        let end = start + matrix.ncols();
        matrix.assign(&rows.slice(s![.., start..end]));
        start = end;
    }
    Ok(())
}
