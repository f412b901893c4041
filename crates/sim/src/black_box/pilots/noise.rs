//! Whether a simulator has noise, and what can be done to it.

use ndarray::{Array1, Array2, Axis};
use slqmc_model::Invalid;

use crate::black_box::calls::BlackBox;
use crate::black_box::fault::Result;

/// Enough to see an event that one path in a few hundred has, such as a lost packet.
const PATHS: usize = 2048;

/// How far the caller commands a simulator's noise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::black_box) enum Noise {
    None,
    /// All of it comes from the increments.
    Increments,
    /// The seed repeats it, and at a quarter of the step gives the same noise at half the size.
    Scalable,
    /// The seed repeats it.
    Seeded,
    Unrepeatable,
}

impl Noise {
    /// Whether many starts can have the same noise within one call.
    pub(in crate::black_box) fn is_given(self) -> bool {
        matches!(self, Self::None | Self::Increments)
    }
}

/// What the steps from one start show.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Habits {
    pub noise: Noise,
    /// The relative round-off of the states that it returns.
    pub precision: f64,
}

/// Numbers from ½ to 1 in size and of both signs, with no simple relation among them.
pub(super) fn oblique(count: usize) -> Array1<f64> {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let entry = |j: usize| [0.5, -0.5][j % 2] * (1.0 + ((j + 1) as f64 * GOLDEN).fract());
    (0..count).map(entry).collect()
}

/// Takes one step twice with the same draw, and once with another.
pub(super) fn habits(black_box: &BlackBox, sizes: &Array1<f64>, dt: f64) -> Result<Habits> {
    let paths = if black_box.noises == Some(0) { 2 } else { PATHS };
    let few = if black_box.noises == Some(0) { 2 } else { 16 };
    let step = |number, paths| moves(black_box, sizes, number, paths, dt);
    let first = step(0, paths)?;
    let start = &black_box.point + &(oblique(sizes.len()) * sizes);
    let next = &first + &start.slice(ndarray::s![..black_box.states]);
    // Adding the start back may cost the last bit.
    let is_single = next.iter().all(|&x| (f64::from(x as f32) - x).abs() <= 1e-14 * x.abs());
    let precision = if is_single { f64::from(f32::EPSILON) } else { f64::EPSILON };

    // A matrix product may round its last rows differently from the others.
    let sizes_of_terms = &next.row(0).abs() + &first.row(0).abs();
    let slack = sizes_of_terms * if is_single { 2.0 * precision } else { 64.0 * precision };
    let differ = |left: &Array2<f64>, right: &Array2<f64>| {
        let mut rows = (left - right).into_iter().zip(slack.iter().cycle());
        rows.any(|(difference, slack)| difference.abs() > *slack)
    };
    let first_row = first.row(0).insert_axis(Axis(0)).to_owned();
    let noise = if !differ(&first, &first_row) {
        if differ(&step(1, few)?, &first_row) {
            let reason = "gives all rows of a call the same result, but another at the next call. \
                          Draw separate noise for each row, and keep no state between calls";
            return Err(Invalid::new("step", reason).into());
        }
        Noise::None
    } else if differ(&first, &step(0, paths)?) {
        Noise::Unrepeatable
    } else if black_box.noises.is_some() && !uses_seed(black_box, sizes, dt, &first, differ)? {
        Noise::Increments
    } else {
        Noise::Seeded
    };
    Ok(Habits { noise, precision })
}

fn uses_seed(
    black_box: &BlackBox,
    sizes: &Array1<f64>,
    dt: f64,
    first: &Array2<f64>,
    differ: impl Fn(&Array2<f64>, &Array2<f64>) -> bool,
) -> Result<bool> {
    let mut draw = black_box.pilot_draw(0, first.nrows());
    draw.seed = !draw.seed;
    let offset = (oblique(sizes.len()) * sizes).insert_axis(Axis(0));
    Ok(differ(first, &black_box.moves(offset.view(), &draw, dt, false)?.from(0).to_owned()))
}

/// Whether each path's move is a·√dt + b·dt, for the same a and b at any small step.
///
/// That holds for a step that scales its normals by √dt, and fails for jumps and for a count of
/// draws that depends on dt.
pub(super) fn is_scalable(black_box: &BlackBox, sizes: &Array1<f64>, dt: f64) -> Result<bool> {
    const MOST_LEFT: f64 = 0.05;
    let step = |dt| moves(black_box, sizes, 0, PATHS, dt);
    let (whole, quarter, sixteenth) = (step(dt)?, step(dt / 4.0)?, step(dt / 16.0)?);
    let left = (&whole - &(6.0 * quarter) + 8.0 * sixteenth).std_axis(Axis(0), 0.0);
    // A state that only integrates a noisy one has noise of a higher order, which does no harm.
    let sizes_of_moves = whole.pow2().mean_axis(Axis(0)).expect("some paths").sqrt();
    Ok(left.iter().zip(&sizes_of_moves).all(|(left, size)| *left <= MOST_LEFT * size))
}

fn moves(
    black_box: &BlackBox,
    sizes: &Array1<f64>,
    number: usize,
    paths: usize,
    dt: f64,
) -> Result<Array2<f64>> {
    let offset = (oblique(sizes.len()) * sizes).insert_axis(Axis(0));
    let draw = black_box.pilot_draw(number, paths);
    Ok(black_box.moves(offset.view(), &draw, dt, false)?.from(0).to_owned())
}
