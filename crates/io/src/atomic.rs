//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

const DRAFT: &str = "draft";

/// Writes a file beside `path`, syncs it and renames it into place.
///
/// A crash or a full disk leaves what was there. Without `overwrite`, an existing file is an
/// error of kind [`io::ErrorKind::AlreadyExists`].
pub fn write_atomically(
    path: &Path,
    overwrite: bool,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> io::Result<()> {
    let path = &followed(path);
    let draft = new_draft(path)?;
    let mut writer = BufWriter::with_capacity(1 << 16, draft.as_file());
    write(&mut writer)?;
    writer.flush()?;
    drop(writer);
    draft.as_file().sync_all()?;
    if overwrite {
        draft.persist(path)?;
    } else if let Err(refusal) = draft.persist_noclobber(path) {
        rename_onto_reserved(refusal.file, path)?;
    }
    // Some network file systems cannot sync a folder; the file itself is safe by now.
    let _ = File::open(hidden_name(path, DRAFT).0).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Fails as [`write_atomically`] would at its start, so that no work need be lost to that.
pub fn check_writable(path: &Path) -> io::Result<()> {
    new_draft(&followed(path)).map(drop)
}

fn new_draft(path: &Path) -> io::Result<NamedTempFile> {
    // Renaming over a device or a pipe would destroy it.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
    }
    let (folder, prefix) = hidden_name(path, DRAFT);
    // By our own call, since tempfile's errors name the draft, which means nothing to the user.
    tempfile::Builder::new().prefix(&prefix).make_in(folder, |draft| File::create_new(draft))
}

/// For file systems with neither hard links nor `RENAME_NOREPLACE`: takes the name, if it is free,
/// with an empty file.
fn rename_onto_reserved(draft: NamedTempFile, path: &Path) -> io::Result<()> {
    File::create_new(path)?;
    draft.persist(path).map(drop).map_err(|refusal| {
        let _ = std::fs::remove_file(path);
        refusal.error
    })
}

/// Removes the drafts of `path` that crashes have left. Nobody else may be writing it.
pub(crate) fn remove_drafts(path: &Path) {
    let (folder, prefix) = hidden_name(&followed(path), DRAFT);
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&prefix) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

/// A hidden file beside `path` that serves it in some `role`.
pub(crate) fn sibling(path: &Path, role: &str) -> PathBuf {
    let (folder, name) = hidden_name(&followed(path), role);
    folder.join(name)
}

/// A symbolic link is written through, not replaced.
fn followed(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The name holds a hash of the file's own, which may be too long to extend.
fn hidden_name(path: &Path, role: &str) -> (PathBuf, String) {
    let folder = path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
    let hash = Sha256::digest(path.file_name().unwrap_or_default().as_encoded_bytes());
    (folder.to_owned(), format!(".slqmc-{hash:.16x}.{role}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_hard_links_a_new_file_is_saved_and_an_old_one_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let save = |text: &str| {
            let mut draft = new_draft(&path)?;
            draft.write_all(text.as_bytes())?;
            rename_onto_reserved(draft, &path)
        };
        save("first").unwrap();
        assert_eq!(save("second").unwrap_err().kind(), io::ErrorKind::AlreadyExists);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "first");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
