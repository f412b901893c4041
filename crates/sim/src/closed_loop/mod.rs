//! Paths of a plant under a given gain: their costs, peaks and growth. No path is stored.
//!
//! A [`Pace`] makes a [`Grid`] of times, and a [`LoopSimulator`] takes a [`ClosedLoop`] along it.

mod definition;
mod expectation;
mod exponent;
mod grid;
mod pace;
mod paths;
mod prepared;
mod sample;
mod tally;

pub use definition::{ClosedLoop, Control, Start};
pub use expectation::Expectation;
pub use exponent::Exponent;
pub use grid::Grid;
pub use pace::{NoiseRates, Pace, RESOLUTION};
pub use prepared::LoopSimulator;
pub use sample::{Sample, Trace, Watch};
pub use tally::Tally;
