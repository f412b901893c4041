//! Every setting checked and resolved, and the work divided into tasks.

mod expand;
mod grid;
mod tasks;

pub(super) use grid::{Grid, describe};
pub use tasks::Plan;
pub(super) use tasks::{SolvedModel, Task};
