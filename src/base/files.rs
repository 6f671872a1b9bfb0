//! Locks and hashes of files.

use super::error::{Error, Result};
use rustix::io::Errno;
use std::fs::{File, Metadata, TryLockError};
use std::io;
use std::path::Path;
use xxhash_rust::xxh3::Xxh3;

/// Some cluster file systems have no locks, or cannot sync a folder. Work then goes on without that.
pub(crate) fn is_unsupported(cause: &io::Error) -> bool {
    // The kernel's own ENOTSUPP, which leaks out of some of them.
    const NOT_SUPPORTED: Errno = Errno::from_raw_os_error(524);
    let codes = [Errno::NOLCK, Errno::NOSYS, Errno::OPNOTSUPP, NOT_SUPPORTED];
    Errno::from_io_error(cause).is_some_and(|code| codes.contains(&code))
}

/// The hold on a file. It ends when it is dropped, or with its process.
pub(crate) struct FileLock(File);

impl FileLock {
    /// Waits until no other holds the file.
    pub fn wait_for(path: &Path) -> Result<Self> {
        let file = open(path)?;
        match file.lock() {
            Err(cause) if !is_unsupported(&cause) => Err(Error::io("lock", path, cause)),
            _ => Ok(Self(file)),
        }
    }

    /// Nothing if another holds the file.
    pub fn try_to_take(path: &Path) -> Result<Option<Self>> {
        let file = open(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) if !is_unsupported(&cause) => {
                Err(Error::io("lock", path, cause))
            }
            _ => Ok(Some(Self(file))),
        }
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        self.0.metadata()
    }
}

impl Drop for FileLock {
    /// Closing is not enough: a process that another thread is starting has the file open too.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

fn open(path: &Path) -> Result<File> {
    let file = File::options().append(true).create(true).open(path);
    file.map_err(|cause| Error::io("lock", path, cause))
}

pub(crate) fn hash_of(mut file: File) -> Option<String> {
    let mut hasher = Xxh3::new();
    io::copy(&mut file, &mut hasher).ok()?;
    Some(format!("{:016x}", hasher.digest()))
}
