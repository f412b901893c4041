//! One register tile of an update: y = (…((T₀x + f₀)ξ + T₁x + f₁)ξ + …).
//!
//! Horner's rule lets one tile of sums serve every term, so each further term costs one
//! multiply-add for each row beyond its matrix product.

use crate::simd::{Row, Vector};

pub(super) const TILE_VECTORS: usize = 4;

pub(super) struct Tile<'a> {
    /// By term, then column, then row.
    pub entries: &'a [f64],
    /// The tile's part of term t starts at t · stride.
    pub forcing: &'a [f64],
    pub stride: usize,
    pub terms: usize,
}

/// Some vectors of a row: `count` of them, `apart` paths from each other.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub first: usize,
    pub apart: usize,
    pub count: usize,
}

impl Block {
    #[inline(always)]
    pub(super) fn load<V: Vector>(self, simd: V, row: &Row, vector: usize) -> V {
        simd.load(&row.0[self.first + vector * self.apart..])
    }

    #[inline(always)]
    pub(super) fn store<V: Vector>(self, values: &[[V; TILE_VECTORS]], rows: &mut [Row]) {
        for (values, row) in values.iter().zip(rows) {
            for (vector, value) in values[..self.count].iter().enumerate() {
                value.store(&mut row.0[self.first + vector * self.apart..]);
            }
        }
    }
}

impl Tile<'_> {
    /// The tile's R rows of y, for one block of a panel.
    #[inline(always)]
    pub(super) fn apply<V: Vector, const R: usize>(
        &self,
        simd: V,
        input: &[Row],
        normals: &Row,
        block: Block,
    ) -> [[V; TILE_VECTORS]; R] {
        let entries = self.entries.as_chunks::<R>().0;
        let mut sums = [[simd; TILE_VECTORS]; R];
        for (sums, &forcing) in sums.iter_mut().zip(&self.forcing[..R]) {
            *sums = [simd.splat(forcing); TILE_VECTORS];
        }
        for term in 0..self.terms {
            if term > 0 {
                for (sums, &forcing) in
                    sums.iter_mut().zip(&self.forcing[term * self.stride..][..R])
                {
                    for (vector, sum) in sums[..block.count].iter_mut().enumerate() {
                        *sum = sum.mul_add(block.load(simd, normals, vector), simd.splat(forcing));
                    }
                }
            }
            for (column, row) in entries[term * input.len()..][..input.len()].iter().zip(input) {
                for (sums, &entry) in sums.iter_mut().zip(column) {
                    for (vector, sum) in sums[..block.count].iter_mut().enumerate() {
                        *sum = block.load(simd, row, vector).mul_add(simd.splat(entry), *sum);
                    }
                }
            }
        }
        sums
    }
}
