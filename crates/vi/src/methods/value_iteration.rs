//! The paper's Algorithms 1 and 2, which differ only in where the map comes from.

use slqmc_model::Invalid;
use slqmc_model::matrix::to_rows;

use super::root::Root;
use super::{auto, game};
use crate::error::{Error, Result};
use crate::linalg::{Matrix, is_semidefinite};
use crate::observer::Progress;
use crate::riccati::{Point, Riccati};
use crate::solver::{Solver, initial_value};
use crate::traits::Accuracy;

/// The iteration at which a slow run makes sure that there is a solution to approach.
const EXISTENCE_CHECK: u64 = 20_000;

struct Settings {
    p0: Matrix,
    step_scale: f64,
    step_offset: f64,
    step_power: f64,
    radius: f64,
    radius_growth: f64,
    epsilon: f64,
}

impl Settings {
    /// Fills in what `solver` leaves out, from the scale of the map and the cost.
    fn resolve(riccati: &Riccati, solver: &mut Solver) -> Result<Option<Self>> {
        let (units, n) = (riccati.units, riccati.states());
        // Holding an unstable mode costs about its growth rate over the inputs' authority.
        let growth =
            riccati.map.closed_loop(&riccati.no_gain()).abscissa(Accuracy::Below(riccati.rate));
        let holding = growth / riccati.authority;
        let size = if holding.is_finite() { riccati.size.max(holding) } else { riccati.size };
        let typical = units.user_norm(&Matrix::from_diag_elem(n, size));
        let given = initial_value(solver, n)?.map(|p| units.form(&p));
        // From above its value, a game's flow may escape.
        let start = if riccati.game.is_some() { 1e-3 * riccati.size } else { size };
        let Some(p0) = given.or_else(|| riccati.admissible_start(start)) else { return Ok(None) };
        solver.p0.get_or_insert_with(|| to_rows(&units.user_form(&p0)).into());

        // About a minute's work at most.
        solver.max_iterations.get_or_insert((2e11 / riccati.map.work()).clamp(1e3, 2e6) as u64);

        let step_offset = *solver.step_offset.get_or_insert(100.0);
        // Between decisions a whole step is the Riccati recursion itself.
        let step = riccati.map.step();
        let (first_step, power) = if step > 0.0 { (step, 0.0) } else { (1.0 / riccati.rate, 0.5) };
        let step_power = *solver.step_power.get_or_insert(power);
        Ok(Some(Self {
            step_scale: *solver.step_scale.get_or_insert(first_step * step_offset.powf(step_power)),
            step_offset,
            step_power,
            radius: *solver.radius.get_or_insert(100.0 * typical.max(units.user_norm(&p0))),
            radius_growth: *solver.radius_growth.get_or_insert(2.0),
            epsilon: *solver.epsilon.get_or_insert(1e-10 * riccati.rate * typical),
            p0,
        }))
    }

    /// ε_k.
    fn step_size(&self, k: u64) -> f64 {
        self.step_scale / (k as f64 + self.step_offset).powf(self.step_power)
    }

    /// The Riccati operator at P, if P is in D_q.
    fn admit(&self, riccati: &Riccati, p: &Matrix, q: u64) -> Option<Point> {
        let radius = self.radius * self.radius_growth.powf(q as f64);
        (riccati.units.user_norm(p) <= radius && is_semidefinite(p)).then(|| riccati.evaluate(p))?
    }
}

pub fn solve(riccati: &Riccati, solver: &mut Solver, progress: &mut Progress) -> Result<Root> {
    let settings = Settings::resolve(riccati, solver)?;
    let start = settings.as_ref().and_then(|settings| riccati.evaluate(&settings.p0));
    let (Some(settings), Some(start)) = (settings, start) else {
        existing_solution(riccati, progress)?;
        let reason = "leaves R + ΣD'P0D not positive definite, or overflows; give another";
        return Err(Invalid::new("solver.P0", reason).into());
    };
    let most = solver.max_iterations.unwrap_or(u64::MAX);

    let (mut p, mut residual, mut q) = (settings.p0.clone(), start.residual.clone(), 0);
    progress.start(&p, &residual)?;
    for k in 0..most {
        let step = settings.step_size(k);
        // |P̃_{k+1} − P_k|/ε_k is the norm of ℛ(P_k), here without the subtraction's round-off.
        let small = progress.residual() < settings.epsilon;
        p.scaled_add(step, &residual);
        if let Some(point) = settings.admit(riccati, &p, q) {
            progress.step(&p, &point.residual, step, false)?;
            if small {
                return checked(riccati, p, point.gain, progress);
            }
            residual = point.residual;
        } else {
            p.assign(&settings.p0);
            residual.assign(&start.residual);
            q += 1;
            progress.step(&p, &residual, step, true)?;
        }
        if k == EXISTENCE_CHECK && !is_semidefinite(&existing_solution(riccati, progress)?.p) {
            break;
        }
    }

    let remedy = if is_semidefinite(&existing_solution(riccati, progress)?.p) {
        format!(
            "the residual is {:.2e} after {q} resets, and solver.epsilon is {:.2e}. Use the method \
             auto, raise solver.max_iterations, or change solver.step_scale: resets call for \
             smaller steps or a larger solver.P0, and slow progress for larger steps",
            progress.residual(),
            settings.epsilon
        )
    } else {
        "the solution is not positive semidefinite, so it lies in none of the sets D_q. Use the \
         method auto"
            .into()
    };
    Err(Error::NotConverged { iterations: progress.iterations, remedy })
}

/// The solution that the iteration should approach, or the reason why there is none. It only
/// explains failures, and never feeds the iteration.
fn existing_solution(riccati: &Riccati, progress: &mut Progress) -> Result<Root> {
    progress.aside(|progress| auto::from_start(riccati, None, progress))
}

/// Refuses a root that does not stabilise, or that only seems to because the iteration stopped
/// short of the stability boundary.
fn checked(riccati: &Riccati, p: Matrix, gain: Matrix, progress: &mut Progress) -> Result<Root> {
    let mut closed = riccati.map.closed_loop(&gain);
    let margin = -closed.abscissa(Accuracy::Full);
    // Kantorovich's test: Newton's next step would move the closed loop by far less than this.
    let settled = |residual: f64| 100.0 * riccati.authority * residual < margin * margin;
    let residual = riccati.evaluate(&p).map(|point| crate::linalg::norm(&point.residual));
    let stabilises = margin > riccati.least_margin() && game::is_value(riccati, &gain);
    if !(stabilises && residual.is_some_and(settled)) {
        existing_solution(riccati, progress)?;
    }
    if stabilises {
        return Ok(Root {
            p,
            gain,
            margin,
            loop_norm: closed.norm(),
            stalled_at: None,
            fragile: false,
        });
    }
    let remedy = "the stopping rule was met at a gain that does not stabilise. Give a positive \
                  definite solver.P0 or a smaller solver.epsilon, or use the method auto";
    Err(Error::NotConverged { iterations: progress.iterations, remedy: remedy.into() })
}
