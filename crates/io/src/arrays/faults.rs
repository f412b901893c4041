//! Errors for contents that cannot be read.

use std::io;

pub(super) fn invalid(reason: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason.into())
}

pub(super) fn damaged(detail: impl std::fmt::Display) -> io::Error {
    invalid(format!("it is damaged ({detail}); save or copy it again"))
}
