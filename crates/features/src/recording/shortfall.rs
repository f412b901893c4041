//! Why samples may fail to determine an answer.

use super::sample::Signal;

/// Why the samples cannot determine the solution of the equations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shortfall {
    /// There are fewer steps than this.
    TooFewSteps(u64),
    /// The signal is always zero.
    Zero(Signal),
    /// The signal never changes, so that it cannot be told from an operating point.
    Constant(Signal),
    /// The signal is a fixed linear combination of those before it.
    Follows(Signal),
    /// The signal's square never changes, so it cannot be told from additive noise.
    ConstantSquare(Signal),
    /// The product of the two is a fixed combination of other products.
    Product(Signal, Signal),
    /// Some motion dies or turns within one step, so that no rate can be given to it.
    TooSlow,
    /// No trajectory is long enough for the instruments.
    NoPast,
    /// The sums overflowed.
    Overflow,
}
