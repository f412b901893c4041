//! Zero-sum games, by continuation from the problem without its disturbance.
//!
//! The value P rises with the disturbance's strength, which is (γ/γ')² at the level γ'. Newton's
//! method follows it from strength 0, in strides that shrink where it fails. The strides die out
//! at the least level.

use super::newton::{self, Outcome};
use super::root::Root;
use super::starts;
use crate::error::{Error, Result};
use crate::linalg::{DoubleDouble, Matrix};
use crate::map::UndisturbedMap;
use crate::observer::Progress;
use crate::quadratic::with_rows;
use crate::riccati::{Game, Riccati};
use crate::traits::Origin;
use crate::units::Units;

/// The relative stride at which the least level counts as found.
const RESOLUTION: f64 = 1e-6;
const MOST_STRIDES: usize = 600;
/// A strength beyond which the disturbance is taken to have no effect.
const LIMITLESS: f64 = 1e100;

/// The game's value. Newton's method tries `start` first, and stops at a residual of `epsilon`.
pub fn solve(
    riccati: &Riccati,
    game: &Game,
    start: Option<Matrix>,
    epsilon: Option<f64>,
    progress: &mut Progress,
) -> Result<Root> {
    if let Some(start) = start
        && let Some(root) = value_from(riccati, &start, epsilon, progress)?
    {
        return Ok(root);
    }
    let calm = progress.aside(|progress| undisturbed_value(riccati, progress))?;
    if let Some(root) = value_from(riccati, &calm, epsilon, progress)? {
        return Ok(root);
    }
    let (strength, p) = progress.aside(|progress| follow(riccati, game, calm, 1.0, progress))?;
    if strength < 1.0 {
        let (gamma, estimated) = (game.gamma, riccati.map.origin() == Origin::Data);
        return Err(Error::GammaTooSmall { gamma, least: gamma / strength.sqrt(), estimated });
    }
    let root = value_from(riccati, &p, epsilon, progress)?;
    root.ok_or_else(|| Error::ill_conditioned(progress.iterations))
}

/// The least γ at which the game has a value, from above.
pub fn least_gamma(riccati: &Riccati, game: &Game, progress: &mut Progress) -> Result<f64> {
    let calm = undisturbed_value(riccati, progress)?;
    let (strength, _) = follow(riccati, game, calm, LIMITLESS, progress)?;
    Ok(if strength < LIMITLESS { game.gamma / strength.sqrt() } else { 0.0 })
}

/// Whether a stabilising root is the game's value: the controls must also stabilise alone. By the
/// bounded real lemma, no disturbance then costs more than x'Px.
pub fn is_value(riccati: &Riccati, gain: &Matrix) -> bool {
    let controls = with_rows(&with_rows(gain, riccati.controls()), gain.nrows());
    riccati.game.is_none() || riccati.map.closed_loop(&controls).is_stable(riccati.least_margin())
}

fn undisturbed_value(riccati: &Riccati, progress: &mut Progress) -> Result<Matrix> {
    let (controls, Units { states, inputs }) = (riccati.controls(), riccati.units);
    let map = UndisturbedMap::new(riccati.map, controls, inputs.len());
    let units = Units { states: states.clone(), inputs: inputs[..controls].to_vec() };
    let plain = Riccati::new(&map, &units, riccati.cost.with_inputs(controls), None)?;
    Ok(starts::solve(&plain, None, progress)?.p)
}

/// The greatest strength, up to `goal`, at which there is a value, and that value.
fn follow(
    riccati: &Riccati,
    game: &Game,
    mut p: Matrix,
    goal: f64,
    progress: &mut Progress,
) -> Result<(f64, Matrix)> {
    let (mut strength, mut stride, mut growth) = (0.0, 0.5, 4.0);
    for _ in 0..MOST_STRIDES {
        if strength == goal || stride <= RESOLUTION * strength {
            break;
        }
        let next = goal.min(strength + stride);
        match value_from(&riccati.at_strength(game, next), &p, None, progress)? {
            Some(root) => {
                (strength, p, stride) = (next, root.p, stride * growth);
                growth = f64::min(2.0 * growth, 4.0);
            }
            None => (stride, growth) = (0.25 * (next - strength), 1.0),
        }
    }
    if strength > 0.0 {
        Ok((strength, p))
    } else {
        Err(Error::ill_conditioned(progress.iterations))
    }
}

/// The value, if Newton's method reaches it from `start`.
fn value_from(
    riccati: &Riccati,
    start: &Matrix,
    epsilon: Option<f64>,
    progress: &mut Progress,
) -> Result<Option<Root>> {
    let Some(point) = riccati.evaluate(start) else { return Ok(None) };
    progress.start(start, &point.residual)?;
    Ok(match newton::iterate(riccati, DoubleDouble::new(start), epsilon, progress)? {
        Outcome::Solved(root) if is_value(riccati, &root.gain) => Some(root),
        _ => None,
    })
}
