//! An evaluation from start to end.

use ndarray::s;
use slqmc_sim::closed_loop::{ClosedLoop, RESOLUTION, Start, Watch};
use slqmc_vi::Solver;

use super::charts::Charts;
use super::evaluation::{Evaluation, Peak};
use super::gain::Gain;
use super::planner::Planner;
use super::settings::{EvaluationSettings, closed_loop};
use super::theory::{Value, bare, with_terms_of};
use super::warnings::Circumstances;
use crate::memory::{self, needs};
use crate::{Cost, Error, ErrorKind, Invalid, Options, Plant, Problem, Result};

/// The multiply-adds that even a small run gives to the exponent: about 20 ms.
const LEAST_EXPONENT_WORK: f64 = 1e9;
const EXPONENT_STEPS: f64 = 8192.0;

/// Judges a gain on the problem's plant: exactly, and on closed-loop paths. No path is stored.
///
/// Paths start at the experiment's `x0`, and run up to the cost's horizon, or else for as long as
/// stands for infinity. Of the experiment it also takes `paths`, `seed`, `dt`, `scheme`,
/// `increments` and `state_scale`. An unstable loop is a result, not an error.
///
/// ```
/// use slqmc::{EvaluationSettings, Gain, Options, Problem, ndarray::array};
///
/// let mut problem = Problem::from_toml("plant = { A = 1, B = 1, C = 0.5 }\ncost = { Q = 1, R = 1 }")?;
/// problem.experiment = problem.experiment.x0(vec![1.0]).paths(4096);
/// let gain = Gain::new(array![[-3.0]]);
/// let found = slqmc::evaluate(&problem, &gain, &EvaluationSettings::default(), &Options::default())?;
/// assert!((found.cost_exact.unwrap() - 10.0 / 3.75).abs() < 1e-12);
/// assert!(found.cost_quantiles.at(0.99).unwrap() > 2.0 * found.cost_mean);
/// # Ok::<(), slqmc::Error>(())
/// ```
pub fn evaluate(
    problem: &Problem,
    gain: &Gain,
    settings: &EvaluationSettings,
    options: &Options,
) -> Result<Evaluation> {
    let (plant, cost) = (problem.required_plant()?, problem.required_cost()?);
    let stacked = gain.stacked(plant)?;
    let mut evaluation = options
        .on_threads(|| {
            memory::check("evaluating", needs::solving(plant))?;
            slqmc_vi::check_cost(plant, cost)?;
            let (asked, simd) = (&problem.experiment, options.chosen_simd());
            let closed = closed_loop((plant, cost), stacked, asked, settings, simd)?;
            evaluate_loop(problem, &closed, settings, options)
        })
        .map_err(|error| problem.blame(error))?;
    if plant.disturbances() > 0 && !gain.has_disturbance() {
        let warning = "the gain has no Kw, so the disturbance is zero here, while the optimal \
                       cost is that against the worst disturbance";
        evaluation.warnings.push(warning.to_owned());
    }
    evaluation.warnings.extend(problem.warnings());
    Ok(evaluation)
}

