//! Readers and writers of the files that users bring and take away.

pub(crate) mod cost_terms;
pub(crate) mod keys;
pub(crate) mod matrices;
pub(crate) mod problem_arrays;
pub(crate) mod problem_text;
mod problem_values;
mod results;
pub(crate) mod tree;
