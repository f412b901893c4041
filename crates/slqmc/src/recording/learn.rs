//! The answer from a recording.

use ndarray::Array2;
use slqmc_features::Evidence;
use slqmc_features::recording::{QuadraticSums, Signal, Tally};
use slqmc_model::matrix::{norm, relative_to};
use slqmc_model::{Time, check_cost_fits};
use slqmc_vi::identification::{IdentifiedPlant, Identifier};
use slqmc_vi::{Error as SolverError, Estimate, check_solver, plain_solver};

use super::accumulator::Recording;
use super::diagnosis::{describe_shortfall, on_symptoms, on_tally, on_two_levels, on_weakest};
use super::fit::RecordingFit;
use super::intake::{EstimatorSums, Intake};
use super::remarks;
use crate::learn::{conclude, estimate, solution_of};
use crate::reference::Truth;
use crate::{Argument, ArgumentValue, Cause, Cost, Error, Options, Problem, Result, Solution};

/// With a relative standard error beyond this, the answer says little.
const LARGE_ERROR: f64 = 0.25;
/// Equal halves differ by about two standard errors of the whole, and rarely by this many.
const FAR_APART: f64 = 5.0;
const SOURCE: &str = "recordings";

/// Learns from a recording and the problem's cost. A plant serves only as the reference.
pub fn learn_from_data(
    problem: &Problem,
    recording: &Recording,
    options: &Options,
) -> Result<Solution> {
    let (cost, n, m) = (problem.required_cost()?, recording.states(), recording.inputs());
    let controls = if cost.gamma().is_some() { m.min(cost.r().nrows()) } else { m };
    let checked = check_cost_fits(cost, n, controls)
        .and_then(|()| check_solver(&problem.solver, n, controls));
    checked.map_err(|invalid| problem.blame(invalid))?;
    options.on_threads(|| {
        let (intake, (tally, sums)) = (&recording.intake, recording.intake.snapshot());
        let remarks = [on_tally(intake, &tally), intake.warnings.clone()].concat();
        let attempt = Attempt { problem, cost, options, intake, tally, remarks, weakness: None };
        let mut solution = match sums {
            EstimatorSums::Auto(sums) => attempt.by_first_moments(*sums),
            EstimatorSums::Quadratic(sums) => attempt.by_quadratic_forms(*sums),
        }?;
        solution.provenance.recording = Some(intake.settings());
        Ok(conclude(problem, &Truth::of(problem, options)?, solution))
    })
}

/// One recording on its way to an answer.
struct Attempt<'a> {
    problem: &'a Problem,
    cost: &'a Cost,
    options: &'a Options,
    intake: &'a Intake,
    tally: Tally,
    /// What goes with the answer as warnings, or with its refusal.
    remarks: Vec<String>,
    /// Words for a signal that was barely excited.
    weakness: Option<String>,
}

