//! Tells the two formats apart, and reads either.

use std::io::{self, BufReader, Seek};

use super::content::Content;
use super::faults::{damaged, invalid};
use super::request::Request;
use super::{mat, npz};
use crate::text::Input;

/// A format of named arrays.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// NumPy's zip archive of `.npy` arrays.
    Npz,
    /// MATLAB's level 5 MAT-file.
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

/// Every variable's name, with the contents of those requested.
pub fn read(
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
