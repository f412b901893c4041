//! Readers and writers of the files that users bring and take away.

mod bare_points;
pub(crate) mod cost_terms;
pub(crate) mod keys;
pub(crate) mod matrices;
mod problem_arrays;
mod problem_file;
mod problem_text;
mod problem_values;
mod results;
pub(crate) mod tables;
pub(crate) mod tree;
mod workspace;
