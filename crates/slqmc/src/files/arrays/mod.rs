//! Files of named arrays: NumPy's `.npz` and MATLAB's `.mat`.

mod array;
mod mat;
mod npz;
mod write;

use std::io::{self, BufReader, Seek};

pub(crate) use array::Array;
pub(crate) use mat::written_by_scipy;
pub(crate) use write::{Saved, write};

use super::text::Input;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Npz,
    Mat,
}

impl Format {
    /// The format that a file's first bytes announce.
    pub fn of(head: &[u8]) -> Option<Self> {
        let starts = |marks: &[&[u8]]| marks.iter().any(|mark| head.starts_with(mark));
        if starts(&[b"PK\x03\x04", b"PK\x05\x06", b"\x93NUMPY"]) {
            Some(Self::Npz)
        } else {
            mat::recognises(head).then_some(Self::Mat)
        }
    }

    /// A remedy for variables that were not found.
    pub fn struct_hint(self) -> &'static str {
        match self {
            Self::Npz => ". Name the arrays as you save them: numpy.savez(file, name=array)",
            Self::Mat => ". Save the fields of a struct s with save(file, '-struct', 's')",
        }
    }
}

/// What a variable holds.
pub(crate) enum Content {
    Numbers(Array),
    Cells(Vec<Array>),
    /// Something that is not wanted, or not real numbers, with words for it.
    Other(&'static str),
}

const UNWANTED: Content = Content::Other("not read");

/// Which variables to read.
pub(crate) struct Request<'a> {
    pub wanted: &'a dyn Fn(&str) -> bool,
    /// How many more numbers may be held in memory. `None` keeps large arrays in temporary files.
    pub most_values: Option<u64>,
}

/// Every variable's name, with the contents of those requested.
pub(crate) fn read(
    input: Input,
    format: Format,
    mut request: Request<'_>,
) -> io::Result<Vec<(String, Content)>> {
    let Input { head, mut file } = input;
    if file.rewind().is_err() {
        return Err(invalid("a .npz or .mat file cannot come through a pipe; give its path"));
    }
    let file = BufReader::with_capacity(1 << 16, file);
    match format {
        Format::Npz => npz::read(&head, file, &mut request),
        Format::Mat => mat::read(&head, file, &mut request),
    }
    .map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => invalid("it is cut short; save or copy it again"),
        io::ErrorKind::Unsupported if error.raw_os_error().is_none() => damaged(error),
        _ => error,
    })
}

fn invalid(reason: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason.into())
}

fn damaged(detail: impl std::fmt::Display) -> io::Error {
    invalid(format!("it is damaged ({detail}); save or copy it again"))
}
