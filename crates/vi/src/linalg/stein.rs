//! The discrete Lyapunov equation in real Schur form, by recursive halving, so that nearly all of
//! its work is in matrix products.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::lyapunov::split;
use super::product::quarters;
use super::sylvester::eliminate;
use super::{Matrix, add_product, mul};

/// The most rows and columns that are solved by substitution.
const LEAF: usize = 12;

type Tile = [[f64; LEAF]; LEAF];

/// The x with t'xt − scale·x = c, for symmetric c. It is not finite if the equation is singular.
pub fn solve(t: &Matrix, scale: f64, mut c: Matrix) -> Matrix {
    symmetric(t.view(), scale, c.view_mut());
    c
}

fn symmetric(t: ArrayView2<f64>, scale: f64, mut c: ArrayViewMut2<f64>) {
    if t.nrows() <= LEAF {
        substitute(t, t, scale, c.view_mut());
        let mean = (&c + &c.t()) * 0.5;
        return c.assign(&mean);
    }
    let (half, t11, t12, t22) = split(t);
    let [mut x11, mut x12, mut x21, mut x22] = quarters(c, half);
    symmetric(t11, scale, x11.view_mut());
    let mut carried = mul(&x11, &t12);
    add_product(&mut x12, -1.0, &t11.t(), &carried);
    general(t11, t22, scale, x12.view_mut());
    x21.assign(&x12.t());
    carried *= 0.5;
    add_product(&mut carried, 1.0, &x12, &t22);
    let coupling = mul(&t12.t(), &carried);
    x22 -= &(&coupling + &coupling.t());
    symmetric(t22, scale, x22);
}

/// Overwrites c with the x of a'xb − scale·x = c.
fn general(a: ArrayView2<f64>, b: ArrayView2<f64>, scale: f64, c: ArrayViewMut2<f64>) {
    if a.nrows().max(b.nrows()) <= LEAF {
        substitute(a, b, scale, c);
    } else if a.nrows() >= b.nrows() {
        let (half, a11, a12, a22) = split(a);
        let (mut x1, mut x2) = c.split_at(Axis(0), half);
        general(a11, b, scale, x1.view_mut());
        add_product(&mut x2, -1.0, &a12.t(), &mul(&x1, &b));
        general(a22, b, scale, x2);
    } else {
        let (half, b11, b12, b22) = split(b);
        let (mut x1, mut x2) = c.split_at(Axis(1), half);
        general(a, b11, scale, x1.view_mut());
        add_product(&mut x2, -1.0, &mul(&a.t(), &x1), &b12);
        general(a, b22, scale, x2);
    }
}

/// As `general`, one diagonal block of a and of b at a time.
fn substitute(a: ArrayView2<f64>, b: ArrayView2<f64>, scale: f64, mut c: ArrayViewMut2<f64>) {
    let (height, width) = c.dim();
    let (a, b, mut x) = (tile(a), tile(b), tile(c.view()));
    let block = |t: &Tile, i: usize| i..i + 1 + usize::from(i + 1 < LEAF && t[i + 1][i] != 0.0);
    // The part of xb that the entries found so far make.
    let mut xb = [[0.0; LEAF]; LEAF];
    let mut rows = block(&a, 0);
    while rows.start < height {
        let mut columns = block(&b, 0);
        while columns.start < width {
            for i in rows.clone() {
                for j in columns.clone() {
                    x[i][j] -= rows.clone().map(|k| a[k][i] * xb[k][j]).sum::<f64>();
                }
            }
            let corner = (rows.start, columns.start);
            match (rows.len(), columns.len()) {
                (1, 1) => solve_block::<1, 1>(&a, &b, scale, &mut x, corner),
                (1, _) => solve_block::<2, 2>(&a, &b, scale, &mut x, corner),
                (_, 1) => solve_block::<2, 1>(&a, &b, scale, &mut x, corner),
                _ => solve_block::<4, 2>(&a, &b, scale, &mut x, corner),
            }
            for i in rows.clone() {
                columns.clone().for_each(|j| add(&mut xb[i], x[i][j], &b[j]));
            }
            columns = block(&b, columns.end);
        }
        for below in rows.end..height {
            rows.clone().for_each(|k| add(&mut x[below], -a[k][below], &xb[k]));
        }
        rows = block(&a, rows.end);
    }
    c.indexed_iter_mut().for_each(|((i, j), entry)| *entry = x[i][j]);
}

fn tile(x: ArrayView2<f64>) -> Tile {
    let mut tile = [[0.0; LEAF]; LEAF];
    x.indexed_iter().for_each(|((i, j), &entry)| tile[i][j] = entry);
    tile
}

fn add<const N: usize>(row: &mut [f64; N], factor: f64, other: &[f64; N]) {
    row.iter_mut().zip(other).for_each(|(entry, other)| *entry += factor * other);
}

/// Solves for the `N` entries of one block, `WIDTH` to a row.
fn solve_block<const N: usize, const WIDTH: usize>(
    a: &Tile,
    b: &Tile,
    scale: f64,
    x: &mut Tile,
    (top, left): (usize, usize),
) {
    let place = |unknown: usize| (top + unknown / WIDTH, left + unknown % WIDTH);
    let system: [([f64; N], f64); N] = std::array::from_fn(|equation| {
        let (i, j) = place(equation);
        let mut row =
            std::array::from_fn(|unknown| a[place(unknown).0][i] * b[place(unknown).1][j]);
        row[equation] -= scale;
        (row, x[i][j])
    });
    for (unknown, value) in eliminate(system).into_iter().enumerate() {
        x[place(unknown).0][place(unknown).1] = value;
    }
}
