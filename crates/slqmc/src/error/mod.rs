//! The one error type of the library.

mod cause;
mod remedy;

use std::fmt;
use std::io;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use slqmc_model::Invalid;

pub use self::cause::{Cause, ErrorKind};
use self::remedy::Remedy;
pub use self::remedy::{Argument, ArgumentValue};
use crate::Solution;

/// The result of a call into this library.
pub type Result<T> = std::result::Result<T, Error>;

type Underlying = Box<dyn std::error::Error + Send + Sync>;

/// A failure, with its cause, a remedy and, where known, its place.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    cause: Option<Cause>,
    source: Option<AssertUnwindSafe<Underlying>>,
    message: String,
    remedy: Remedy,
    file: Option<PathBuf>,
    line: Option<u64>,
    key: Option<String>,
    best_estimate: Option<Solution>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            cause: None,
            source: None,
            message: message.into(),
            remedy: Remedy::default(),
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
        let cause = if error.kind() == AlreadyExists { Cause::OutputExists } else { Cause::File };
        let failure = Self::new(kind, format!("cannot {verb} it: {error}")).caused_by(cause);
        let copy = error.raw_os_error().map(io::Error::from_raw_os_error);
        failure.with_source(Box::new(copy.unwrap_or_else(|| error.kind().into()))).in_file(file)
    }

    pub(crate) fn with_source(mut self, source: Underlying) -> Self {
        self.0.source = Some(AssertUnwindSafe(source));
        self
    }

    pub(crate) fn caused_by(mut self, cause: Cause) -> Self {
        self.0.cause = Some(cause);
        self
    }

    /// Ends the message with a remedy that has a `{}` for each of the arguments that it names.
    pub(crate) fn with_remedy(
        mut self,
        words: impl Into<String>,
        arguments: impl IntoIterator<Item = Argument>,
    ) -> Self {
        self.0.remedy = Remedy { words: words.into(), arguments: arguments.into_iter().collect() };
        self
    }

    /// Names the file at fault, unless one is named already.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// Names a place that is no line, such as a sample or a sheet.
    pub(crate) fn at_place(mut self, place: &str) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// Adds words of ours at the very end.
    pub(crate) fn with_hint(mut self, hint: &str) -> Self {
        let Details { message, remedy, .. } = &mut *self.0;
        if remedy.words.is_empty() { message } else { &mut remedy.words }.push_str(hint);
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

    /// The cause, where it is more exact than the class.
    pub fn cause(&self) -> Option<Cause> {
        self.0.cause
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

    /// The message, for a front that spells the arguments in its remedy in its own way.
    pub fn worded(&self, spell: impl Fn(&Argument) -> String) -> String {
        self.0.remedy.after(&self.placed_message(), spell)
    }

    fn placed_message(&self) -> String {
        let file = self.file().map(|file| format!("{}: ", file.display()));
        let line = self.line().map(|line| format!("line {line}: "));
        let key = self.key().map(|key| format!("{key}: "));
        [file, line, key].into_iter().flatten().collect::<String>() + &self.0.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.worded(Argument::to_string))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?.as_ref())
    }
}

/// An error on its way to another process.
#[derive(Serialize, Deserialize)]
pub(crate) struct SentError {
    kind: ErrorKind,
    cause: Option<Cause>,
    message: String,
    remedy: Remedy,
}

impl SentError {
    pub(crate) fn new(error: &Error) -> Self {
        let Details { kind, cause, ref remedy, .. } = *error.0;
        Self { kind, cause, message: error.placed_message(), remedy: remedy.clone() }
    }

    pub(crate) fn received_from(self, sender: &str) -> Error {
        let mut error = Error::new(self.kind, format!("{sender}{}", self.message));
        (error.0.cause, error.0.remedy) = (self.cause, self.remedy);
        error
    }
}

impl From<Invalid> for Error {
    fn from(invalid: Invalid) -> Self {
        let mut error = Self::bad_input(invalid.reason).caused_by(Cause::InvalidValue);
        error.0.key = Some(invalid.key);
        error
    }
}

impl From<slqmc_vi::Error> for Error {
    fn from(error: slqmc_vi::Error) -> Self {
        match (Cause::of_solver(&error), error) {
            (_, slqmc_vi::Error::Invalid(invalid)) => invalid.into(),
            (None, error) => Self::new(ErrorKind::Stopped, error.to_string()),
            (Some(cause), error) => Self::no_answer(error.to_string()).caused_by(cause),
        }
    }
}

impl From<slqmc_io::Error> for Error {
    fn from(slqmc_io::Error { file, line, cause }: slqmc_io::Error) -> Self {
        let mut error = match cause {
            slqmc_io::Cause::Access { verb, source } => Self::io(verb, &file, &source),
            other => Self::bad_input(other.to_string()).in_file(&file),
        };
        error.0.line = line;
        error
    }
}
