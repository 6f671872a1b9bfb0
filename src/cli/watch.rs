//! What the command does while a job runs: it passes on signals, and shows progress.

use super::output::{NO_ANSWER, Outcome, Result, say};
use super::tuning;
use ambit::units::show_bytes;
use ambit::{Options, Progress, Runner, Stopped};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGCHLD, SIGINT, SIGTERM, SIGXFSZ};
use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Huge pages are for runs that last long enough to be watched, and may use this much memory.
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

/// SIGCHLD may be inherited as ignored, and then no child can be waited for.
pub(super) fn heed_children() {
    let _ = signal_hook::flag::register(SIGCHLD, Arc::default());
}

/// For [`Runner::supervise`].
pub(super) fn watcher() -> impl FnMut(&Runner) {
    let (interrupted, mut line) = (interruption(), ProgressLine::new());
    let mut has_huge_pages = false;
    move |runner| {
        if !has_huge_pages && has_room_for_huge_pages(runner) {
            has_huge_pages = true;
            tuning::allow_huge_pages(true);
        }
        if interrupted.load(Relaxed) {
            runner.cancel();
        }
        line.update(runner);
    }
}

/// They waste about 30 MiB in each process. A cluster is there to save memory, so its processes wait
/// until that is a small part of what they hold.
fn has_room_for_huge_pages(runner: &Runner) -> bool {
    let Options { max_memory, cluster, .. } = runner.options();
    max_memory.is_none_or(|limit| limit >= ROOM_FOR_HUGE_PAGES)
        && (cluster.is_none() || runner.progress().memory_bytes >= 2 * ROOM_FOR_HUGE_PAGES)
}

/// Runs a command that has nothing to report unless it finishes.
pub(super) fn all_or_nothing(
    options: Options,
    job: impl FnOnce(&Runner) -> Result<Outcome> + Send + 'static,
    if_stopped: impl FnOnce(Stopped) -> String,
) -> Result<Outcome> {
    let runner = Runner::new(options);
    runner.supervise(job, watcher()).or_else(|error| {
        let stopped = runner.stopped().ok_or(error)?;
        say(format_args!("stopped: {}", stopped.reason));
        Ok(Outcome { text: if_stopped(stopped), exit: NO_ANSWER })
    })
}

/// A line of states, rate and memory, on a terminal only.
struct ProgressLine {
    next: Option<Instant>,
    line: Option<ProgressBar>,
}

impl ProgressLine {
    const INTERVAL: Duration = Duration::from_millis(250);

    fn new() -> Self {
        let next = std::io::stderr().is_terminal().then(|| Instant::now() + Self::INTERVAL);
        Self { next, line: None }
    }

    fn update(&mut self, runner: &Runner) {
        let Some(next) = self.next.as_mut().filter(|next| Instant::now() >= **next) else { return };
        *next = Instant::now() + Self::INTERVAL;
        let Progress { states, elapsed, memory_bytes, .. } = runner.progress();
        let rate = (states as f64 / elapsed.as_secs_f64()) as u64;
        let line = self.line.get_or_insert_with(|| {
            ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner())
        });
        line.set_message(format!(
            "{} states, {} a second, {}",
            HumanCount(states),
            HumanCount(rate),
            show_bytes(memory_bytes)
        ));
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.line.iter().for_each(ProgressBar::finish_and_clear);
    }
}
