//! Sylvester's equation for small quasi-triangular matrices, by substitution.
//!
//! This is the innermost loop for large noisy plants, where LAPACK's `dtrsyl` spends most of its
//! time in calls.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2};

/// The most rows and columns.
pub const LEAF: usize = 16;

type Tile = [[f64; LEAF]; LEAF];

/// Overwrites c with the x of a'x + xb = c, for a and b in real Schur form.
///
/// The result is not finite if the equation is singular.
pub fn small_sylvester(a: ArrayView2<f64>, b: ArrayView2<f64>, mut c: ArrayViewMut2<f64>) {
    let (height, width) = c.dim();
    let (a, b, mut x) = (tile(a), tile(b), tile(c.view()));
    for rows in diagonal_blocks(&a, height) {
        for columns in diagonal_blocks(&b, width) {
            let corner = (rows.start, columns.start);
            match (rows.len(), columns.len()) {
                (1, 1) => solve_block::<1, 1>(&a, &b, &mut x, corner),
                (1, _) => solve_block::<2, 2>(&a, &b, &mut x, corner),
                (_, 1) => solve_block::<2, 1>(&a, &b, &mut x, corner),
                _ => solve_block::<4, 2>(&a, &b, &mut x, corner),
            }
            for i in rows.clone() {
                for j in columns.clone() {
                    let known = x[i][j];
                    subtract(&mut x[i][columns.end..], known, &b[j][columns.end..]);
                }
            }
        }
        for i in rows.clone() {
            let known = x[i];
            (rows.end..height).for_each(|below| subtract(&mut x[below], a[i][below], &known));
        }
    }
    for (row, solved) in c.rows_mut().into_iter().zip(&x) {
        row.into_iter().zip(solved).for_each(|(entry, value)| *entry = *value);
    }
}

fn tile(x: ArrayView2<f64>) -> Tile {
    let mut tile = [[0.0; LEAF]; LEAF];
    for (copy, row) in tile.iter_mut().zip(x.rows()) {
        copy.iter_mut().zip(row).for_each(|(entry, value)| *entry = *value);
    }
    tile
}

/// The rows of each 1×1 and 2×2 block on the diagonal.
fn diagonal_blocks(t: &Tile, size: usize) -> impl Iterator<Item = Range<usize>> {
    let joined = move |i: usize| i > 0 && i < size && t[i][i - 1] != 0.0;
    (0..size).filter(move |&i| !joined(i)).map(move |i| i..i + 1 + usize::from(joined(i + 1)))
}

fn subtract(row: &mut [f64], factor: f64, other: &[f64]) {
    row.iter_mut().zip(other).for_each(|(entry, other)| *entry -= factor * other);
}

/// Solves for the `N` entries of one block, `WIDTH` to a row.
fn solve_block<const N: usize, const WIDTH: usize>(
    a: &Tile,
    b: &Tile,
    x: &mut Tile,
    (top, left): (usize, usize),
) {
    let place = |unknown: usize| (top + unknown / WIDTH, left + unknown % WIDTH);
    let system: [([f64; N], f64); N] = std::array::from_fn(|equation| {
        let (i, j) = place(equation);
        let coefficient = |unknown| {
            let (k, l) = place(unknown);
            (if l == j { a[k][i] } else { 0.0 }) + (if k == i { b[l][j] } else { 0.0 })
        };
        (std::array::from_fn(coefficient), x[i][j])
    });
    for (unknown, value) in eliminate(system).into_iter().enumerate() {
        x[place(unknown).0][place(unknown).1] = value;
    }
}

/// Solves a few equations, each a row and its right-hand side, with row pivoting.
#[inline(always)]
pub fn eliminate<const N: usize>(mut system: [([f64; N], f64); N]) -> [f64; N] {
    for k in 0..N {
        for other in k + 1..N {
            if system[other].0[k].abs() > system[k].0[k].abs() {
                system.swap(k, other);
            }
        }
        let (pivot, value) = system[k];
        for (row, rhs) in &mut system[k + 1..] {
            let factor = row[k] / pivot[k];
            subtract(row, factor, &pivot);
            *rhs -= factor * value;
        }
    }
    let mut solution = [0.0; N];
    for (k, (row, rhs)) in system.iter().enumerate().rev() {
        let known: f64 = (k + 1..N).map(|l| row[l] * solution[l]).sum();
        solution[k] = (rhs - known) / row[k];
    }
    solution
}
