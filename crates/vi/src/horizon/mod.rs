//! Finite horizons: P(T) from the terminal weight P0, and the gains on the way.

mod ending;
mod flow;
mod recursion;

use crate::error::{Error, Result};
use crate::linalg::{Matrix, is_finite};
use crate::observer::{Iterate, Observer, Progress};
use crate::riccati::Riccati;
use crate::solution::{Decision, Kind, Solution, by_player};
use crate::solver::{Method, Solver, initial_value};
use crate::traits::Accuracy;
use ending::{Visit, overflow};

const MOST_FLOW_STEPS: u64 = 100_000;
const MOST_DECISIONS: u64 = 1_000_000;

/// The least cost over `horizon`, from the solver's `P0`, which here is 0 by default.
pub fn run(
    riccati: &Riccati,
    solver: &Solver,
    horizon: f64,
    observer: Observer,
) -> Result<Solution> {
    let (units, controls) = (riccati.units, riccati.controls());
    let mut solver = solver.clone();
    solver.p0.get_or_insert(0.0.into());
    let most = if riccati.map.step() > 0.0 { MOST_DECISIONS } else { MOST_FLOW_STEPS };
    let mut progress = Progress::new(observer, units);
    progress.max_iterations = *solver.max_iterations.get_or_insert(most);

    let mut schedule = Vec::new();
    let mut note = |left: f64, _: &Matrix, gain: &Matrix| {
        let (k, kw) = by_player(units.user_gain(gain), controls);
        // The time of the last decision, and of the first, is exact.
        let time = if left >= horizon * (1.0 - 1e-9) { 0.0 } else { horizon - left };
        schedule.push(Decision { time, k, kw });
    };
    let visit = (solver.schedule == Some(true)).then_some(&mut note as Visit);
    let (p, gain) = follow(riccati, &solver, horizon, &mut progress, visit)?;
    schedule.reverse();

    let margin = 0.0 - riccati.map.closed_loop(&gain).abscissa(Accuracy::Full);
    let (p, gain) = (units.user_form(&p), units.user_gain(&gain));
    if !(is_finite(&p) && is_finite(&gain) && margin.is_finite()) {
        return Err(overflow());
    }
    let (k, kw) = by_player(gain, controls);
    Ok(Solution {
        p,
        k,
        kw,
        poles: None,
        kind: Kind::default(),
        schedule,
        method: Method::Auto,
        iterations: progress.iterations,
        resets: 0,
        residual: progress.residual(),
        relative_residual: 0.0,
        stabilising: margin > riccati.least_margin(),
        margin,
        observable: None,
        average_cost: None,
        warnings: Vec::new(),
        solver,
    })
}

/// P(T) and the first gain of several equations that lie close together, in balanced units. Only
/// their differences are accurate. `None` if one has no answer.
pub fn compare(
    equations: &[Riccati],
    solver: &Solver,
    horizon: f64,
    observer: Observer,
) -> Result<Option<Vec<(Matrix, Matrix)>>> {
    let (first, mut steps) = (&equations[0], Vec::new());
    let mut note = |iterate: &Iterate| {
        steps.extend(Some(iterate.step_size).filter(|&step| step > 0.0 && first.map.step() == 0.0));
        observer(iterate)
    };
    let followed = if first.map.step() > 0.0 { equations } else { &equations[..1] };
    let ends = Progress::new(&mut note, first.units).aside(|progress| {
        followed
            .iter()
            .map(|riccati| follow(riccati, solver, horizon, progress, None))
            .collect::<Result<Vec<_>>>()
    });
    match ends {
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        ends if first.map.step() > 0.0 || ends.is_err() => return Ok(ends.ok()),
        _ => {}
    }
    let mut values = vec![terminal_weight(first, solver)?; equations.len()];
    let (mut progress, no_residual) = (Progress::new(observer, first.units), 0.0 * &values[0]);
    for step in steps {
        if flow::step_together(equations, &mut values, step).is_none() {
            return Ok(None);
        }
        progress.aside(|progress| progress.step(&values[0], &no_residual, step, false))?;
    }
    let end = |(riccati, p): (&Riccati, Matrix)| riccati.evaluate(&p).map(|point| (p, point.gain));
    Ok(equations.iter().zip(values).map(end).collect())
}

fn terminal_weight(riccati: &Riccati, solver: &Solver) -> Result<Matrix> {
    let n = riccati.states();
    Ok(initial_value(solver, n)?.map_or(Matrix::zeros((n, n)), |p| riccati.units.form(&p)))
}

/// P(T) and the first gain, in balanced units. `visit` sees the decisions from the last to the first.
fn follow(
    riccati: &Riccati,
    solver: &Solver,
    horizon: f64,
    progress: &mut Progress,
    visit: Option<Visit>,
) -> Result<(Matrix, Matrix)> {
    let start = terminal_weight(riccati, solver)?;
    if riccati.map.step() > 0.0 {
        recursion::recur(riccati, start, horizon, progress, visit)
    } else {
        flow::integrate(riccati, start, horizon, progress, visit)
    }
}
