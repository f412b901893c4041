//! Modes that the cost does not see, and modes that no input reaches.

use ndarray::{Array1, ArrayView2};
use ndarray_linalg::{Eig, Eigh, UPLO, c64};
use slqmc_model::matrix::is_zero;

use crate::drift::growth_rate;
use crate::linalg::{Matrix, is_definite, norm, with_unit_diagonal};
use crate::riccati::Riccati;
use crate::traits::Map;

/// A relative change of the data's entries that counts as round-off.
const SLACK: f64 = 1e-13;

/// Whether no subspace that A and every C keep invariant lies in the null space of Q.
///
/// Sampling error makes every Θ look observable, so data tell only where Q alone decides.
pub fn is_exactly_observable(riccati: &Riccati) -> Option<bool> {
    let (q, n) = (&riccati.cost.m, riccati.states());
    if is_definite(q) || is_zero(q) {
        return Some(!is_zero(q));
    }
    let (values, vectors) = with_unit_diagonal(q).eigh(UPLO::Lower).ok()?;
    let largest = values.fold(0.0, |most, value| value.abs().max(most));
    let unit = q.diag().mapv(|entry| if entry == 0.0 { 1.0 } else { entry.abs().sqrt() });
    let seen = (0..n).filter(|&i| values[i].abs() > 1e-14 * n as f64 * largest);
    if seen.clone().count() == n {
        return Some(true);
    }
    let (noises, drift) = (riccati.map.noises()?, riccati.map.drift()?);
    let matrices = std::iter::once(&drift.a).chain(noises.iter().map(|(c, _)| c));
    let transposes: Vec<_> = matrices.map(|x| x.t()).collect();
    Some(spreads_everywhere(seen.map(|i| &vectors.column(i) * &unit), &transposes, n))
}

/// Whether the plant is known to have no noise, and its inputs clearly reach every mode.
pub fn is_plainly_controllable(map: &dyn Map) -> bool {
    let (Some([]), Some(drift)) = (map.noises(), map.drift()) else { return false };
    let columns = drift.b.columns().into_iter().map(|column| column.to_owned());
    spreads_everywhere(columns, &[drift.a.view()], drift.a.nrows())
        && hidden_mode(drift.a.t(), drift.step, &[drift.b.t()], 1e-9, f64::INFINITY).is_none()
}

/// The growth rate of |Ex|² in a mode of A that does not decay and that B is known to miss.
pub fn unreachable_growth(map: &dyn Map) -> Option<f64> {
    let drift = map.noises().and(map.drift())?;
    hidden_mode(drift.a.t(), drift.step, &[drift.b.t()], SLACK, f64::INFINITY)
}

/// Whether A is known to have a mode v on the stability boundary that Q and every C miss.
///
/// Then v*ℛ(P)v = 0 forces Kv = 0, so every root leaves that mode undamped.
pub fn has_ignored_boundary_mode(map: &dyn Map, q: &Matrix) -> bool {
    let (Some(noises), Some(drift)) = (map.noises(), map.drift()) else { return false };
    let blind: Vec<_> = noises.iter().map(|(c, _)| c.view()).chain([q.view()]).collect();
    !is_definite(q) && hidden_mode(drift.a.view(), drift.step, &blind, SLACK, 0.0).is_some()
}

/// The eigenvalue nearest to `value` whose growth rate is from 0 to `fastest`, and that rate.
fn nearest_undamped(value: c64, step: f64, fastest: f64) -> (c64, f64) {
    let growth = growth_rate(value, step);
    let wanted = growth.clamp(0.0, fastest);
    if wanted == growth {
        (value, wanted)
    } else if step == 0.0 {
        (c64::new(0.5 * wanted, value.im), wanted)
    } else {
        let pole = c64::from_polar((1.0 + step * wanted).sqrt(), (1.0 + step * value).arg());
        ((pole - 1.0) / step, wanted)
    }
}

/// The largest growth rate, from 0 to `fastest`, of a mode v of a with xv = 0 for each x in `blind`.
///
/// Each row of these equations must hold to `slack` of its own terms, whatever the units. A
/// repeated eigenvalue may escape the test.
fn hidden_mode(
    a: ArrayView2<f64>,
    step: f64,
    blind: &[ArrayView2<f64>],
    slack: f64,
    fastest: f64,
) -> Option<f64> {
    let (values, vectors) = a.to_owned().eig().ok()?;
    let hidden = values.iter().zip(vectors.columns()).filter_map(|(value, vector)| {
        let (value, growth) = nearest_undamped(*value, step, fastest);
        let vector = vector.mapv(|entry| if entry.norm() < slack { 0.0.into() } else { entry });
        let sizes = vector.mapv(c64::norm);
        let maps_to = |x: &ArrayView2<f64>, factor: c64| {
            x.rows().into_iter().enumerate().all(|(i, row)| {
                let own = vector.get(i).map_or(0.0.into(), |entry| factor * entry);
                let sum: c64 = row.iter().zip(&vector).map(|(x, v)| x * v).sum();
                (sum - own).norm() <= slack * (row.abs().dot(&sizes) + own.norm())
            })
        };
        (blind.iter().all(|x| maps_to(x, 0.0.into())) && maps_to(&a, value)).then_some(growth)
    });
    hidden.reduce(f64::max)
}

/// Whether the least subspace that holds `starts`, and that `matrices` keep, has all n dimensions.
fn spreads_everywhere(
    starts: impl Iterator<Item = Array1<f64>>,
    matrices: &[ArrayView2<f64>],
    n: usize,
) -> bool {
    let mut basis: Vec<Array1<f64>> = Vec::new();
    for start in starts {
        let floor = 1e-14 * start.dot(&start).sqrt();
        extend_basis(&mut basis, start, floor);
    }
    let floors: Vec<f64> = matrices.iter().map(|x| 1e-12 * norm(x)).collect();
    let mut next = 0;
    while next < basis.len() && basis.len() < n {
        for (matrix, floor) in matrices.iter().zip(&floors) {
            let image = matrix.dot(&basis[next]);
            extend_basis(&mut basis, image, *floor);
        }
        next += 1;
    }
    basis.len() >= n
}

/// Adds the part of `vector` outside an orthonormal basis, if that is longer than `floor`.
fn extend_basis(basis: &mut Vec<Array1<f64>>, mut vector: Array1<f64>, floor: f64) {
    for known in basis.iter().chain(basis.iter()) {
        let overlap = known.dot(&vector);
        vector.scaled_add(-overlap, known);
    }
    let length = vector.dot(&vector).sqrt();
    if length > floor {
        basis.push(vector / length);
    }
}
