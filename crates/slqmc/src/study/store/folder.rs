//! A study's folder. Its `journal` subfolder holds all that resuming and joining need.
//!
//! | File | Holds |
//! |---|---|
//! | `study.json` | The format version, an ID, and the study as resolved |
//! | `ID-IofK-*.runs` | The tasks that one process of shard I/K finished |
//! | `ID-SETUP-REPLICATION.stats`, `.seconds` | A long simulation in progress, and its time so far |

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use slqmc_io::Lock;
use slqmc_io::write_atomically;

use super::journal::{self, Journal};
use super::outputs::is_output;
use super::record::{Record, Records};
use crate::study::plan::{Grid, Plan, Task};
use crate::{Argument, Cause, Error, Result, Shard, Statistics};

pub(crate) const FORMAT_VERSION: u32 = 1;
const JOURNAL: &str = "journal";
const MANIFEST: &str = "study.json";
const ID_DIGITS: usize = 12;

#[derive(Serialize, Deserialize)]
struct Manifest {
    format_version: u32,
    /// Begins the name of each of this study's files, so that another's are never taken for them.
    id: String,
    study: Grid,
}

/// The folder of one study. It need not exist yet.
pub(crate) struct Folder {
    pub path: PathBuf,
    journal: PathBuf,
    id: String,
    /// The names of its checkpoints, so that small tasks need not ask the file system.
    checkpoints: Mutex<BTreeSet<String>>,
}

/// The study that is stored in `path`.
pub(crate) fn stored_grid(path: &Path) -> Result<Grid> {
    manifest(path)?.map(|manifest| manifest.study).ok_or_else(|| no_study(path))
}

fn no_study(path: &Path) -> Error {
    Error::bad_input("holds no study; name a folder that a study has run into").in_file(path)
}

fn manifest(folder: &Path) -> Result<Option<Manifest>> {
    #[derive(Deserialize)]
    struct Version {
        format_version: u32,
    }
    let path = folder.join(JOURNAL).join(MANIFEST);
    let bytes = match fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        read => read.map_err(|error| Error::io("read", &path, &error))?,
    };
    let refuse = |reason: String| Error::bad_input(reason).in_file(&path);
    if let Ok(Version { format_version }) = serde_json::from_slice(&bytes)
        && format_version > FORMAT_VERSION
    {
        return Err(refuse(format!("has the format version {format_version}; use a later slqmc")));
    }
    let parsed = serde_json::from_slice::<Manifest>(&bytes).ok();
    let sound = parsed.filter(|manifest| manifest.study.is_sane() && is_id(&manifest.id));
    let remedy = "restore it, or add {} to start the study again";
    let damaged = || refuse("is damaged".into()).with_remedy(remedy, [Argument::on("overwrite")]);
    sound.map(Some).ok_or_else(damaged)
}

fn is_id(text: &str) -> bool {
    text.len() == ID_DIGITS && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn new_id(grid: &Grid) -> String {
    let problems: Vec<_> = grid.models.iter().map(|model| &model.problem).collect();
    let work = (problems, &grid.axes, &grid.setups, &grid.cases, grid.stream_version);
    let digest = Sha256::digest(serde_json::to_vec(&work).expect("a study is plain JSON"));
    digest.iter().take(ID_DIGITS / 2).map(|byte| format!("{byte:02x}")).collect()
}

/// The names in a folder, which may be absent.
fn names(folder: &Path) -> Result<Vec<String>> {
    let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into());
    match fs::read_dir(folder).and_then(|entries| entries.map(name).collect()) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        names => names.map_err(|error| Error::io("read", folder, &error)),
    }
}

/// Another shard may have removed it first.
fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome.map_err(|error| Error::io("remove", path, &error)),
    }
}

impl Folder {
    /// Looks at `path`, and changes nothing. Without `overwrite`, it refuses another study's results.
    pub fn inspect(path: &Path, grid: &Grid, overwrite: bool) -> Result<Self> {
        if path.as_os_str().is_empty() || path.exists() && !path.is_dir() {
            let reason = "it is not a folder; name a folder for the results";
            return Err(Error::bad_input(reason).in_file(path));
        }
        // Listed first: a shard that starts meanwhile writes its manifest before any output.
        let output = names(path)?.into_iter().find(|name| is_output(name));
        let remedy = "choose another folder, or run the study with {} to overwrite it";
        let refuse = |reason: String| {
            let error = Error::bad_input(reason).caused_by(Cause::OutputExists).in_file(path);
            Err(error.with_remedy(remedy, [Argument::on("overwrite")]))
        };
        let stored =
            manifest(path).or_else(|error| if overwrite { Ok(None) } else { Err(error) })?;
        let id = match stored.map(|stored| (grid.difference(&stored.study), stored.id)) {
            Some((None, id)) => id,
            Some((Some(what), _)) if !overwrite => {
                return refuse(format!("it holds a study with another {what}"));
            }
            None if !overwrite && output.is_some() => {
                return refuse(format!("it holds {}", output.unwrap_or_default()));
            }
            _ => new_id(grid),
        };
        let journal = path.join(JOURNAL);
        let is_checkpoint = |name: &String| !overwrite && name.ends_with(".stats");
        let checkpoints = Mutex::new(names(&journal)?.into_iter().filter(is_checkpoint).collect());
        Ok(Self { path: path.to_owned(), journal, id, checkpoints })
    }

