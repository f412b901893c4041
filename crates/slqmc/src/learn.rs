//! Answers from statistics and the cost alone.

use slqmc_features::Evidence;
use slqmc_model::{Invalid, check_cost_fits};
use slqmc_sim::ExactStatistics;
use slqmc_vi::{Estimate, Warning, check_cost, check_solver};

use crate::memory::{self, needs};
use crate::reference::Truth;
use crate::simulate::Simulation;
use crate::{Cost, Error, Learning, Options, Problem, Result, Shard, Solution, Solver, Statistics};

/// Simulates the problem's experiment, and learns P and K from its statistics.
///
/// The plant serves to simulate the paths and, afterwards, as the reference.
pub fn learn(problem: &Problem, options: &Options) -> Result<Solution> {
    options.on_threads(|| {
        check_learnable(problem)?;
        let problem = &*memory::fitted(problem, |plant, plan| {
            needs::simulating_and_learning(plant, plan, rayon::current_num_threads())
        })?;
        let mut simulation = Simulation::new(problem, &problem.experiment, options)?;
        let truth = Truth::of(problem, options)?.unless_unsolvable()?;
        let mut statistics = simulation.empty(Shard::WHOLE);
        simulation.advance(&mut statistics, None)?.or_stopped()?;
        let mut solution = from_statistics(problem, &statistics, &problem.solver, options)?;
        solution.provenance.source = "paths";
        solution.provenance.simd = Some(options.chosen_simd());
        Ok(conclude(problem, &truth, solution))
    })
}

/// Learns from the scheme's exact moments in place of paths. All of its error is bias.
pub fn learn_exact(problem: &Problem, options: &Options) -> Result<Solution> {
    options.on_threads(|| {
        check_learnable(problem)?;
        let problem = &*memory::fitted(problem, |plant, plan| {
            needs::simulating_and_learning(plant, plan, rayon::current_num_threads())
                - needs::statistics(plan)
        })?;
        let simulation = Simulation::new(problem, &problem.experiment, options)?;
        let truth = Truth::of(problem, options)?.unless_unsolvable()?;
        let (moments, cost) = (exact_moments(&simulation, options)?, problem.required_cost()?);
        let mut solution =
            estimate(moments.evidence(), "exact moments", cost, &problem.solver, options)
                .map_err(|error| problem.blame(error))?;
        solution.provenance.experiment = Some(simulation.design().experiment.clone());
        solution.warnings.extend_from_slice(&simulation.design().warnings);
        Ok(conclude(problem, &truth, solution))
    })
}

/// Learns from saved statistics and the problem's cost. A plant serves only as the reference.
pub fn learn_from_statistics(
    problem: &Problem,
    statistics: &Statistics,
    options: &Options,
) -> Result<Solution> {
    options.on_threads(|| {
memory::check("learning", needs::learning(&statistics.inner.plan))?;
let mut solution = from_statistics(problem, statistics, &problem.solver, options)?;
    let truth = match &problem.plant {
        Some(plant) if !slqmc_sim::were_simulated_on(&statistics.inner, plant) => {
            let warning = "the statistics come from another plant than the problem's, so there is no reference";
            solution.warnings.push(warning.into());
            Truth::Unknown
        }
        _ => Truth::of(problem, options)?,
    };
    Ok(conclude(problem, &truth, solution)) })
}

/// Refuses a bad cost or solver before any path is simulated.
pub(crate) fn check_learnable(problem: &Problem) -> Result<()> {
    let (plant, cost) = (problem.required_plant()?, problem.required_cost()?);
    let (n, m) = (plant.states(), plant.inputs());
    check_cost(plant, cost).map_err(|error| problem.blame(error))?;
    check_solver(&problem.solver, n, m).map_err(|invalid| problem.blame(invalid))
}

pub(crate) fn exact_moments(simulation: &Simulation, options: &Options) -> Result<ExactStatistics> {
    Ok(simulation.simulator.exact(&|| options.stop_requested())?)
}

