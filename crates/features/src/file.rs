//! The statistics file: signature, version, JSON header, sums, and a SHA-256 of all of those.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use slqmc_io::write_atomically;

use crate::sums::read_array;
use crate::{BatchPlan, Coverage, PathSettings, Pieces, Shard, Statistics, Sums};

/// The latest version of the format.
pub const FORMAT_VERSION: u32 = 2;

const SIGNATURE: [u8; 8] = *b"SLQMCST\n";
const CHECKSUM_BYTES: u64 = 32;

/// Why a statistics file could not be read.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// The system refused to open or read it.
    #[error(transparent)]
    Io(io::Error),
    /// It is some other kind of file.
    #[error("it is not a statistics file; `slqmc simulate` writes those")]
    Foreign,
    /// It is truncated or altered.
    #[error("the statistics file is damaged ({0}); copy it again, or repeat its run")]
    Damaged(String),
    /// A later release wrote it.
    #[error(
        "its format version is {0}, and this build reads up to {FORMAT_VERSION}; upgrade slqmc"
    )]
    Newer(u32),
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => damaged("it ends too soon"),
            io::ErrorKind::InvalidData => damaged(error),
            _ => Self::Io(error),
        }
    }
}

fn damaged(cause: impl ToString) -> ReadError {
    ReadError::Damaged(cause.to_string())
}

#[derive(Serialize, Deserialize)]
struct Header {
    plan: BatchPlan,
    source: PathSettings,
    /// [I, K, batches done] for each shard held.
    shards: Vec<[u64; 3]>,
}

impl Statistics {
    /// The earliest version that holds them, which is the one written.
    pub fn format_version(&self) -> u32 {
        let BatchPlan { common, discrete, disturbances, .. } = &self.plan;
        if common.is_some() || *discrete || *disturbances > 0 { 2 } else { 1 }
    }

    /// Writes the file atomically.
    pub fn save(&self, path: &Path, overwrite: bool) -> io::Result<()> {
        write_atomically(path, overwrite, |output| self.write(output))
    }

    /// Reads a file, after checking its checksum.
    pub fn load(path: &Path) -> Result<Self, ReadError> {
        // Opening a pipe would block, and the reader needs to seek.
        if !path.metadata()?.is_file() {
            return Err(ReadError::Foreign);
        }
        Self::read(BufReader::with_capacity(1 << 16, File::open(path)?))
    }

    /// Writes the bytes of the file.
    pub fn write(&self, output: impl Write) -> io::Result<()> {
        let shards = self.coverage.parts().map(|(s, done)| [s.index(), s.count(), done]).collect();
        let header = Header { plan: self.plan.clone(), source: self.source.clone(), shards };
        let header = serde_json::to_vec(&header)?;
        let mut output = Checksummed { output, hasher: Sha256::new() };
        output.write_all(&SIGNATURE)?;
        output.write_all(&self.format_version().to_le_bytes())?;
        output.write_all(&(header.len() as u64).to_le_bytes())?;
        output.write_all(&header)?;
        self.sums.write(&mut output)?;
        output.output.write_all(&output.hasher.finalize())
    }

    /// Reads the bytes of a file.
    pub fn read(mut input: impl Read + Seek) -> Result<Self, ReadError> {
        let content_len = verify_checksum(&mut input)?;
        input.rewind()?;
        let mut input = input.take(content_len);
        read_array::<{ SIGNATURE.len() }>(&mut input)?;
        match u32::from_le_bytes(read_array(&mut input)?) {
            1..=FORMAT_VERSION => {}
            0 => return Err(damaged("its version is 0")),
            later => return Err(ReadError::Newer(later)),
        }
        let header_len = u64::from_le_bytes(read_array(&mut input)?);
        let Header { plan, source, shards } =
            serde_json::from_reader((&mut input).take(header_len)).map_err(damaged)?;
        if !plan.is_sane() {
            return Err(damaged("its sizes are impossible"));
        }
        let coverage = coverage_of(&shards, &plan).ok_or(damaged("its shards are impossible"))?;
        let sums = Sums::read(&mut input, &plan)?;
        if input.limit() > 0 {
            return Err(damaged("bytes follow its sums"));
        }
        let statistics = Self { plan, source, coverage, sums };
        let wanted = statistics.plan.paths * statistics.plan.episodes as u64;
        if statistics.is_complete() && statistics.total_paths() != wanted {
            return Err(damaged("its sums lack paths that its header claims"));
        }
        Ok(statistics)
    }
}

/// Returns the length of what the checksum covers.
fn verify_checksum(input: &mut (impl Read + Seek)) -> Result<u64, ReadError> {
    if read_array(input)? != SIGNATURE {
        return Err(ReadError::Foreign);
    }
    let content_len = input.seek(io::SeekFrom::End(0))?.saturating_sub(CHECKSUM_BYTES);
    input.rewind()?;
    let mut hasher = Sha256::new();
    io::copy(&mut input.take(content_len), &mut hasher)?;
    if read_array::<{ CHECKSUM_BYTES as usize }>(input)?[..] != hasher.finalize()[..] {
        return Err(damaged("its checksum does not match, so it was cut short or altered"));
    }
    Ok(content_len)
}

fn coverage_of(shards: &[[u64; 3]], plan: &BatchPlan) -> Option<Coverage> {
    let mut coverage = Coverage::default();
    for &[index, count, done] in shards {
        let shard = Shard::new(index, count).ok().filter(|s| done <= s.share_of(plan.batches()))?;
        coverage.overlap(shard).is_none().then(|| coverage.set(shard, done))?;
    }
    (!shards.is_empty()).then_some(coverage)
}

struct Checksummed<W> {
    output: W,
    hasher: Sha256,
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.output.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
