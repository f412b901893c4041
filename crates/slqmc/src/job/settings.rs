//! What a job is asked to do.

use std::path::PathBuf;
use std::time::Duration;

use crate::Shard;

/// A simulation that saves its statistics as it goes, and can be stopped and resumed.
///
/// ```
/// use slqmc::{Job, Options, Problem, Shard};
/// # let folder = tempfile::tempdir().unwrap();
/// # let files = ["0.stats", "1.stats"].map(|name| folder.path().join(name));
///
/// let problem = Problem::from_toml("plant = { A = -1, B = 1, C = 0.1 }")?;
/// for (index, file) in (0..).zip(&files) {
///     Job::new(file).shard(Shard::new(index, 2)?).resume(true).run(&problem, &Options::default())?;
/// }
/// let straight = slqmc::simulate(&problem, &Options::default())?;
/// assert_eq!(slqmc::merge(&files, &Options::default())?.digest(), straight.digest());
/// # Ok::<(), slqmc::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Job {
    pub(super) file: PathBuf,
    pub(super) shard: Shard,
    pub(super) resume: bool,
    pub(super) overwrite: bool,
    pub(super) checkpoint_every: Option<Duration>,
    pub(super) max_time: Option<Duration>,
}

impl Job {
    /// The whole experiment, into a file that does not exist yet.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        Self {
            file: file.into(),
            shard: Shard::WHOLE,
            resume: false,
            overwrite: false,
            checkpoint_every: None,
            max_time: None,
        }
    }

    /// Runs this shard alone.
    #[must_use]
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// Goes on from the file, where there is one. Of all settings only `paths` may have grown.
    #[must_use]
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Replaces an existing file, unless it is resumed.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Saves this often. The default is a minute, or longer where saving would cost over 0.5%.
    #[must_use]
    pub fn checkpoint_every(self, interval: Duration) -> Self {
        Self { checkpoint_every: Some(interval), ..self }
    }

    /// Saves and stops after about this long.
    #[must_use]
    pub fn max_time(self, time: Duration) -> Self {
        Self { max_time: Some(time), ..self }
    }
}
