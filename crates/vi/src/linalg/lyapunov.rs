//! The triangular stage of Bartels and Stewart's method, by recursive halving, so that nearly all
//! of its work is in matrix products.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, Zip, s};

use super::parallel::join;
use super::product::quarters;
use super::sylvester::{LEAF, small_sylvester};
use super::{Matrix, add_product, mul};

/// The least side of a Sylvester equation whose quarters are worth a thread each.
const SHARED_SIDE: usize = 56;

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
    let [mut x11, mut x12, mut x21, mut x22] = quarters(c, half);
    lyapunov(t11, x11.view_mut());
    add_product(&mut x12, -1.0, &x11, &t12);
    sylvester(t11, t22, x12.view_mut());
    x21.assign(&x12.t());
    let coupling = mul(&x21, &t12);
    Zip::from(&mut x22).and(&coupling).and(coupling.t()).for_each(|x, a, b| *x -= a + b);
    lyapunov(t22, x22);
}

/// Overwrites c with the x of a'x + xb = c.
fn sylvester(a: ArrayView2<f64>, b: ArrayView2<f64>, c: ArrayViewMut2<f64>) {
    if a.nrows().max(b.nrows()) <= LEAF {
        small_sylvester(a, b, c);
    } else if a.nrows().min(b.nrows()) >= SHARED_SIDE {
        sylvester_by_quarters(a, b, c);
    } else if a.nrows() >= b.nrows() {
        let (half, a11, a12, a22) = split(a);
        let (mut x1, mut x2) = c.split_at(Axis(0), half);
        sylvester(a11, b, x1.view_mut());
        add_product(&mut x2, -1.0, &a12.t(), &x1);
        sylvester(a22, b, x2);
    } else {
        let (half, b11, b12, b22) = split(b);
        let (mut x1, mut x2) = c.split_at(Axis(1), half);
        sylvester(a, b11, x1.view_mut());
        add_product(&mut x2, -1.0, &x1, &b12);
        sylvester(a, b22, x2);
    }
}

/// The two quarters off the diagonal need only the first, and so go side by side.
fn sylvester_by_quarters(a: ArrayView2<f64>, b: ArrayView2<f64>, c: ArrayViewMut2<f64>) {
    let ((rows, a11, a12, a22), (columns, b11, b12, b22)) = (split(a), split(b));
    let (top, bottom) = c.split_at(Axis(0), rows);
    let (mut x11, mut x12) = top.split_at(Axis(1), columns);
    let (mut x21, mut x22) = bottom.split_at(Axis(1), columns);
    sylvester(a11, b11, x11.view_mut());
    join(
        || {
            add_product(&mut x12, -1.0, &x11, &b12);
            sylvester(a11, b22, x12.view_mut());
        },
        || {
            add_product(&mut x21, -1.0, &a12.t(), &x11);
            sylvester(a22, b11, x21.view_mut());
        },
    );
    add_product(&mut x22, -1.0, &a12.t(), &x12);
    add_product(&mut x22, -1.0, &x21, &b12);
    sylvester(a22, b22, x22);
}

/// Halves a Schur form without cutting a 2×2 block: the first half's size, then t11, t12, t22.
pub fn split(t: ArrayView2<f64>) -> (usize, ArrayView2<f64>, ArrayView2<f64>, ArrayView2<f64>) {
    let middle = t.nrows() / 2;
    let h = middle + usize::from(t[[middle, middle - 1]] != 0.0);
    (h, t.slice_move(s![..h, ..h]), t.slice_move(s![..h, h..]), t.slice_move(s![h.., h..]))
}
