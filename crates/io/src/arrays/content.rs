//! What a variable holds.

use super::array::Array;

/// What a variable holds.
pub enum Content {
    /// Real numbers.
    Numbers(Array),
    /// A cell array of real arrays.
    Cells(Vec<Array>),
    /// Something that is not wanted, or not real numbers, with words for it.
    Other(&'static str),
}

pub(super) const UNWANTED: Content = Content::Other("not read");
