//! The pass that advances the state, tile by tile.

use super::terms::DenseTerms;
use super::tile::{Block, TILE_VECTORS, Tile};
use crate::ensemble::Node;
use crate::kernel::moments::{LaneSums, Triangle};
use crate::kernel::tiles::{Finish, NO_NOISE, TILE_ROWS, with_constant};
use crate::simd::{LANES, ROW, Row, Vector};

/// Input of up to this many rows stays in the first-level cache while every tile passes over it.
const CACHED_ROWS: usize = 48;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Pass<'a> {
    pub terms: &'a DenseTerms,
    /// f₀, f₁, …, one after the other.
    pub forcing: &'a [f64],
    /// ξ for each panel; may be empty where nothing multiplies by it.
    pub normals: &'a [Row],
    pub finish: Finish,
}

impl Pass<'_> {
    /// Runs over the panels of `input` and `output`.
    #[inline(always)]
    pub(in crate::kernel) fn run<V: Vector>(&self, simd: V, input: &[Row], output: &mut [Row]) {
        if self.is_small(TILE_ROWS) {
            with_constant!(
                N = self.terms.rows,
                [1, 2, 3, 4, 5, 6],
                with_constant!(TERMS = self.terms.count, [2, 3], {
                    simd.enabled(
                        #[inline(always)]
                        || self.run_small::<V, N, TERMS>(simd, input, output),
                    )
                })
            )
        } else {
            with_constant!(TERMS = self.terms.count, [1, 2, 3], {
                simd.enabled(
                    #[inline(always)]
                    || self.run_blocked::<V, TERMS>(simd, input, output),
                )
            });
        }
    }

    /// Whether the registers hold the new state and the sums of its moments together.
    #[inline(always)]
    pub(in crate::kernel) fn can_observe<V: Vector>(&self) -> bool {
        self.is_small(if V::REGISTERS >= 32 { 4 } else { 2 })
    }

    /// Advances `panels` in place, and sums their moments on the way. A pass of their own would
    /// have too few sums to hide the latency of each.
    #[inline(always)]
    pub(in crate::kernel) fn run_and_observe<V: Vector>(
        &self,
        simd: V,
        panels: &mut [Row],
        sums: &mut LaneSums,
        node: Node,
    ) {
        with_constant!(
            N = self.terms.rows,
            [1, 2, 3, 4],
            with_constant!(TERMS = self.terms.count, [2, 3], {
                simd.enabled(
                    #[inline(always)]
                    || self.observe_small::<V, N, TERMS>(simd, panels, sums, node),
                )
            })
        )
    }

    /// Whether it is a noisy update of at most this many states.
    #[inline(always)]
    fn is_small(&self, most: usize) -> bool {
        let DenseTerms { rows, columns, count, .. } = *self.terms;
        rows <= most && rows == columns && count > 1
    }

    /// The one tile that holds the whole state. Its sizes are constants, so its loops unroll.
    #[inline(always)]
    fn whole<const N: usize, const TERMS: usize>(&self) -> Tile<'_> {
        let entries = &self.terms.tiles[0].1[..TERMS * N * N];
        Tile { entries, forcing: &self.forcing[..TERMS * N], stride: N, terms: TERMS }
    }

    #[inline(always)]
    fn run_small<V: Vector, const N: usize, const TERMS: usize>(
        &self,
        simd: V,
        input: &[Row],
        output: &mut [Row],
    ) {
        let tile = self.whole::<N, TERMS>();
        let panels = input.as_chunks::<N>().0.iter().zip(output.as_chunks_mut::<N>().0);
        for ((input, output), normals) in panels.zip(self.normals) {
            run_tile::<V, N>(simd, &tile, input, normals, Finish::Replace, output);
        }
    }

    #[inline(always)]
    fn observe_small<V: Vector, const N: usize, const TERMS: usize>(
        &self,
        simd: V,
        panels: &mut [Row],
        sums: &mut LaneSums,
        node: Node,
    ) {
        let tile = self.whole::<N, TERMS>();
        let count = if N * N * TILE_VECTORS <= V::REGISTERS / 2 { TILE_VECTORS } else { 2 };
        for lane in (0..LANES).step_by(V::WIDTH) {
            let mut triangle = Triangle::<V, N>::new(simd);
            for (panel, normals) in panels.as_chunks_mut::<N>().0.iter_mut().zip(self.normals) {
                for part in 0..ROW / (count * LANES) {
                    let block = Block { first: part * count * LANES + lane, apart: LANES, count };
                    let state = tile.apply::<V, N>(simd, panel, normals, block);
                    block.store(&state, panel);
                    for vector in 0..count {
                        let mut x = [simd; N];
                        for (x, vectors) in x.iter_mut().zip(&state) {
                            *x = vectors[vector];
                        }
                        triangle.add(x);
                    }
                }
            }
            sums.record_triangle(&triangle, 0, lane, node);
        }
    }

    /// A few panels at a time stay in the first-level cache while the matrices stream past them.
    #[inline(always)]
    fn run_blocked<V: Vector, const TERMS: usize>(
        &self,
        simd: V,
        mut input: &[Row],
        mut output: &mut [Row],
    ) {
        let DenseTerms { rows, columns, .. } = *self.terms;
        // Only a lone term is ever added to the output.
        let finish = if TERMS == 1 { self.finish } else { Finish::Replace };
        let mut first = 0;
        while !input.is_empty() {
            let mut panels = 1;
            while (panels + 1) * columns <= input.len().min(CACHED_ROWS) {
                panels += 1;
            }
            for (span, entries) in &self.terms.tiles {
                let forcing = &self.forcing[span.start..];
                let tile = Tile { entries, forcing, stride: rows, terms: TERMS };
                with_constant!(R = span.len(), [1, 2, 3, 4, 5, 6], {
                    for panel in 0..panels {
                        let normals = self.normals.get(first + panel).unwrap_or(&NO_NOISE);
                        let input = &input[panel * columns..][..columns];
                        let output = &mut output[panel * rows + span.start..];
                        run_tile::<V, R>(simd, &tile, input, normals, finish, output);
                    }
                });
            }
            (input, output) = (&input[panels * columns..], &mut output[panels * rows..]);
            first += panels;
        }
    }
}

/// Takes a tile across one panel.
#[inline(always)]
fn run_tile<V: Vector, const R: usize>(
    simd: V,
    tile: &Tile,
    input: &[Row],
    normals: &Row,
    finish: Finish,
    output: &mut [Row],
) {
    let count = if (R + 1) * TILE_VECTORS <= V::REGISTERS { TILE_VECTORS } else { 2 };
    let output = &mut output[..R];
    for part in 0..ROW / (count * V::WIDTH) {
        let block = Block { first: part * count * V::WIDTH, apart: V::WIDTH, count };
        let mut sums = tile.apply::<V, R>(simd, input, normals, block);
        if finish != Finish::Replace {
            for (sums, row) in sums.iter_mut().zip(output.iter()) {
                for (vector, sum) in sums[..count].iter_mut().enumerate() {
                    let factor = if finish == Finish::Add {
                        simd.splat(1.0)
                    } else {
                        block.load(simd, normals, vector)
                    };
                    *sum = sum.mul_add(factor, block.load(simd, row, vector));
                }
            }
        }
        block.store(&sums, output);
    }
}
