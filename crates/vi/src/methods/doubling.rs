//! The discrete plant without its noise, by Anderson's doubling, as a start for the other methods.
//!
//! Each pass doubles the horizon of the Riccati recursion. That recursion starts from a definite
//! P, so it needs neither A nor R to be invertible, nor the cost to see the unstable modes.

use crate::drift::Drift;
use crate::linalg::lapack::Lu;
use crate::linalg::{Matrix, is_finite, mul, norm, symmetric_part};
use crate::riccati::Riccati;

const MOST_PASSES: usize = 64;

/// The result is unchecked.
pub fn noise_free_solution(riccati: &Riccati, drift: &Drift) -> Option<Matrix> {
    let (identity, cost) = (Matrix::eye(riccati.states()), &riccati.cost);
    let (a, b) = (&drift.a * drift.step + &identity, &drift.b * drift.step);
    // P − start solves the same equation under the weights of one step that ends at start·I.
    let start = riccati.size;
    let weight = riccati.inertia.admit(&(mul(&b.t(), &b) * start + &cost.h * drift.step))?;
    let cross = mul(&b.t(), &a) * start + &cost.n * drift.step;
    let gain = -weight.solve(&cross);
    let state_weight = (mul(&a.t(), &a) - &identity) * start + &cost.m * drift.step;
    let mut p = symmetric_part(mul(&cross.t(), &gain) + state_weight);
    let mut reach = mul(&b, &weight.solve(&b.t()));
    let mut a = mul(&b, &gain) + a;
    for _ in 0..MOST_PASSES {
        let factors = Lu::new(&(mul(&reach, &p) + &identity))?;
        let closed = factors.solve(&a);
        let change = symmetric_part(mul(&a.t(), &mul(&p, &closed)));
        p += &change;
        if norm(&change) <= 1e-13 * norm(&p) || !is_finite(&p) {
            break;
        }
        reach += &symmetric_part(mul(&mul(&a, &factors.solve(&reach)), &a.t()));
        a = mul(&a, &closed);
    }
    Some(p + identity * start).filter(|p| is_finite(p))
}
