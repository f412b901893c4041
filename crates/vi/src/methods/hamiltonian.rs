//! The plant without its noise, as a start for the other methods.

use ndarray::{Axis, concatenate, s};

use super::doubling;
use crate::linalg::lapack::{Lu, Schur, Triangle, qr_reduce, substitute};
use crate::linalg::{Matrix, is_finite, mul, norm, symmetric_part};
use crate::riccati::Riccati;

/// The most states for which the Schur form is about as fast as the sign function.
const SCHUR_STATES: usize = 64;
const MOST_SIGN_STEPS: usize = 25;

/// P = U₂U₁⁻¹, where [U₁; U₂] spans the stable subspace of the Hamiltonian matrix.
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
    let hamiltonian = concatenate![Axis(0), top, bottom];
    (n > SCHUR_STATES).then(|| by_sign(&hamiltonian)).flatten().or_else(|| by_schur(&hamiltonian))
}

/// Laub's method, which is the more accurate.
fn by_schur(hamiltonian: &Matrix) -> Option<Matrix> {
    let (basis, n) = (Schur::stable_first(hamiltonian)?.u, hamiltonian.nrows() / 2);
    let (u1, u2) = (basis.slice(s![..n, ..n]), basis.slice(s![n.., ..n]));
    let p = symmetric_part(Lu::new(&u1)?.solve_transposed(&u2.t()));
    is_finite(&p).then_some(p)
}

/// Roberts's method, which is all products and so runs on every core: (sign + I)·[I; P] = 0.
///
/// `None` unless the result solves the equation well.
fn by_sign(hamiltonian: &Matrix) -> Option<Matrix> {
    let (n, identity) = (hamiltonian.nrows() / 2, Matrix::eye(hamiltonian.nrows()));
    let mut sign = hamiltonian.clone();
    for _ in 0..MOST_SIGN_STEPS {
        let factors = Lu::new(&sign)?;
        let size = factors.mean_pivot();
        let next = factors.solve(&identity) * (0.5 * size) + &sign * (0.5 / size);
        // Convergence is quadratic, so the error is about the square of this.
        let change = norm(&(std::mem::replace(&mut sign, next) - &sign)) / norm(&sign);
        if change < 1e-5 {
            break;
        }
    }
    sign += &identity;
    let (triangle, mut p) = qr_reduce(&sign.slice(s![.., n..]), &sign.slice(s![.., ..n]));
    substitute(&triangle, Triangle::Upper, &mut p);
    let p = symmetric_part(-p);
    let image = mul(&hamiltonian.slice(s![.., n..]), &p) + hamiltonian.slice(s![.., ..n]);
    let (drift, lower) = image.view().split_at(Axis(0), n);
    (norm(&(mul(&p, &drift) - lower)) <= 1e-8 * norm(&lower)).then_some(p)
}
