//! Learning from a user's simulator: its checks, its faults and the advice that it gets.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use slqmc_model::{Invalid, Time};
use slqmc_sim::black_box::{BlackBox, BlackBoxDesign, Dynamics, Fault, Survey, Window};
use slqmc_vi::{check_solver, plain_solver};

use super::simulator::UserSimulator;
use crate::error::{Argument, Cause, Error, ErrorKind, Result};
use crate::learn::conclude;
use crate::options::Options;
use crate::problem::Problem;
use crate::reference::Truth;
use crate::solution::Solution;
use crate::tolerance::goal::{Goal, Tolerance};
use crate::tolerance::search::{Found, search};
use crate::tolerance::shortfall::unless_met;
use crate::tolerance::source::BiasCause;

/// Nothing is known of what a step costs, so the default bound is one on time.
const DEFAULT_TIME: Duration = Duration::from_secs(300);

/// Learns P and K from a simulator whose matrices nobody knows, with the bias plus two standard
/// errors within the tolerance. The gain is for u − u_op = K(x − x_op).
///
/// `problem` holds the cost and the solver. Of its experiment, `seed`, `dt`, `state_scale`,
/// `input_scale`, `paths`, `sampler` and `common_noise` apply, and a given `dt` is the only step
/// taken. A plant serves only as the reference. With no bound set, it gives up after five minutes.
///
/// ```
/// use slqmc::ndarray::Array2;
/// use slqmc::{Dynamics, Options, Problem, Step, StepError, Tolerance};
///
/// /// dx = (sin x + u) dt + x dw/2
/// struct Rotor;
///
/// impl Dynamics for Rotor {
///     fn step(&self, Step { x, u, dt, dw, .. }: Step) -> Result<Array2<f64>, StepError> {
///         Ok(&x + (x.sin() + u) * dt + 0.5 * &x * dw)
///     }
///
///     fn noises(&self) -> Option<usize> {
///         Some(1)
///     }
/// }
///
/// let cost = Problem::from_toml("cost = { Q = 1, R = 1 }")?;
/// let found = slqmc::learn_from_simulator(&cost, &Rotor, Tolerance::new(1e-3), &Options::default())?;
/// assert!((found.k[[0, 0]] + 2.630).abs() < 5e-3);
/// # Ok::<(), slqmc::Error>(())
/// ```
pub fn learn_from_simulator(
    problem: &Problem,
    simulator: &dyn Dynamics,
    mut tolerance: Tolerance,
    options: &Options,
) -> Result<Solution> {
    tolerance.check()?;
    if tolerance.max_paths.is_none() {
        tolerance.max_time.get_or_insert(DEFAULT_TIME);
    }
    let (deadline, watch) = (tolerance.deadline(), watch(tolerance, options));
    options.on_threads(|| {
        let cost = problem.required_cost()?;
        let sizes = (cost.q().nrows(), cost.r().nrows());
        let black_box = check_problem(problem, simulator, sizes)
            .and_then(|()| BlackBox::new(simulator, sizes, &problem.experiment, &watch))
            .map_err(|invalid| problem.blame(invalid))?;
        let survey = Survey::new(&black_box, tolerance.error)?;
        let source = UserSimulator {
            survey: &survey,
            asked_paths: problem.experiment.paths,
            tolerance: tolerance.error,
        };
        let goal = Goal {
            cost,
            solver: plain_solver(&problem.solver, cost),
            tolerance,
            deadline,
            is_solvable: false,
            options: options.without_iterates(),
        };
        let first = survey.first_design(tolerance.error)?;
        let Found { design, mut solution, main_bias, bound } =
            search(&source, &goal, first, problem, options)?;

        solution.provenance.source = "simulator";
        if let Some(experiment) = &mut solution.provenance.experiment {
            (experiment.scheme, experiment.feedback, experiment.probe_terms) = (None, None, None);
        }
        solution.warnings.extend_from_slice(&survey.warnings);
        solution.warnings.extend(fixed_step_warning(&survey, &design, tolerance.error));
        if let Some(learning) = &mut solution.learning {
            learning.path_steps = black_box.path_steps();
        }
        let solution = conclude(problem, &Truth::of(problem, options)?, solution);
        unless_met(solution, bound, advice(main_bias, design.window))
    })
}

