//! Implicit steps along the Riccati flow: (1/ε − L_K)ΔP = ℛ(P).
//!
//! They need no stabilising gain, stiffness does not limit them, and at ε = ∞ they are Newton's.

use slqmc_model::matrix::is_zero;

use crate::error::Result;
use crate::linalg::{DoubleDouble, Matrix, norm};
use crate::observer::Progress;
use crate::riccati::Riccati;
use crate::traits::Accuracy;

const MOST_STEPS: i32 = 30;
/// 1/ε as a multiple of the abscissa. P then triples along the fastest-growing mode.
const SHIFT: f64 = 1.5;
/// The most that one step may add to P, as a multiple of its norm.
const MOST_GROWTH: f64 = 16.0;
/// Steps in a row that raise the shift, after which P is taken to be escaping to −∞.
const MOST_RISES: u32 = 5;

/// Steps from `start` up to and including the first whole Newton step; `None` if none comes.
pub fn until_stable(
    riccati: &Riccati,
    start: &Matrix,
    progress: &mut Progress,
) -> Result<Option<DoubleDouble>> {
    let mut p = DoubleDouble::new(start);
    let Some(mut point) = riccati.evaluate_precisely(&p) else { return Ok(None) };
    progress.start(&p.high, &point.residual)?;
    let (mut shift, mut rises) = (0.0, 0);
    for step in 0..MOST_STEPS {
        let mut closed = riccati.map.closed_loop(&point.gain);
        let last_shift = shift;
        let stable = riccati.proves_stable(&p.high, &point);
        shift = if stable || closed.is_stable(riccati.least_margin()) {
            0.0
        } else if is_zero(&point.residual) {
            break;
        } else {
            let least = 0.01 * riccati.rate * 0.25_f64.powi(step);
            (SHIFT * closed.abscissa(Accuracy::Below(shift))).max(least)
        };
        rises = if shift > 1.5 * last_shift { rises + 1 } else { 0 };
        if rises > MOST_RISES {
            break;
        }
        let Some(change) = closed.resolve(shift, &point.residual) else { break };

        // A barely stabilising gain has a huge cost, from which Newton's method returns slowly.
        let room = MOST_GROWTH * norm(&p.high).max(riccati.size) / norm(&change);
        let shares = (0..6).map(|halvings| room.min(1.0) * 0.5_f64.powi(halvings));
        let Some((share, next, next_point)) = shares.into_iter().find_map(|share| {
            let next = p.clone().plus_matrix(&(&change * share));
            riccati.evaluate_precisely(&next).map(|point| (share, next, point))
        }) else {
            break;
        };
        (p, point) = (next, next_point);
        progress.step(&p.high, &point.residual, shift.recip(), false)?;
        if shift == 0.0 && share == 1.0 {
            return Ok(Some(p));
        }
    }
    Ok(None)
}
