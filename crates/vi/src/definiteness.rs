//! A definite cost has a definite value. An estimated Θ that says otherwise is that of no plant.

use ndarray::{Axis, concatenate};
use ndarray_linalg::{Eigh, UPLO};
use slqmc_model::Cost;

use crate::error::{Error, Result};
use crate::linalg::{Matrix, is_definite, is_semidefinite, mul, norm, scaled, symmetric_part};
use crate::solution::Solution;
use crate::solver::initial_value;
use crate::traits::Origin;

/// The share of Q below which the cost barely sees a direction, so that P is about zero along it.
const BARELY_SEEN: f64 = 1e-4;
/// The share of P up to which an estimate of that zero may come out negative.
const SLIGHT: f64 = 0.01;
const CAUSE: &str = "its P is indefinite although the cost is definite, so the data are too noisy, \
                     too coarse in time, or excite some state too little";

/// Refuses an indefinite P where the cost is definite, or mends it where only a zero is misjudged.
pub fn check(solution: &mut Solution, cost: &Cost, origin: Origin) -> Result<()> {
    let (q, s, r) = (cost.q(), cost.s(), cost.r());
    let terminal = cost.horizon().and(initial_value(&solution.solver, q.nrows())?);
    if is_semidefinite(&solution.p) || terminal.is_some_and(|p| !is_semidefinite(&p)) {
        return Ok(());
    }
    let rows = [concatenate![Axis(1), *q, *s], concatenate![Axis(1), s.t(), *r]];
    if !is_definite(&concatenate![Axis(0), rows[0], rows[1]]) {
        return Ok(());
    }
    match (origin, without_slight_negatives(&solution.p, q)) {
        (Origin::Plant, _) => return Err(Error::ill_conditioned(solution.iterations)),
        (Origin::Data, Some(mended)) => solution.p = mended,
        (Origin::Data, None) => return Err(Error::NoSolutionFromData { cause: CAUSE }),
    }
    Ok(())
}

/// `p` with its negative eigenvalues mirrored, if each is slight and barely seen by `q`.
fn without_slight_negatives(p: &Matrix, q: &Matrix) -> Option<Matrix> {
    let (values, vectors) = p.eigh(UPLO::Lower).ok()?;
    let is_slight = |(value, v): (&f64, ndarray::ArrayView1<f64>)| {
        *value >= 0.0 || -value <= SLIGHT * norm(p) && v.dot(&q.dot(&v)) <= BARELY_SEEN * norm(q)
    };
    let lift = scaled(&vectors, |_| 1.0, |j| -2.0 * values[j].min(0.0));
    let mended = symmetric_part(mul(&lift, &vectors.t()) + p);
    (values.iter().zip(vectors.columns()).all(is_slight) && is_semidefinite(&mended))
        .then_some(mended)
}
