//! What the command does while a job runs: it passes on signals, and shows progress.

use super::output::{NO_ANSWER, Outcome, Result, say, warn};
use super::tuning;
use ambit::units::show_bytes;
use ambit::{Options, Progress, Runner, Stopped};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Huge pages are for runs that last long enough to be watched, and may use this much memory.
const ROOM_FOR_HUGE_PAGES: u64 = 512 << 20;

/// A flag that is set by each signal with which a user, a terminal or a batch system asks a job to end.
pub(super) fn interruption() -> Arc<AtomicBool> {
    let interrupted = Arc::default();
    // Under nohup, a run is meant to outlive its terminal.
    let hangup = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    // If a handler cannot be set, the signal keeps its default action.
    for signal in [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU].into_iter().chain(hangup) {
        let _ = signal_hook::flag::register(signal, Arc::clone(&interrupted));
    }
    // With a handler, a file that outgrows its rlimit is a failed write like any other.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    interrupted
}

/// Only Linux tells this without unsafe code. Elsewhere, the signal is left as it is.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_none_or(|mask| mask >> (signal - 1) & 1 == 1)
}

/// SIGCHLD may be inherited as ignored, and then no child can be waited for.
pub(super) fn heed_children() {
    let _ = signal_hook::flag::register(SIGCHLD, Arc::default());
}

/// For [`Runner::supervise`]. `log_every` is how often progress is printed where there is no terminal.
pub(super) fn watcher(log_every: Option<Duration>) -> impl FnMut(&Runner) {
    let (interrupted, mut line) = (interruption(), ProgressLine::new(log_every));
    let mut has_huge_pages = false;
    move |runner| {
        if !has_huge_pages && has_room_for_huge_pages(runner) {
            has_huge_pages = true;
            tuning::allow_huge_pages(true);
        }
        if interrupted.load(Relaxed) {
            runner.cancel();
        }
        warn(&runner.take_warnings());
        line.update(runner);
    }
}

/// They waste about 30 MiB in each process, so it waits until it holds several times that. A cluster is
/// there to save memory, so its processes wait longer.
fn has_room_for_huge_pages(runner: &Runner) -> bool {
    let Options { max_memory, cluster, .. } = runner.options();
    max_memory.is_none_or(|limit| limit >= ROOM_FOR_HUGE_PAGES)
        && runner.progress().memory_bytes
            >= if cluster.is_none() { ROOM_FOR_HUGE_PAGES / 8 } else { 2 * ROOM_FOR_HUGE_PAGES }
}

/// Runs a command that has nothing to report unless it finishes.
pub(super) fn all_or_nothing(
    options: Options,
    job: impl FnOnce(&Runner) -> Result<Outcome> + Send + 'static,
    if_stopped: impl FnOnce(Stopped) -> String,
) -> Result<Outcome> {
    let runner = Runner::new(options);
    runner.supervise(job, watcher(None)).or_else(|error| {
        let stopped = runner.stopped().ok_or(error)?;
        say(format_args!("stopped: {}", stopped.reason));
        Ok(Outcome { text: if_stopped(stopped), exit: NO_ANSWER })
    })
}

/// A line of states, rate and memory. On a terminal it is redrawn, and in a log it is repeated.
struct ProgressLine {
    /// Nothing if no progress is shown.
    interval: Option<Duration>,
    shown_at: Instant,
    is_on_terminal: bool,
    line: Option<ProgressBar>,
}

impl ProgressLine {
    fn new(log_every: Option<Duration>) -> Self {
        let is_on_terminal = std::io::stderr().is_terminal();
        let interval = if is_on_terminal { Some(Duration::from_millis(250)) } else { log_every };
        Self { interval, shown_at: Instant::now(), is_on_terminal, line: None }
    }

    fn update(&mut self, runner: &Runner) {
        if self.interval.is_none_or(|interval| self.shown_at.elapsed() < interval) {
            return;
        }
        self.shown_at = Instant::now();
        let Progress { states, elapsed, memory_bytes, journey, .. } = runner.progress();
        let rate = states.saturating_sub(journey.resumed_states) as f64 / elapsed.as_secs_f64();
        let [states, rate] = [states, rate as u64].map(HumanCount);
        let text = format!("{states} states, {rate} a second, {}", show_bytes(memory_bytes));
        if self.is_on_terminal {
            let spinner =
                || ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner());
            return self.line.get_or_insert_with(spinner).set_message(text);
        }
        let cluster = runner.options().cluster.as_ref();
        let rank = cluster.map_or_else(String::new, |cluster| format!(" of rank {}", cluster.rank));
        say(format_args!("progress{rank} after {:.1} s: {text}", elapsed.as_secs_f64()));
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.line.iter().for_each(ProgressBar::finish_and_clear);
    }
}
