//! What a variable holds.

use std::io::{self, Read};

use super::array::Array;

/// What a variable holds.
pub enum Content {
    /// Real numbers.
    Numbers(Array),
    /// A cell array of real arrays.
    Cells(Vec<Array>),
    /// A short text, of which only the ASCII letters are kept.
    Word(String),
    /// Something that is not wanted, or not real numbers, with words for it.
    Other(&'static str),
}

pub(super) const UNWANTED: Content = Content::Other("not read");

/// The text that `source` holds, in any of the encodings in which ASCII is padded with zeros.
pub(super) fn word(source: impl Read) -> io::Result<Content> {
    const MOST_BYTES: u64 = 128;
    let mut bytes = Vec::new();
    if source.take(MOST_BYTES).read_to_end(&mut bytes)? as u64 == MOST_BYTES {
        return Ok(Content::Other("text"));
    }
    Ok(Content::Word(bytes.into_iter().filter(u8::is_ascii_alphabetic).map(char::from).collect()))
}
