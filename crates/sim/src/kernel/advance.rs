//! The pass that advances the state: y = (…((T₀x + f₀)ξ + T₁x + f₁)ξ + …), in register tiles.
//!
//! Horner's rule lets one tile of sums serve every term, so each further term costs one
//! multiply-add for each row beyond its matrix product.

use super::packed::PackedTerms;
use crate::simd::{ROW, Row, Vector};

/// The most rows in a tile: 6×4 sums suit 32 registers, and 6×2 suit 16.
pub(super) const TILE_ROWS: usize = 6;
const TILE_VECTORS: usize = 4;

/// What becomes of a pass's result r.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Finish {
    /// y ← r
    Replace,
    /// y ← y + r
    Add,
    /// y ← y + ξr
    AddTimesNormal,
}

#[derive(Clone, Copy)]
pub(super) struct Pass<'a> {
    pub terms: &'a PackedTerms,
    /// f₀, f₁, …, one after the other.
    pub forcing: &'a [f64],
    /// ξ for each panel; may be empty where nothing multiplies by it.
    pub normals: &'a [Row],
    pub finish: Finish,
}

/// Calls `$call` with the constant `$name` set to `$size`, which is one of the literals.
macro_rules! with_constant {
    ($name:ident = $size:expr, [$($value:literal),*], $call:expr) => {
        match $size {
            $($value => {
                const $name: usize = $value;
                $call
            })*
            _ => unreachable!("no tile has this size"),
        }
    };
}
pub(super) use with_constant;

static NO_NOISE: Row = Row([0.0; ROW]);

impl Pass<'_> {
    /// Runs over the panels of `input` and `output`.
    #[inline(always)]
    pub(super) fn run<V: Vector>(&self, simd: V, input: &[Row], output: &mut [Row]) {
        let PackedTerms { rows, columns, count, .. } = *self.terms;
        if rows <= TILE_ROWS && rows == columns && count > 1 {
            with_constant!(
                N = rows,
                [1, 2, 3, 4, 5, 6],
                with_constant!(TERMS = count, [2, 3], {
                    simd.enabled(
                        #[inline(always)]
                        || self.run_small::<V, N, TERMS>(simd, input, output),
                    )
                })
            )
        } else {
            simd.enabled(
                #[inline(always)]
                || self.run_blocked(simd, input, output),
            );
        }
    }

    /// One tile holds the whole state, and every loop within a panel unrolls.
    #[inline(always)]
    fn run_small<V: Vector, const N: usize, const TERMS: usize>(
        &self,
        simd: V,
        input: &[Row],
        output: &mut [Row],
    ) {
        let entries = &self.terms.tiles[0].1[..TERMS * N * N];
        let tile = Tile { entries, forcing: &self.forcing[..TERMS * N], stride: N, terms: TERMS };
        let panels = input.as_chunks::<N>().0.iter().zip(output.as_chunks_mut::<N>().0);
        for ((input, output), normals) in panels.zip(self.normals) {
            tile.run::<V, N>(simd, input, normals, Finish::Replace, output);
        }
    }

    /// Each panel stays in the first-level cache while the matrices stream past it.
    #[inline(always)]
    fn run_blocked<V: Vector>(&self, simd: V, input: &[Row], output: &mut [Row]) {
        let PackedTerms { rows, columns, count, .. } = *self.terms;
        let panels = input.chunks_exact(columns).zip(output.chunks_exact_mut(rows));
        for (panel, (input, output)) in panels.enumerate() {
            let normals = self.normals.get(panel).unwrap_or(&NO_NOISE);
            for (span, entries) in &self.terms.tiles {
                let tile = Tile {
                    entries,
                    forcing: &self.forcing[span.start..],
                    stride: rows,
                    terms: count,
                };
                with_constant!(R = span.len(), [1, 2, 3, 4, 5, 6], {
                    tile.run::<V, R>(simd, input, normals, self.finish, &mut output[span.clone()])
                });
            }
        }
    }
}

struct Tile<'a> {
    entries: &'a [f64],
    /// The tile's part of term t starts at t · stride.
    forcing: &'a [f64],
    stride: usize,
    terms: usize,
}

impl Tile<'_> {
    #[inline(always)]
    fn run<V: Vector, const R: usize>(
        &self,
        simd: V,
        input: &[Row],
        normals: &Row,
        finish: Finish,
        output: &mut [Row],
    ) {
        let vectors = if (R + 1) * TILE_VECTORS <= V::REGISTERS { TILE_VECTORS } else { 2 };
        let entries = self.entries.as_chunks::<R>().0;
        let output = &mut output[..R];
        for block in 0..ROW / (vectors * V::WIDTH) {
            let at = |vector: usize| (block * vectors + vector) * V::WIDTH;
            let mut sums = [[simd; TILE_VECTORS]; R];
            for (sums, &forcing) in sums.iter_mut().zip(&self.forcing[..R]) {
                *sums = [simd.splat(forcing); TILE_VECTORS];
            }
            for term in 0..self.terms {
                if term > 0 {
                    for (sums, &forcing) in
                        sums.iter_mut().zip(&self.forcing[term * self.stride..][..R])
                    {
                        for (vector, sum) in sums[..vectors].iter_mut().enumerate() {
                            *sum = sum
                                .mul_add(simd.load(&normals.0[at(vector)..]), simd.splat(forcing));
                        }
                    }
                }
                for (column, row) in entries[term * input.len()..][..input.len()].iter().zip(input)
                {
                    for (sums, &entry) in sums.iter_mut().zip(column) {
                        for (vector, sum) in sums[..vectors].iter_mut().enumerate() {
                            *sum = simd.load(&row.0[at(vector)..]).mul_add(simd.splat(entry), *sum);
                        }
                    }
                }
            }
            if finish != Finish::Replace {
                for (sums, row) in sums.iter_mut().zip(output.iter()) {
                    for (vector, sum) in sums[..vectors].iter_mut().enumerate() {
                        let factor = if finish == Finish::Add {
                            simd.splat(1.0)
                        } else {
                            simd.load(&normals.0[at(vector)..])
                        };
                        *sum = sum.mul_add(factor, simd.load(&row.0[at(vector)..]));
                    }
                }
            }
            for (sums, row) in sums.iter().zip(output.iter_mut()) {
                for (vector, sum) in sums[..vectors].iter().enumerate() {
                    sum.store(&mut row.0[at(vector)..]);
                }
            }
        }
    }
}
