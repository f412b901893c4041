//! Runs a program on one panel after another, so that each stays in the first-level cache.

use super::program::{Program, Term, Tile};
use crate::kernel::forcing::Forcing;
use crate::kernel::tiles::{Finish, NO_NOISE, with_constant};
use crate::simd::{ROW, Row, Vector};

/// The most vectors of one row that a tile holds at a time.
const MOST_VECTORS: usize = 8;

/// One panel, with all that its tiles read and write.
struct Operands<'a> {
    panel: &'a mut [Row],
    aside: &'a mut [Row],
    /// The panel's increments, `panels` rows apart.
    increments: &'a [Row],
    panels: usize,
    forcing: &'a [f64],
}

/// What is left of a program's columns and entries.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    columns: &'a [u32],
    entries: &'a [f64],
}

impl Program {
    /// Runs on `count` panels of equal height. Those of `aside` lie `aside_stride` rows apart.
    #[inline(always)]
    pub(in crate::kernel) fn run<V: Vector>(
        &self,
        simd: V,
        (panels, count): (&mut [Row], usize),
        (aside, aside_stride): (&mut [Row], usize),
        forcing: &Forcing,
        increments: &[Row],
    ) {
        let height = panels.len() / count;
        for (index, panel) in panels.chunks_exact_mut(height).enumerate() {
            let operands = Operands {
                panel,
                aside: &mut aside[index * aside_stride..],
                increments: increments.get(index..).unwrap_or_default(),
                panels: count,
                forcing: &forcing.0,
            };
            simd.enabled(
                #[inline(always)]
                || self.run_on_panel(simd, operands),
            );
        }
    }

    #[inline(always)]
    fn run_on_panel<V: Vector>(&self, simd: V, mut operands: Operands) {
        let mut cursor = Cursor { columns: &self.columns, entries: &self.entries };
        let mut moves = self.moves.iter();
        for tile in &self.tiles {
            with_constant!(R = tile.height, [1, 2, 3, 6], {
                cursor = run_tile::<V, R>(simd, tile, cursor, &mut operands)
            });
            for &(from, to) in moves.by_ref().take(tile.moves as usize) {
                let (from, to) = (&operands.aside[from as usize], &mut operands.panel[to as usize]);
                for at in (0..ROW).step_by(V::WIDTH) {
                    simd.load(&from.0[at..]).store(&mut to.0[at..]);
                }
            }
        }
    }
}

/// Takes a tile of R rows across the panel, and returns the cursor for the next tile.
#[inline(always)]
fn run_tile<'a, V: Vector, const R: usize>(
    simd: V,
    tile: &Tile,
    start: Cursor<'a>,
    operands: &mut Operands,
) -> Cursor<'a> {
    let fitting = if R == 1 { 8 } else { 2 << usize::from((R + 1) * 4 <= V::REGISTERS) };
    let count = usize::min(fitting, ROW / V::WIDTH);
    let xi = operands.increments.get(tile.channel as usize * operands.panels).unwrap_or(&NO_NOISE);
    let mut cursor = start;
    for part in 0..ROW / (count * V::WIDTH) {
        let at = |vector: usize| (part * count + vector) * V::WIDTH;
        let (input, stride) = match tile.finish {
            Finish::Add => (operands.increments, operands.panels),
            _ => (&*operands.panel, 1),
        };
        let mut sums = [[simd; MOST_VECTORS]; R];
        let (first, later) = (tile.terms[0], &tile.terms[1..usize::from(tile.term_count)]);
        for (sums, &forcing) in sums.iter_mut().zip(forcing_of::<R>(first, operands.forcing)) {
            *sums = [simd.splat(forcing); MOST_VECTORS];
        }
        cursor = start;
        cursor.add_columns(simd, first, (input, stride), (at(0), count), &mut sums);
        for &term in later {
            for (sums, &forcing) in sums.iter_mut().zip(forcing_of::<R>(term, operands.forcing)) {
                for (vector, sum) in sums[..count].iter_mut().enumerate() {
                    *sum = sum.mul_add(simd.load(&xi.0[at(vector)..]), simd.splat(forcing));
                }
            }
            cursor.add_columns(simd, term, (input, stride), (at(0), count), &mut sums);
        }
        for (sums, target) in sums.iter().zip(&tile.targets) {
            let rows = if target.aside { &mut *operands.aside } else { &mut *operands.panel };
            let row = &mut rows[usize::from(target.row)];
            let factors = if tile.finish == Finish::Add { &ONES } else { xi };
            if tile.finish == Finish::Replace {
                for (vector, sum) in sums[..count].iter().enumerate() {
                    sum.store(&mut row.0[at(vector)..]);
                }
            } else {
                for (vector, sum) in sums[..count].iter().enumerate() {
                    let (factor, old) = (&factors.0[at(vector)..], &mut row.0[at(vector)..]);
                    sum.mul_add(simd.load(factor), simd.load(old)).store(old);
                }
            }
        }
    }
    cursor
}

static ONES: Row = Row([1.0; ROW]);

#[inline(always)]
fn forcing_of<const R: usize>(term: Term, forcing: &[f64]) -> &[f64] {
    let first = term.forcing as usize;
    forcing.get(first..first + R).unwrap_or(&NO_NOISE.0[..R])
}

impl Cursor<'_> {
    /// Adds a term's products to `count` vectors of each row, from path `first` on.
    #[inline(always)]
    fn add_columns<V: Vector, const R: usize>(
        &mut self,
        simd: V,
        term: Term,
        (input, stride): (&[Row], usize),
        (first, count): (usize, usize),
        sums: &mut [[V; MOST_VECTORS]; R],
    ) {
        let (columns, entries);
        (columns, self.columns) = self.columns.split_at(term.columns as usize);
        (entries, self.entries) = self.entries.split_at(R * term.columns as usize);
        for (&column, entries) in columns.iter().zip(entries.as_chunks::<R>().0) {
            let row = &input[column as usize * stride];
            for (sums, &entry) in sums.iter_mut().zip(entries) {
                for (vector, sum) in sums[..count].iter_mut().enumerate() {
                    let x = simd.load(&row.0[first + vector * V::WIDTH..]);
                    *sum = x.mul_add(simd.splat(entry), *sum);
                }
            }
        }
    }
}
