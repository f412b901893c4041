//! Bytes to text, tables and arrays, and back; atomic files and locks; the room left in memory.
//!
//! This crate knows nothing of control, and is internal to `slqmc`.

pub mod arrays;
mod atomic;
mod error;
mod lock;
pub mod memory;
pub mod table;
pub mod text;

pub use atomic::{check_writable, write_atomically};
pub use error::{Cause, Error, Result};
pub use lock::Lock;
