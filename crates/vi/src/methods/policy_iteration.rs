//! Policy iteration: find the cost of a stabilising gain, take the best gain for it, and repeat.

use slqmc_model::Invalid;
use slqmc_model::matrix::to_rows;

use super::newton::{self, Failure, Outcome};
use super::{Root, diagnosis, stabilise};
use crate::Solver;
use crate::closed_loop::Accuracy;
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Wide, norm};
use crate::observer::Progress;
use crate::problem::Problem;
use crate::solver::initial_gain;

pub fn solve(problem: &Problem, solver: &mut Solver, progress: &mut Progress) -> Result<Root> {
    let units = problem.units;
    let Some(gain) = initial_gain(solver, units.states.len(), units.inputs.len())? else {
        let gain = stabilise::find_gain(problem, progress)?;
        solver.k0 = Some(to_rows(&units.user_gain(&gain)));
        return from_found_gain(problem, &gain, solver.epsilon, progress);
    };
    from_gain(problem, &units.gain(&gain), solver.epsilon, progress).map_err(|error| {
        let by = if problem.map.known().is_some() { "" } else { "by the data, " };
        match error {
            Error::UnstableGain { .. } => {
                Invalid::new("solver.K0", format!("{by}{error}, or leave it out")).into()
            }
            other => other,
        }
    })
}

/// From the search's gain. If that proves not to stabilise, round-off misled the search.
pub fn from_found_gain(
    problem: &Problem,
    gain: &Matrix,
    epsilon: Option<f64>,
    progress: &mut Progress,
) -> Result<Root> {
    from_gain(problem, gain, epsilon, progress).map_err(|error| match error {
        Error::UnstableGain { .. } if problem.map.known().is_some() => {
            Error::ill_conditioned(progress.iterations)
        }
        Error::UnstableGain { .. } => Error::NoSolutionFromData { cause: "no gain stabilises it" },
        other => other,
    })
}

fn from_gain(
    problem: &Problem,
    gain: &Matrix,
    epsilon: Option<f64>,
    progress: &mut Progress,
) -> Result<Root> {
    let p = evaluate_policy(problem, gain)?;
    let failure = match problem.evaluate_wide(&p) {
        None => Failure::Weight(p.high),
        Some(point) => {
            progress.start(&p.high, &point.residual)?;
            match newton::iterate(problem, p, epsilon, progress)? {
                Outcome::Solved(root) => return Ok(root),
                Outcome::Failed(failure) => failure,
            }
        }
    };
    Err(diagnosis::explain(problem, &failure, progress))
}

/// The cost of a stabilising gain: the P with ℛ₂(P, K) = 0, refined to round-off.
pub fn evaluate_policy(problem: &Problem, gain: &Matrix) -> Result<Wide> {
    let mut closed = problem.map.closed_loop(gain);
    if !closed.is_stable(problem.least_margin()) {
        let margin = -closed.abscissa(Accuracy::Full);
        return Err(if margin.is_nan() {
            Error::out_of_range()
        } else {
            Error::UnstableGain { margin: margin.min(0.0) }
        });
    }
    let first = closed.resolve(0.0, &problem.cost.closed_by(gain));
    let mut p = Wide::new(&first.ok_or_else(|| Error::ill_conditioned(0))?);
    let mut last = f64::INFINITY;
    for _ in 0..10 {
        let Some(change) = closed.resolve(0.0, &problem.policy_residual(&p, gain)) else { break };
        let size = norm(&change);
        if size > 0.5 * last {
            break;
        }
        (p, last) = (p.plus_narrow(&change), size);
        if size <= 1e-14 * norm(&p.high) {
            break;
        }
    }
    Ok(p)
}
