//! The top Lyapunov exponent: the slope of ln|x| along long paths, which are rescaled as they go.

use std::f64::consts::LN_2;

use rayon::prelude::*;

use super::definition::ExtraRows;
use super::paths::{LoopPaths, Run};
use super::prepared::LoopSimulator;
use super::tally::Tally;
use crate::halt::{Halt, Stop};
use crate::simd::{ROW, Row, Vector, VectorTask};

/// ln|x| is read at the ends of this many equal sections of a path.
const SECTIONS: usize = super::grid::SECTIONS as usize;
/// The first sections turn the state towards its fastest-growing direction, and do not count.
const UNCOUNTED: usize = 16;

/// The growth of ln|x| along a path.
#[derive(Debug, Clone, Copy)]
pub struct Exponent {
    /// Its rate. It is −∞ if paths reach zero.
    pub rate: f64,
    /// The rate's standard error, with any drift between the halves of the paths.
    pub stderr: f64,
    /// The variance that ln|x| gains in unit time.
    pub diffusion: f64,
}

impl LoopSimulator<'_> {
    /// For a loop with no limits and no additive noise, on a steady grid.
    pub fn exponent(&self, paths: u64, stop: Stop) -> Result<Exponent, Halt> {
        let one = |number| {
            let paths = self.paths_of(number, paths);
            self.closed.simd.dispatch(BatchTask { simulator: self, number, paths, stop })
        };
        let batches = (0..paths.div_ceil(self.batch_paths as u64)).into_par_iter().map(one);
        let slopes = batches.collect::<Result<Vec<_>, Halt>>()?.concat();
        let section = self.grid.horizon() / SECTIONS as f64;
        let [rates, drifts] = [0, 1].map(|which| {
            let mut tally = Tally::new(2);
            tally.extend(&slopes.iter().map(|path| path[which] / section).collect::<Vec<_>>());
            tally
        });
        let drift = (drifts.mean().powi(2) - 4.0 * drifts.stderr().powi(2)).max(0.0);
        // A least-squares slope of Brownian motion over a time T has the variance 1.2σ²/T.
        let counted_time = section * (SECTIONS - UNCOUNTED) as f64;
        Ok(Exponent {
            rate: rates.mean(),
            stderr: (rates.stderr().powi(2) + drift).sqrt(),
            diffusion: rates.stderr().powi(2) * paths as f64 * counted_time / 1.2,
        })
    }
}

struct BatchTask<'a> {
    simulator: &'a LoopSimulator<'a>,
    number: u64,
    paths: usize,
    stop: Stop<'a>,
}

impl VectorTask for BatchTask<'_> {
    /// For each path, the slope for one section, and its change from the first half to the second.
    type Output = Result<Vec<[f64; 2]>, Halt>;

    fn run<V: Vector>(self, simd: V) -> Self::Output {
        let (simulator, span) = (self.simulator, self.simulator.grid.spans[0]);
        let mut paths = LoopPaths::new(simd, simulator, Run::Exponent, self.number, self.paths);
        let mut sizes = vec![Size::default(); paths.panels.count()];
        let mut logs = vec![Vec::with_capacity(SECTIONS); self.paths];
        for _ in 0..SECTIONS {
            if (self.stop)() {
                return Err(Halt::Stopped);
            }
            simd.enabled(
                #[inline(always)]
                || {
                    for _ in 0..span.blocks / SECTIONS as u64 {
                        if simulator.closed.extra_rows() == ExtraRows::Input {
                            paths.apply_gain();
                        }
                        for step in 0..span.block_steps() {
                            paths.step(0, step);
                        }
                        rescale(&mut paths, &mut sizes);
                    }
                },
            );
            for (path, logs) in logs.iter_mut().enumerate() {
                let (Size { square, doublings }, at) = (&sizes[path / ROW], path % ROW);
                logs.push(doublings.0[at] * LN_2 + libm::log(square.0[at]) / 2.0);
            }
        }
        let slopes = logs.iter().map(|logs| {
            let counted = &logs[UNCOUNTED - 1..];
            let middle = counted.len() / 2;
            [slope(counted), slope(&counted[middle..]) - slope(&counted[..=middle])]
        });
        Ok(slopes.collect())
    }
}

/// |x|² = `square` · 4^`doublings`, for the paths of a panel.
#[derive(Clone, Default)]
struct Size {
    square: Row,
    doublings: Row,
}

/// Brings each path back to a size near 1, by a power of two.
#[inline(always)]
fn rescale<V: Vector>(paths: &mut LoopPaths<V>, sizes: &mut [Size]) {
    const TWO_TO_52: f64 = (1u64 << 52) as f64;
    let (simd, states) = (paths.simd, paths.simulator.closed.plant.states());
    for (panel, size) in paths.panels.rows_mut().chunks_exact_mut(paths.height).zip(sizes) {
        for at in (0..ROW).step_by(V::WIDTH) {
            let mut square = simd.splat(0.0);
            for row in &panel[..states] {
                let x = simd.load(&row.0[at..]);
                square = x.mul_add(x, square);
            }
            // Half the biased exponent is 511 + e, for a size near 2ᵉ.
            let half = square.shift_right(53) & simd.splat_bits(1023);
            let factor =
                (half ^ simd.splat_bits(1023)).add_bits(simd.splat_bits(511)).shift_left(52);
            for row in &mut panel[..states] {
                (simd.load(&row.0[at..]) * factor).store(&mut row.0[at..]);
            }
            let e = (half | simd.splat(TWO_TO_52)) - simd.splat(TWO_TO_52 + 511.0);
            (simd.load(&size.doublings.0[at..]) + e).store(&mut size.doublings.0[at..]);
            (square * factor * factor).store(&mut size.square.0[at..]);
        }
    }
}

/// By least squares, which also averages out a swing of the state.
fn slope(values: &[f64]) -> f64 {
    if values.contains(&f64::NEG_INFINITY) {
        return f64::NEG_INFINITY;
    }
    let centred = (0..values.len()).map(|k| k as f64 - (values.len() - 1) as f64 / 2.0);
    let rise: f64 = centred.clone().zip(values).map(|(k, value)| k * (value - values[0])).sum();
    rise / centred.map(|k| k * k).sum::<f64>()
}
