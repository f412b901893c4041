//! The methods that find the stabilising solution, for a plant and for Θ alike.

mod auto;
mod diagnosis;
mod hamiltonian;
mod implicit;
mod newton;
mod policy_iteration;
mod stabilise;
mod value_iteration;

pub(crate) use policy_iteration::evaluate_policy;
use slqmc_model::{Cost, Plant, check_cost_fits};

use crate::error::{Error, Result};
use crate::linalg::lapack::use_one_thread;
use crate::linalg::{DoubleDouble, Matrix, is_finite, mul, norm};
use crate::map::KnownMap;
use crate::modes::is_exactly_observable;
use crate::observer::{Observer, Progress};
use crate::riccati::Riccati;
use crate::solver::{check_solver, initial_value};
use crate::{Method, Solution, Solver, Warning};

/// The default cap on the iterations of `auto` and `pi`.
const NEWTON_ITERATIONS: u64 = 2000;

/// A stabilising solution, in balanced units.
struct Root {
    p: Matrix,
    gain: Matrix,
    margin: f64,
    /// The norm of the closed loop's operator.
    loop_norm: f64,
    /// The relative error of P, if refinement stalled.
    stalled_at: Option<f64>,
    /// Whether rounding the cost could take away most of the margin.
    fragile: bool,
}

/// The stabilising solution of a known plant's Riccati equation.
pub fn solve(
    plant: &Plant,
    cost: &Cost,
    solver: &Solver,
    observer: Observer<'_>,
) -> std::result::Result<Solution, Error> {
    check_cost_fits(cost, plant.states(), plant.inputs())?;
    check_solver(solver, plant.states(), plant.inputs())?;
    use_one_thread();
    let (map, units) = KnownMap::balanced(plant, cost);
    let mut solution = run(&Riccati::new(&map, &units, cost)?, solver, observer)?;
    let g = plant.g();
    solution.average_cost = (!g.is_empty()).then(|| (mul(&solution.p, g) * g).sum());
    Ok(solution)
}

/// Runs the method that the checked `solver` names, and reports in the user's units.
pub(crate) fn run(riccati: &Riccati, solver: &Solver, observer: Observer<'_>) -> Result<Solution> {
    let units = riccati.units;
    let method = solver.method.unwrap_or_default();
    let mut solver = solver.clone().method(method);
    let mut progress = Progress::new(observer, units);
    if method != Method::Vi {
        progress.max_iterations = *solver.max_iterations.get_or_insert(NEWTON_ITERATIONS);
    }
    diagnosis::screen(riccati)?;
    let root = match method {
        Method::Auto => {
            let start = initial_value(&solver, riccati.states())?.map(|p| units.form(&p));
            auto::solve(riccati, start, &mut progress)
        }
        Method::Vi => value_iteration::solve(riccati, &mut solver, &mut progress),
        Method::Pi => policy_iteration::solve(riccati, &mut solver, &mut progress),
    }?;

    let residual = riccati.policy_residual(&DoubleDouble::new(&root.p), &root.gain);
    let terms = root.loop_norm * norm(&root.p) + norm(&riccati.cost.closed_by(&root.gain));
    let ratio = root.margin / root.loop_norm;
    let stalled = root.stalled_at.map(|error| Warning::LimitedAccuracy { error });
    let near_boundary = (root.fragile || ratio < 1e-10).then_some(Warning::NearBoundary { ratio });
    let (p, k) = (units.user_form(&root.p) + 0.0, units.user_gain(&root.gain));
    if !(is_finite(&p) && is_finite(&k) && is_finite(&residual)) {
        return Err(Error::out_of_range());
    }
    Ok(Solution {
        p,
        k,
        method,
        iterations: progress.iterations,
        resets: progress.resets,
        residual: units.user_norm(&residual),
        relative_residual: if terms > 0.0 { norm(&residual) / terms } else { 0.0 },
        stabilising: root.margin > 0.0,
        margin: root.margin,
        observable: is_exactly_observable(riccati),
        average_cost: None,
        warnings: stalled.into_iter().chain(near_boundary).collect(),
        solver,
    })
}
