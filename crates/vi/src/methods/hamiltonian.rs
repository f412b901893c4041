//! The plant without its noise, as a start for the other methods.

use ndarray::{Axis, concatenate, s};

use super::doubling;
use crate::linalg::lapack::{Lu, Schur};
use crate::linalg::{Matrix, is_finite, mul, symmetric_part};
use crate::riccati::Riccati;

/// Laub's P = U₂U₁⁻¹, where [U₁; U₂] spans the stable subspace of the Hamiltonian matrix.
///
/// `None` unless the map has a drift and R is admissible. The result is unchecked.
pub fn noise_free_solution(riccati: &Riccati) -> Option<Matrix> {
    let (drift, cost, n) = (riccati.map.drift()?, &riccati.cost, riccati.states());
    if drift.step > 0.0 {
        return doubling::noise_free_solution(riccati, &drift);
    }
    let weight = riccati.inertia.admit(&cost.h)?;
    let cross = weight.solve(&cost.n);
    let a = drift.closed_by(&-&cross);
    let minus_g = -mul(&drift.b, &weight.solve(&drift.b.t()));
    let minus_q = mul(&cost.n.t(), &cross) - &cost.m;
    let (top, bottom) =
        (concatenate![Axis(1), a, minus_g], concatenate![Axis(1), minus_q, -&a.t()]);
    let basis = Schur::stable_first(&concatenate![Axis(0), top, bottom])?.u;
    let (u1, u2) = (basis.slice(s![..n, ..n]), basis.slice(s![n.., ..n]));
    let p = symmetric_part(Lu::new(&u1)?.solve_transposed(&u2.t()));
    is_finite(&p).then_some(p)
}
