//! The kinds of [`Map`](crate::traits::Map).

mod estimated;
mod known;

pub use estimated::{EstimatedMap, closing_matrix, unknown_pairs};
pub use known::KnownMap;
