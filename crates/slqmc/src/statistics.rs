//! The public face of a simulation's statistics.

use std::ops::Range;
use std::path::Path;

use ndarray::Array2;
use serde::{Serialize, Serializer};
use serde_json::json;
use slqmc_features::{Mismatch, ReadError, RowLayout};
use slqmc_io::Lock;

use crate::readable::missing_shards;
use crate::{Error, ErrorKind, Experiment, Options, Result, Shard};

/// Joins the statistics files of one experiment's shards, given in any order.
///
/// It holds two of them at a time. Shards may be missing or unfinished: see
/// [`Statistics::missing_shards`].
pub fn merge(
    files: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &Options,
) -> Result<Statistics> {
    let mut files = files.into_iter();
    let total = files.size_hint().1.unwrap_or(0) as u64;
    let first = files.next().ok_or_else(|| Error::bad_input("give at least one file to merge"))?;
    let mut merged = Statistics::read(&first)?;
    for (done, file) in (1..).zip(files) {
        if options.stop_requested() {
            return Err(Error::new(ErrorKind::Stopped, "the merge was stopped"));
        }
        options.report("files", done, total);
        merged.inner.merge(Statistics::read(&file)?.inner).map_err(|mismatch| {
            let message = match mismatch {
                Mismatch::Settings(_) => format!(
                    "it is from another experiment than {}: {mismatch}. Merge the shards of one run",
                    first.as_ref().display()
                ),
                _ => format!("{mismatch}, so its paths would count double. Leave one file out"),
            };
            Error::bad_input(message).in_file(file.as_ref())
        })?;
    }
    merged.inner.consolidate();
    if !merged.is_complete() {
        let missing = missing_shards(&merged.missing_shards());
        merged.warnings.push(format!("the result is partial; {missing}"));
    }
    Ok(merged)
}

/// All that is kept of the simulated paths: the paper's four matrices, summed by group.
///
/// The matrices have a row for each window, by episode and then by window. In partial statistics,
/// episodes that have no path yet are left out. Common noise keeps Θ in factored form instead, and
/// its four matrices have no rows.
#[derive(Debug, Clone)]
pub struct Statistics {
    pub(crate) inner: slqmc_features::Statistics,
    pub(crate) warnings: Vec<String>,
}

impl Serialize for Statistics {
    /// The command line's JSON, without the four matrices.
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let missing: Vec<_> = self.missing_shards().iter().map(ToString::to_string).collect();
        let summary = json!({
            "format_version": self.format_version(),
            "states": self.states(),
            "inputs": self.inputs(),
            "disturbances": self.disturbances(),
            "time": self.time().to_string(),
            "paths": self.paths(),
            "path_steps": self.path_steps(),
            "complete": self.is_complete(),
            "missing_shards": missing,
            "digest": self.digest(),
            "experiment": self.experiment(),
        });
        summary.serialize(serializer)
    }
}

impl Statistics {
    pub(crate) fn new(inner: slqmc_features::Statistics) -> Self {
        Self { inner, warnings: Vec::new() }
    }

    /// Reads a statistics file, and checks its checksum.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = path.metadata().map_or(0, |file| file.len());
        crate::memory::check("reading it", 1.2 * bytes as f64)
            .map_err(|error| error.in_file(path))?;
        match slqmc_features::Statistics::load(path) {
            Ok(inner) => Ok(Self::new(inner)),
            Err(ReadError::Io(error)) => Err(Error::io("read", path, &error)),
            Err(error) => Err(Error::bad_input(error.to_string()).in_file(path)),
        }
    }

    /// The bytes of its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.inner.write(&mut bytes).expect("writing to memory cannot fail");
        bytes
    }

    /// Reads the bytes of a statistics file, and checks their checksum.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let read = slqmc_features::Statistics::read(std::io::Cursor::new(bytes));
        read.map(Self::new).map_err(|error| Error::bad_input(error.to_string()))
    }

    /// Writes a statistics file atomically. An existing file is kept unless `overwrite` is set.
    pub fn save(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let _lock = Lock::acquire(path.as_ref())?;
        self.save_unlocked(path.as_ref(), overwrite)
    }

    pub(crate) fn save_unlocked(&self, path: &Path, overwrite: bool) -> Result<()> {
        self.inner.save(path, overwrite).map_err(|error| Error::io("write", path, &error))
    }

    /// The version of the file format.
    pub fn format_version(&self) -> u32 {
        self.inner.format_version()
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.inner.plan.states
    }

    /// The plant's kind of time.
    pub fn time(&self) -> crate::Time {
        self.inner.plan.time()
    }

    /// How many of the inputs, the last ones, are a game's disturbances.
    pub fn disturbances(&self) -> usize {
        self.inner.plan.disturbances
    }

    /// The number of inputs, with the disturbances.
    pub fn inputs(&self) -> usize {
        self.inner.plan.inputs
    }

    /// The experiment, with every key as resolved.
    pub fn experiment(&self) -> Experiment {
        slqmc_sim::experiment_of(&self.inner)
    }

    /// What the simulation or merge that just made these statistics had to warn about.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The paths done in each episode; their mean, rounded down, while episodes differ.
    pub fn paths(&self) -> u64 {
        self.inner.total_paths() / self.inner.plan.episodes as u64
    }

    /// The steps done, over all paths and episodes.
    pub fn path_steps(&self) -> u64 {
        self.inner.total_paths().saturating_mul(self.inner.plan.path_steps())
    }

    /// Whether every path of the whole experiment is done.
    pub fn is_complete(&self) -> bool {
        self.inner.is_complete()
    }

    /// The shards that are absent or unfinished.
    pub fn missing_shards(&self) -> Vec<Shard> {
        self.inner.coverage.missing(self.inner.plan.batches())
    }

    /// The SHA-256 of the sums alone. It is the same however and wherever the work was done.
    pub fn digest(&self) -> String {
        self.inner.digest()
    }

    /// The paper's I_xx: the change of E x̄ over each window.
    pub fn i_xx(&self) -> Array2<f64> {
        self.columns(RowLayout::i_xx)
    }

    /// The paper's δ_xx: the integral of E x̄ over each window.
    pub fn delta_xx(&self) -> Array2<f64> {
        self.columns(RowLayout::delta_xx)
    }

    /// The paper's δ_xu: the integral of E x⊗u over each window.
    pub fn delta_xu(&self) -> Array2<f64> {
        self.columns(RowLayout::delta_xu)
    }

    /// The paper's δ_uu: the integral of E ū over each window.
    pub fn delta_uu(&self) -> Array2<f64> {
        self.columns(RowLayout::delta_uu)
    }

    fn columns(&self, of: fn(RowLayout) -> Range<usize>) -> Array2<f64> {
        let layout = self.inner.plan.layout();
        let (columns, mut values) = (of(layout), Vec::new());
        for means in self.inner.episode_means().flatten() {
            means.chunks(layout.width()).for_each(|row| values.extend(&row[columns.clone()]));
        }
        let shape = (values.len() / columns.len(), columns.len());
        Array2::from_shape_vec(shape, values).expect("whole rows")
    }
}
