//! Words for what is wrong with a recording.

use slqmc_features::recording::{Instrumented, Shortfall, Signal, Symptoms, Tally};

use super::intake::Intake;

/// A signal is barely excited if the others explain all but this share of its square.
const WEAK_SHARE: f64 = 1e-3;
/// Where a state typically changes by this share of its size in a step, the integrals are off.
const COARSE: f64 = 0.5;
/// The trapezoid rule's bias is about the square of that share, which dwarfs this much of it.
const NOISE_FREE: f64 = 0.01;
/// Measurement noise matters once it feigns this share of the closed loop's rate of decay.
const FALSE_DECAY: f64 = 0.005;

const MORE_LEVELS: &str = "Use the default estimator, give it three levels or more or, if it \
     switches sign and the plant has no additive noise, turn additive_noise off (--no-additive-noise)";

/// The samples that gave no steps.
pub(super) fn on_tally(intake: &Intake, tally: &Tally) -> Vec<String> {
    let Tally { samples, trajectories, lone_samples, steps, gaps, shortest_gap } = *tally;
    let mut remarks = Vec::new();
    if let Some(shortest) = shortest_gap {
        remarks.push(format!(
            "gaps were left out: {gaps} of the {} steps, each {:?} or longer. If the input was \
             held throughout, set a larger max_step (--max-step)",
            gaps + steps,
            shortest as f32
        ));
    }
    if lone_samples > 0 {
        remarks.push(format!(
            "{lone_samples} of the {trajectories} trajectories have only one sample, which says \
             nothing. Check the path labels, and sort the samples by path"
        ));
    }
    if intake.joined_rows > samples {
        remarks.push(format!(
            "{} rows of readings were joined into {samples} samples, at the rate of the slowest state",
            intake.joined_rows
        ));
    }
    remarks
}

/// Faults that bias the quadratic estimator. `answer` is the margin and K's relative standard error.
pub(super) fn on_symptoms(
    intake: &Intake,
    symptoms: Symptoms,
    answer: Option<(f64, f64)>,
) -> Vec<String> {
    let mut remarks = Vec::new();
    let Symptoms { coarseness, jumps, sensor_noise, offset } = symptoms;
    if let Some((count, time)) = jumps {
        remarks.push(format!(
            "the state jumps far more than its noise explains, in {count} of the steps and first \
             at t = {time:?}. Remove glitches, and start a new path at each reset"
        ));
    }
    let margin = answer.map_or(0.0, |(margin, _)| margin);
    let lagged = intake.settings().instrument_lag > 0;
    if let Some((signal, _)) =
        sensor_noise.filter(|(_, rate)| *rate > FALSE_DECAY * margin && !lagged)
    {
        remarks.push(format!(
            "{} shows measurement noise, which causes a bias that the standard errors leave out. \
             Set instrument_lag to 1 (--instrument-lag 1)",
            intake.described(signal)
        ));
    }
    if let Some(signal) = offset {
        remarks.push(format!(
            "{} would drift even at x = 0 and u = 0, which a linear plant cannot do. Subtract the \
             operating point from the states and inputs",
            intake.described(signal)
        ));
    }
    if coarseness > COARSE {
        remarks.push(format!(
            "a state typically changes by {:.0}% of its size between samples, which causes a bias \
             that the standard errors leave out. Sample faster",
            100.0 * coarseness
        ));
    } else if answer.is_some_and(|(_, error)| error < NOISE_FREE * coarseness * coarseness) {
        let remark = "the recording is almost free of noise, so the error of the answer is mostly \
                     the bias from the time between samples, which the standard errors leave out";
        remarks.push(remark.to_owned());
    }
    remarks
}

fn remedy(signal: Signal) -> &'static str {
    match signal {
        Signal::Input(_) => "Add a random probe of its own to that input, on top of any feedback",
        Signal::State(_) => {
            "Record from more varied starts, or leave out a state that repeats the others"
        }
    }
}

/// Names a signal that was excited, but barely.
pub(super) fn on_weakest(intake: &Intake, (signal, share): (Signal, f64)) -> Option<String> {
    (share < WEAK_SHARE).then(|| {
        format!(
            "{} is barely excited: the other signals explain all but {:.1e} of its size. {}",
            intake.described(signal),
            share.sqrt(),
            remedy(signal)
        )
    })
}

pub(super) fn on_two_levels(intake: &Intake, equations: &Instrumented) -> Option<String> {
    let input = intake.described(equations.two_level_input()?);
    Some(format!("{input} is barely excited: its probe hardly changes its size. {MORE_LEVELS}"))
}

/// Why the equations have no one solution.
pub(super) fn describe_shortfall(intake: &Intake, shortfall: Shortfall, tally: &Tally) -> String {
    let unexcited = |signal, how: &str, remedy: &str| {
        let signal = intake.described(signal);
        format!("the rank condition is unmet: {signal} was not excited, as {how}. {remedy}")
    };
    match shortfall {
        Shortfall::TooFewSteps(needed) => format!(
            "the rank condition is unmet: the recording is too short, with {} steps where at \
             least {needed} are needed. Record for longer",
            tally.steps
        ),
        Shortfall::Zero(signal) => unexcited(signal, "it is always zero", remedy(signal)),
        Shortfall::Constant(signal) => unexcited(signal, "it never changes", remedy(signal)),
        Shortfall::TooSlow => "the samples are too slow for some motion of the plant, which dies out or \
             turns over within one step, or a state is mostly noise. Sample faster, leave that state \
             out, or learn the gain for one step, with time = \"discrete\" in [plant]"
            .to_owned(),
        Shortfall::NoPast => "the rank condition is unmet: no trajectory is longer than the lag of \
             the instruments. Record longer trajectories"
            .to_owned(),
        Shortfall::Follows(signal @ Signal::Input(_)) => {
            unexcited(signal, "it is a fixed combination of the other signals", remedy(signal))
        }
        Shortfall::Follows(signal) => {
            unexcited(signal, "it is a fixed combination of the other states", remedy(signal))
        }
        Shortfall::ConstantSquare(signal @ Signal::State(_)) => {
            unexcited(signal, "its size never changes", remedy(signal))
        }
        Shortfall::ConstantSquare(signal) => unexcited(
            signal,
            "its size never changes, so that its effect cannot be told from additive noise",
            MORE_LEVELS,
        ),
        Shortfall::Product(first @ Signal::Input(_), second)
            if first == second && intake.settings().additive_noise =>
        {
            unexcited(first, "its probe has only two levels", MORE_LEVELS)
        }
        Shortfall::Product(first, second) => {
            let (one, other) = (intake.name(first), intake.name(second));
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
