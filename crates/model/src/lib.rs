//! Validated plants and costs, and the packing of symmetric matrices.
//!
//! This crate is internal to `slqmc`, which re-exports what users need.

mod cost;
mod input_limits;
mod invalid;
pub mod limits;
mod mass;
pub mod matrix;
pub mod packing;
mod plant;
mod time;

pub use cost::{Cost, Discount, check_cost_fits};
pub use input_limits::limits_of_each_input;
pub use invalid::Invalid;
pub use plant::{Noise, Plant, with_disturbances_as_inputs};
pub use time::Time;
