//! Triangular systems with many right-hand sides.

use std::ffi::{c_char, c_int};

use ndarray::linalg::{general_mat_mul, general_mat_vec_mul};
use ndarray::{ArrayRef2, ArrayView2, ArrayViewMut2, Axis, s};

use super::{flag, int, leading_dimension, on_column_blocks};

unsafe extern "C" {
    fn dtrsm_(
        side: *const c_char,
        triangle: *const c_char,
        transpose: *const c_char,
        diagonal: *const c_char,
        rows: *const c_int,
        columns: *const c_int,
        factor: *const f64,
        t: *const f64,
        t_stride: *const c_int,
        x: *mut f64,
        x_stride: *const c_int,
    );
}

/// The order up to which BLAS substitutes. Above it, halving puts the work in faster products.
const LEAF: usize = 64;

/// Which entries of a square matrix count. The others are not read.
#[derive(Clone, Copy, PartialEq)]
pub enum Triangle {
    Lower,
    Upper,
    /// Below the diagonal, with ones on it.
    UnitLower,
    /// Above the diagonal, with ones on it.
    UnitUpper,
}

impl Triangle {
    fn is_lower(self) -> bool {
        matches!(self, Self::Lower | Self::UnitLower)
    }

    fn is_unit(self) -> bool {
        matches!(self, Self::UnitLower | Self::UnitUpper)
    }
}

/// Overwrites `x` with t⁻¹x. Each may be a block of a matrix in either order.
pub fn substitute(t: &ArrayRef2<f64>, triangle: Triangle, x: &mut ArrayRef2<f64>) {
    on_column_blocks(x, |block| substitute_block(t.view(), triangle, block.view_mut()));
}

/// As [`substitute`], on this thread.
pub(super) fn substitute_block(t: ArrayView2<f64>, triangle: Triangle, x: ArrayViewMut2<f64>) {
    let order = t.nrows();
    if order <= LEAF {
        return by_blas(t, triangle, x);
    }
    let half = (order / 2).next_multiple_of(8);
    let (t11, t22) = (t.slice(s![..half, ..half]), t.slice(s![half.., half..]));
    let (mut x1, mut x2) = x.split_at(Axis(0), half);
    if triangle.is_lower() {
        substitute_block(t11, triangle, x1.view_mut());
        subtract_product(&mut x2, &t.slice(s![half.., ..half]), &x1);
        substitute_block(t22, triangle, x2);
    } else {
        substitute_block(t22, triangle, x2.view_mut());
        subtract_product(&mut x1, &t.slice(s![..half, half..]), &x2);
        substitute_block(t11, triangle, x1);
    }
}

fn subtract_product(sum: &mut ArrayRef2<f64>, a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) {
    // A general product would first copy all of a.
    if b.ncols() == 1 {
        general_mat_vec_mul(-1.0, a, &b.column(0), 1.0, &mut sum.column_mut(0));
    } else {
        general_mat_mul(-1.0, a, b, 1.0, sum);
    }
}

fn by_blas(t: ArrayView2<f64>, triangle: Triangle, x: ArrayViewMut2<f64>) {
    assert!(t.is_square() && t.nrows() == x.nrows());
    if x.is_empty() {
        return;
    }
    // BLAS sees a row-major block as its transpose, and x' becomes x't'⁻¹.
    let is_row_major = |x: &ArrayRef2<f64>| x.nrows() > 1 && x.strides()[0] != 1;
    let (t_flipped, x_flipped) = (is_row_major(&t), is_row_major(&x));
    let t = if t_flipped { t.reversed_axes() } else { t };
    let mut x = if x_flipped { x.reversed_axes() } else { x };
    let (t_stride, x_stride) = (leading_dimension(&t), leading_dimension(&x));
    // SAFETY: both blocks are column-major with these strides, and t has the order of x's side.
    unsafe {
        dtrsm_(
            flag(if x_flipped { b"R" } else { b"L" }),
            flag(if triangle.is_lower() != t_flipped { b"L" } else { b"U" }),
            flag(if t_flipped != x_flipped { b"T" } else { b"N" }),
            flag(if triangle.is_unit() { b"U" } else { b"N" }),
            &int(x.nrows()),
            &int(x.ncols()),
            &1.0,
            t.as_ptr(),
            &t_stride,
            x.as_mut_ptr(),
            &x_stride,
        );
    }
}
