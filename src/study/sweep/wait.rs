//! Waiting for the records of runs that Slurm has, with little load on it or on the file system.

use super::event::Event;
use super::folder::Folder;
use super::queue::{self, Submission};
use super::record::Job;
use crate::base::error::Result;
use ahash::{AHashMap, AHashSet};
use std::os::unix::fs::DirEntryExt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Looks are a tenth of the wait so far apart, within these bounds.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(30)];
/// A shared file system may show a record this long after its job has ended.
const LATENESS: Duration = Duration::from_secs(5);

/// A run, and the record that it was last seen with.
struct Awaited<'a> {
    job: &'a Job,
    inode: Option<u64>,
    is_accident: bool,
}

/// Says how many of the jobs have no record.
pub(super) fn wait(
    jobs: &[Job],
    folder: &Folder,
    ids: &[String],
    cancelled: &AtomicBool,
    mut hear: impl FnMut(Event),
) -> Result<usize> {
    let awaited = |job| Awaited { job, inode: None, is_accident: false };
    let mut left = AHashMap::from_iter(jobs.iter().map(|job| (job.run.key(), awaited(job))));
    let (submissions, mut told) = (Submission::all(folder)?, AHashSet::new());
    let (started, mut ended) = (Instant::now(), None::<Instant>);
    loop {
        let (before, is_last_look) = (left.len(), ended.is_some_and(|at| at.elapsed() >= LATENESS));
        take_in_records(folder, &mut left)?;
        if left.len() < before {
            hear(Event::Found(before - left.len()));
        }
        if left.is_empty() || is_last_look || cancelled.load(Relaxed) {
            return Ok(left.values().filter(|run| !run.is_accident).count());
        }
        match queue::tasks(&submissions) {
            Ok(mut tasks) => {
                tasks.retain(|task| ids.contains(&task.id));
                let troubles = tasks.iter().filter_map(|task| task.trouble());
                troubles
                    .filter(|text| told.insert(text.clone()))
                    .for_each(|text| hear(Event::Notice(&text)));
                let has_ended = !tasks.iter().any(|task| task.is_active());
                ended = has_ended.then(|| ended.unwrap_or_else(Instant::now));
            }
            // A busy controller may fail to answer, and the jobs are no worse for it.
            Err(cause) => hear(Event::Unanswered(&cause)),
        }
        let next_look = Instant::now() + (started.elapsed() / 10).clamp(PAUSES[0], PAUSES[1]);
        while Instant::now() < next_look && !cancelled.load(Relaxed) {
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}

/// It opens only the records that are new since the last look.
fn take_in_records(folder: &Folder, left: &mut AHashMap<String, Awaited>) -> Result<()> {
    for file in folder.listing()? {
        let name = file.file_name();
        let key = name.to_str().and_then(|name| name.strip_suffix(".json")).unwrap_or_default();
        let Some(run) = left.get_mut(key).filter(|run| run.inode != Some(file.ino())) else {
            continue;
        };
        let Some(record) = folder.find(key)? else { continue };
        (run.inode, run.is_accident) = (Some(file.ino()), record.measured.accident);
        if record.settles(run.job) {
            left.remove(key);
        }
    }
    Ok(())
}
