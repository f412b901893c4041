//! A module for each command: its arguments, and what it does with them.

pub mod completions;
pub mod init;
pub mod inspect;
pub mod learn;
pub mod merge;
pub mod simulate;
pub mod solve;
pub mod study;
