//! The kinds of [`Map`](crate::traits::Map).

mod discounted;
mod estimated;
mod held;
mod known;
mod undisturbed;

pub use discounted::DiscountedMap;
pub use estimated::{EstimatedMap, closing_matrix, unknown_pairs};
pub use held::HeldMap;
pub use known::KnownMap;
pub use undisturbed::UndisturbedMap;
