//! The pass that sums x and xx' over a batch, in register tiles.
//!
//! Each logical lane sums its own paths in order. Lanes are added up only when a window closes.

use std::ops::Range;

use slqmc_model::packing::{packed_index, packed_len};

use super::advance::with_constant;
use super::tiles;
use crate::simd::{LANES, Lanes, ROW, Row, Vector};
use crate::walk::{Integrals, Moments, Node};

pub(super) struct LaneSums {
    tiles: Vec<Range<usize>>,
    /// Σx at the latest node.
    x: Vec<Lanes>,
    /// Σxx' at the window's last node.
    xx: Vec<Lanes>,
    xx_integral: Vec<Lanes>,
    xv_integral: Vec<Lanes>,
}

impl LaneSums {
    pub(super) fn new<V: Vector>(states: usize, inputs: usize) -> Self {
        let lanes = |count| vec![Lanes::default(); count];
        // A tile needs side² sums and side + 1 operands.
        let side = if V::REGISTERS >= 32 { 5 } else { 3 };
        Self {
            tiles: tiles(states, side).collect(),
            x: lanes(states),
            xx: lanes(packed_len(states)),
            xx_integral: lanes(packed_len(states)),
            xv_integral: lanes(states * inputs),
        }
    }

    #[inline(always)]
    pub(super) fn observe<V: Vector>(
        &mut self,
        simd: V,
        panels: &[Row],
        node: Node,
        probe: &[f64],
    ) {
        if node.first {
            self.xx_integral.fill(Lanes::default());
            self.xv_integral.fill(Lanes::default());
        }
        simd.enabled(
            #[inline(always)]
            || self.add_products(simd, panels, node),
        );
        for (totals, x) in self.xv_integral.chunks_exact_mut(probe.len()).zip(&self.x) {
            for (total, v) in totals.iter_mut().zip(probe) {
                for lane in (0..LANES).step_by(V::WIDTH) {
                    add_weighted(simd.load(&x.0[lane..]), node.weight * v, &mut total.0[lane..]);
                }
            }
        }
    }

    #[inline(always)]
    fn add_products<V: Vector>(&mut self, simd: V, panels: &[Row], node: Node) {
        for tile in 0..self.tiles.len() {
            let rows = self.tiles[tile].clone();
            with_constant!(R = rows.len(), [1, 2, 3, 4, 5], {
                if R <= 3 || V::REGISTERS >= 32 {
                    self.diagonal::<V, R>(simd, panels, node, rows.start);
                    for other in tile + 1..self.tiles.len() {
                        let columns = self.tiles[other].clone();
                        let corner = (rows.start, columns.start);
                        if columns.len() == R {
                            self.off_diagonal::<V, R, R>(simd, panels, node, corner);
                        } else {
                            self.off_diagonal::<V, R, { R - 1 }>(simd, panels, node, corner);
                        }
                    }
                }
            });
        }
    }

    #[inline(always)]
    fn diagonal<V: Vector, const R: usize>(
        &mut self,
        simd: V,
        panels: &[Row],
        node: Node,
        first: usize,
    ) {
        let states = self.x.len();
        for lane in (0..LANES).step_by(V::WIDTH) {
            let mut sums = [simd.splat(0.0); R];
            let mut products = [sums; R];
            for panel in Panels(panels, states) {
                let rows = &panel[first..][..R];
                for vector in 0..ROW / LANES {
                    let x: [V; R] = load_column(simd, rows, vector * LANES + lane);
                    for i in 0..R {
                        sums[i] = sums[i] + x[i];
                        for j in 0..R {
                            if j >= i {
                                products[i][j] = x[i].mul_add(x[j], products[i][j]);
                            }
                        }
                    }
                }
            }
            for i in 0..R {
                sums[i].store(&mut self.x[first + i].0[lane..]);
                self.record(
                    &products[i],
                    i,
                    packed_index(states, first + i, first + i),
                    lane,
                    node,
                );
            }
        }
    }

    #[inline(always)]
    fn off_diagonal<V: Vector, const R: usize, const C: usize>(
        &mut self,
        simd: V,
        panels: &[Row],
        node: Node,
        (first_row, first_column): (usize, usize),
    ) {
        let states = self.x.len();
        for lane in (0..LANES).step_by(V::WIDTH) {
            let mut products = [[simd.splat(0.0); C]; R];
            for panel in Panels(panels, states) {
                let (rows, columns) = (&panel[first_row..][..R], &panel[first_column..][..C]);
                for vector in 0..ROW / LANES {
                    let at = vector * LANES + lane;
                    let y: [V; C] = load_column(simd, columns, at);
                    for (products, row) in products.iter_mut().zip(rows) {
                        let x = simd.load(&row.0[at..]);
                        for (product, y) in products.iter_mut().zip(y) {
                            *product = x.mul_add(y, *product);
                        }
                    }
                }
            }
            for (i, products) in products.iter().enumerate() {
                self.record(
                    products,
                    0,
                    packed_index(states, first_row + i, first_column),
                    lane,
                    node,
                );
            }
        }
    }

    /// Records `products[skip..]`, which are adjacent in packed order from `index` on.
    #[inline(always)]
    fn record<V: Vector, const C: usize>(
        &mut self,
        products: &[V; C],
        skip: usize,
        index: usize,
        lane: usize,
        node: Node,
    ) {
        let totals = &mut self.xx_integral[index..][..C - skip];
        for (j, product) in products.iter().enumerate() {
            if j >= skip {
                add_weighted(*product, node.weight, &mut totals[j - skip].0[lane..]);
            }
        }
        if node.last {
            let ends = &mut self.xx[index..][..C - skip];
            for (j, product) in products.iter().enumerate() {
                if j >= skip {
                    product.store(&mut ends[j - skip].0[lane..]);
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn totals(&self, integrals: &mut Integrals, end: &mut Moments) {
        for (totals, lanes) in [
            (&mut integrals.xx, &self.xx_integral),
            (&mut integrals.xv, &self.xv_integral),
            (&mut end.xx, &self.xx),
            (&mut end.x, &self.x),
        ] {
            for (total, lanes) in totals.iter_mut().zip(lanes) {
                *total = lanes.total();
            }
        }
    }
}

/// `chunks_exact` without its division, which would cost as much as a small tile.
struct Panels<'a>(&'a [Row], usize);

impl<'a> Iterator for Panels<'a> {
    type Item = &'a [Row];

    #[inline(always)]
    fn next(&mut self) -> Option<&'a [Row]> {
        let (panel, rest) = self.0.split_at_checked(self.1)?;
        self.0 = rest;
        Some(panel)
    }
}

#[inline(always)]
fn load_column<V: Vector, const R: usize>(simd: V, rows: &[Row], at: usize) -> [V; R] {
    let mut column = [simd; R];
    for (value, row) in column.iter_mut().zip(rows) {
        *value = simd.load(&row.0[at..]);
    }
    column
}

#[inline(always)]
fn add_weighted<V: Vector>(value: V, weight: f64, total: &mut [f64]) {
    value.mul_add(value.splat(weight), value.load(total)).store(total);
}
