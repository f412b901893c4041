//! The formulas of `response`, for every coefficient of a dense Θ at once.

use ndarray::{Array1, Axis, s};
use slqmc_model::packing::{packed_index, packed_len, vecs};

use super::outputs::Outputs;
use super::theta::Theta;
use crate::Solution;
use crate::linalg::lapack::Lu;
use crate::linalg::{Matrix, mul, parallel};
use crate::map::{EstimatedMap, closing_matrix};
use crate::riccati::Riccati;

/// A row for each coefficient of the fit. The columns are the [`Outputs`].
///
/// The equation is that of `factor`·Θ(P) − `rate`·P.
pub fn of_solution(
    theta: &Theta,
    map: &EstimatedMap,
    (factor, rate): (f64, f64),
    riccati: &Riccati,
    solution: &Solution,
) -> Option<Matrix> {
    let units = riccati.units;
    let (p, k) = (units.form(&solution.p), units.gain(&solution.joint_gain()));
    let (m, n) = k.dim();
    let (size, unknowns) = (packed_len(n), packed_len(n + m));

    let mut closing = Matrix::zeros((size, unknowns));
    closing.diag_mut().fill(1.0);
    closing.slice_mut(s![.., size..]).assign(&closing_matrix(&k));
    closing *= factor;
    let mut operator = map.loop_matrix(&k) * factor;
    operator.diag_mut().mapv_inplace(|entry| entry - rate);
    let of_p = Lu::of_shifted(0.0, &operator)?.solve(&closing);

    let mut total = mul(&map.theta.slice(s![size.., ..]), &of_p);
    total.slice_mut(s![.., size..]).diag_mut().mapv_inplace(|entry| entry + 1.0);
    total *= factor;
    let input_weight = riccati.input_weight(&p);
    let weight = riccati.inertia.admit(&input_weight)?;
    let mut of_k = Matrix::zeros((n * m, unknowns));
    for i in 0..n {
        let mut misfit = total.slice(s![i * m..(i + 1) * m, ..]).to_owned();
        for (a, mut row) in misfit.rows_mut().into_iter().enumerate() {
            (0..m)
                .for_each(|b| row.scaled_add(k[[b, i]], &total.row(n * m + packed_index(m, a, b))));
        }
        of_k.slice_mut(s![i * m..(i + 1) * m, ..]).assign(&-weight.solve(&misfit));
    }
    let of_margin = margin_sensitivity(&operator, solution.margin, &closing, &p);

    let outputs = Outputs { states: n, inputs: m };
    let row_units = EstimatedMap::row_units(units);
    let constant = theta.average_cost_row();
    let mut influence =
        Matrix::zeros((unknowns + usize::from(constant.is_some()), outputs.count()));
    parallel::map_rows(&mut influence.slice_mut(s![..unknowns, ..]), |c, mut row| {
        for j in 0..size {
            row[j] = of_p[[j, c]] * row_units[c] / row_units[j];
        }
        for j in 0..n * m {
            row[outputs.k().start + j] =
                of_k[[j, c]] * row_units[c] * units.inputs[j % m] / units.states[j / m];
        }
        row[outputs.margin()] = of_margin[c] * row_units[c];
        row[outputs.average_cost()] =
            constant.map_or(0.0, |constant| constant.dot(&row.slice(s![..size])));
        for a in 0..m {
            let change = total[[n * m + packed_index(m, a, a), c]] * row_units[c];
            row[outputs.input_weights().start + a] = change / input_weight[[a, a]];
        }
    });
    if constant.is_some() {
        influence[[unknowns, outputs.average_cost()]] = 1.0;
    }
    Some(influence)
}

/// The response of the margin, taking the slowest mode to dominate P.
///
/// If X is that mode's second moment, the margin is ⟨X, −L_K P⟩/⟨X, P⟩, so an error in L_K P moves
/// it by that error's share. The statistics give the scatter at one P only, hence this stand-in
/// for the mode's own eigenvector.
fn margin_sensitivity(operator: &Matrix, margin: f64, closing: &Matrix, p: &Matrix) -> Array1<f64> {
    let mut mode = vecs(&Matrix::eye(p.nrows())).insert_axis(Axis(1));
    if let Some(factors) = Lu::of_shifted(-0.9 * margin, operator) {
        (0..3).for_each(|_| mode = factors.solve_transposed(&mode) * (0.1 * margin));
    }
    let value = mode.column(0).dot(&vecs(p));
    if value == 0.0 { Array1::zeros(closing.ncols()) } else { mode.column(0).dot(closing) / value }
}
