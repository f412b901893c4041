//! The methods that find the stabilising solution, for a plant and for Θ alike.

mod auto;
mod axes;
mod convergence;
mod diagnosis;
mod doubling;
mod game;
mod hamiltonian;
mod implicit;
mod newton;
mod policy;
mod policy_iteration;
mod root;
mod stabilise;
mod starts;
mod value_iteration;

pub(crate) use game::least_gamma;
pub(crate) use policy::evaluate_policy;

use crate::closed_loop::margin_under_high_gain;
use crate::error::{Error, Result};
use crate::linalg::{DoubleDouble, is_finite, norm};
use crate::modes::is_exactly_observable;
use crate::observer::{Observer, Progress};
use crate::registry::with_methods;
use crate::riccati::Riccati;
use crate::solution::{Kind, Solution, Warning, by_player};
use crate::solver::{Method, Solver};
use root::Root;

macro_rules! dispatch {
    ($($(#[$attribute:meta])* $variant:ident $name:literal $module:ident,)*) => {
        /// Runs `method`, which fills in the settings that it reads.
        fn iterate(
            method: Method,
            riccati: &Riccati,
            solver: &mut Solver,
            progress: &mut Progress,
        ) -> Result<Root> {
            match method {
                $(Method::$variant => $module::solve(riccati, solver, progress),)*
            }
        }
    };
}

with_methods!(dispatch);

/// Runs the method that the checked `solver` names, and reports in the user's units.
pub(crate) fn run(riccati: &Riccati, solver: &Solver, observer: Observer<'_>) -> Result<Solution> {
    let units = riccati.units;
    let method = solver.method.unwrap_or_default();
    let mut solver = solver.clone().method(method);
    let mut progress = Progress::new(observer, units);
    diagnosis::screen(riccati)?;
    let mut root = iterate(method, riccati, &mut solver, &mut progress)?;
    let without_noise = riccati.map.noises().filter(|noises| noises.is_empty());
    match without_noise.and_then(|_| margin_under_high_gain(riccati.map, &root.gain)) {
        Some(margin) if margin > 0.0 => root.margin = margin,
        Some(_) => return Err(Error::ill_conditioned(progress.iterations)),
        None => {}
    }

    let residual = riccati.policy_residual(&DoubleDouble::new(&root.p), &root.gain);
    let terms = root.loop_norm * norm(&root.p) + norm(&riccati.cost.closed_by(&root.gain));
    let ratio = root.margin / root.loop_norm;
    let stalled = root.stalled_at.map(|error| Warning::LimitedAccuracy { error });
    let error = riccati.map.round_off();
    let long_hold = (error > 1e-10).then_some(Warning::LongHold { error });
    let near_boundary = (root.fragile || ratio < 1e-10).then_some(Warning::NearBoundary { ratio });
    let (p, k) = (units.user_form(&root.p) + 0.0, units.user_gain(&root.gain));
    if !(is_finite(&p) && is_finite(&k) && is_finite(&residual)) {
        return Err(Error::out_of_range());
    }
    let (k, kw) = by_player(k, riccati.controls());
    Ok(Solution {
        p,
        k,
        kw,
        poles: None,
        kind: Kind::default(),
        schedule: Vec::new(),
        method,
        iterations: progress.iterations,
        resets: progress.resets,
        residual: units.user_norm(&residual),
        relative_residual: if terms > 0.0 { norm(&residual) / terms } else { 0.0 },
        stabilising: root.margin > 0.0,
        margin: root.margin,
        observable: is_exactly_observable(riccati),
        average_cost: None,
        warnings: stalled.into_iter().chain(long_hold).chain(near_boundary).collect(),
        solver,
    })
}
