//! The paper's design: each episode has a start and noise of its own.
//!
//! Each path is run from the start and from its opposite. The terms that are odd in the start then
//! cancel: those of a drift at the operating point, and the largest ones of a curved plant.

use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate, s};
use slqmc_features::{Batch, BatchPlan};
use slqmc_model::packing::pairs;

use crate::black_box::design::BlackBoxDesign;
use crate::black_box::draws::Draw;
use crate::black_box::fault::Result;
use crate::black_box::pilots::Survey;
use crate::dense::product;
use crate::episode::{Episode, Probes, Starts};

/// The sums over a batch's paths of their row of the paper's equations.
pub(super) fn row(
    survey: &Survey,
    design: &BlackBoxDesign,
    plan: &BatchPlan,
    batch: Batch,
    draws: &[Draw],
) -> Result<Vec<f64>> {
    let (n, k, paths) = (plan.states, design.starts.len(), batch.paths);
    let start = start_of(design, n, survey.black_box.seed, batch.cell / plan.groups);
    let sign = |row: usize| if row < paths { 1.0 } else { -1.0 };
    let starts = Array2::from_shape_fn((2 * paths, k), |(row, j)| sign(row) * start[j]);
    let (mut now, mut moved) = (starts.clone(), Array2::<f64>::zeros((2 * paths, n)));

    let step = design.step_length();
    let mut integral = outer(start.view(), start.view()) * (paths as f64 * plan.window_length);
    let mut change = Array2::zeros((k, k));
    for (draw, weight) in draws.iter().zip(&design.window.weights()[1..]) {
        let twice = Draw { normals: concatenate![Axis(0), draw.normals, draw.normals], ..*draw };
        moved += &survey.black_box.moves_of_rows(&now, &twice, design.dt)?;
        now.slice_mut(s![.., ..n]).assign(&(&starts.slice(s![.., ..n]) + &moved));
        change = change_of_square(&start, &moved);
        integral.scaled_add(weight * step, &change);
    }

    // The paper's ξ̄ doubles the products off the diagonal.
    let packed = |square: &Array2<f64>, first: usize, size: usize| -> Vec<f64> {
        let entry = |(i, j)| square[[first + i, first + j]] * if i == j { 1.0 } else { 2.0 };
        pairs(size).map(entry).collect()
    };
    let cross = integral.slice(s![..n, n..]).iter().copied().collect();
    Ok([packed(&change, 0, n), packed(&integral, 0, n), cross, packed(&integral, n, k - n)]
        .concat())
}

/// The sum over paths of zz' less its value at the start. The lower half of `moved` is from −start.
fn change_of_square(start: &Array1<f64>, moved: &Array2<f64>) -> Array2<f64> {
    let (ahead, behind) = moved.view().split_at(Axis(0), moved.nrows() / 2);
    let n = moved.ncols();
    let mut odd = Array1::zeros(start.len());
    odd.slice_mut(s![..n]).assign(&((&ahead - &behind).sum_axis(Axis(0)) / 2.0));
    let mut change = outer(odd.view(), start.view()) + outer(start.view(), odd.view());
    change.slice_mut(s![..n, ..n]).scaled_add(0.5, &product(&moved.t(), moved));
    change
}

fn outer(left: ArrayView1<f64>, right: ArrayView1<f64>) -> Array2<f64> {
    &left.insert_axis(Axis(1)) * &right
}

fn start_of(design: &BlackBoxDesign, states: usize, seed: u64, number: usize) -> Array1<f64> {
    let (of_states, of_inputs) = design.starts.view().split_at(Axis(0), states);
    let probes = Probes::Drawn { scale: of_inputs.to_vec(), terms: 0, bandwidth: 0.0 };
    let mut episode = Episode::default();
    episode.draw(&Starts::Drawn(of_states.to_vec()), &probes, seed, number);
    episode.start.into_iter().chain(episode.levels).collect()
}
