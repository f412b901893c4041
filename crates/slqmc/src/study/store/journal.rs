//! Finished tasks, one on each line, as a CRC-32 in hexadecimal, a space and JSON.
//!
//! Each process appends to a new file of its own. Shards therefore need no lock between them, and
//! a kill can cost only a file's last line.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::record::Record;
use crate::{Error, Result};

pub(crate) const SUFFIX: &str = ".runs";

pub(crate) struct Journal {
    path: PathBuf,
    file: File,
    appending: Mutex<()>,
}

impl Journal {
    /// Starts a file in `folder`, whose name begins with `prefix`.
    pub fn create(folder: &Path, prefix: &str) -> Result<Self> {
        let create = |path: &Path| File::create_new(path);
        let made = tempfile::Builder::new().prefix(prefix).suffix(SUFFIX).make_in(folder, create);
        let kept = made.and_then(|file| Ok(file.keep()?));
        let (file, path) = kept.map_err(|error| Error::io("write in", folder, &error))?;
        Ok(Self { path, file, appending: Mutex::new(()) })
    }

    pub fn append(&self, record: &Record) -> Result<()> {
        let json = serde_json::to_string(record).expect("a record is plain JSON");
        let line = format!("{} {json}\n", checksum(json.as_bytes()));
        let _appending = self.appending.lock().unwrap_or_else(PoisonError::into_inner);
        (&self.file).write_all(line.as_bytes()).map_err(|e| Error::io("write", &self.path, &e))
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(|error| Error::io("write", &self.path, &error))
    }
}

/// Passes each sound record to `keep`, and counts the damaged lines and those that it refuses.
pub(crate) fn read(path: &Path, mut keep: impl FnMut(Record) -> bool) -> io::Result<u64> {
    let mut reader = BufReader::new(File::open(path)?);
    let (mut line, mut damaged) = (Vec::new(), 0);
    // A last line with no end is being written, or its writer was killed.
    while reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
        damaged += u64::from(!parse(line.trim_ascii_end()).is_some_and(&mut keep));
        line.clear();
    }
    Ok(damaged)
}

fn parse(line: &[u8]) -> Option<Record> {
    let (sum, json) = (line.get(..8)?, line.get(9..)?);
    (sum == checksum(json).as_bytes()).then(|| serde_json::from_slice(json).ok())?
}

fn checksum(bytes: &[u8]) -> String {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    format!("{:08x}", crc.sum())
}
