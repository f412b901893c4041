//! The signals of a sample, and the count of what came of the samples.

use crate::RowLayout;

/// A state or an input, counted from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    /// An entry of x.
    State(usize),
    /// An entry of u.
    Input(usize),
}

impl Signal {
    /// Entry `index` of z = (x, u).
    pub fn at(layout: RowLayout, index: usize) -> Self {
        index.checked_sub(layout.states).map_or(Self::State(index), Self::Input)
    }
}

/// Why a sample was refused. It leaves the stream as it was.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum BadSample {
    /// The state or the input has the wrong length.
    Size,
    /// The time, or else this signal, is not finite or is too large.
    Value(Option<Signal>, f64),
    /// The time is less than the trajectory's last, by this much.
    Backwards(f64),
    /// The time is the trajectory's last, but the state is not.
    SameTime,
}

/// What was fed to a stream, and what came of it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tally {
    /// Samples accepted.
    pub samples: u64,
    /// Trajectories begun.
    pub trajectories: u64,
    /// Those of them that have no step.
    pub lone_samples: u64,
    /// Steps that were passed on.
    pub steps: u64,
    /// Steps left out as gaps.
    pub gaps: u64,
    /// The shortest of those.
    pub shortest_gap: Option<f64>,
}
