//! Newton's method, −L_K ΔP = ℛ(P), which is policy iteration written as a correction.
//!
//! From a stabilising gain it descends to the maximal solution through stabilising gains, if the
//! cost is bounded below. So the way in which it fails tells why there is no answer.

use super::convergence::{Corrections, Verdict, judge};
use super::root::Root;
use crate::error::Result;
use crate::linalg::{DoubleDouble, Matrix};
use crate::observer::Progress;
use crate::riccati::{Point, Riccati};
use crate::solver::Solver;
use crate::traits::ClosedLoop;

const MOST_STEPS: usize = 400;
/// The default cap on the iterations of a method that ends in Newton's.
const MOST_ITERATIONS: u64 = 2000;

pub enum Outcome {
    Solved(Root),
    Failed(Failure),
}

pub enum Failure {
    /// R + H(P) is not admissible at this P.
    Weight(Matrix),
    /// A gain did not stabilise. The last correction that led to a stable loop had this relative
    /// size.
    Unstable { last_correction: f64 },
    /// The corrections did not settle, or the margin is mere round-off.
    Unsettled,
}

pub fn limit_iterations(solver: &mut Solver, progress: &mut Progress) {
    progress.max_iterations = *solver.max_iterations.get_or_insert(MOST_ITERATIONS);
}

/// Iterates from `p` until round-off, or until the residual's norm is below `epsilon`.
pub fn iterate(
    riccati: &Riccati,
    mut p: DoubleDouble,
    epsilon: Option<f64>,
    progress: &mut Progress,
) -> Result<Outcome> {
    let failed = |failure| Ok(Outcome::Failed(failure));
    let Some(mut point) = riccati.evaluate_precisely(&p) else {
        return failed(Failure::Weight(p.high));
    };
    let mut corrections = Corrections::new(riccati.map.is_precise());
    for _ in 0..MOST_STEPS {
        let Some(mut closed) = stable_loop(riccati, &p.high, &point) else {
            return failed(Failure::Unstable { last_correction: corrections.least });
        };
        let Some(change) = closed.resolve(0.0, &point.residual) else { break };
        p = p.plus_matrix(&change);
        let Some(next) = riccati.evaluate_precisely(&p) else {
            return failed(Failure::Weight(p.high));
        };
        let last_gain = std::mem::replace(&mut point, next).gain;
        progress.step(&p.high, &point.residual, f64::INFINITY, false)?;

        corrections.record(riccati, &change, &p.high);
        let asked = epsilon.is_some_and(|epsilon| progress.residual() < epsilon);
        if !(asked || corrections.have_ended()) {
            continue;
        }
        let moved = riccati.loop_distance(&last_gain, &point.gain);
        match judge(riccati, &p, &point.gain, closed, moved) {
            Verdict::Stabilising(root) => {
                let stalled_at = corrections.shortfall().filter(|_| !asked);
                return Ok(Outcome::Solved(Root { stalled_at, ..root }));
            }
            Verdict::Unstable => {
                return failed(Failure::Unstable { last_correction: corrections.least });
            }
            Verdict::OnBoundary => break,
            Verdict::MarginMoves => {}
        }
    }
    failed(Failure::Unsettled)
}

/// The loop under the point's gain, if it is stable.
fn stable_loop<'a>(
    riccati: &Riccati<'a>,
    p: &Matrix,
    point: &Point,
) -> Option<Box<dyn ClosedLoop + 'a>> {
    let mut closed = riccati.map.closed_loop(&point.gain);
    (riccati.proves_stable(p, point) || closed.is_stable(riccati.least_margin())).then_some(closed)
}
