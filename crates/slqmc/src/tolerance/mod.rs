//! Learning to a requested accuracy: a design that the pilots favour, fine enough for the bias, and
//! then paths enough for the rest. Every choice rests on samples.

mod bias;
mod goal;
mod growth;
mod pilots;
mod refine;
mod search;
mod shortfall;
mod source;
mod sources;
mod trial;
mod verdict;

pub use goal::Tolerance;
pub use sources::{learn_from_simulator, learn_to_tolerance};
