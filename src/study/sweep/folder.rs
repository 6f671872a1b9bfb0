//! A sweep's output folder: one file a record, and a lock for each run in progress.
//!
//! A lock is the kernel's, so it ends with its holder however that ends, and machines that share
//! the folder share the locks.

use super::record::{FORMAT, Record, Run};
use crate::base::error::{Error, Result};
use crate::base::output::write_text;
use rayon::prelude::*;
use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

#[derive(Debug)]
pub(crate) struct Folder {
    pub root: PathBuf,
}

/// The right to do one run.
pub(crate) struct Claim {
    path: PathBuf,
    _locked: File,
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
    fn place(run: &Run) -> (PathBuf, String) {
        let key = run.key();
        (Path::new("records").join(&key[..2]), key + ".json")
    }

    /// Whether the run needs no doing. A damaged record is as good as none.
    pub fn holds(&self, run: &Run) -> Result<bool> {
        let (subfolder, name) = Self::place(run);
        Ok(
            matches!(read(&self.root.join(subfolder).join(name))?, Stored::Whole(record) if record.settles(&run.limits)),
        )
    }

    pub fn store(&self, record: &Record) -> Result<()> {
        let (subfolder, name) = Self::place(&record.run);
        write_text(&self.make(subfolder)?.join(name), &format!("{}\n", serde_json::json!(record)))
    }

    /// Nothing if another process has the run.
    pub fn claim(&self, run: &Run) -> Result<Option<Claim>> {
        let path = self.make("locks")?.join(run.key());
        let failed = |cause| Error::io("lock", &path, cause);
        let file = File::options().append(true).create(true).open(&path).map_err(failed)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            // Some cluster file systems have no locks. Shards then keep machines apart.
            Err(TryLockError::Error(cause)) if cause.kind() != ErrorKind::Unsupported => {
                return Err(failed(cause));
            }
            _ => {}
        }
        // The last holder may have removed the file between our opening and our locking it.
        let inode = file.metadata().map_err(failed)?.ino();
        let is_current = fs::metadata(&path).is_ok_and(|found| found.ino() == inode);
        Ok(is_current.then(|| Claim { path, _locked: file }))
    }

    /// Every record, sorted, and a warning for each file that is damaged.
    pub fn records(&self) -> Result<(Vec<Record>, Vec<String>)> {
        let list = |folder: &Path| {
            let paths = fs::read_dir(folder)
                .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
            paths.map_err(|cause| Error::io("read", folder, cause))
        };
        let (top, mut paths) = (self.root.join("records"), Vec::new());
        let subfolders: Vec<PathBuf> = if top.exists() { list(&top)? } else { Vec::new() };
        for subfolder in subfolders.iter().filter(|path| path.is_dir()) {
            paths.extend(
                list(subfolder)?
                    .into_iter()
                    .filter(|path| path.extension().is_some_and(|found| found == "json")),
            );
        }
        let (mut records, mut warnings) = (Vec::new(), Vec::new());
        for stored in paths.par_iter().map(|path| read(path)).collect::<Result<Vec<_>>>()? {
            match stored {
                Stored::Whole(record) => records.push(*record),
                Stored::Damaged(warning) => warnings.push(warning),
                Stored::Absent => {}
            }
        }
        records.par_sort_by(|a, b| order(&a.run).cmp(&order(&b.run)));
        Ok((records, warnings))
    }
}

fn order(run: &Run) -> impl Ord {
    (&run.instance, &run.options, run.budget(), run.repeat)
}

fn read(path: &Path) -> Result<Stored> {
    let bytes = match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Stored::Absent),
        bytes => bytes.map_err(|cause| Error::io("read", path, cause))?,
    };
    let cause = match serde_json::from_slice::<Record>(&bytes) {
        Ok(record) if record.format == FORMAT => return Ok(Stored::Whole(record.into())),
        Ok(_) => "its format is unknown".to_owned(),
        Err(cause) => cause.to_string(),
    };
    match serde_json::from_slice::<serde_json::Value>(&bytes)
        .ok()
        .and_then(|fields| fields["format"].as_u64())
    {
        Some(format) if format > FORMAT.into() => Err(Error::new(format!(
            "{} has format {format}, and this ambit reads format {FORMAT}; use a newer ambit",
            path.display()
        ))),
        _ => Ok(Stored::Damaged(format!(
            "{} is damaged and left out ({cause}); the sweep will run it again",
            path.display()
        ))),
    }
}
