//! Which variables to read, and in how much memory.

/// Which variables to read.
pub struct Request<'a> {
    /// Whether to read the variable of this name.
    pub wanted: &'a dyn Fn(&str) -> bool,
    /// How many more numbers may be held in memory. `None` keeps large arrays in temporary files.
    pub most_values: Option<u64>,
}
