//! The triangular stage of Bartels and Stewart's method, by recursive halving, so that nearly all
//! of its work is in matrix products.

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};

use super::Matrix;
use super::sylvester::{LEAF, small_sylvester};

/// The x with t'x + xt = c, for t in real Schur form and symmetric c.
pub fn solve(t: &Matrix, mut c: Matrix) -> Matrix {
    lyapunov(t.view(), c.view_mut());
    c
}

fn lyapunov(t: ArrayView2<f64>, mut c: ArrayViewMut2<f64>) {
    if t.nrows() <= LEAF {
        small_sylvester(t, t, c.view_mut());
        let symmetric = (&c + &c.t()) * 0.5;
        return c.assign(&symmetric);
    }
    let (half, t11, t12, t22) = split(t);
    let (top, bottom) = c.split_at(Axis(0), half);
    let (mut x11, mut x12) = top.split_at(Axis(1), half);
    let (mut x21, mut x22) = bottom.split_at(Axis(1), half);
    lyapunov(t11, x11.view_mut());
    general_mat_mul(-1.0, &x11, &t12, 1.0, &mut x12);
    sylvester(t11, t22, x12.view_mut());
    x21.assign(&x12.t());
    let coupling = x21.dot(&t12);
    x22 -= &(&coupling + &coupling.t());
    lyapunov(t22, x22);
}

/// Overwrites c with the x of a'x + xb = c.
fn sylvester(a: ArrayView2<f64>, b: ArrayView2<f64>, c: ArrayViewMut2<f64>) {
    if a.nrows().max(b.nrows()) <= LEAF {
        small_sylvester(a, b, c);
    } else if a.nrows() >= b.nrows() {
        let (half, a11, a12, a22) = split(a);
        let (mut x1, mut x2) = c.split_at(Axis(0), half);
        sylvester(a11, b, x1.view_mut());
        general_mat_mul(-1.0, &a12.t(), &x1, 1.0, &mut x2);
        sylvester(a22, b, x2);
    } else {
        let (half, b11, b12, b22) = split(b);
        let (mut x1, mut x2) = c.split_at(Axis(1), half);
        sylvester(a, b11, x1.view_mut());
        general_mat_mul(-1.0, &x1, &b12, 1.0, &mut x2);
        sylvester(a, b22, x2);
    }
}

/// Halves a Schur form without cutting a 2×2 block: the first half's size, then t11, t12, t22.
fn split(t: ArrayView2<f64>) -> (usize, ArrayView2<f64>, ArrayView2<f64>, ArrayView2<f64>) {
    let middle = t.nrows() / 2;
    let h = middle + usize::from(t[[middle, middle - 1]] != 0.0);
    (h, t.slice_move(s![..h, ..h]), t.slice_move(s![..h, h..]), t.slice_move(s![h.., h..]))
}
