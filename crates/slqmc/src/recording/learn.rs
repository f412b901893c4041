//! The answer from a recording.

use ndarray::Array2;
use slqmc_features::Evidence;
use slqmc_model::check_cost_fits;
use slqmc_model::matrix::{norm, relative_to};
use slqmc_vi::{Error as SolverError, check_solver};

use super::Recording;
use super::diagnosis::{doubts, lack, weakness};
use crate::learn::{conclude, estimate};
use crate::reference::Truth;
use crate::{Error, Options, Problem, Result, Solution};

/// With a relative standard error beyond this, the answer says little.
const LARGE_ERROR: f64 = 0.25;

/// Learns from a recording and the problem's cost. A plant serves only as the reference.
pub fn learn_from_data(
    problem: &Problem,
    recording: &Recording,
    options: &Options,
) -> Result<Solution> {
    let (cost, n, m) = (problem.required_cost()?, recording.states(), recording.inputs());
    let checked = check_cost_fits(cost, n, m).and_then(|()| check_solver(&problem.solver, n, m));
    checked.map_err(|invalid| problem.blame(invalid))?;

    let (tally, equations) = recording.accumulator.clone().finish();
    let no_answer = |causes: Vec<String>| {
        Error::no_answer(
            [causes, doubts(recording, &tally, None), recording.warnings.clone()]
                .concat()
                .join(". Note that "),
        )
    };
    let equations = equations.map_err(|fault| no_answer(vec![lack(recording, fault, &tally)]))?;
    let weakness = weakness(recording, &equations);
    let mut solution = match estimate(
        Evidence::Equations(&equations),
        "recordings",
        cost,
        &problem.solver,
        options,
    ) {
        Ok(solution) => solution,
        Err(error @ (SolverError::Invalid(_) | SolverError::Cancelled)) => {
            return Err(problem.blame(error));
        }
        Err(error) => {
            return Err(no_answer([error.to_string()].into_iter().chain(weakness).collect()));
        }
    };

    let learning = solution.learning.as_mut().expect("an estimate is learned");
    (learning.paths, learning.path_steps) = (tally.trajectories, tally.steps);
    let relative = |bars: &Option<Array2<f64>>, matrix: &Array2<f64>| {
        bars.as_ref().map_or(f64::NAN, |bars| relative_to(norm(bars), matrix))
    };
    let error = relative(&learning.k_stderr, &solution.k);
    let errors = [("K", error), ("P", relative(&learning.p_stderr, &solution.p))];
    if let Some((name, error)) = errors.into_iter().find(|(_, error)| *error > LARGE_ERROR) {
        let vague = format!("the standard error of {name} is {:.0}% of {name}", 100.0 * error);
        if let Some(weakness) = weakness {
            return Err(no_answer(vec![format!("{vague}, as {weakness}")]));
        }
        solution.warnings.push(format!("{vague}; record for longer, or with a stronger probe"));
    } else if let Some(weakness) = weakness {
        solution.warnings.push(format!("the standard errors may be too small, as {weakness}"));
    }
    solution.warnings.extend_from_slice(&recording.warnings);
    solution.warnings.extend(doubts(recording, &tally, Some((solution.margin, error))));
    solution.provenance.recording = Some(recording.accumulator.settings());
    Ok(conclude(problem, &Truth::of(problem, options)?, solution))
}
