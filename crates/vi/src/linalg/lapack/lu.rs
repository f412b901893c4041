//! LU factorisation with row pivoting, a panel of columns at a time.

use std::ffi::c_int;

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayRef2, Axis, s};

use super::triangular::{Triangle, substitute_block};
use super::{column_major, flag, int, leading_dimension, on_column_blocks};
use crate::linalg::parallel::join;
use crate::linalg::{Matrix, is_finite};

/// The columns of a panel.
const PANEL: usize = 128;

/// The LU factors of a square matrix, which solve for many right-hand sides at once.
pub struct Lu {
    factors: Matrix,
    /// Row i was swapped with this one, which counts from 1.
    pivots: Vec<c_int>,
}

impl Lu {
    /// `None` if the matrix is singular or not finite.
    pub fn new(a: &ArrayRef2<f64>) -> Option<Self> {
        Self::in_place(column_major(a))
    }

    /// The same for shift·I − a.
    pub fn of_shifted(shift: f64, a: &ArrayRef2<f64>) -> Option<Self> {
        let mut shifted = -column_major(a);
        shifted.diag_mut().mapv_inplace(|entry| entry + shift);
        Self::in_place(shifted)
    }

    fn in_place(mut factors: Matrix) -> Option<Self> {
        assert!(factors.is_square() && !factors.is_empty());
        let pivots = if factors.nrows() <= 2 * PANEL {
            factor(&mut factors)
        } else {
            by_panels(&mut factors)
        }?;
        is_finite(&factors).then_some(Self { factors, pivots })
    }

    /// The geometric mean of the eigenvalues' magnitudes.
    pub fn mean_pivot(&self) -> f64 {
        let logarithms = self.factors.diag().fold(0.0, |sum, pivot| sum + pivot.abs().ln());
        (logarithms / self.pivots.len() as f64).exp()
    }

    /// a⁻¹b.
    pub fn solve(&self, b: &ArrayRef2<f64>) -> Matrix {
        self.substitute(false, b)
    }

    /// a'⁻¹b.
    pub fn solve_transposed(&self, b: &ArrayRef2<f64>) -> Matrix {
        self.substitute(true, b)
    }

    fn substitute(&self, transposed: bool, b: &ArrayRef2<f64>) -> Matrix {
        assert_eq!(b.nrows(), self.pivots.len());
        let mut x = column_major(b);
        let factors = self.factors.view();
        if x.nrows() <= PANEL || x.ncols() < 8 {
            self.by_lapack(transposed, &mut x);
        } else if transposed {
            on_column_blocks(&mut x, |x| {
                substitute_block(factors.t(), Triangle::Lower, x.view_mut());
                substitute_block(factors.t(), Triangle::UnitUpper, x.view_mut());
                swap_rows(x, self.pivots.iter().enumerate().rev());
            });
        } else {
            on_column_blocks(&mut x, |x| {
                swap_rows(x, self.pivots.iter().enumerate());
                substitute_block(factors, Triangle::UnitLower, x.view_mut());
                substitute_block(factors, Triangle::Upper, x.view_mut());
            });
        }
        x
    }

    fn by_lapack(&self, transposed: bool, x: &mut Matrix) {
        let (n, mut info) = (int(x.nrows()), 0);
        // SAFETY: the factors and pivots are as from dgetrf, and x is column-major with n rows.
        unsafe {
            lapack_sys::dgetrs_(
                flag(if transposed { b"T" } else { b"N" }),
                &n,
                &int(x.ncols()),
                self.factors.as_ptr(),
                &n,
                self.pivots.as_ptr(),
                x.as_mut_ptr(),
                &n,
                &mut info,
            );
        }
    }
}

/// Factors a block that is not wide, in place. `None` at a zero pivot.
fn factor(panel: &mut ArrayRef2<f64>) -> Option<Vec<c_int>> {
    let (rows, columns, stride) = (panel.nrows(), panel.ncols(), leading_dimension(panel));
    let (mut pivots, mut info) = (vec![0; columns], 0);
    // SAFETY: the panel is column-major with this stride, and there is a pivot for each column.
    unsafe {
        let (entries, pivots) = (panel.as_mut_ptr(), pivots.as_mut_ptr());
        lapack_sys::dgetrf_(&int(rows), &int(columns), entries, &stride, pivots, &mut info);
    }
    (info == 0).then_some(pivots)
}

/// Each panel is factored while the columns beyond it still take the last one's update.
fn by_panels(a: &mut Matrix) -> Option<Vec<c_int>> {
    let n = a.nrows();
    let mut all_pivots = Vec::with_capacity(n);
    let mut pivots = factor(&mut a.slice_mut(s![.., ..PANEL]))?;
    for start in (0..n).step_by(PANEL) {
        let width = pivots.len();
        let (mut done, rest) = a.slice_mut(s![start.., ..]).split_at(Axis(1), start);
        let (panel, rest) = rest.split_at(Axis(1), width);
        let next_width = rest.ncols().min(PANEL);
        let (mut next, mut rest) = rest.split_at(Axis(1), next_width);
        let (l11, l21) = panel.view().split_at(Axis(0), width);
        let update = |block: &mut ArrayRef2<f64>| {
            swap_rows(block, pivots.iter().enumerate());
            let (mut top, mut bottom) = block.view_mut().split_at(Axis(0), width);
            substitute_block(l11, Triangle::UnitLower, top.view_mut());
            general_mat_mul(-1.0, &l21, &top, 1.0, &mut bottom);
        };
        let factor_next = || {
            if next_width == 0 {
                return Some(Vec::new());
            }
            update(&mut next);
            factor(&mut next.slice_mut(s![width.., ..]))
        };
        let (next_pivots, ()) = join(factor_next, || {
            on_column_blocks(&mut rest, update);
            on_column_blocks(&mut done, |block| swap_rows(block, pivots.iter().enumerate()));
        });
        all_pivots.extend(pivots.iter().map(|pivot| pivot + int(start)));
        pivots = next_pivots?;
    }
    Some(all_pivots)
}

fn swap_rows<'a>(x: &mut ArrayRef2<f64>, swaps: impl Iterator<Item = (usize, &'a c_int)> + Clone) {
    for column in x.columns_mut() {
        let column = column.into_slice().expect("column-major");
        swaps.clone().for_each(|(row, &pivot)| column.swap(row, pivot as usize - 1));
    }
}
