//! Modes that a matrix misses, such as those that the cost does not see.

use ndarray::{Array1, ArrayView2};
use ndarray_linalg::{Eig, Eigh, UPLO, c64};
use slqmc_model::matrix::is_zero;

use crate::drift::growth_rate;
use crate::linalg::{Matrix, is_definite, norm, with_unit_diagonal};
use crate::riccati::Riccati;
use crate::traits::Map;

/// A relative change of the data's entries that counts as round-off.
pub const SLACK: f64 = 1e-13;

/// An eigenvalue of a drift, the growth rate of |x|² that it gives, and its eigenvector.
pub struct Mode {
    pub value: c64,
    pub growth: f64,
    pub vector: Array1<c64>,
}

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

/// Whether A is known to have a mode v on the stability boundary that Q and every C miss.
///
/// Then v*ℛ(P)v = 0 forces Kv = 0, so every root leaves that mode undamped.
pub fn has_ignored_boundary_mode(map: &dyn Map, q: &Matrix) -> bool {
    let (Some(noises), Some(drift)) = (map.noises(), map.drift()) else { return false };
    let blind: Vec<_> = noises.iter().map(|(c, _)| c.view()).chain([q.view()]).collect();
    !is_definite(q) && !hidden_modes(drift.a.view(), drift.step, &blind, 0.0).is_empty()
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

/// The modes v of a, with growth rates from 0 to `fastest`, that have xv = 0 for each x in `blind`.
///
/// Each row of these equations must hold to the round-off of its own terms, whatever the units. A
/// repeated eigenvalue may escape the test.
pub fn hidden_modes(
    a: ArrayView2<f64>,
    step: f64,
    blind: &[ArrayView2<f64>],
    fastest: f64,
) -> Vec<Mode> {
    let Ok((values, vectors)) = a.to_owned().eig() else { return Vec::new() };
    let hidden = values.iter().zip(vectors.columns()).filter_map(|(value, vector)| {
        let (value, growth) = nearest_undamped(*value, step, fastest);
        let vector = vector.mapv(|entry| if entry.norm() < SLACK { 0.0.into() } else { entry });
        let sizes = vector.mapv(c64::norm);
        let maps_to = |x: &ArrayView2<f64>, factor: c64| {
            x.rows().into_iter().enumerate().all(|(i, row)| {
                let own = vector.get(i).map_or(0.0.into(), |entry| factor * entry);
                let sum: c64 = row.iter().zip(&vector).map(|(x, v)| x * v).sum();
                (sum - own).norm() <= SLACK * (row.abs().dot(&sizes) + own.norm())
            })
        };
        let is_hidden = blind.iter().all(|x| maps_to(x, 0.0.into())) && maps_to(&a, value);
        is_hidden.then_some(Mode { value, growth, vector })
    });
    hidden.collect()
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
pub fn extend_basis(basis: &mut Vec<Array1<f64>>, mut vector: Array1<f64>, floor: f64) {
    for known in basis.iter().chain(basis.iter()) {
        let overlap = known.dot(&vector);
        vector.scaled_add(-overlap, known);
    }
    let length = vector.dot(&vector).sqrt();
    if length > floor {
        basis.push(vector / length);
    }
}
