//! The ranks, as a command sees them.

use slqmc::Ranks;

use crate::console::Outcome;

/// What a command needs of the processes that run it together.
pub trait World: Ranks {
    /// Waits for all ranks, and fails on every one of them if `outcome` failed on any.
    fn agree(&self, outcome: Outcome) -> Outcome;
}
