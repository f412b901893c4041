//! A user's simulator as a source of paths. Nothing is known of it but what its step returns.
//!
//! [`BlackBox`] guards the calls. A [`Survey`] holds what pilot runs found, a [`BlackBoxDesign`]
//! the choices that follow, and [`BlackBoxPaths`] runs those on rayon.

mod calls;
mod design;
mod draws;
mod dynamics;
mod fault;
mod paths;
mod pilots;

pub use calls::BlackBox;
pub use design::{BlackBoxDesign, Window};
pub use dynamics::{Dynamics, Step, StepError};
pub use fault::Fault;
pub use paths::BlackBoxPaths;
pub use pilots::Survey;
