//! Which build of ambit does a run: the hash of the program's file.

use crate::base::files::hash_of;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// The file's inode, length and time of change.
type Stamp = (u64, u64, i64, i64);

pub(super) struct Program<'a> {
    pub path: &'a Path,
    hashed: Mutex<Option<(Stamp, String)>>,
}

impl<'a> Program<'a> {
    pub fn new(path: &'a Path) -> Self {
        Self { path, hashed: Mutex::default() }
    }

    /// As the file is now. Nothing if it cannot be read.
    pub fn build(&self) -> Option<String> {
        let file = File::open(self.located()?).ok()?;
        let facts = file.metadata().ok()?;
        let stamp = (facts.ino(), facts.len(), facts.ctime(), facts.ctime_nsec());
        let mut hashed = self.hashed.lock().ok()?;
        if hashed.as_ref().is_none_or(|(known, _)| *known != stamp) {
            *hashed = Some((stamp, hash_of(file)?));
        }
        hashed.as_ref().map(|(_, hash)| hash.clone())
    }

    fn located(&self) -> Option<PathBuf> {
        if self.path.components().count() > 1 {
            return Some(self.path.into());
        }
        let folders = std::env::var_os("PATH")?;
        std::env::split_paths(&folders)
            .map(|folder| folder.join(self.path))
            .find(|path| path.is_file())
    }
}
