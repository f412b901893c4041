//! The statistics of episodes that share their noise.
//!
//! Under one Brownian path and a held input, the state is affine in the start z = (x, u):
//! x(t) = x + V(t)z + b(t). Episode j starts at a multiple of eⱼ, and so shows column j of the
//! *change* V. With additive noise one more starts at zero, and shows the *offset* b.
//!
//! The Gram matrix of V's entries has O(n⁴) entries but a low rank, so only its products with a
//! few fixed *sketches* yₛ = aₛ'Vbₛ are summed. V is in units of the starts throughout.

mod accumulator;
mod means;

pub use accumulator::{Accumulator, BLOCK_PATHS, Block, Observation};
pub use means::{ChangeMoments, GroupMoments, Transitions};
