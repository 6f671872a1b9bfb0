//! A sweep's output folder: one file a record, and a lock for each run in progress.
//!
//! A lock is the kernel's, so it ends with its holder however that ends, and machines that share
//! the folder share the locks.

use super::migrate;
use super::record::{FORMAT, Job, Record, Run};
use crate::base::error::{Error, Result};
use crate::base::files::FileLock;
use crate::base::output::write_text;
use crate::base::threads::Threads;
use std::collections::BTreeMap;
use std::fs::{self, DirEntry};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The hash that each input file had when it was last swept.
pub(crate) type Versions = BTreeMap<String, String>;

#[derive(Debug)]
pub(crate) struct Folder {
    pub root: PathBuf,
}

/// The right to do one run.
pub(crate) struct Claim {
    path: PathBuf,
    _locked: FileLock,
}

impl Drop for Claim {
    fn drop(&mut self) {
        // A file that stays behind locks nothing.
        let _ = fs::remove_file(&self.path);
    }
}

enum Stored {
    Absent,
    Whole(Box<Record>),
    Damaged(String),
}

impl Folder {
    pub fn new(root: &Path) -> Self {
        Self { root: root.to_owned() }
    }

    pub fn make(&self, subfolder: impl AsRef<Path>) -> Result<PathBuf> {
        let path = self.root.join(subfolder);
        fs::create_dir_all(&path).map_err(|cause| Error::io("create", &path, cause)).map(|()| path)
    }

    /// Records are spread over subfolders, since network file systems are slow with large ones.
    fn subfolder(key: &str) -> PathBuf {
        Path::new("records").join(&key[..2])
    }

    /// A damaged record is as good as none.
    pub fn find(&self, key: &str) -> Result<Option<Box<Record>>> {
        match read(&self.root.join(Self::subfolder(key)).join(format!("{key}.json")))? {
            Stored::Whole(record) => Ok(Some(record)),
            Stored::Absent | Stored::Damaged(_) => Ok(None),
        }
    }

    /// Whether the job needs no doing.
    pub fn holds(&self, job: &Job) -> Result<bool> {
        Ok(self.find(&job.run.key())?.is_some_and(|record| record.settles(job)))
    }

    pub fn store(&self, record: &Record) -> Result<()> {
        let key = record.run.key();
        let path = self.make(Self::subfolder(&key))?.join(key + ".json");
        write_text(&path, &format!("{}\n", serde_json::json!(record)))
    }

    /// None, if no sweep has noted any.
    pub fn versions(&self) -> Versions {
        let text = fs::read(self.root.join("versions.json")).unwrap_or_default();
        serde_json::from_slice(&text).unwrap_or_default()
    }

    pub fn note_versions(&self, current: &Versions) -> Result<()> {
        let mut all = self.versions();
        if current.iter().all(|(name, hash)| all.get(name) == Some(hash)) {
            return Ok(());
        }
        all.extend(current.clone());
        write_text(&self.root.join("versions.json"), &format!("{:#}\n", serde_json::json!(all)))
    }

    /// Waits until no other process holds the file of this name.
    pub fn exclusively(&self, name: &str) -> Result<FileLock> {
        FileLock::wait_for(&self.make("locks")?.join(name))
    }

    /// Nothing if another process has the run.
    pub fn claim(&self, run: &Run) -> Result<Option<Claim>> {
        let path = self.make("locks")?.join(run.key());
        let failed = |cause| Error::io("lock", &path, cause);
        let Some(lock) = FileLock::try_to_take(&path)? else { return Ok(None) };
        // The last holder may have removed the file between our opening and our locking it.
        let inode = lock.metadata().map_err(failed)?.ino();
        let is_current = fs::metadata(&path).is_ok_and(|found| found.ino() == inode);
        Ok(is_current.then(|| Claim { path, _locked: lock }))
    }

    /// The file of each record. None is opened.
    pub fn listing(&self) -> Result<Vec<DirEntry>> {
        let mut files = Vec::new();
        for subfolder in entries(&self.root.join("records"))? {
            files.extend(entries(&subfolder.path())?);
        }
        files.retain(|file| file.file_name().as_encoded_bytes().ends_with(b".json"));
        Ok(files)
    }

    /// Every record, and a warning for each file that is damaged.
    pub fn records(&self, threads: &Threads) -> Result<(Vec<Record>, Vec<String>)> {
        let paths = Vec::from_iter(self.listing()?.iter().map(DirEntry::path));
        let (mut records, mut warnings) = (Vec::new(), Vec::new());
        for stored in threads.map(&paths, |path| read(path)) {
            match stored? {
                Stored::Whole(record) => records.push(*record),
                Stored::Damaged(warning) => warnings.push(warning),
                Stored::Absent => {}
            }
        }
        Ok((records, warnings))
    }
}

/// None, if there is no such folder.
pub(super) fn entries(folder: &Path) -> Result<Vec<DirEntry>> {
    match fs::read_dir(folder).and_then(Iterator::collect) {
        Err(cause) if [ErrorKind::NotFound, ErrorKind::NotADirectory].contains(&cause.kind()) => {
            Ok(Vec::new())
        }
        found => found.map_err(|cause| Error::io("read", folder, cause)),
    }
}

fn read(path: &Path) -> Result<Stored> {
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Stored::Absent),
        bytes => bytes.map_err(|cause| Error::io("read", path, cause))?,
    };
    let cause = match serde_json::from_slice::<Record>(&bytes) {
        // Format 3 has more settings and endings, which no record of format 2 uses.
        Ok(record) if (2..=FORMAT).contains(&record.format) => {
            return Ok(Stored::Whole(record.into()));
        }
        Ok(mut record) if record.format == 1 => {
            migrate::from_format_1(&mut record);
            return Ok(Stored::Whole(record.into()));
        }
        Ok(_) => "its format is unknown".to_owned(),
        Err(cause) => cause.to_string(),
    };
    match serde_json::from_slice::<serde_json::Value>(&bytes)
        .ok()
        .and_then(|fields| fields["format"].as_u64())
    {
        Some(format) if format > FORMAT.into() => Err(Error::unsupported(format!(
            "{} has format {format}, and this ambit reads format {FORMAT}; use a newer ambit",
            path.display()
        ))),
        _ => Ok(Stored::Damaged(format!(
            "{} is damaged and left out ({cause}); the sweep will run it again",
            path.display()
        ))),
    }
}
