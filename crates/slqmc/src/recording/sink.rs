//! Where a reader puts what it reads.

use super::columns::Columns;
use crate::{Error, ErrorKind, Options, Result};

/// When a sample was taken.
#[derive(Debug, Clone, Copy)]
pub(super) enum Moment {
    At(f64),
    /// This long after the one before it in its trajectory.
    After(f64),
}

/// What the times that a reader gives are counted from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// They are the file's own numbers.
    Zero,
    /// The file's first stamp, in whole seconds and a fraction.
    Stamp(i64, f64),
    /// The first of an array's dates.
    Unknown,
}

pub(super) trait Sink: Send {
    /// Learns, before any sample, which signals the file holds and what it calls them.
    fn begin(&mut self, columns: &Columns, names: &[String]) -> Result<()>;

    /// Adds a sample of the states and then the inputs, with NaN for any that the file lacks.
    fn push(&mut self, path: u64, moment: Moment, signals: &[f64]) -> Result<()>;

    /// Keeps a warning about the file.
    fn note(&mut self, warning: String);
}

/// Reports progress, and gives up if asked to.
pub(super) fn checkpoint(
    options: &Options,
    unit: &'static str,
    done: u64,
    total: u64,
) -> Result<()> {
    if options.stop_requested() {
        return Err(Error::new(ErrorKind::Stopped, "reading the recording was cancelled"));
    }
    options.report(unit, done, total);
    Ok(())
}

/// The key of the trajectory that a number labels. Adding zero makes −0 equal to 0.
pub(super) fn path_key(label: f64) -> u64 {
    (label + 0.0).to_bits()
}

pub(super) fn temporary_file_failed(error: std::io::Error) -> Error {
    Error::new(ErrorKind::Machine, format!("a temporary file failed ({error}); set TMPDIR"))
}
