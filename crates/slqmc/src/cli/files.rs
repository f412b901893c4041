//! The checks on files that a command writes, and their writing.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use slqmc_io::write_atomically;

use crate::console::{Failure, Outcome};

/// Refuses to write over a file that the command reads, even with `--force`.
pub fn refuse_inputs<'a, 'b>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = &'b PathBuf>,
) -> Outcome {
    let outputs: Vec<_> = outputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
    let is_output = |path: &&PathBuf| path.canonicalize().is_ok_and(|path| outputs.contains(&path));
    inputs.into_iter().find(is_output).map_or(Ok(()), |path| {
        let fault = "it is an input of this command; save to another file";
        Err(Failure::bad_input(format!("{}: {fault}", path.display())))
    })
}

/// Refuses, before any work is done, a file that could not or should not be written.
pub fn check_output(path: &Path, force: bool) -> Outcome {
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    let fault = if path.is_dir() {
        "it is a folder; name a file"
    } else if path.symlink_metadata().is_ok() && !force {
        "it exists already; choose another name, or add --force to overwrite it"
    } else if folder.is_some_and(|folder| !folder.is_dir()) {
        "its folder does not exist; create it first"
    } else if let Err(error) = slqmc_io::check_writable(path) {
        return Err(unwritable(path, &error));
    } else {
        return Ok(());
    };
    Err(Failure::bad_input(format!("{}: {fault}", path.display())))
}

pub fn write_file(
    path: &Path,
    force: bool,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Outcome {
    write_atomically(path, force, write).map_err(|error| unwritable(path, &error))
}

pub fn unwritable(path: &Path, error: &io::Error) -> Failure {
    use io::ErrorKind::{
        InvalidFilename, InvalidInput, NotFound, PermissionDenied, ReadOnlyFilesystem,
    };
    let message = format!("{}: cannot write it: {error}", path.display());
    match error.kind() {
        InvalidFilename | InvalidInput | NotFound | PermissionDenied | ReadOnlyFilesystem => {
            Failure::bad_input(message + "; name a file in a folder that you may write to")
        }
        _ => Failure::machine(message),
    }
}
