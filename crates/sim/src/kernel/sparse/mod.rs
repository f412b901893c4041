//! Kernels whose cost follows the nonzero entries.
//!
//! Rows are cut into tiles, and a tile visits only the columns in which it has a nonzero. Each row
//! takes its entries in the order of the dense kernels, so the bits are theirs.

mod program;
mod run;
mod tiling;

pub(super) use program::{Operation, Program};
pub(super) use tiling::Tiling;
