//! Why a file could not be read or written.

use std::io;
use std::path::{Path, PathBuf};

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, and its place.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", file.display())]
pub struct Error {
    /// The file at fault.
    pub file: PathBuf,
    /// The line at fault, counted from 1.
    pub line: Option<u64>,
    /// What went wrong.
    pub cause: Cause,
}

/// What went wrong with a file.
#[derive(Debug, thiserror::Error)]
pub enum Cause {
    /// The system refused, or the bytes are not in the format that they claim.
    #[error("cannot {verb} it: {source}")]
    Access {
        /// What was tried, such as `read`.
        verb: &'static str,
        /// The reason. Damaged contents are of the kind [`io::ErrorKind::InvalidData`].
        source: io::Error,
    },
    /// Another writer holds the file's lock.
    #[error("another job is writing it; wait for that one, or name another")]
    Locked,
    /// A text that is read whole has more than this many MiB.
    #[error("is longer than {0} MiB; give large matrices as .npz or .mat")]
    TextTooLong(u64),
    /// A line does not fit the buffer.
    #[error("a row is longer than 1 MiB; give a table with a row for each sample")]
    LineTooLong,
}

impl Error {
    pub(crate) fn new(file: &Path, cause: Cause) -> Self {
        Self { file: file.to_owned(), line: None, cause }
    }

    pub(crate) fn access(verb: &'static str, file: &Path, source: io::Error) -> Self {
        Self::new(file, Cause::Access { verb, source })
    }
}
