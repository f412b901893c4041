//! The real Schur form.

use std::ffi::c_int;

use ndarray::{ArrayRef2, ShapeBuilder};

use super::{column_major, flag, int};
use crate::linalg::{Matrix, is_finite};

/// The real Schur form a = u t u'.
pub struct Schur {
    pub t: Matrix,
    pub u: Matrix,
    /// The real parts of the eigenvalues, in their order along the diagonal of t.
    pub real_parts: Vec<f64>,
}

impl Schur {
    pub fn new(a: &ArrayRef2<f64>) -> Option<Self> {
        Self::compute(a, false)
    }

    /// With the eigenvalues of negative real part first, as far as round-off tells them apart.
    pub fn stable_first(a: &ArrayRef2<f64>) -> Option<Self> {
        Self::compute(a, true)
    }

    fn compute(a: &ArrayRef2<f64>, sorted: bool) -> Option<Self> {
        unsafe extern "C" fn is_stable(real: *const f64, _imaginary: *const f64) -> c_int {
            // SAFETY: LAPACK passes the address of an eigenvalue's real part.
            c_int::from(unsafe { *real } < 0.0)
        }
        assert!(a.is_square() && !a.is_empty());
        if !is_finite(a) {
            return None;
        }
        let n = a.nrows();
        let (mut t, mut u) = (column_major(a), Matrix::zeros((n, n).f()));
        let (mut real_parts, mut imaginary_parts) = (vec![0.0; n], vec![0.0; n]);
        let mut work = vec![0.0; if n < 32 { 8 * n } else { 80 * n + 8192 }];
        let (mut flags, mut selected, mut info) = (vec![0; n], 0, 0);
        // SAFETY: t and u are n×n and column-major, the vectors have n entries, and `work` has
        // the stated length, above the 3n required.
        unsafe {
            lapack_sys::dgees_(
                flag(b"V"),
                flag(if sorted { b"S" } else { b"N" }),
                Some(is_stable),
                &int(n),
                t.as_mut_ptr(),
                &int(n),
                &mut selected,
                real_parts.as_mut_ptr(),
                imaginary_parts.as_mut_ptr(),
                u.as_mut_ptr(),
                &int(n),
                work.as_mut_ptr(),
                &int(work.len()),
                flags.as_mut_ptr(),
                &mut info,
            );
        }
        // Codes above n say only that the sorting is doubtful.
        (info == 0 || info > int(n)).then_some(Self { t, u, real_parts })
    }
}
