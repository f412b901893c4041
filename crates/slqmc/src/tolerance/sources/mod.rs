//! The two sources of paths, and the public calls that search them.

mod from_simulator;
mod plant;
mod simulator;

pub use from_simulator::learn_from_simulator;
pub use plant::learn_to_tolerance;
