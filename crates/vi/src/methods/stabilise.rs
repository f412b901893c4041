//! A stabilising gain, or the finding that there is none.
//!
//! Any gain stabilises the plant once its cost is discounted at a rate σ above the gain's growth
//! rate. Policy iteration on a definite, discounted cost lowers the growth rate, which makes room
//! to lower σ. The two meet above zero exactly if the plant is not stabilisable.
//!
//! Round-off can make them meet too, so the search's failure alone never counts as that finding.

use super::hamiltonian;
use crate::closed_loop::DENSE_STATES;
use crate::error::{Error, Result};
use crate::linalg::{Cholesky, Matrix, is_semidefinite};
use crate::observer::Progress;
use crate::reach::unreachable;
use crate::riccati::{ROUND_OFF, Riccati};
use crate::traits::{Accuracy, Origin};
use crate::words::state_names;

const MOST_STEPS: usize = 600;
/// The share of its gap to the growth rate that σ keeps when it is lowered.
const GAP_KEPT: f64 = 0.15;
/// The factor by which the cost must have outgrown the noise-free one to count as diverging.
const DIVERGED: f64 = 1e3;

pub fn find_gain(riccati: &Riccati, progress: &mut Progress) -> Result<Matrix> {
    let riccati = &riccati.with_definite_cost();
    let floor = riccati.least_margin();
    let mut gain = riccati.no_gain();
    let mut closed = riccati.map.closed_loop(&gain);
    if closed.is_stable(1e-8 * riccati.rate) {
        return Ok(gain);
    }
    let mut growth = closed.abscissa(Accuracy::Below(riccati.rate));
    let noise_free = hamiltonian::noise_free_solution(riccati);
    if let Some(point) = noise_free.as_ref().and_then(|p| riccati.evaluate(p)) {
        let mut candidate = riccati.map.closed_loop(&point.gain);
        let candidate_growth = candidate.abscissa(Accuracy::Below(growth));
        if candidate_growth + 1e-10 * candidate.norm() < growth {
            (gain, closed, growth) = (point.gain, candidate, candidate_growth);
        }
    }

    // Data, and Krylov solves, cannot tell so small a gap as a small known plant can.
    let exact = riccati
        .map
        .noises()
        .is_some_and(|noises| noises.is_empty() || riccati.states() <= DENSE_STATES);
    let (least_gap, resolution) = if exact { (1e-14, ROUND_OFF) } else { (1e-6, 1e-11) };
    let mut discount = growth + growth.max(0.01 * riccati.rate);
    let mut least_growth = growth;
    let (mut last_cost, mut lower_bound) = (f64::INFINITY, None);
    for _ in 0..MOST_STEPS {
        if growth < -floor.max(resolution * closed.norm()) {
            return Ok(gain);
        }
        if discount - growth <= floor.max(least_gap * discount) {
            break;
        }
        let Some(p) = closed.resolve(discount, &riccati.cost.closed_by(&gain)) else { break };
        let Some(point) = riccati.evaluate(&p) else { break };
        progress.aside(|progress| progress.step(&p, &point.residual, discount.recip(), false))?;
        // ℛ(P) ≥ −Q proves that every stabilising gain costs at least P/2.
        let has_settled = discount - growth <= 0.01 * discount || discount <= 1e-6 * riccati.rate;
        if has_settled && is_semidefinite(&(point.residual + &riccati.cost.m)) {
            lower_bound = Some((p.clone(), growth));
        }
        gain = point.gain;
        closed = riccati.map.closed_loop(&gain);
        growth = closed.abscissa(Accuracy::Below(discount));
        least_growth = least_growth.min(growth);

        let cost = p.diag().sum();
        if cost > 0.7 * std::mem::replace(&mut last_cost, cost) {
            discount = growth + GAP_KEPT * (discount - growth);
            last_cost = f64::INFINITY;
        }
    }
    if least_growth.is_nan() {
        return Err(Error::out_of_range());
    }
    if riccati.map.origin() == Origin::Data {
        return Err(Error::NoSolutionFromData { cause: "no gain stabilises it" });
    }
    let is_noisy = riccati.map.noises().is_none_or(|noises| !noises.is_empty());
    let blame_noise = || {
        let (p, growth) = lower_bound.filter(|_| is_noisy)?;
        noise_at_fault(&p, &noise_free?, if growth > 1e3 * floor { growth } else { 0.0 })
    };
    let refusal = unreachable(riccati).or_else(blame_noise);
    Err(refusal.unwrap_or_else(|| Error::ill_conditioned(progress.iterations)))
}

/// The refusal, if the `least_cost` that the search has proved is far beyond the noise-free one.
fn noise_at_fault(least_cost: &Matrix, noise_free: &Matrix, growth: f64) -> Option<Error> {
    let ratio = Cholesky::new(noise_free)?.solve(least_cost).diag().mean()?;
    let rises = &least_cost.diag() / &noise_free.diag();
    let most = rises.fold(0.0, |most: f64, &rise| most.max(rise));
    let states: Vec<usize> = (0..rises.len()).filter(|&i| rises[i] >= most.sqrt()).collect();
    let names = (states.len() < rises.len()).then(|| state_names(&states));
    (ratio > DIVERGED).then(|| Error::too_noisy(growth, names))
}
