//! Runs a job on a thread of its own, and watches the clock, the memory and the signals for it.
//!
//! A job normally notices a stop and returns. If it cannot, because it is waiting for input or is in
//! the middle of one huge copy, the supervisor reports without it, so a limit holds in every phase.

use super::flags::Limits;
use super::{NO_ANSWER, Outcome, say};
use crate::Status;
use crate::base::budget::{Budget, Stop};
use crate::base::error::{Error, Result};
use crate::base::hardware;
use crate::base::memory::Gauge;
use crate::base::units::show_bytes;
use crossbeam::channel::{RecvTimeoutError, bounded};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// How long a job has to return after it is told to stop.
const GRACE: Duration = Duration::from_millis(200);

/// Huge pages are for runs that last longer than this, and may use this much memory.
const SHORT_RUN: Duration = Duration::from_millis(2);
const ROOM_FOR_HUGE_PAGES: u64 = 512 << 20;

/// A flag that Ctrl-C and SIGTERM set.
pub(super) fn interruption() -> Arc<AtomicBool> {
    let interrupted = Arc::default();
    // If a handler cannot be set, the signal keeps its default action.
    for signal in [SIGINT, SIGTERM] {
        let _ = signal_hook::flag::register(signal, Arc::clone(&interrupted));
    }
    // With a handler, a file that outgrows its rlimit is a failed write like any other.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    interrupted
}

/// The job's result, or nothing if it was stopped. The budget then has the reason.
pub(super) fn supervise<T: Send + 'static>(
    budget: &Arc<Budget>,
    job: impl FnOnce(&Arc<Budget>) -> Result<T> + Send + 'static,
) -> Result<Option<T>> {
    let interrupted = interruption();
    let (sender, receiver) = bounded(1);
    let shared = budget.clone();
    let worker = std::thread::Builder::new()
        .spawn(move || drop(sender.send(shared.guard(|| job(&shared)).ok())))
        .map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?;
    let (gauge, mut progress) = (Gauge::own(), Progress::new());
    if let Ok(result) = receiver.recv_timeout(SHORT_RUN) {
        return result.transpose();
    }
    hardware::allow_huge_pages(budget.max_memory.is_none_or(|limit| limit >= ROOM_FOR_HUGE_PAGES));
    let mut stopped_at = None;
    loop {
        if interrupted.load(Relaxed) {
            budget.raise(Stop::Interrupted);
        }
        let resident = budget.inspect(&gauge);
        if budget.stopped().is_some_and(|stop| stop != Stop::StateLimit) {
            let overfull = budget.max_memory.is_some_and(|limit| resident > limit + limit / 50);
            if overfull || stopped_at.get_or_insert_with(Instant::now).elapsed() > GRACE {
                crate::base::output::abandon_drafts();
                return Ok(None);
            }
        }
        progress.update(budget, resident);
        match receiver.recv_timeout(budget.pause(resident)) {
            Ok(result) => return result.transpose(),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(
                    worker.join().expect_err("the job ended without a result"),
                );
            }
        }
    }
}

/// Runs a command that has nothing to report unless it finishes.
pub(super) fn all_or_nothing(
    limits: &Limits,
    job: impl FnOnce(&Arc<Budget>) -> Result<Outcome> + Send + 'static,
    stopped: impl FnOnce(Status, &str) -> String,
) -> Result<Outcome> {
    let budget = limits.budget();
    supervise(&budget, job)?.map(Ok).unwrap_or_else(|| {
        let (status, reason) =
            (Status::of(budget.stopped())?, budget.stopped().map_or("", Stop::explain));
        say(format_args!("stopped: {reason}"));
        Ok(Outcome { text: stopped(status, reason), exit: NO_ANSWER })
    })
}

/// A line of states, rate and memory, on a terminal only.
struct Progress {
    started: Instant,
    next: Duration,
    line: Option<ProgressBar>,
}

impl Progress {
    const INTERVAL: Duration = Duration::from_millis(250);

    fn new() -> Self {
        let next = if std::io::stderr().is_terminal() { Self::INTERVAL } else { Duration::MAX };
        Self { started: Instant::now(), next, line: None }
    }

    fn update(&mut self, budget: &Budget, resident: u64) {
        let elapsed = self.started.elapsed();
        if elapsed < self.next {
            return;
        }
        self.next = elapsed + Self::INTERVAL;
        let states = budget.counts().states;
        let rate = (states as f64 / elapsed.as_secs_f64()) as u64;
        let line = self.line.get_or_insert_with(|| {
            ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner())
        });
        line.set_message(format!(
            "{} states, {} a second, {}",
            HumanCount(states),
            HumanCount(rate),
            show_bytes(resident)
        ));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.line.iter().for_each(ProgressBar::finish_and_clear);
    }
}
