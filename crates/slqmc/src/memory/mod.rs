//! Memory is worked out before it is taken, since a refused allocation ends the process.

mod check;
mod leaner;
pub(crate) mod needs;
pub(crate) mod threads;

pub(crate) use check::{check, copies_that_fit};
pub(crate) use leaner::fitted;
