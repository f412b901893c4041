//! Common noise: every path is run from both sides of the operating point, along each axis.
//!
//! Half the difference is that path's linearisation, to second order in the start. Every step
//! starts at the operating point anew, so that noise cannot carry a path to where the slopes differ.

use ndarray::{Array2, Axis, concatenate, s};
use slqmc_features::BatchPlan;
use slqmc_features::transitions::{Accumulator, BLOCK_PATHS, Block, Observation};

use crate::black_box::design::BlackBoxDesign;
use crate::black_box::draws::Draw;
use crate::black_box::fault::Result;
use crate::black_box::pilots::{Noise, Survey};
use crate::simd::{Simd, Vector, VectorTask};

/// The change of each state in each episode, in the design's units: by block of paths, episode and
/// state. With additive noise the last episode is the offset.
type Changes = Vec<Block>;

/// Adds one batch's paths to `accumulator`.
pub(super) fn accumulate(
    survey: &Survey,
    design: &BlackBoxDesign,
    plan: &BatchPlan,
    draws: &[Draw],
    accumulator: &mut Accumulator,
) -> Result<()> {
    let step = design.step_length();
    let mut so_far: Option<Changes> = None;
    for (done, draw) in (1..).zip(draws) {
        let mut changes = match survey.noise() {
            Noise::Scalable => mirrored_step(survey, design, plan, draw)?,
            _ => one_step(survey, design, plan, draw, design.dt)?,
        };
        if let Some(before) = &so_far {
            changes = compose(plan, before, &changes);
        }
        let weight = design.window.weights()[done] * step;
        let at = Observation { weight, is_end: done == draws.len() };
        let paths = draw.paths();
        Simd::best().dispatch(AddChanges { plan, at, changes: &changes, paths, accumulator });
        so_far = Some(changes);
    }
    Ok(())
}

fn one_step(
    survey: &Survey,
    design: &BlackBoxDesign,
    plan: &BatchPlan,
    draw: &Draw,
    dt: f64,
) -> Result<Changes> {
    let (n, k, episodes) = (plan.states, design.starts.len(), plan.episodes);
    let axes = Array2::from_diag(&design.starts);
    let offsets = concatenate![Axis(0), axes, -&axes, Array2::zeros((episodes - k, k))];
    let moves = survey.black_box.moves(offsets.view(), draw, dt, survey.noise().is_given())?;
    let mut changes = vec![[0.0; BLOCK_PATHS]; draw.paths().div_ceil(BLOCK_PATHS) * episodes * n];
    for episode in 0..episodes {
        let (ahead, behind, sign, size) = match episode < k {
            true => (episode, k + episode, -1.0, design.units[episode] / design.starts[episode]),
            false => (2 * k, 2 * k, 1.0, 1.0),
        };
        let factors: Vec<f64> = design.units.iter().take(n).map(|unit| 0.5 * size / unit).collect();
        let [ahead, behind] = [ahead, behind].map(|start| {
            moves.from(start).to_slice().expect("standard layout").chunks(BLOCK_PATHS * n)
        });
        for (block, (ahead, behind)) in changes.chunks_mut(episodes * n).zip(ahead.zip(behind)) {
            let column = &mut block[episode * n..][..n];
            let paths = ahead.chunks_exact(n).zip(behind.chunks_exact(n)).zip(0..BLOCK_PATHS);
            for ((ahead, behind), path) in paths {
                for (((changes, a), b), factor) in
                    column.iter_mut().zip(ahead).zip(behind).zip(&factors)
                {
                    changes[path] = (a + sign * b) * factor;
                }
            }
        }
    }
    Ok(changes)
}

/// Antithetic pairs from a generator that cannot be told to change sign.
///
/// Under one seed a step gives W = a + b, for noise a and drift b, and a quarter of it gives
/// Q = a/2 + b/4. So the path with the opposite noise, b − a, is 3W − 8Q.
fn mirrored_step(
    survey: &Survey,
    design: &BlackBoxDesign,
    plan: &BatchPlan,
    draw: &Draw,
) -> Result<Changes> {
    const PAIRS: usize = BLOCK_PATHS / 2;
    let half = Draw { normals: draw.normals.slice(s![..;2, ..]).to_owned(), ..*draw };
    let whole = one_step(survey, design, plan, &half, design.dt)?;
    let quarter = one_step(survey, design, plan, &half, design.dt / 4.0)?;
    let (entries, paths) = (plan.episodes * plan.states, draw.paths());
    let paired = |place: usize| -> Block {
        let (block, entry) = (place / entries, place % entries);
        let (from, first) = (block / 2 * entries + entry, block % 2 * PAIRS);
        let (whole, quarter) = (&whole[from][first..][..PAIRS], &quarter[from][first..][..PAIRS]);
        let mut both = [0.0; BLOCK_PATHS];
        for ((pair, &whole), quarter) in both.chunks_exact_mut(2).zip(whole).zip(quarter) {
            pair.copy_from_slice(&[whole, 3.0 * whole - 8.0 * quarter]);
        }
        both[(paths - block * BLOCK_PATHS).min(BLOCK_PATHS)..].fill(0.0);
        both
    };
    Ok((0..paths.div_ceil(BLOCK_PATHS) * entries).map(paired).collect())
}

/// The change over two spans in turn: V₁ + V₂ + V₂V₁, where only the states' columns of V₂ act.
fn compose(plan: &BatchPlan, first: &Changes, second: &Changes) -> Changes {
    let (n, entries) = (plan.states, plan.episodes * plan.states);
    let mut both = second.clone();
    let blocks = both.chunks_mut(entries).zip(first.chunks(entries)).zip(second.chunks(entries));
    for ((both, first), second) in blocks {
        for (both, first) in both.chunks_mut(n).zip(first.chunks(n)) {
            for (state, (moved, column)) in first.iter().zip(second.chunks(n)).enumerate() {
                (0..BLOCK_PATHS).for_each(|path| both[state][path] += moved[path]);
                for (sums, slopes) in both.iter_mut().zip(column) {
                    (0..BLOCK_PATHS).for_each(|path| sums[path] += slopes[path] * moved[path]);
                }
            }
        }
    }
    both
}

struct AddChanges<'a> {
    plan: &'a BatchPlan,
    at: Observation,
    changes: &'a Changes,
    paths: usize,
    accumulator: &'a mut Accumulator,
}

impl VectorTask for AddChanges<'_> {
    type Output = ();

    fn run<V: Vector>(self, simd: V) {
        let Self { plan, at, changes, paths, accumulator } = self;
        let n = plan.states;
        for (block, changes) in changes.chunks(plan.episodes * n).enumerate() {
            let counted = std::array::from_fn(|path| f64::from(block * BLOCK_PATHS + path < paths));
            simd.enabled(
                #[inline(always)]
                || {
                    accumulator.add_changes(at, &counted, |episode, column| {
                        column.copy_from_slice(&changes[episode * n..][..n]);
                    });
                    if plan.additive {
                        accumulator.add_offset(at, &changes[changes.len() - n..]);
                    }
                },
            );
        }
    }
}
