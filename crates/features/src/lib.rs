//! Sufficient statistics: their layout, online accumulation, merging and file format.
//!
//! This crate is internal to `slqmc`, which re-exports what users need.

mod atomic;
mod evidence;
mod row;

pub use atomic::write_atomically;
pub use evidence::{Equations, Evidence, Fluctuation, Scatter};
pub use row::RowLayout;
