//! The manifest, which says what a checkpoint is of, and which files are its parts.
//!
//! New parts are written beside the old ones, and the manifest is then replaced in one step. So the folder holds one
//! whole checkpoint at every moment.

use super::damaged;
use super::part::Part;
use crate::base::budget::Counts;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::files::{FileLock, is_unsupported};
use crate::base::output::{draft_prefix, write_text};
use crate::search::cluster::{Identity, difference};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

const FORMAT: u64 = 2;
/// The key of an identity that tells checks with one label apart. A manifest may lack it.
pub(crate) const FORMULA: &str = "formula";

/// Users keep these, so a field may be added with a default, and any other change needs a migration.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format: u64,
    identity: Identity,
    /// What the runs that led here took.
    pub seconds: f64,
    /// A job is one search, or one for each check.
    pub finished: Vec<Finished>,
    pub unfinished: Option<Unfinished>,
    /// Whether it was read from a file that has the labels of its checks, but not their formulas. Its
    /// states are then reachable, but each must be examined again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_unverified: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Finished {
    pub counts: Counts,
    /// Whether it met its goal.
    pub has_found: bool,
    /// Whether it met a state of which the goal is unknown.
    pub has_doubts: bool,
    pub sublocations: Option<u64>,
    pub terminals: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Unfinished {
    /// All the states in the parts, and the steps of those that are not pending.
    pub counts: Counts,
    pub has_doubts: bool,
    /// One for each process.
    pub parts: Vec<Part>,
    /// Of how the states were shared out among those, and by which build.
    pub sharing: String,
}

/// The right to change a checkpoint.
pub(crate) struct Folder {
    path: PathBuf,
    _lock: FileLock,
}

impl Folder {
    /// If there is no checkpoint yet, it claims the folder for this job.
    pub fn open(path: &Path, identity: &Identity) -> Result<(Self, Manifest)> {
        // A checkpoint that is refused does not even get a lock file.
        read(path, identity)?;
        fs::create_dir_all(path).map_err(|cause| Error::io("create", path, cause))?;
        let in_use =
            || Error::passing(format!("another run is using the checkpoint {}", path.display()));
        let lock = FileLock::try_to_take(&path.join("lock"))?.ok_or_else(in_use)?;
        let folder = Self { path: path.into(), _lock: lock };
        let Some(manifest) = read(path, identity)? else {
            let manifest =
                Manifest { format: FORMAT, identity: identity.clone(), ..Manifest::default() };
            return folder.commit(&manifest).map(|()| (folder, manifest));
        };
        Ok((folder, manifest))
    }

    /// Its parts must be on the disk. After an error either manifest may be the one that a crash leaves, so
    /// no part is removed.
    pub fn commit(&self, manifest: &Manifest) -> Result<()> {
        self.commit_with(manifest, || File::open(&self.path)?.sync_all())
    }

    fn commit_with(&self, manifest: &Manifest, sync: impl Fn() -> io::Result<()>) -> Result<()> {
        let sync = || match sync() {
            // Not every file system can sync a folder.
            Err(cause) if cause.kind() == io::ErrorKind::InvalidInput || is_unsupported(&cause) => {
                Ok(())
            }
            synced => synced.map_err(|cause| Error::io("sync", &self.path, cause)),
        };
        // A search that goes on from an older format writes its parts in this one.
        let mut fields = serde_json::json!(manifest);
        fields["format"] = FORMAT.into();
        let text = fields.to_string();
        sync()?;
        write_text(
            &self.path.join("manifest"),
            &format!("{text}\n{:016x}\n", xxh3_64(text.as_bytes())),
        )?;
        sync()?;
        self.remove_parts_but_those_of(manifest);
        Ok(())
    }

    pub fn remove_parts_but_those_of(&self, manifest: &Manifest) {
        let is_kept = |name: &String| {
            manifest
                .unfinished
                .iter()
                .flat_map(|search| &search.parts)
                .any(|part| part.file == *name)
        };
        // A run that was killed while it saved may have left a draft too. A file that stays only takes room.
        let draft = draft_prefix(Path::new("manifest"));
        file_names(&self.path)
            .filter(|name| Part::is_file_name(name) && !is_kept(name) || name.starts_with(&draft))
            .for_each(|name| drop(fs::remove_file(self.path.join(name))));
    }
}

fn file_names(folder: &Path) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok())
}

fn read(folder: &Path, identity: &Identity) -> Result<Option<Manifest>> {
    let path = &folder.join("manifest");
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
            return file_names(folder)
                .find(|name| Part::is_file_name(name))
                .map_or(Ok(None), |_| Err(damaged(path, "is missing")));
        }
        read => read.map_err(|cause| Error::io("read", path, cause))?,
    };
    let text = String::from_utf8_lossy(&bytes);
    let (json, checksum) = text.split_once('\n').unwrap_or((&text, ""));
    let fields: serde_json::Value = serde_json::from_str(json).unwrap_or_default();
    if let Some(format) = fields["format"].as_u64().filter(|&format| format > FORMAT) {
        return Err(Error::passing(format!(
            "{} has format {format}, which needs a later release of ambit",
            path.display()
        ))
        .with_kind(ErrorKind::Unsupported));
    }
    let is_intact = checksum == format!("{:016x}\n", xxh3_64(json.as_bytes()));
    let manifest = serde_json::from_value::<Manifest>(fields).ok().filter(|_| is_intact);
    let mut manifest = manifest.ok_or_else(|| damaged(path, "does not match its checksum"))?;
    if let Some(formula) = identity.get(FORMULA)
        && !manifest.identity.contains_key(FORMULA)
    {
        manifest.identity.insert(FORMULA.into(), formula.clone());
        manifest.finished.clear();
        manifest.is_unverified = true;
    }
    match difference(identity, &manifest.identity) {
        Some(what) => Err(Error::passing(format!(
            "the checkpoint {} is of {what}; nothing was changed",
            folder.display()
        ))
        .with_kind(ErrorKind::Input)),
        None => Ok(Some(manifest)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rustix::io::Errno;

    #[test]
    fn old_parts_stay_unless_the_new_manifest_is_known_to_be_on_the_disk() {
        let scratch = tempfile::tempdir().unwrap();
        let (folder, manifest) = Folder::open(scratch.path(), &Identity::new()).unwrap();
        let old = scratch.path().join("part-0123456789abcdef");
        fs::write(&old, "").unwrap();
        for failing in 0..2 {
            let syncs = std::cell::Cell::new(0);
            let sync = || match syncs.replace(syncs.get() + 1) == failing {
                true => Err(Errno::IO.into()),
                false => Ok(()),
            };
            let error = folder.commit_with(&manifest, sync).unwrap_err();
            assert!(error.to_string().starts_with("cannot sync") && old.exists(), "{error}");
        }
        folder.commit_with(&manifest, || Err(Errno::INVAL.into())).unwrap();
        assert!(!old.exists());
    }
}
