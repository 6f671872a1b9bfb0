//! Runs jobs side by side, as far as the cores and the memory go.

use super::capacity::{Grant, Share};
use super::event::Event;
use super::folder::Folder;
use super::launch::measure;
use super::program::Program;
use super::record::{Ending, FORMAT, Job, Machine, Record};
use crate::base::error::{Error, Result};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

pub(super) struct Scheduler<'a> {
    pub program: Program<'a>,
    pub folder: &'a Folder,
    pub grant: Grant,
    pub machine: Machine,
    pub interrupted: &'a AtomicBool,
    pub has_failed: AtomicBool,
}

enum Turn {
    Ran(Box<Record>),
    /// Another sweep of the same folder did it.
    FoundDone,
    /// Another sweep is doing it.
    Busy,
    /// It has no record, perhaps with a reason.
    Postponed(Option<String>),
}

impl Scheduler<'_> {
    /// Gives each job its turn, unless it is interrupted, and says how many have no record.
    pub fn run(
        &self,
        jobs: &[Job],
        most_at_once: Option<usize>,
        mut hear: impl FnMut(Event),
    ) -> Result<usize> {
        let (sender, receiver) = crossbeam::channel::unbounded();
        // With each job, whether it has been found busy before.
        let mut waiting = VecDeque::from_iter(jobs.iter().map(|job| (job, false)));
        let mut free = Share::whole(&self.grant, most_at_once);
        let (mut running, mut left, mut failure) = (0, jobs.len(), None);
        std::thread::scope(|scope| {
            loop {
                while let Some(&(job, was_busy)) = waiting.front().filter(|_| !self.is_cancelled())
                    && let Some(smaller) = free.without(Share::of(job, &self.grant))
                {
                    waiting.pop_front();
                    (free, running) = (smaller, running + 1);
                    let own_sender = sender.clone();
                    let started = std::thread::Builder::new().spawn_scoped(scope, move || {
                        std::thread::sleep(Duration::from_millis(if was_busy { 100 } else { 0 }));
                        own_sender.send((job, self.attempt(job)))
                    });
                    if let Err(cause) = started {
                        self.has_failed.store(true, Relaxed);
                        let _ = sender.send((job, Err(Error::no_thread(cause))));
                    }
                }
                let Some((job, outcome)) = (running > 0).then(|| receiver.recv().ok()).flatten()
                else {
                    break;
                };
                (free, running) = (free.with(Share::of(job, &self.grant)), running - 1);
                left -= usize::from(matches!(outcome, Ok(Turn::Ran(_) | Turn::FoundDone)));
                match outcome {
                    Ok(Turn::Ran(record)) => hear(Event::Ran(&record)),
                    Ok(Turn::FoundDone) => hear(Event::Found(1)),
                    Ok(Turn::Busy) => waiting.push_back((job, true)),
                    Ok(Turn::Postponed(None)) => {}
                    Ok(Turn::Postponed(Some(why))) => {
                        hear(Event::Notice(&format!(
                            "{} is left for the next sweep: {why}",
                            job.run
                        )));
                    }
                    Err(cause) => {
                        self.has_failed.store(true, Relaxed);
                        failure.get_or_insert(cause);
                    }
                }
            }
        });
        failure.map_or(Ok(left), Err)
    }

    fn is_cancelled(&self) -> bool {
        self.interrupted.load(Relaxed) || self.has_failed.load(Relaxed)
    }

    fn attempt(&self, planned: &Job) -> Result<Turn> {
        let mut job = self.grant.fit(planned);
        job.checkpoint =
            job.checkpoint_every.map(|_| self.folder.root.join("checkpoints").join(job.run.key()));
        let Some(_claim) = self.folder.claim(&job.run)? else { return Ok(Turn::Busy) };
        let earlier = self.folder.find(&job.run.key())?;
        if earlier.as_ref().is_some_and(|record| record.settles(&job)) {
            return Ok(Turn::FoundDone);
        }
        let build = self.program.build();
        let mut measured = measure(self.program.path, &job, || self.is_cancelled())?;
        // A scheduler that ends a job signals its workers too, and that is no crash of theirs.
        if measured.status == Ending::Crashed && self.is_cancelled() {
            return Ok(Turn::Postponed(None));
        }
        let would_lose_a_result =
            measured.accident && earlier.is_some_and(|record| !record.measured.accident);
        if measured.status == Ending::Interrupted || would_lose_a_result {
            return Ok(Turn::Postponed(measured.message));
        }
        measured.warnings.extend(self.grant.shortfalls(planned, &measured));
        let record = Record {
            format: FORMAT,
            run: job.run,
            measured,
            machine: Machine { build, ..self.machine.clone() },
            finished: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            standing: Default::default(),
        };
        self.folder.store(&record)?;
        // After a limit it is kept, for a plan with a higher one.
        if let Some(folder) = job.checkpoint.filter(|_| record.measured.status == Ending::Complete)
        {
            let _ = std::fs::remove_dir_all(folder);
        }
        Ok(Turn::Ran(record.into()))
    }
}
