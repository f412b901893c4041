//! Random streams, keyed by seed, episode, group and batch, and never by thread.

mod bridge;
mod gaussian;
mod increments;
mod keys;
mod pool;
mod sobol;
mod three_point;
mod xoshiro;

#[cfg(test)]
mod tests;

pub(crate) use increments::{IncrementStream, Joining, Randomness, Sampling};
pub use keys::STREAM_VERSION;
pub(crate) use keys::{Purpose, stream_key};
pub use pool::draw_normals;
