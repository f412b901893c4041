//! A plant from a recording: its drift from first moments, and its noise from what remains.
//!
//! With z = (1, x, u), one step obeys x⁺ − x = Dz + e. Noise on the sensors is in both z and e, so
//! each row is multiplied by instruments, which are earlier z, before it is summed. The matrix
//! logarithm of the step gives the drift, and ee' regressed on zz' gives the noise.
//!
//! Steps are gathered into segments of bounded size. Each is screened and summed in memory, and
//! only its sums are kept. They are kept for several instruments, so that the choice among those
//! rests on the whole log.
//!
//! A series has a row for each signal and a column for each step.

mod checks;
mod choice;
mod delay;
mod findings;
mod glitches;
mod groups;
mod identified;
mod identifier;
mod instruments;
mod least_squares;
mod logarithm;
mod model;
mod noise;
mod pass;
mod preview;
mod segment;
mod state_weights;
mod step_model;
mod survival;
mod tallies;
mod variance;
mod whiteness;

pub use findings::{Findings, LeftOut, Misfit, OperatingPoint, Reason, SensorNoise};
pub use identified::IdentifiedPlant;
pub use identifier::Identifier;
pub(crate) use model::Deviation;
pub use preview::Preview;
pub use segment::Sampling;
