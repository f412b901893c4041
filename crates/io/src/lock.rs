//! One writer for each output.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use crate::atomic::{remove_drafts, sibling};
use crate::error::{Cause, Error, Result};

/// The sole right to write one output. The system releases it however the process ends.
#[derive(Debug)]
pub struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// Locks a hidden file beside `output`, since the output itself is replaced at each save.
    pub fn acquire(output: &Path) -> Result<Self> {
        let path = sibling(output, "lock");
        loop {
            let file = File::options().create(true).append(true).open(&path);
            let file = file.map_err(|error| Error::access("write", output, error))?;
            match file.try_lock() {
                // Its last holder removed it meanwhile.
                Ok(()) if !is_at(&file, &path) => continue,
                Ok(()) => remove_drafts(output),
                Err(TryLockError::WouldBlock) => return Err(Error::new(output, Cause::Locked)),
                // Some cluster file systems have no locks. Atomic writes still keep files whole.
                Err(TryLockError::Error(_)) => {}
            }
            return Ok(Self { path, _file: file });
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().is_ok_and(|open| path.metadata().is_ok_and(|named| open.ino() == named.ino()))
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}