/// The learner: Θ from the evidence, then P and K with their standard errors.
///
/// The caller fills in `paths`, `path_steps` and `partial`.
pub(crate) fn estimate(
    evidence: Evidence,
    source: &'static str,
    cost: &Cost,
    solver: &Solver,
    options: &Options,
) -> std::result::Result<Solution, slqmc_vi::Error> {
    Ok(solution_of(Estimate::new(evidence)?.learn(cost, solver, &mut options.observer())?, source))
}

pub(crate) fn solution_of(learned: slqmc_vi::Learned, source: &'static str) -> Solution {
    let is_grave = |warning: &&Warning| matches!(warning, Warning::VagueWeight { .. });
    let learning = Learning {
        p_stderr: learned.p_stderr,
        k_stderr: learned.k_stderr,
        kw_stderr: learned.kw_stderr,
        average_cost_stderr: learned.average_cost_stderr,
        sketch_error: learned.sketch_error,
        rank: learned.rank,
        condition: learned.condition,
        paths: 0,
        path_steps: 0,
        partial: false,
        recording: None,
        reference: None,
        accuracy: None,
        grave_warning: learned.solution.warnings.iter().find(is_grave).map(ToString::to_string),
    };
    Solution { learning: Some(learning), ..Solution::new(learned.solution, source) }
}

pub(crate) fn from_statistics(
    problem: &Problem,
    statistics: &Statistics,
    solver: &Solver,
    options: &Options,
) -> Result<Solution> {
    let cost = problem.required_cost()?;
    check_kind(problem, cost, statistics).map_err(|invalid| problem.blame(invalid))?;
    let partial = (!statistics.is_complete()).then(|| describe_partial(statistics));
    let solution =
        estimate(slqmc_sim::evidence_of(&statistics.inner), "statistics", cost, solver, options)
            .map_err(|error| match (error, &partial) {
                (error @ (slqmc_vi::Error::Invalid(_) | slqmc_vi::Error::Cancelled), _)
                | (error, None) => problem.blame(error),
                (error, Some(partial)) => Error::no_answer(format!("{error}. Note that {partial}")),
            })?;
    let mut solution = describe_statistics(solution, statistics);
    solution.warnings.extend(partial);
    Ok(solution)
}

/// Refuses statistics of another kind of time or of problem.
fn check_kind(
    problem: &Problem,
    cost: &Cost,
    statistics: &Statistics,
) -> std::result::Result<(), Invalid> {
    let (time, disturbances) = (statistics.time(), statistics.disturbances());
    if let Some(asked) = problem.time().filter(|&asked| asked != time) {
        let reason = format!(
            "is {asked}, but the statistics are of a {time} plant; simulate this plant, or give \
             the cost alone"
        );
        return Err(Invalid::new("plant.time", reason));
    }
    if disturbances > 0 && cost.gamma().is_none() {
        let reason = "is missing, but the statistics are of a plant with a disturbance; give it";
        return Err(Invalid::new("cost.gamma", reason));
    }
    check_cost_fits(cost, statistics.states(), statistics.inputs() - disturbances)
}

/// Records which statistics a solution was learned from.
pub(crate) fn describe_statistics(mut solution: Solution, statistics: &Statistics) -> Solution {
    solution.provenance.experiment = Some(statistics.experiment());
    solution.warnings.extend_from_slice(statistics.warnings());
    if let Some(learning) = &mut solution.learning {
        learning.paths = statistics.paths();
        learning.path_steps = statistics.path_steps();
        learning.partial = !statistics.is_complete();
    }
    solution
}

fn describe_partial(statistics: &Statistics) -> String {
    let (done, wanted) = (statistics.paths(), statistics.inner.plan.paths);
    format!(
        "the statistics are partial: they hold {done} of the {wanted} paths in each episode. \
         Resume the run, or merge its missing shards"
    )
}

/// Adds the reference, and the problem's own warnings.
pub(crate) fn conclude(problem: &Problem, truth: &Truth, mut solution: Solution) -> Solution {
    truth.judge(problem, &mut solution);
    solution.warnings.extend(problem.warnings());
    solution
}
