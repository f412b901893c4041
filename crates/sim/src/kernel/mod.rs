//! Paths in SIMD lanes.
//!
//! A batch is a list of [`Panels`]. Every step makes one pass to advance them and one to sum their
//! moments, each in register tiles; for the smallest states one pass does both. The tiles differ
//! between instruction sets, and between the dense and the sparse kernels. The order of the
//! operations on any one number does not.

mod dense;
mod forcing;
mod moments;
mod packed;
mod panels;
mod paths;
mod sparse;
mod tiles;

pub(crate) use forcing::Forcing;
pub use packed::Kernels;
pub(crate) use packed::PackedSweep;
pub(crate) use panels::Panels;
pub(crate) use paths::Paths;
