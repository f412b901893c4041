//! The pass that sums x and xx' over a batch, in register tiles.
//!
//! Each logical lane sums its own paths in order. Lanes are added up only when a window closes.

use std::ops::Range;

use slqmc_model::packing::{packed_index, packed_len};

use super::tiles::{tiles, with_constant};
use crate::ensemble::{Integrals, Moments, Node};
use crate::simd::{LANES, Lanes, ROW, Row, Vector};

pub(super) struct LaneSums {
    tiles: Vec<Range<usize>>,
    /// Σx at the latest node.
    x: Vec<Lanes>,
    /// Σxx' at the window's last node.
    xx: Vec<Lanes>,
    xx_integral: Vec<Lanes>,
    /// By input, then by state.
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

    /// Comes before the other calls of a node.
    #[inline(always)]
    pub(super) fn open(&mut self, node: Node) {
        if node.first {
            self.xx_integral.fill(Lanes::default());
            self.xv_integral.fill(Lanes::default());
        }
    }

    /// Sums x and xx' over the panels.
    #[inline(always)]
    pub(super) fn observe<V: Vector>(&mut self, simd: V, panels: &[Row], node: Node) {
        simd.enabled(
            #[inline(always)]
            || self.add_products(simd, panels, node),
        );
    }

    /// Adds xv' for the x last observed. All paths share the probe v.
    #[inline(always)]
    pub(super) fn add_probe<V: Vector>(&mut self, simd: V, node: Node, probe: &[f64]) {
        let states = self.x.len();
        for (input, v) in probe.iter().enumerate() {
            let weight = node.weight * v;
            for (total, x) in self.xv_integral[input * states..].iter_mut().zip(&self.x) {
                for lane in (0..LANES).step_by(V::WIDTH) {
                    add_weighted(simd.load(&x.0[lane..]), weight, &mut total.0[lane..]);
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
            let mut triangle = Triangle::<V, R>::new(simd);
            for panel in Panels(panels, states) {
                let rows = &panel[first..][..R];
                for vector in 0..ROW / LANES {
                    triangle.add(load_column(simd, rows, vector * LANES + lane));
                }
            }
            self.record_triangle(&triangle, first, lane, node);
        }
    }

    /// Records the sums of the states from `first` on.
    #[inline(always)]
    pub(super) fn record_triangle<V: Vector, const R: usize>(
        &mut self,
        triangle: &Triangle<V, R>,
        first: usize,
        lane: usize,
        node: Node,
    ) {
        for i in 0..R {
            triangle.sums[i].store(&mut self.x[first + i].0[lane..]);
            let index = packed_index(self.x.len(), first + i, first + i);
            self.record(&triangle.products[i], i, index, lane, node);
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
    pub(super) fn totals<V: Vector>(&self, simd: V, integrals: &mut Integrals, end: &mut Moments) {
        for (totals, lanes) in
            [(&mut integrals.xx, &self.xx_integral), (&mut end.xx, &self.xx), (&mut end.x, &self.x)]
        {
            for (total, lanes) in totals.iter_mut().zip(lanes) {
                *total = simd.total(lanes);
            }
        }
        let (states, inputs) = (self.x.len(), self.xv_integral.len() / self.x.len());
        for (state, totals) in integrals.xv.chunks_exact_mut(inputs).enumerate() {
            for (input, total) in totals.iter_mut().enumerate() {
                *total = simd.total(&self.xv_integral[input * states + state]);
            }
        }
    }
}

/// Σx and the upper half of Σxx' for R states, in registers.
pub(super) struct Triangle<V, const R: usize> {
    sums: [V; R],
    products: [[V; R]; R],
}

impl<V: Vector, const R: usize> Triangle<V, R> {
    #[inline(always)]
    pub(super) fn new(simd: V) -> Self {
        let sums = [simd.splat(0.0); R];
        Self { sums, products: [sums; R] }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, x: [V; R]) {
        for i in 0..R {
            self.sums[i] = self.sums[i] + x[i];
            for j in 0..R {
                if j >= i {
                    self.products[i][j] = x[i].mul_add(x[j], self.products[i][j]);
                }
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
