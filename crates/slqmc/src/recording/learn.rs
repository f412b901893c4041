//! The answer from a recording, and what to say when there is none.

use slqmc_features::recording::{Instrumented, Shortfall, Signal, Tally};
use slqmc_model::check_cost_fits;
use slqmc_model::matrix::norm;
use slqmc_vi::{Error as SolverError, check_solver};

use super::Recording;
use crate::learn::{conclude, estimate};
use crate::reference::Truth;
use crate::{Error, Options, Problem, Result, Solution};

/// A signal is weakly excited if the others explain all but this share of its square.
const WEAK_SHARE: f64 = 0.01;
/// A relative standard error of K beyond this is worth a warning.
const LARGE_ERROR: f64 = 0.25;
/// Where a state typically changes by this share of its size in a step, the integrals are off.
const COARSE: f64 = 0.5;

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
    let mut doubts = doubts_about(&tally);
    let no_answer = |cause: String, doubts: &[String]| {
        Error::no_answer([&[cause], doubts].concat().join(". Note that "))
    };
    let equations =
        equations.map_err(|shortfall| no_answer(lack(recording, shortfall, &tally), &doubts))?;
    let weakness = weakness(recording, &equations);
    let mut solution = match estimate(&equations, "recordings", cost, &problem.solver, options) {
        Ok(solution) => solution,
        Err(error @ (SolverError::Invalid(_) | SolverError::Cancelled)) => {
            return Err(problem.blame(error));
        }
        Err(error) => {
            doubts.extend(weakness);
            return Err(no_answer(error.to_string(), &doubts));
        }
    };
    if let Some(learning) = &mut solution.learning {
        (learning.paths, learning.path_steps) = (tally.trajectories, tally.steps);
        let error = learning.k_stderr.as_ref().map_or(0.0, |bars| norm(bars) / norm(&solution.k));
        if error > LARGE_ERROR {
            let share = 100.0 * error;
            doubts.push(format!("the standard error of K is {share:.0}% of K; record for longer"));
            doubts.extend(weakness);
        }
    }
    solution.provenance.recording = Some(recording.accumulator.settings());
    solution.warnings.extend(recording.warnings.iter().cloned().chain(doubts));
    Ok(conclude(problem, &Truth::of(problem, options)?, solution))
}

fn doubts_about(tally: &Tally) -> Vec<String> {
    let Tally { samples, trajectories, steps, gaps, shortest_gap, coarseness, .. } = *tally;
    let mut doubts = Vec::new();
    if let Some(shortest) = shortest_gap {
        doubts.push(format!(
            "gaps were left out: {gaps} of the {} steps, each {:?} or longer. If the input was \
             held throughout, set a larger max_step (--max-step)",
            gaps + steps,
            shortest as f32
        ));
    }
    if 2 * trajectories > samples.max(2) {
        doubts.push(format!(
            "the {samples} samples fall into {trajectories} trajectories, and one sample alone \
             says nothing. Check the path labels, and sort the samples by path"
        ));
    }
    if coarseness > COARSE {
        doubts.push(format!(
            "a state typically changes by {:.0}% of its size between samples, which causes a bias \
             that the standard errors leave out. Sample faster",
            100.0 * coarseness
        ));
    }
    doubts
}

fn remedy(signal: Signal) -> &'static str {
    match signal {
        Signal::Input(_) => "Add a random probe of its own to that input, on top of any feedback",
        Signal::State(_) => {
            "Record from more varied starts, or leave out a state that repeats the others"
        }
    }
}

fn described(recording: &Recording, signal: Signal) -> String {
    let kind = if matches!(signal, Signal::State(_)) { "state" } else { "input" };
    format!("the {kind} {}", recording.name(signal))
}

fn weakness(recording: &Recording, equations: &Instrumented) -> Option<String> {
    let (signal, share) = equations.weakest();
    (share < WEAK_SHARE).then(|| {
        format!(
            "{} is barely excited: the other signals explain all but {:.1e} of its size. {}",
            described(recording, signal),
            share.sqrt(),
            remedy(signal)
        )
    })
}

fn lack(recording: &Recording, shortfall: Shortfall, tally: &Tally) -> String {
    let unexcited = |signal, how: &str, remedy: &str| {
        let signal = described(recording, signal);
        format!("the rank condition is unmet: {signal} was not excited, as {how}. {remedy}")
    };
    match shortfall {
        Shortfall::TooFewSteps(needed) => format!(
            "the rank condition is unmet: the recording is too short, with {} steps where at \
             least {needed} are needed. Record for longer",
            tally.steps
        ),
        Shortfall::Zero(signal) => unexcited(signal, "it is always zero", remedy(signal)),
        Shortfall::Follows(signal @ Signal::Input(_)) => {
            unexcited(signal, "it is a fixed combination of the other signals", remedy(signal))
        }
        Shortfall::Follows(signal) => {
            unexcited(signal, "it is a fixed combination of the other states", remedy(signal))
        }
        Shortfall::ConstantSquare(signal) => unexcited(
            signal,
            "its size never changes, so that its effect cannot be told from additive noise",
            "Give it three levels or more or, if it switches sign and the plant has no additive \
             noise, turn additive_noise off (--no-additive-noise)",
        ),
        Shortfall::Product(first, second) => {
            let (one, other) = (recording.name(first), recording.name(second));
            let how = format!("the product {one}·{other} is a fixed combination of other products");
            let remedy = "Use richer inputs, such as random levels, each varied on its own, and \
                          record from more varied starts";
            unexcited(second, &how, remedy)
        }
        Shortfall::Overflow => {
            "the sums overflowed. Choose units in which the signals are nearer 1".to_owned()
        }
    }
}
