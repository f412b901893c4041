//! Householder's QR factorisation, a panel of columns at a time.

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayRef2, Axis, ShapeBuilder, s};

use super::{int, leading_dimension, on_column_blocks};
use crate::linalg::parallel::join;
use crate::linalg::{Matrix, copy_into};

/// The columns of a panel.
const PANEL: usize = 96;

/// For the thin QR factorisation a = qr of a matrix that is not wide: r, and q'b.
pub fn qr_reduce(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> (Matrix, Matrix) {
    let (rows, columns) = a.dim();
    assert!(rows >= columns && b.nrows() == rows && !a.is_empty() && !b.is_empty());
    let mut both = Matrix::zeros((rows, columns + b.ncols()).f());
    copy_into(&mut both.slice_mut(s![.., ..columns]), a);
    copy_into(&mut both.slice_mut(s![.., columns..]), b);
    triangulate(&mut both, columns);
    let (mut r, mut projected) =
        (Matrix::zeros((columns, columns).f()), Matrix::zeros((columns, b.ncols())));
    copy_into(&mut r, &both.slice(s![..columns, ..columns]));
    copy_into(&mut projected, &both.slice(s![..columns, columns..]));
    (r, projected)
}

/// Reflects the rows of a column-major matrix until its first `columns` columns are triangular.
///
/// Each panel is factored while the columns beyond it still take the last one's reflections.
fn triangulate(x: &mut Matrix, columns: usize) {
    let mut reflections = Reflections::clearing(&mut x.slice_mut(s![.., ..columns.min(PANEL)]));
    for start in (0..columns).step_by(PANEL) {
        let end = columns.min(start + PANEL);
        let mut rest = x.slice_mut(s![start.., end..]);
        if end == columns {
            return on_column_blocks(&mut rest, |block| reflections.apply(block));
        }
        let (mut next, mut rest) = rest.split_at(Axis(1), PANEL.min(columns - end));
        let factor_next = || {
            reflections.apply(&mut next);
            Reflections::clearing(&mut next.slice_mut(s![PANEL.., ..]))
        };
        let update_rest = || on_column_blocks(&mut rest, |block| reflections.apply(block));
        reflections = join(factor_next, update_rest).0;
    }
}

/// A product of Householder reflections, as I − vtv'.
struct Reflections {
    v: Matrix,
    t: Matrix,
}

impl Reflections {
    /// Those that make `panel` triangular, which this does.
    fn clearing(panel: &mut ArrayRef2<f64>) -> Self {
        let ((rows, width), stride) = (panel.dim(), leading_dimension(panel));
        assert!(rows >= width);
        let (mut t, mut info) = (Matrix::zeros((width, width).f()), 0);
        // SAFETY: the panel is column-major with this stride and not wide, and t is width×width.
        unsafe {
            let (panel, t, width) = (panel.as_mut_ptr(), t.as_mut_ptr(), int(width));
            lapack_sys::dgeqrt3_(&int(rows), &width, panel, &stride, t, &width, &mut info);
        }
        let mut v = Matrix::zeros((rows, width).f());
        for (j, mut column) in panel.columns_mut().into_iter().enumerate() {
            let mut below = column.slice_mut(s![j + 1..]);
            v[[j, j]] = 1.0;
            v.slice_mut(s![j + 1.., j]).assign(&below);
            below.fill(0.0);
        }
        Self { v, t }
    }

    /// Overwrites `block` with (I − vtv')'·block.
    fn apply(&self, block: &mut ArrayRef2<f64>) {
        let weights = self.t.t().dot(&self.v.t().dot(block));
        general_mat_mul(-1.0, &self.v, &weights, 1.0, block);
    }
}
