//! Validated plants and costs, and the packing of symmetric matrices.
//!
//! This crate is internal to `slqmc`, which re-exports what users need.

mod cost;
mod invalid;
pub mod limits;
pub mod matrix;
pub mod packing;
mod plant;

pub use cost::{Cost, check_cost_fits};
pub use invalid::Invalid;
pub use plant::{Noise, Plant};
