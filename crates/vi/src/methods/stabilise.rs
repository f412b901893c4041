//! A stabilising gain, or the finding that there is none.
//!
//! Any gain stabilises the plant once its cost is discounted at a rate σ above the gain's growth
//! rate. Policy iteration on a definite, discounted cost lowers the growth rate, which makes room
//! to lower σ. The two meet above zero exactly if the plant is not stabilisable.

use super::hamiltonian;
use crate::closed_loop::DENSE_STATES;
use crate::error::{Error, Result};
use crate::linalg::Matrix;
use crate::modes::is_plainly_controllable;
use crate::observer::Progress;
use crate::riccati::{ROUND_OFF, Riccati};
use crate::traits::{Accuracy, Origin};

const MOST_STEPS: usize = 600;
/// The share of its gap to the growth rate that σ keeps when it is lowered.
const GAP_KEPT: f64 = 0.15;

pub fn find_gain(riccati: &Riccati, progress: &mut Progress) -> Result<Matrix> {
    let riccati = &riccati.with_definite_cost();
    let floor = riccati.least_margin();
    let mut gain = riccati.no_gain();
    let mut closed = riccati.map.closed_loop(&gain);
    if closed.is_stable(1e-8 * riccati.rate) {
        return Ok(gain);
    }
    let mut growth = closed.abscissa(Accuracy::Below(riccati.rate));
    let direct = hamiltonian::noise_free_solution(riccati).and_then(|p| riccati.evaluate(&p));
    if let Some(point) = direct {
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
    let mut last_cost = f64::INFINITY;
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
    Err(match riccati.map.origin() {
        _ if least_growth.is_nan() => Error::out_of_range(),
        Origin::Plant if is_plainly_controllable(riccati.map) => {
            Error::ill_conditioned(progress.iterations)
        }
        Origin::Plant => Error::not_stabilisable(least_growth, floor),
        Origin::Data => Error::NoSolutionFromData { cause: "no gain stabilises it" },
    })
}
