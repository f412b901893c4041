//! The foreign calls that ndarray-linalg lacks.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};
use std::sync::Once;

use ndarray::{ArrayRef2, ShapeBuilder, s};

use super::{Matrix, is_finite};

unsafe extern "C" {
    fn openblas_set_num_threads(count: c_int);
    #[cfg(openblas_pool)]
    fn blas_thread_shutdown_() -> c_int;
}

/// Keeps OpenBLAS on the calling thread, so that no result depends on a thread count.
pub fn use_one_thread() {
    static ONCE: Once = Once::new();
    // SAFETY: the call takes a plain integer, and comes before any other call of ours to OpenBLAS.
    ONCE.call_once(|| unsafe { openblas_set_num_threads(1) });
}

/// Ends the threads that OpenBLAS starts as it loads, which spin on every core for 0.1 s.
///
/// Call it before the program starts threads of its own.
pub fn end_blas_threads() {
    use_one_thread();
    // SAFETY: the call takes OpenBLAS's own lock, and on one thread the pool is given no work.
    #[cfg(openblas_pool)]
    unsafe {
        blas_thread_shutdown_()
    };
}

fn column_major(x: &ArrayRef2<f64>) -> Matrix {
    let mut copy = Matrix::zeros(x.dim().f());
    copy.assign(x);
    copy
}

fn flag(letter: &'static [u8; 1]) -> *const c_char {
    letter.as_ptr().cast()
}

fn int(size: usize) -> c_int {
    c_int::try_from(size).expect("sizes are checked against their limits")
}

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

/// For the thin QR factorisation a = qr of a matrix that is not wide: r, and q'b.
pub fn qr_reduce(a: &ArrayRef2<f64>, b: &ArrayRef2<f64>) -> (Matrix, Matrix) {
    let (rows, columns) = a.dim();
    assert!(rows >= columns && b.nrows() == rows && !a.is_empty() && !b.is_empty());
    let (mut a, mut b) = (column_major(a), column_major(b));
    let block = columns.min(48);
    let mut reflectors = vec![0.0; block * columns];
    let mut work = vec![0.0; block * columns.max(b.ncols())];
    let mut info = 0;
    // SAFETY: a and b are column-major with `rows` rows, `reflectors` is block×columns, and `work`
    // has `block` entries for each column of either matrix.
    unsafe {
        lapack_sys::dgeqrt_(
            &int(rows),
            &int(columns),
            &int(block),
            a.as_mut_ptr(),
            &int(rows),
            reflectors.as_mut_ptr(),
            &int(block),
            work.as_mut_ptr(),
            &mut info,
        );
        lapack_sys::dgemqrt_(
            flag(b"L"),
            flag(b"T"),
            &int(rows),
            &int(b.ncols()),
            &int(columns),
            &int(block),
            a.as_ptr(),
            &int(rows),
            reflectors.as_ptr(),
            &int(block),
            b.as_mut_ptr(),
            &int(rows),
            work.as_mut_ptr(),
            &mut info,
        );
    }
    let r =
        Matrix::from_shape_fn((columns, columns), |(i, j)| if i <= j { a[[i, j]] } else { 0.0 });
    (r, b.slice(s![..columns, ..]).as_standard_layout().into_owned())
}

/// The LU factors of a square matrix, which solve for many right-hand sides at once.
pub struct Lu {
    factors: Matrix,
    pivots: Vec<c_int>,
}

impl Lu {
    /// `None` if the matrix is singular or not finite.
    pub fn new(a: &ArrayRef2<f64>) -> Option<Self> {
        assert!(a.is_square() && !a.is_empty());
        let n = int(a.nrows());
        let (mut factors, mut pivots, mut info) = (column_major(a), vec![0; a.nrows()], 0);
        // SAFETY: `factors` is n×n and column-major, and `pivots` has n entries.
        unsafe {
            lapack_sys::dgetrf_(&n, &n, factors.as_mut_ptr(), &n, pivots.as_mut_ptr(), &mut info);
        }
        (info == 0 && is_finite(&factors)).then_some(Self { factors, pivots })
    }

    /// a⁻¹b.
    pub fn solve(&self, b: &ArrayRef2<f64>) -> Matrix {
        self.substitute(b"N", b)
    }

    /// a'⁻¹b.
    pub fn solve_transposed(&self, b: &ArrayRef2<f64>) -> Matrix {
        self.substitute(b"T", b)
    }

    fn substitute(&self, transpose: &'static [u8; 1], b: &ArrayRef2<f64>) -> Matrix {
        assert_eq!(b.nrows(), self.pivots.len());
        let (n, mut x, mut info) = (int(b.nrows()), column_major(b), 0);
        // SAFETY: the factors and pivots come from dgetrf, and x is column-major with n rows.
        unsafe {
            lapack_sys::dgetrs_(
                flag(transpose),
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
        x
    }
}