fn evaluate_loop(
    problem: &Problem,
    closed: &ClosedLoop,
    settings: &EvaluationSettings,
    options: &Options,
) -> Result<Evaluation> {
    let (plant, asked) = (problem.required_plant()?, &problem.experiment);
    let given_horizon = problem.required_cost()?.horizon();
    if given_horizon == Some(0.0) {
        return Err(Invalid::new("horizon", "is 0; give a positive time").into());
    }
    let cost = &with_terms_of(problem.required_cost()?, bare(problem.required_cost()?)?)?;
    let margin = slqmc_vi::margin_under(plant, cost, &closed.gain)?;
    let value = if margin > 0.0 { Value::of(plant, cost, &closed.gain)? } else { None };
    let mut warnings = Vec::new();
    let optimal_cost = optimal_cost(plant, cost, closed, options, &mut warnings)?;
    if margin <= 0.0 && slqmc_vi::margin_under(plant, cost, &-&closed.gain)? > 0.0 {
        warnings.push("K does not stabilise, but −K does: gains here are for u = Kx".to_owned());
    }

    let mut planner = Planner::new(closed, cost, (asked.dt, asked.paths), options)?;
    let (mut horizon, mut settles) = match given_horizon {
        Some(horizon) => (horizon, true),
        None => planner.first_horizon(margin)?,
    };
    if given_horizon.is_none() && settles && closed.averaged && closed.limits.is_some() {
        (horizon, settles) = planner.horizon_of_average(horizon)?;
    }
    let (may_grow, mut deviation) = (given_horizon.is_none() && settles && !closed.averaged, 0.0);
    if may_grow || value.is_some() && asked.dt.is_none() {
        (horizon, deviation) = planner.pilot(horizon, may_grow)?;
    }
    let mut simulator = planner.simulator(horizon, RESOLUTION)?;
    let (paths, mut bias) = (planner.paths(&simulator), None);
    if let Some(value) = &value {
        let resolution;
        (resolution, bias) = planner.refine(horizon, value, (deviation, paths))?;
        if resolution != RESOLUTION {
            simulator = planner.simulator(horizon, resolution)?;
        }
    }
    let (grid, bias) = (simulator.grid(), bias.filter(|_| closed.limits.is_none()));

    let steps = grid.steps() as u64;
    let progress =
        |done: u64| options.report("path-steps", done * steps, paths.saturating_mul(steps));
    let watch = Watch { stop: &|| options.stop_requested(), progress: &progress };
    let sample = simulator.sample(paths, watch)?;
    let work = simulator.path_work() * paths as f64;
    let exponent = planner.exponent((work / 32.0).max(LEAST_EXPONENT_WORK), EXPONENT_STEPS)?;
    // The horizon's second half shows nothing that an eye could see.
    let shown = if settles && given_horizon.is_none() { horizon / 2.0 } else { horizon };
    let charts = || Charts::new(&planner, (cost, &sample.cost), (shown, paths), options);

    let (n, m) = (plant.states(), plant.inputs());
    let figures = |tally| Peak::of(tally, closed.is_random());
    let (costs, cost_exact) = (figures(&sample.cost), value.map(|value| value.cost(closed)));
    let k = closed.gain.slice(s![..m, ..]).to_owned();
    let mut found = Evaluation {
        stabilising: margin > 0.0,
        margin,
        poles: slqmc_vi::poles(plant, cost, &k)?,
        k,
        averaged: closed.averaged,
        cost_exact,
        optimal_cost,
        excess_cost: cost_exact.zip(optimal_cost).map(|(exact, optimal)| exact - optimal),
        cost_mean: costs.mean,
        cost_stderr: costs.stderr,
        cost_bias: bias.map(|bias| bias.of_steps + bias.of_horizon),
        mean_reliable: true,
        tail_index: sample.cost.tail_index(),
        cost_quantiles: costs.quantiles,
        cost_quantiles_stderr: costs.quantiles_stderr,
        state_peaks: sample.peaks[..n].iter().map(figures).collect(),
        input_peaks: sample.peaks[n..n + m].iter().map(figures).collect(),
        lyapunov_exponent: exponent.rate,
        lyapunov_stderr: exponent.stderr,
        x0: if let Start::Given(x0) = &closed.start { Some(x0.clone()) } else { None },
        horizon: grid.horizon(),
        dt: grid.step_range(),
        paths,
        path_steps: (paths as f64 * grid.steps() + planner.side_steps) as u64,
        scheme: closed.scheme,
        increments: closed.increments,
        seed: closed.seed,
        charts: settings.charts.then(charts).transpose()?,
        warnings,
        version: env!("CARGO_PKG_VERSION"),
    };
    let (horizon_was_given, is_coarse) = (given_horizon.is_some(), grid.is_coarse);
    let how =
        Circumstances { closed, sample: &sample, bias, horizon_was_given, settles, is_coarse };
    let unreliable = how.against_the_mean(&found);
    found.mean_reliable = unreliable.is_none();
    found.warnings.extend(unreliable.into_iter().chain(how.against_the_grid(&found)));
    Ok(found)
}

/// A problem with no optimum still has gains to judge.
fn optimal_cost(
    plant: &Plant,
    cost: &Cost,
    closed: &ClosedLoop,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<Option<f64>> {
    let observer = &mut options.observer();
    let solution = match slqmc_vi::solve(plant, cost, &Solver::default(), observer) {
        Ok(solution) => solution,
        Err(error) => {
            let error = Error::from(error);
            if matches!(error.kind(), ErrorKind::Stopped | ErrorKind::Machine) {
                return Err(error);
            }
            warnings.push(format!("there is no optimal cost to compare with: {error}"));
            return Ok(None);
        }
    };
    let gain = Gain::from(&crate::Solution::new(solution, "plant")).stacked(plant)?;
    Ok(Value::of(plant, cost, &gain)?.map(|value| value.cost(closed)))
}