    /// A folder that holds this study already.
    pub fn existing(path: &Path, grid: &Grid) -> Result<Self> {
        if let Some(what) = grid.difference(&stored_grid(path)?) {
            let reason = format!("it holds a study with another {what}; name one of this study");
            return Err(Error::bad_input(reason).in_file(path));
        }
        Self::inspect(path, grid, false)
    }

    /// Makes the folder, and keeps other processes from running the same shard into it.
    pub fn claim(&self, shard: Shard) -> Result<Lock> {
        fs::create_dir_all(&self.journal)
            .map_err(|error| Error::io("create", &self.path, &error))?;
        let name = format!("shard-{}of{}", shard.index(), shard.count());
        Ok(Lock::acquire(&self.journal.join(name))?)
    }

    pub fn store(&self, grid: &Grid) -> Result<()> {
        let (id, study) = (self.id.clone(), grid.clone());
        let manifest = Manifest { format_version: FORMAT_VERSION, id, study };
        let text = serde_json::to_string(&manifest).expect("a study is plain JSON") + "\n";
        write(&self.journal.join(MANIFEST), &text)
    }

    /// Removes the outputs, what other studies left, and what `shard` did of this one.
    pub fn clear(&self, shard: Shard) -> Result<()> {
        let outputs = names(&self.path)?.into_iter().filter(|name| is_output(name));
        outputs.into_iter().try_for_each(|name| remove(&self.path.join(name)))?;
        let is_stale = |name: &String| {
            let id = name.split_once('-').map(|(id, _)| id).filter(|id| is_id(id));
            let is_own = shard == Shard::WHOLE || name.starts_with(&self.prefix(shard));
            id.is_some_and(|id| id != self.id || is_own)
        };
        let mut stale = names(&self.journal)?.into_iter().filter(is_stale);
        stale.try_for_each(|name| remove(&self.journal.join(name)))
    }

    fn prefix(&self, shard: Shard) -> String {
        format!("{}-{}of{}-", self.id, shard.index(), shard.count())
    }

    pub fn new_journal(&self, shard: Shard) -> Result<Journal> {
        Journal::create(&self.journal, &self.prefix(shard))
    }

    /// The plan's finished tasks, and the number of damaged lines. Of repeats, the latest counts.
    pub fn records(&self, plan: &Plan) -> Result<(Records, u64)> {
        let is_own = |name: &String| name.starts_with(&self.id) && name.ends_with(journal::SUFFIX);
        let own = names(&self.journal)?.into_iter().filter(is_own);
        let mut files: Vec<_> = own.map(|name| self.journal.join(name)).collect();
        files.sort_by_cached_key(|file| {
            (file.metadata().and_then(|m| m.modified()).ok(), file.clone())
        });
        let (mut records, mut damaged) = (Records::new(), 0);
        for file in files {
            let read = journal::read(&file, |record| {
                let (task, sound) = (record.task, fits(plan, &record));
                if sound && task.replication < plan.replications(task.setup, task.exact) {
                    records.insert(task, record);
                }
                sound
            });
            damaged += match read {
                Err(error) if error.kind() == io::ErrorKind::NotFound => 0,
                read => read.map_err(|error| Error::io("read", &file, &error))?,
            };
        }
        Ok((records, damaged))
    }

    fn checkpoints(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.checkpoints.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn checkpoint_name(&self, task: Task) -> String {
        format!("{}-{}-{}.stats", self.id, task.setup, task.replication)
    }

    /// A saved part of the simulation that starts as `empty`, and the seconds that it took.
    pub fn checkpoint(&self, task: Task, empty: &Statistics) -> Option<(Statistics, f64)> {
        let path = self.journal.join(self.checkpoints().get(&self.checkpoint_name(task))?);
        let saved = Statistics::read(&path).ok()?;
        let seconds = fs::read_to_string(path.with_extension("seconds")).ok()?.parse().ok();
        let (found, wanted) = (&saved.inner, &empty.inner);
        let whole = found.coverage.single().is_some_and(|(shard, _)| shard == Shard::WHOLE);
        let fits = whole && found.plan == wanted.plan && found.source == wanted.source;
        fits.then_some(saved).zip(seconds.filter(|seconds: &f64| seconds.is_finite()))
    }

    pub fn save_checkpoint(&self, task: Task, statistics: &Statistics, seconds: f64) -> Result<()> {
        let path = self.journal.join(self.checkpoint_name(task));
        self.checkpoints().insert(self.checkpoint_name(task));
        write(&path.with_extension("seconds"), &seconds.to_string())?;
        statistics.save(path, true)
    }

    /// A checkpoint that stays behind wastes only space.
    pub fn forget_checkpoint(&self, task: Task) {
        let name = self.checkpoint_name(task);
        if !task.exact && self.checkpoints().remove(&name) {
            let path = self.journal.join(name);
            let _ = fs::remove_file(&path);
            let _ = fs::remove_file(path.with_extension("seconds"));
        }
    }
}

/// Whether a record has the shape that the plan gives its task.
fn fits(plan: &Plan, record: &Record) -> bool {
    let Some(load) = plan.loads.get(record.task.setup) else { return false };
    let exact = &plan.reference(record.task.setup).exact;
    let mut answers = record.runs.iter().filter_map(|run| run.answer.as_ref());
    record.runs.len() == load.settings.len()
        && answers.all(|a| (a.p.entries.len(), a.k.entries.len()) == (exact.p.len(), exact.k.len()))
}

pub(crate) fn write(path: &Path, text: &str) -> Result<()> {
    write_atomically(path, true, |file| file.write_all(text.as_bytes()))
        .map_err(|error| Error::io("write", path, &error))
}
