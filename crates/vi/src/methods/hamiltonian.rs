//! Laub's Schur method for the plant without its noise, as a start for the other methods.

use ndarray::{Axis, concatenate, s};

use crate::linalg::lapack::{Lu, Schur};
use crate::linalg::{Cholesky, Matrix, is_finite, mul, symmetric_part};
use crate::riccati::Riccati;

/// P = U₂U₁⁻¹, where [U₁; U₂] spans the stable subspace of the Hamiltonian matrix.
///
/// `None` unless the plant is known and R is positive definite. The result is unchecked.
pub fn noise_free_solution(riccati: &Riccati) -> Option<Matrix> {
    let (plant, cost, n) = (riccati.map.known()?, &riccati.cost, riccati.states());
    let weight = Cholesky::new(&cost.h)?;
    let cross = weight.solve(&cost.n);
    let a = &plant.a - &mul(&plant.b, &cross);
    let minus_g = -mul(&plant.b, &weight.solve(&plant.b.t()));
    let minus_q = mul(&cost.n.t(), &cross) - &cost.m;
    let (top, bottom) =
        (concatenate![Axis(1), a, minus_g], concatenate![Axis(1), minus_q, -&a.t()]);
    let basis = Schur::stable_first(&concatenate![Axis(0), top, bottom])?.u;
    let (u1, u2) = (basis.slice(s![..n, ..n]), basis.slice(s![n.., ..n]));
    let p = symmetric_part(Lu::new(&u1)?.solve_transposed(&u2.t()));
    is_finite(&p).then_some(p)
}
