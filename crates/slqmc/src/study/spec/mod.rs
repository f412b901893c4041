//! What is asked for.

mod file;
mod request;

pub use request::Study;
pub(super) use request::{Change, Level, MAX_RUNS, text_of};
