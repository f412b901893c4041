//! The one error type of the library.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use slqmc_model::Invalid;

use crate::Solution;

/// The result of a call into this library.
pub type Result<T> = std::result::Result<T, Error>;

/// The classes of failure, each with its own exit code on the command line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A failure of the machine, such as a full disk. Exit code 1.
    Machine,
    /// Bad input or usage. Exit code 2.
    BadInput,
    /// Valid input with no answer. Exit code 3.
    NoAnswer,
    /// Stopped on request or at a time limit. Exit code 75.
    Stopped,
}

/// A failure, with its cause, a remedy and, where known, its place.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<PathBuf>,
    line: Option<u64>,
    key: Option<String>,
    best_estimate: Option<Solution>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            file: None,
            line: None,
            key: None,
            best_estimate: None,
        }))
    }

    pub(crate) fn bad_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadInput, message)
    }

    pub(crate) fn no_answer(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NoAnswer, message)
    }

    /// A failure to `verb` a file. A wrong path is the user's to mend; the rest is the machine's.
    pub(crate) fn io(verb: &str, file: &Path, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        let kind = match error.kind() {
            NotFound | PermissionDenied | IsADirectory | NotADirectory | AlreadyExists
            | InvalidData | InvalidInput | InvalidFilename | UnexpectedEof => ErrorKind::BadInput,
            _ => ErrorKind::Machine,
        };
        Self::new(kind, format!("cannot {verb} it: {error}")).in_file(file)
    }

    /// Names the file at fault, unless one is named already.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn with_best_estimate(mut self, estimate: Solution) -> Self {
        self.0.best_estimate = Some(estimate);
        self
    }

    /// Where a tolerance was not reached: the best estimate, with its error and the paths needed.
    pub fn best_estimate(&self) -> Option<&Solution> {
        self.0.best_estimate.as_ref()
    }

    /// The class of this failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The key at fault, such as `plant.A`.
    pub fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = self.file() {
            write!(out, "{}: ", file.display())?;
        }
        if let Some(line) = self.line() {
            write!(out, "line {line}: ")?;
        }
        if let Some(key) = self.key() {
            write!(out, "{key}: ")?;
        }
        out.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<Invalid> for Error {
    fn from(invalid: Invalid) -> Self {
        let mut error = Self::bad_input(invalid.reason);
        error.0.key = Some(invalid.key);
        error
    }
}

impl From<slqmc_vi::Error> for Error {
    fn from(error: slqmc_vi::Error) -> Self {
        match error {
            slqmc_vi::Error::Invalid(invalid) => invalid.into(),
            slqmc_vi::Error::Cancelled => Self::new(ErrorKind::Stopped, error.to_string()),
            _ => Self::no_answer(error.to_string()),
        }
    }
}
