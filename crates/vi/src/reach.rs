//! The proof that a plant is not stabilisable: a mode that does not decay, and that no input
//! reaches. That is a w with w'A = λw' and w'B = 0, so the mean of w'x follows λ under any input.

use ndarray::Array1;
use ndarray_linalg::{Eig, c64};

use crate::drift::{Drift, growth_rate};
use crate::error::Error;
use crate::linalg::{Matrix, mul, norm};
use crate::modes::{Mode, SLACK, extend_basis, hidden_modes};
use crate::riccati::Riccati;
use crate::traits::Origin;
use crate::words::{listed, state_names};

/// The share of a mode below which a state is not said to take part in it.
const NEGLIGIBLE: f64 = 1e-6;

/// The refusal of a known plant that has such a mode, to within the rounding of its entries.
pub fn unreachable(riccati: &Riccati) -> Option<Error> {
    let drift = riccati.map.drift().filter(|_| riccati.map.origin() == Origin::Plant)?;
    let mut modes = beyond_reach(&drift);
    if modes.is_empty() {
        modes = hidden_modes(drift.a.t(), drift.step, &[drift.b.t()], f64::INFINITY);
    }
    let growth_rate = modes.iter().map(|mode| mode.growth).reduce(f64::max)?;
    modes.sort_by(|a, b| b.growth.total_cmp(&a.growth));
    let mut poles: Vec<String> = Vec::new();
    for pole in modes.iter().map(|mode| pole(mode.value, drift.step)) {
        poles.extend((!poles.contains(&pole)).then_some(pole));
    }
    let signals = signals(&modes, &riccati.units.states);
    let evidence = format!(
        "no input reaches {}. Such modes decay under no gain: their {} at {}. Add an input that \
         acts on them, or leave them out of the model",
        listed(&signals),
        if poles.len() > 1 { "poles stay" } else { "pole stays" },
        listed(&poles)
    );
    Some(Error::NotStabilisable { growth_rate, evidence })
}

/// The modes that do not decay, of the motion outside the span of B, AB, A²B and so on.
///
/// This finds repeated poles too. But round-off can fill that span, and then it finds nothing.
fn beyond_reach(Drift { a, b, step }: &Drift) -> Vec<Mode> {
    let (n, sizes) = (a.nrows(), a.abs());
    let length = |x: &Array1<f64>| x.dot(x).sqrt();
    let mut basis: Vec<Array1<f64>> = Vec::new();
    for column in b.columns().into_iter().map(|column| column.to_owned()) {
        let floor = 0.1 * SLACK * length(&column);
        extend_basis(&mut basis, column, floor);
    }
    let mut reached = 0;
    while reached < basis.len() && basis.len() < n {
        let (image, terms) = (a.dot(&basis[reached]), sizes.dot(&basis[reached].abs()));
        extend_basis(&mut basis, image, 0.1 * SLACK * length(&terms));
        reached += 1;
    }
    let reached = basis.len();
    for axis in Matrix::eye(n).rows() {
        if basis.len() < n {
            extend_basis(&mut basis, axis.to_owned(), 0.5 / (n as f64).sqrt());
        }
    }
    if basis.len() == reached {
        return Vec::new();
    }
    let outside = Matrix::from_shape_fn((n, basis.len() - reached), |(i, j)| basis[reached + j][i]);
    let motion = mul(&outside.t(), &mul(&a.t(), &outside));
    let Ok((values, vectors)) = motion.eig() else { return Vec::new() };
    let round_off = SLACK * norm(&mul(&outside.t().abs(), &mul(&sizes.t(), &outside.abs())));
    // Round-off splits a double pole by its square root.
    let blur = (round_off * norm(&motion)).sqrt().max(round_off) * 0.1;
    let outside = outside.mapv(c64::from);
    let modes = values.iter().zip(vectors.columns()).filter_map(|(&value, vector)| {
        let growth = growth_rate(value, *step);
        let is_split =
            values.iter().filter(|other| (*other - value).norm() <= 4.0 * blur).count() > 1;
        let blur = if is_split { blur } else { round_off };
        let sharp = |part: f64| if part.abs() <= blur { 0.0 } else { part };
        (growth >= -round_off).then(|| Mode {
            value: c64::new(sharp(value.re), sharp(value.im)),
            growth: 2.0 * sharp(0.5 * growth).max(0.0),
            vector: outside.dot(&vector),
        })
    });
    modes.collect()
}

fn pole(value: c64, step: f64) -> String {
    let pole = if step > 0.0 { value * step + 1.0 } else { value };
    if pole.im == 0.0 {
        return short(pole.re);
    }
    format!("{} ± {}i", short(pole.re), short(pole.im.abs()))
}

/// To four digits.
fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    let is_plain = rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs());
    if is_plain { format!("{}", rounded + 0.0) } else { format!("{rounded:e}") }
}

/// The simplest signals w'x that span the modes, such as `x3` and `x1 − 2 x4`, in the user's units.
fn signals(modes: &[Mode], units: &[f64]) -> Vec<String> {
    let parts =
        modes.iter().flat_map(|mode| [mode.vector.mapv(|z| z.re), mode.vector.mapv(|z| z.im)]);
    let mut basis = Vec::new();
    parts.for_each(|part| extend_basis(&mut basis, part, 100.0 * NEGLIGIBLE));
    let mut rows = Matrix::from_shape_fn((basis.len(), units.len()), |(i, j)| basis[i][j]);
    // Gauss and Jordan's elimination, on the largest entry of each row.
    for i in 0..rows.nrows() {
        let row = rows.row(i).to_owned();
        let lead =
            (0..row.len()).max_by(|&j, &k| row[j].abs().total_cmp(&row[k].abs())).unwrap_or(0);
        let row = &row / row[lead];
        for mut other in rows.rows_mut() {
            let share = other[lead];
            other.scaled_add(-share, &row);
        }
        rows.row_mut(i).assign(&row);
    }
    let mut terms: Vec<Vec<(usize, f64)>> = (rows.rows().into_iter())
        .map(|row| {
            let weights = row.iter().enumerate().filter(|(_, weight)| weight.abs() > NEGLIGIBLE);
            weights.map(|(j, weight)| (j, weight / units[j])).collect()
        })
        .collect();
    terms.sort_by_key(|terms| (terms.len(), terms[0].0));
    let (brief, long): (Vec<_>, Vec<_>) = terms.into_iter().partition(|terms| terms.len() <= 4);
    let mut signals: Vec<String> = brief.iter().map(|terms| combination(terms)).collect();
    let mixed: Vec<usize> =
        (0..units.len()).filter(|j| long.iter().flatten().any(|(state, _)| state == j)).collect();
    match long.len() {
        0 => {}
        1 => signals.push(format!("a combination of {}", state_names(&mixed))),
        count => signals.push(format!("{count} combinations of {}", state_names(&mixed))),
    }
    signals
}

fn combination(terms: &[(usize, f64)]) -> String {
    let term = |&(state, weight): &(usize, f64)| {
        let weight = weight / terms[0].1;
        let size = Some(short(weight.abs()) + " ").filter(|size| size != "1 ").unwrap_or_default();
        format!(" {} {size}x{}", if weight < 0.0 { '−' } else { '+' }, state + 1)
    };
    terms[1..].iter().map(term).fold(format!("x{}", terms[0].0 + 1), |sum, term| sum + &term)
}
