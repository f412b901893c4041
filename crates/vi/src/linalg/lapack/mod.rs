//! The foreign calls that ndarray-linalg lacks, and factorisations whose blocks run side by side.
#![allow(unsafe_code)]

mod lu;
mod qr;
mod schur;
mod threads;
mod triangular;

use std::ffi::{c_char, c_int};

pub use lu::Lu;
use ndarray::{ArrayRef2, Axis, ShapeBuilder};
pub use qr::qr_reduce;
pub use schur::Schur;
pub use threads::{BLAS_BUFFER_BYTES, map_blas_buffers, use_one_thread};
pub use triangular::{Triangle, substitute};

use super::{Matrix, copy_into, parallel};

/// The most columns that one task updates or solves for.
const TASK_COLUMNS: usize = 192;

fn column_major(x: &ArrayRef2<f64>) -> Matrix {
    let mut copy = Matrix::zeros(x.dim().f());
    copy_into(&mut copy, x);
    copy
}

/// The distance between the columns of a block of a column-major matrix.
fn leading_dimension(x: &ArrayRef2<f64>) -> c_int {
    assert!(x.nrows() <= 1 || x.strides()[0] == 1, "the block is column-major");
    if x.ncols() <= 1 {
        return int(x.nrows().max(1));
    }
    let stride = usize::try_from(x.strides()[1]).ok().filter(|&stride| stride >= x.nrows());
    int(stride.expect("columns do not overlap"))
}

/// Runs `work` on blocks of the columns of `x`, side by side.
fn on_column_blocks(x: &mut ArrayRef2<f64>, work: impl Fn(&mut ArrayRef2<f64>) + Sync) {
    // Two tasks at least, if each then has enough to do.
    let most = if x.len() >= 1 << 14 { x.ncols().div_ceil(2).max(32) } else { x.ncols().max(1) };
    let width = parallel::block_size(x.ncols(), most.min(TASK_COLUMNS));
    parallel::map(x.axis_chunks_iter_mut(Axis(1), width), |mut block| work(&mut block));
}

fn flag(letter: &'static [u8; 1]) -> *const c_char {
    letter.as_ptr().cast()
}

fn int(size: usize) -> c_int {
    c_int::try_from(size).expect("sizes are checked against their limits")
}
