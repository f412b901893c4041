//! The two sources of paths, each with the public call that searches it.

mod plant;
mod simulator;

pub use plant::learn_to_tolerance;
pub use simulator::learn_from_simulator;
