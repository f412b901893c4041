//! Whether the plant stays at the operating point, on average.

use ndarray::{Array1, Array2, Axis, concatenate, s};
use slqmc_model::Time;

use super::noise::{Habits, Noise};
use super::rough::RoughPlant;
use crate::black_box::calls::BlackBox;
use crate::black_box::fault::Result;

/// The relative error in an operating point that is put down to how it was typed or solved for.
const ROUNDING: f64 = 1e-4;
/// The standard errors beyond which a drift is no chance.
const CLEAR: f64 = 6.0;

/// A warning that names the states that drift.
pub(super) fn warning(
    black_box: &BlackBox,
    habits: Habits,
    rough: &RoughPlant,
) -> Result<Option<String>> {
    const MOST_NAMED: usize = 4;
    let (moves, dt) = moves_from_rest(black_box, habits, rough.dt)?;
    let duration = if black_box.time == Time::Discrete { 1.0 } else { dt };
    let mean = moves.mean_axis(Axis(0)).expect("some paths");
    let chance = moves.std_axis(Axis(0), 0.0) * CLEAR / (moves.nrows() as f64).sqrt();
    let slopes = concatenate![Axis(1), rough.plant.a, rough.plant.b].abs();
    let typed = |(value, scale): (&f64, &f64)| (value.abs() / scale).clamp(1e-3, 1.0) * ROUNDING;
    let typed: Array1<f64> = black_box.point.iter().zip(&black_box.scales).map(typed).collect();
    let excused = (slopes * typed).sum_axis(Axis(1)) * duration;
    let drifts = |&i: &usize| {
        let round_off = 64.0 * habits.precision * black_box.point[i].abs();
        let least = 1e-12 * rough.rate * duration;
        mean[i].abs() > chance[i] + round_off + excused[i].max(least) * black_box.scales[i]
    };
    let named = (0..black_box.states).filter(drifts).take(MOST_NAMED);
    let named: Vec<_> =
        named.map(|i| format!("x{} by {:.3e}", i + 1, mean[i] / duration)).collect();
    let per = if black_box.time == Time::Discrete { "step" } else { "unit of time" };
    Ok((!named.is_empty()).then(|| {
        format!(
            "the operating point is no equilibrium: from it the plant moves {} per {per}. The gain \
             is that of the linearisation there, but will not hold the plant at x_op; check x_op \
             and u_op",
            named.join(", ")
        )
    }))
}

/// Independent moves, as free of noise as they can be made, and the step that they took.
fn moves_from_rest(black_box: &BlackBox, habits: Habits, dt: f64) -> Result<(Array2<f64>, f64)> {
    let draw = black_box.pilot_draw(4, if habits.noise == Noise::None { 1 } else { 2048 });
    let rest = Array2::zeros((1, black_box.point.len()));
    let step = |dt| -> Result<_> {
        Ok(black_box.moves(rest.view(), &draw, dt, false)?.from(0).to_owned())
    };
    // Over a longer step, noise and curvature together would shift the mean.
    let short = black_box.fixed_dt.unwrap_or(dt / 256.0);
    Ok(match habits.noise {
        Noise::Increments => {
            let moves = step(short)?;
            ((&moves.slice(s![0..;2, ..]) + &moves.slice(s![1..;2, ..])) / 2.0, short)
        }
        Noise::Scalable => (2.0 * step(short)? - 4.0 * step(short / 4.0)?, short),
        _ => (step(dt)?, dt),
    })
}
