//! Checks and conversions shared by every matrix that a user gives.

use ndarray::{Array2, ArrayRef2};

use crate::Invalid;

/// Refuses NaN and infinities, naming the first such entry.
pub fn check_finite(key: &str, matrix: &ArrayRef2<f64>) -> Result<(), Invalid> {
    match matrix.indexed_iter().find(|(_, value)| !value.is_finite()) {
        None => Ok(()),
        Some(((i, j), value)) => Err(Invalid::new(
            key,
            format!("row {}, column {} is {value}; give a finite number", i + 1, j + 1),
        )),
    }
}

/// Refuses another shape than `wanted`, with `why` as the explanation, and entries not finite.
pub fn check_shape(
    key: &str,
    matrix: &ArrayRef2<f64>,
    wanted: (usize, usize),
    why: &str,
) -> Result<(), Invalid> {
    let (rows, columns) = matrix.dim();
    if (rows, columns) != wanted {
        let reason = format!("is {rows}×{columns} but must be {}×{}: {why}", wanted.0, wanted.1);
        return Err(Invalid::new(key, reason));
    }
    check_finite(key, matrix)
}

/// The symmetric part of a square matrix that is symmetric but for round-off.
pub fn symmetrised(key: &str, matrix: &ArrayRef2<f64>) -> Result<Array2<f64>, Invalid> {
    let n = matrix.nrows();
    check_shape(key, matrix, (n, n), "it is a square, symmetric matrix")?;
    let largest = matrix.iter().fold(0.0, |most, value| value.abs().max(most));
    let is_single = matrix.iter().all(|&value| f64::from(value as f32) == value);
    let round_off = if is_single { 5e-7 } else { 1e-9 };
    let mut symmetric = matrix.as_standard_layout().into_owned();
    for i in 0..n {
        for j in i + 1..n {
            let (upper, lower) = (matrix[[i, j]], matrix[[j, i]]);
            // Round-off is judged beside the whole matrix, and beside this pair of variables in
            // their own units, so that one huge entry does not hide a real mistake.
            let diagonal = matrix[[i, i]].abs().sqrt() * matrix[[j, j]].abs().sqrt();
            let allowed = (1e-13 * largest).max(round_off * diagonal.max(upper.abs()));
            if (upper - lower).abs() > allowed {
                let (row, column) = (i + 1, j + 1);
                let reason = format!(
                    "is not symmetric: row {row}, column {column} is {upper} but row {column}, \
                     column {row} is {lower}; make them equal"
                );
                return Err(Invalid::new(key, reason));
            }
            symmetric[[i, j]] = upper.midpoint(lower);
            symmetric[[j, i]] = symmetric[[i, j]];
        }
    }
    Ok(symmetric)
}

/// A matrix from a list of rows, which must be equally long.
pub fn from_rows(key: &str, rows: &[Vec<f64>]) -> Result<Array2<f64>, Invalid> {
    let columns = rows.first().map_or(0, Vec::len);
    if let Some(odd) = rows.iter().position(|row| row.len() != columns) {
        let reason = format!(
            "row {} has {} entries but row 1 has {columns}; make the rows equally long",
            odd + 1,
            rows[odd].len()
        );
        return Err(Invalid::new(key, reason));
    }
    Ok(Array2::from_shape_fn((rows.len(), columns), |(i, j)| rows[i][j]))
}

/// A matrix as a list of rows.
pub fn to_rows(matrix: &ArrayRef2<f64>) -> Vec<Vec<f64>> {
    matrix.rows().into_iter().map(|row| row.to_vec()).collect()
}

/// Whether every entry is zero.
pub fn is_zero(matrix: &ArrayRef2<f64>) -> bool {
    matrix.iter().all(|&value| value == 0.0)
}

/// The Frobenius norm, safe from overflow and underflow.
pub fn norm(matrix: &ArrayRef2<f64>) -> f64 {
    let largest = matrix.iter().fold(0.0, |most, value| value.abs().max(most));
    let unit = if largest > 0.0 && largest.is_finite() { largest } else { 1.0 };
    unit * matrix.iter().map(|value| (value / unit) * (value / unit)).sum::<f64>().sqrt()
}

/// `error` as a share of the norm of `truth`, or `error` itself where `truth` is zero.
pub fn relative_to(error: f64, truth: &ArrayRef2<f64>) -> f64 {
    let size = norm(truth);
    if size > 0.0 { error / size } else { error }
}

/// ‖estimate − truth‖ / ‖truth‖ in the Frobenius norm; absolute where `truth` is zero.
pub fn relative_error(estimate: &ArrayRef2<f64>, truth: &ArrayRef2<f64>) -> f64 {
    relative_to(norm(&(estimate - truth)), truth)
}