fn check_problem(
    problem: &Problem,
    simulator: &dyn Dynamics,
    (states, inputs): (usize, usize),
) -> std::result::Result<(), Invalid> {
    if problem.cost.as_ref().is_some_and(|cost| cost.gamma().is_some()) {
        return Err(Invalid::new(
            "cost.gamma",
            "needs a disturbance, and a simulator has none; leave it out",
        ));
    }
    if problem.time().is_some_and(|time| time != simulator.time()) {
        return Err(Invalid::new("plant.time", "is not the simulator's; make them agree"));
    }
    if simulator.time() == Time::Discrete
        && problem.cost.as_ref().is_some_and(|cost| cost.hold().is_some())
    {
        return Err(Invalid::new("cost.hold", "is for continuous time; leave it out"));
    }
    check_solver(&problem.solver, states, inputs)
}

/// Reports progress before each call of the step, and ends the work when it must.
fn watch(
    tolerance: Tolerance,
    options: &Options,
) -> impl Fn(u64) -> std::result::Result<(), Fault> + Sync {
    const BETWEEN_REPORTS: Duration = Duration::from_millis(250);
    // The search ends by itself at the time limit. This is for pilots on a slow simulator.
    let grace = tolerance.max_time.map(|time| (time / 2).max(Duration::from_secs(2)));
    let last_moment =
        tolerance.deadline().zip(grace).and_then(|(end, grace)| end.checked_add(grace));
    let reported = Mutex::new(None::<Instant>);
    move |path_steps| {
        let (now, mut reported) =
            (Instant::now(), reported.lock().unwrap_or_else(PoisonError::into_inner));
        if reported.is_none_or(|then| now - then > BETWEEN_REPORTS) {
            *reported = Some(now);
            options.report("path-steps", path_steps, 0);
        }
        if options.stop_requested() {
            return Err(Fault::Stopped);
        }
        if last_moment.is_some_and(|end| now > end) { Err(Fault::OutOfTime) } else { Ok(()) }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let message = fault.to_string();
        match fault {
            Fault::Invalid(invalid) => invalid.into(),
            Fault::Failed(source) => Self::from(Invalid::new("step", message))
                .caused_by(Cause::SimulatorFailed)
                .with_source(source),
            Fault::NotFinite { .. } => Invalid::new("step", message).into(),
            Fault::NoLinearisation(_) => Self::no_answer(message).caused_by(Cause::NoLinearisation),
            Fault::Stopped => Self::new(ErrorKind::Stopped, message),
            Fault::OutOfTime => Self::no_answer(message)
                .caused_by(Cause::ToleranceNotReached)
                .with_remedy("raise {}", [Argument::named("max_time")]),
        }
    }
}

/// No run at a given step can show the error of the simulator's own scheme.
fn fixed_step_warning(survey: &Survey, design: &BlackBoxDesign, tolerance: f64) -> Option<String> {
    let first_order = survey.rate() * design.dt / 2.0;
    (design.window == Window::TwoSteps && first_order > tolerance).then(|| {
        format!(
            "the simulator is taken to be exact at the given dt. A step such as Euler's would add \
             an error of about {first_order:.0e}, which is not counted; leave dt out to have it measured"
        )
    })
}

fn advice(cause: BiasCause, window: Window) -> &'static str {
    match (cause, window) {
        (BiasCause::Step, Window::TwoSteps) => {
            "the given dt is too long for a model in continuous time: shorten it, leave it out, or \
             make the time discrete"
        }
        (BiasCause::Step, _) => {
            "the answer does not settle as the step shrinks. The simulator may round too coarsely, \
             as in single precision, or its state_scale and input_scale be far from 1: give those, \
             or ask for less"
        }
        (BiasCause::Starts, _) => {
            "the answer does not settle as the starts shrink. The plant may have no linearisation \
             at the operating point, or round too coarsely: give state_scale and input_scale, or \
             ask for less"
        }
        (BiasCause::Sketches, _) => "the noise has too many directions to be summed: ask for less",
    }
}
