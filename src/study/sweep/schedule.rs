//! Runs jobs side by side, as far as the machine's cores and memory go.

use super::folder::Folder;
use super::launch::measure;
use super::record::{Ending, FORMAT, Job, Machine, Record};
use crate::base::error::{Error, Result};
use crate::base::units::show_bytes;
use crate::base::{memory, threads};
use std::collections::VecDeque;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

/// What is free for more runs.
#[derive(Clone, Copy)]
pub(crate) struct Capacity {
    jobs: usize,
    cores: usize,
    bytes: u64,
}

impl Capacity {
    /// All that this process may use, if each of `jobs` fits in it.
    pub fn of_this_machine(most_at_once: Option<usize>, jobs: &[Job]) -> Result<Self> {
        let (cores, bytes) =
            (threads::available(), memory::allowed_bytes().unwrap_or(u64::MAX) / 10 * 9);
        let free = Self { jobs: most_at_once.unwrap_or(cores).max(1), cores, bytes };
        match jobs.iter().find(|job| free.without(job).is_none()) {
            None => Ok(free),
            Some(Job { run, .. }) => Err(Error::new(format!(
                "{run} asks for {} threads and {}, and this machine has {cores} cores and {} to give; \
                 lower `threads` or `max_memory`, or use --slurm",
                run.options.threads,
                show_bytes(run.limits.max_memory_bytes),
                show_bytes(bytes)
            ))),
        }
    }

    /// For a task that a cluster has already given room for one run.
    pub fn for_one() -> Self {
        Self { jobs: 1, cores: usize::MAX, bytes: u64::MAX }
    }

    fn without(self, Job { run, .. }: &Job) -> Option<Self> {
        Some(Self {
            jobs: self.jobs.checked_sub(1)?,
            cores: self.cores.checked_sub(run.options.threads)?,
            bytes: self.bytes.checked_sub(run.limits.max_memory_bytes)?,
        })
    }

    fn with(self, Job { run, .. }: &Job) -> Self {
        Self {
            jobs: self.jobs + 1,
            cores: self.cores + run.options.threads,
            bytes: self.bytes + run.limits.max_memory_bytes,
        }
    }
}

enum Turn {
    Ran(Box<Record>),
    /// Another sweep of the same folder did it.
    FoundDone,
    /// Another sweep is doing it.
    Busy,
    Stopped,
}

/// Does the jobs until each has a record or `interrupted` is set, and says how many have none.
/// `report` hears of each that is settled, with its record unless another sweep made that.
pub(super) fn run(
    program: &Path,
    jobs: &[Job],
    folder: &Folder,
    mut free: Capacity,
    interrupted: &AtomicBool,
    mut report: impl FnMut(Option<&Record>),
) -> Result<usize> {
    let (machine, has_failed) = (&Machine::this(), &AtomicBool::new(false));
    let is_cancelled = || interrupted.load(Relaxed) || has_failed.load(Relaxed);
    let (sender, receiver) = crossbeam::channel::unbounded();
    // With each job, whether it has been found busy before.
    let mut waiting = VecDeque::from_iter(jobs.iter().map(|job| (job, false)));
    let (mut running, mut left, mut failure) = (0, jobs.len(), None);
    std::thread::scope(|scope| {
        loop {
            while let Some(&(job, was_busy)) = waiting.front().filter(|_| !is_cancelled())
                && let Some(smaller) = free.without(job)
            {
                waiting.pop_front();
                (free, running) = (smaller, running + 1);
                let sender = sender.clone();
                scope.spawn(move || {
                    std::thread::sleep(Duration::from_millis(if was_busy { 100 } else { 0 }));
                    sender.send((job, attempt(program, job, folder, machine, is_cancelled)))
                });
            }
            let Some((job, outcome)) = (running > 0).then(|| receiver.recv().ok()).flatten() else {
                break;
            };
            (free, running) = (free.with(job), running - 1);
            match outcome {
                Ok(Turn::Ran(record)) => {
                    left -= 1;
                    report(Some(&record));
                }
                Ok(Turn::FoundDone) => {
                    left -= 1;
                    report(None);
                }
                Ok(Turn::Busy) => waiting.push_back((job, true)),
                Ok(Turn::Stopped) => {}
                Err(cause) => {
                    has_failed.store(true, Relaxed);
                    failure.get_or_insert(cause);
                }
            }
        }
    });
    failure.map_or(Ok(left), Err)
}

fn attempt(
    program: &Path,
    job: &Job,
    folder: &Folder,
    machine: &Machine,
    is_cancelled: impl Fn() -> bool,
) -> Result<Turn> {
    let Some(_claim) = folder.claim(&job.run)? else { return Ok(Turn::Busy) };
    if folder.holds(&job.run)? {
        return Ok(Turn::FoundDone);
    }
    let measured = measure(program, job, &is_cancelled)?;
    // A scheduler that ends a job signals its workers too, and that is no crash of theirs.
    if measured.status == Ending::Interrupted
        || (measured.status == Ending::Crashed && is_cancelled())
    {
        return Ok(Turn::Stopped);
    }
    let finished = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let record = Record {
        format: FORMAT,
        run: job.run.clone(),
        measured,
        machine: machine.clone(),
        finished,
    };
    folder.store(&record).map(|()| Turn::Ran(record.into()))
}