impl Attempt<'_> {
    fn by_first_moments(mut self, sums: Identifier) -> Result<Solution> {
        let (intake, discrete) = (self.intake, self.problem.time() == Some(Time::Discrete));
        let plant = sums.finish(discrete).map_err(|shortfall| {
            self.refusal(describe_shortfall(intake, shortfall, &self.tally))
                .caused_by(Cause::RankDeficient)
        })?;
        let found = &plant.findings;
        self.remarks.extend(remarks::on_findings(intake, found));
        self.weakness = on_weakest(intake, found.weakest);
        let learned = Estimate::of_identified(&plant).learn(
            self.cost,
            &self.problem.solver,
            &mut self.options.observer(),
        );
        let mut misfit = found.misfit;
        let learned = learned.map_err(|error| {
            self.remarks.splice(0..0, remarks::on_misfit(intake, misfit, None));
            self.unsolved(error)
        });
        let mut solution = solution_of(learned?, SOURCE);
        let between = self.between_halves(&plant);
        let halves = between.as_ref().map(|[_, of_k]| relative_to(norm(of_k), &solution.k));
        let [(_, error), _] = relative_errors(&solution);
        // The fit's own test allows for a half that tells little, and may then pass gains far apart.
        if let Some(between) = between.filter(|_| halves > Some(LARGE_ERROR.max(FAR_APART * error)))
        {
            misfit.halves_disagree = true;
            widen(&mut solution, between);
        }
        self.remarks.splice(0..0, remarks::on_misfit(intake, misfit, halves));

        if self.cost.horizon().is_none() {
            let is_continuous = !discrete && self.cost.hold().is_none();
            if is_continuous && plant.survives_hold(self.cost, &solution.k) == Some(false) {
                self.remarks.push(remarks::on_hold(found.sample_time));
            } else if self.cost.discount().is_none()
                && plant.survives_delay(&solution.k) == Some(false)
            {
                self.remarks.push(remarks::on_delay());
            }
        }
        // The states of a large plant always move nearly together, and the errors allow for that.
        let is_input = matches!(found.weakest.0, Signal::Input(_));
        if !is_input && largest_error(&solution).is_none() {
            self.weakness = None;
        }
        solution.learning.as_mut().expect("an estimate is learned").recording =
            Some(RecordingFit::new(&plant, halves, misfit.any()));
        self.finish(solution)
    }

    /// How P and K differ between the log's two halves.
    fn between_halves(&self, plant: &IdentifiedPlant) -> Option<[Array2<f64>; 2]> {
        let solver = plain_solver(&self.problem.solver, self.cost);
        let options = self.options.without_iterates();
        let solve = |second| {
            let half = plant.half(second)?;
            Estimate::of_identified(&half).solve(self.cost, &solver, &mut options.observer()).ok()
        };
        let (first, second) = (solve(false)?, solve(true)?);
        Some([first.p - second.p, first.k - second.k])
    }

    fn by_quadratic_forms(mut self, sums: QuadraticSums) -> Result<Solution> {
        if self.problem.time() == Some(Time::Discrete) || self.cost.hold().is_some() {
            let auto = Argument::named("estimator").set_to(ArgumentValue::Name("auto".into()));
            let error =
                Error::bad_input("the quadratic estimator knows neither discrete time nor holds");
            return Err(error.with_remedy("use {}", [auto]));
        }
        let (intake, (symptoms, equations)) = (self.intake, sums.finish());
        let common = self.remarks.len();
        self.remarks.extend(on_symptoms(intake, symptoms, None));
        let equations = equations.map_err(|shortfall| {
            self.refusal(describe_shortfall(intake, shortfall, &self.tally))
                .caused_by(Cause::RankDeficient)
        })?;
        self.weakness =
            on_weakest(intake, equations.weakest()).or_else(|| on_two_levels(intake, &equations));
        let evidence = Evidence::Equations(&equations);
        let solution = estimate(evidence, SOURCE, self.cost, &self.problem.solver, self.options);
        let solution = solution.map_err(|error| self.unsolved(error))?;
        self.remarks.truncate(common);
        let [(_, error), _] = relative_errors(&solution);
        self.remarks.extend(on_symptoms(intake, symptoms, Some((solution.margin, error))));
        self.finish(solution)
    }

    fn refusal(&self, cause: String) -> Error {
        Error::no_answer([&[cause], &self.remarks[..]].concat().join(". Note that "))
    }

    fn unsolved(&self, error: SolverError) -> Error {
        match Cause::of_solver(&error) {
            None | Some(Cause::InvalidValue) => self.problem.blame(error),
            Some(cause) => {
                let causes: Vec<String> =
                    [error.to_string()].into_iter().chain(self.weakness.clone()).collect();
                self.refusal(causes.join(". Note that ")).caused_by(cause)
            }
        }
    }

    /// Adds the counts and the warnings, or refuses an answer that rests on a weak signal alone.
    fn finish(self, mut solution: Solution) -> Result<Solution> {
        let learning = solution.learning.as_mut().expect("an estimate is learned");
        (learning.paths, learning.path_steps) = (self.tally.trajectories, self.tally.steps);
        let is_widened = learning.recording.as_ref().is_some_and(|fit| fit.errors_widened);
        solution.warnings.extend(match (largest_error(&solution), &self.weakness) {
            (Some(vague), Some(weakness)) => {
                return Err(self
                    .refusal(format!("{vague}, as {weakness}"))
                    .caused_by(Cause::RankDeficient));
            }
            // More of the same log would not mend a model that does not fit.
            (Some(vague), None) if is_widened => Some(vague),
            (Some(vague), None) => {
                Some(format!("{vague}; record for longer, or with a stronger probe"))
            }
            (None, Some(weakness)) => {
                Some(format!("the standard errors may be too small, as {weakness}"))
            }
            (None, None) => None,
        });
        solution.warnings.extend(self.remarks);
        Ok(solution)
    }
}

/// Adds half of the differences in P and K `between` the halves to their standard errors.
fn widen(solution: &mut Solution, between: [Array2<f64>; 2]) {
    let learning = solution.learning.as_mut().expect("an estimate is learned");
    for (bars, difference) in
        [&mut learning.p_stderr, &mut learning.k_stderr].into_iter().zip(between)
    {
        if let Some(bars) = bars {
            bars.zip_mut_with(&difference, |bar, difference| *bar = bar.hypot(0.5 * difference));
        }
    }
}

fn relative_errors(solution: &Solution) -> [(&'static str, f64); 2] {
    let learning = solution.learning.as_ref().expect("an estimate is learned");
    let relative = |bars: &Option<Array2<f64>>, matrix: &Array2<f64>| {
        bars.as_ref().map_or(f64::NAN, |bars| relative_to(norm(bars), matrix))
    };
    [
        ("K", relative(&learning.k_stderr, &solution.k)),
        ("P", relative(&learning.p_stderr, &solution.p)),
    ]
}

/// Words for a standard error so large that the answer says little.
fn largest_error(solution: &Solution) -> Option<String> {
    let (name, error) =
        relative_errors(solution).into_iter().find(|(_, error)| *error > LARGE_ERROR)?;
    Some(format!("the standard error of {name} is {:.0}% of {name}", 100.0 * error))
}
