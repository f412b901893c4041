//! One step from both sides of the operating point, under one draw.

use ndarray::{Array1, Array2, Array3, ArrayView3, Axis, concatenate, s};

use super::noise::Habits;
use crate::black_box::calls::BlackBox;
use crate::black_box::draws::Draw;
use crate::black_box::fault::Result;

/// Parts of the moves f(d) and f(−d), by direction d, path and state.
pub(super) struct Differences {
    /// (f(d) − f(−d))/2, which is all there is in a linear plant.
    pub odd: Array3<f64>,
    /// (f(d) + f(−d))/2 − f(0).
    pub even: Array3<f64>,
    /// f(0), by path and state.
    pub centre: Array2<f64>,
    /// The round-off in any of these, by direction and state.
    pub round_off: Array2<f64>,
}

impl Differences {
    /// Each row of `directions` is one d.
    pub(super) fn new(
        black_box: &BlackBox,
        habits: Habits,
        directions: &Array2<f64>,
        draw: &Draw,
        dt: f64,
    ) -> Result<Self> {
        let (count, n) = (directions.nrows(), black_box.states);
        let centre = Array2::zeros((1, directions.ncols()));
        let offsets = concatenate![Axis(0), *directions, -directions, centre];
        let moves = black_box.moves(offsets.view(), draw, dt, habits.noise.is_given())?;
        let centre = moves.from(2 * count).to_owned();
        let mut odd = Array3::zeros((count, draw.paths(), n));
        let (mut even, mut round_off) = (odd.clone(), Array2::zeros((count, n)));
        for (at, direction) in directions.rows().into_iter().enumerate() {
            let (ahead, behind) = (moves.from(at), moves.from(count + at));
            odd.index_axis_mut(Axis(0), at).assign(&((&ahead - &behind) / 2.0));
            even.index_axis_mut(Axis(0), at).assign(&((&ahead + &behind) / 2.0 - &centre));
            let largest = ahead.fold_axis(Axis(0), 0.0, |most: &f64, x| most.max(x.abs()));
            let start = black_box.point.slice(s![..n]).abs() + direction.slice(s![..n]).abs();
            round_off.row_mut(at).assign(&((start + largest) * habits.precision));
        }
        Ok(Self { odd, even, centre, round_off })
    }
}

/// The mean and the standard deviation over paths, by direction and state.
pub(super) struct Spread {
    pub mean: Array2<f64>,
    pub deviation: Array2<f64>,
}

impl Spread {
    pub(super) fn of(values: ArrayView3<f64>) -> Self {
        let mean = values.mean_axis(Axis(1)).expect("some paths");
        let squares = (&values - &mean.view().insert_axis(Axis(1))).pow2();
        Self { deviation: squares.mean_axis(Axis(1)).expect("some paths").sqrt(), mean }
    }

    /// The root mean square.
    pub(super) fn size(&self, at: [usize; 2]) -> f64 {
        self.mean[at].hypot(self.deviation[at])
    }
}

/// A direction along each state and input, of these sizes.
pub(super) fn along_axes(sizes: &Array1<f64>) -> Array2<f64> {
    Array2::from_diag(sizes)
}
