//! Limits on a run, its progress, and how it is stopped.
//!
//! A stop unwinds to the nearest [`Budget::catch_stop`], so that term code needs no error plumbing:
//! a long loop only has to call [`Budget::poll`].

use super::error::{Error, ErrorKind};
use super::memory::{self, Gauge};
use crossbeam::channel::{RecvTimeoutError, bounded};
use crossbeam::utils::CachePadded;
use serde::{Deserialize, Serialize};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU16, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Why a run ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Stop {
    /// A job that was being tried in full does not fit. Only [`Budget::try_within`] sees this.
    Outgrown = 1,
    /// A search drops the states in hand, so as to save the rest. Only [`Budget::abandonable`] sees this.
    Abandoned,
    StateLimit,
    /// The graph has been shown to have no end.
    Infinite,
    /// The 32-bit term ids, or the count of equal parts, ran out.
    IdLimit,
    /// A recursive definition unfolds for ever, because its guard became `eps`.
    Unguarded,
    /// Two different labellings of private names have one digest.
    DigestTie,
    TimeLimit,
    MemoryLimit,
    Interrupted,
}

/// The reasons to stop that have been raised, with a bit for each. Whoever withdraws one cannot lose another.
#[derive(Debug, Default)]
struct Reasons(AtomicU16);

impl Reasons {
    /// Of the reasons that last, only the first is kept.
    fn raise(&self, reason: Stop) {
        let lasting = Stop::LASTING.iter().fold(0, |bits, stop| bits | stop.bit());
        let add = |old| (old & lasting == 0).then_some(old | reason.bit());
        let _ = self.0.fetch_update(Relaxed, Relaxed, add);
    }

    fn withdraw(&self, reason: Stop) {
        self.0.fetch_and(!reason.bit(), Relaxed);
    }

    #[inline]
    fn any(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    /// The one that comes last in [`Stop`].
    #[inline]
    fn gravest(&self) -> Option<Stop> {
        let bits = Some(self.0.load(Relaxed)).filter(|&bits| bits != 0)?;
        let all = Stop::PARTIAL
            .into_iter()
            .chain([Stop::Infinite])
            .chain(Stop::FAULTS)
            .chain(Stop::LASTING);
        all.rev().find(|stop| bits & stop.bit() != 0)
    }
}

impl Stop {
    /// These end only a part of the job.
    pub const PARTIAL: [Self; 3] = [Self::Outgrown, Self::Abandoned, Self::StateLimit];
    /// These come from the model.
    const FAULTS: [Self; 3] = [Self::IdLimit, Self::Unguarded, Self::DigestTie];
    /// These come from outside, and are never withdrawn.
    const LASTING: [Self; 3] = [Self::TimeLimit, Self::MemoryLimit, Self::Interrupted];

    fn bit(self) -> u16 {
        1 << self as u16
    }

    pub fn explain(self) -> &'static str {
        match self {
            Self::StateLimit => "the state limit was reached",
            Self::Infinite => "the graph is infinite",
            Self::TimeLimit => "the time limit was reached",
            Self::MemoryLimit | Self::Outgrown => "the memory limit was reached",
            Self::Interrupted | Self::Abandoned => "the run was interrupted",
            Self::IdLimit => {
                "the limit of 2^31 distinct terms, or of 2^32 equal parts, was reached"
            }
            Self::Unguarded => {
                "a recursive definition unfolds for ever, because its guard became `eps`"
            }
            Self::DigestTie => {
                "two orders of private names have one digest, so no exact count is possible"
            }
        }
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self::of(
            if stop == Stop::Unguarded { ErrorKind::Input } else { ErrorKind::Limit },
            stop.explain(),
        )
    }
}

/// The payload of the unwinding; the reason stays in the budget.
struct Halt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Counts {
    pub states: u64,
    pub transitions: u64,
    pub terminal: u64,
}

impl std::iter::Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, more| Self {
            states: sum.states + more.states,
            transitions: sum.transitions + more.transitions,
            terminal: sum.terminal + more.terminal,
        })
    }
}

/// How long work that should be quick may keep a deferred stop waiting.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
struct Deferral {
    is_on: bool,
    should_be_quick: bool,
    may_abandon: bool,
    noticed: Option<Instant>,
}

#[derive(Debug, Default)]
pub(crate) struct Budget {
    stop: CachePadded<Reasons>,
    counts: CachePadded<[AtomicU64; 3]>,
    pub max_states: Option<u64>,
    pub deadline: Option<Instant>,
    /// 0 for none.
    max_memory: AtomicU64,
    /// During [`Budget::try_within`], the resident size at which it gives up.
    trial_memory: Mutex<Option<u64>>,
    /// Whether a job has outgrown that. What follows keeps itself within the limit, and needs no margin.
    has_outgrown: AtomicBool,
    deferral: Mutex<Deferral>,
    deferred: Reasons,
}

impl Budget {
    pub fn new(
        max_states: Option<u64>,
        timeout: Option<Duration>,
        max_memory: Option<u64>,
    ) -> Self {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let max_memory = max_memory.map_or(0, |bytes| bytes.max(1)).into();
        Self { max_states, deadline, max_memory, ..Self::default() }
    }

    pub fn max_memory(&self) -> Option<u64> {
        Some(self.max_memory.load(Relaxed)).filter(|&bytes| bytes > 0)
    }

    /// It has no effect if there is no limit, or a lower one.
    pub fn lower_max_memory(&self, bytes: u64) {
        self.max_memory.fetch_min(bytes.max(1), Relaxed);
    }

    /// Asks every thread to stop, unless that is [deferred](Budget::deferring).
    pub fn raise(&self, reason: Stop) {
        let (deferral, is_lasting) = (self.deferral(), Stop::LASTING.contains(&reason));
        if !(deferral.is_on && (is_lasting || reason == Stop::StateLimit)) {
            return self.stop.raise(reason);
        }
        self.deferred.raise(reason);
        if is_lasting && deferral.may_abandon {
            self.stop.raise(Stop::Abandoned);
        }
    }

    pub fn raise_at_once(&self, reason: Stop) {
        self.stop.raise(reason);
    }

    #[inline]
    /// Lets later work go on, unless there is another reason to stop.
    pub fn withdraw(&self, reason: Stop) {
        self.stop.withdraw(reason);
    }

    pub fn stopped(&self) -> Option<Stop> {
        self.stop.gravest()
    }

    /// Runs a search that must end between two states, so that it can be saved. Limits and interruptions are then
    /// only [noted](Budget::deferred), unless the memory is overrun. They take effect afterwards, but
    /// must not hide an error, such as a save that failed.
    pub fn deferring<R>(&self, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        self.deferral().is_on = true;
        let result = self.catch_stop(work);
        *self.deferral() = Deferral::default();
        if let (Some(reason), Ok(Ok(_)) | Err(_)) = (self.deferred(), &result) {
            self.raise(reason);
        }
        self.deferred.0.store(0, Relaxed);
        result.unwrap_or_else(|_| unwind())
    }

    #[inline]
    pub fn deferred(&self) -> Option<Stop> {
        self.deferred.gravest()
    }

    /// As [`Budget::catch_stop`], for work that looks at [`Budget::deferred`] often. If it fails to, it is stopped.
    pub fn briefly<R>(&self, work: impl FnOnce() -> R) -> Result<R, Stop> {
        self.deferral().should_be_quick = true;
        let result = self.catch_stop(work);
        *self.deferral() = Deferral { is_on: true, ..Deferral::default() };
        result
    }

    /// Runs `work`, which catches its own stops and can be taken up again. A deferred stop ends it at
    /// once, so that no single slow step delays a save.
    pub fn abandonable(&self, work: impl FnOnce()) {
        self.deferral().may_abandon = true;
        self.deferred().into_iter().for_each(|reason| self.raise(reason));
        work();
        self.deferral().may_abandon = false;
        self.stop.withdraw(Stop::Abandoned);
    }

    fn deferral(&self) -> MutexGuard<'_, Deferral> {
        self.deferral.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub fn poll(&self) {
        if self.stop.any() {
            unwind();
        }
    }

    pub fn halt(&self, reason: Stop) -> ! {
        self.raise_at_once(reason);
        unwind()
    }

    /// Runs `work`, and returns the reason if it was stopped.
    pub fn catch_stop<R>(&self, work: impl FnOnce() -> R) -> Result<R, Stop> {
        catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match self.stopped() {
            Some(reason) if payload.is::<Halt>() => reason,
            _ => resume_unwind(payload),
        })
    }

    /// Runs `work` that no answer needs. If it meets a fault of the model, it is given up, and the
    /// fault is left for a search to find. A limit still stops the run.
    pub fn attempt<R>(&self, work: impl FnOnce() -> R) -> Option<R> {
        if let Ok(result) = self.catch_stop(work) {
            return Some(result);
        }
        Stop::FAULTS.into_iter().for_each(|fault| self.stop.withdraw(fault));
        self.poll();
        None
    }

    /// Runs `work`, which must catch its own stop, and gives nothing if the process reaches a resident
    /// size of `bytes` first. Its counts are then dropped, and its memory is free again.
    pub fn try_within<R>(&self, bytes: u64, work: impl FnOnce() -> R) -> Option<R> {
        *self.trial_memory() = Some(bytes);
        let result = if self.max_memory().is_some() { work() } else { self.beside_watcher(work) };
        // The watcher must wait, or it would take what is being freed for the limit.
        let mut trial = self.trial_memory();
        *trial = None;
        let has_outgrown = self.stopped() == Some(Stop::Outgrown);
        self.stop.withdraw(Stop::Outgrown);
        if !has_outgrown {
            return Some(result);
        }
        drop(result);
        self.has_outgrown.store(true, Relaxed);
        self.restart_count();
        memory::settle();
        None
    }

    fn trial_memory(&self) -> MutexGuard<'_, Option<u64>> {
        self.trial_memory.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Frees a large value off the caller's clock, so that a time limit is not spent on clean-up. In
    /// a trial it is freed at once, since what follows may need the memory.
    pub fn discard(&self, value: impl Send + 'static) {
        if self.trial_memory().is_none() {
            // If no thread starts, the closure and the value are dropped here.
            let _ = std::thread::Builder::new().spawn(move || drop(value));
        }
    }

    /// Starts the count afresh, for the next check.
    pub fn restart_count(&self) {
        self.counts.iter().for_each(|count| count.store(0, Relaxed));
        self.stop.withdraw(Stop::StateLimit);
    }

    pub fn add(&self, more: Counts) {
        let [states, transitions, terminal] = &*self.counts;
        let total = states.fetch_add(more.states, Relaxed) + more.states;
        transitions.fetch_add(more.transitions, Relaxed);
        terminal.fetch_add(more.terminal, Relaxed);
        if self.max_states.is_some_and(|limit| total > limit) {
            self.raise(Stop::StateLimit);
        }
    }

    /// Says that there are this many states, and perhaps more. No other thread may be counting.
    #[inline]
    pub fn at_least(&self, states: u64) {
        if states > self.counts[0].load(Relaxed) {
            self.add(Counts { states: states - self.counts[0].load(Relaxed), ..Counts::default() });
        }
    }

    /// The counts so far. Threads overshoot a state limit by different amounts, so it caps them.
    pub fn counts(&self) -> Counts {
        let Counts { states, transitions, terminal } = self.exact_counts();
        let states = states.min(self.max_states.unwrap_or(u64::MAX));
        Counts { states, transitions, terminal: terminal.min(states) }
    }

    pub fn exact_counts(&self) -> Counts {
        let [states, transitions, terminal] = self.counts.each_ref().map(|n| n.load(Relaxed));
        Counts { states, transitions, terminal }
    }

    /// Raises the time or memory limit if it is due, and returns the resident size.
    pub fn inspect(&self, gauge: &Gauge) -> u64 {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.raise(Stop::TimeLimit);
        }
        let trial = self.trial_memory();
        let resident = gauge.resident_bytes();
        // The margin is for what the threads allocate before they notice.
        const MARGIN: u64 = 8 << 20;
        let margin = |limit: u64| (limit / 25).max(MARGIN.min(limit / 12));
        let is_near = |limit| {
            resident + if self.has_outgrown.load(Relaxed) { 0 } else { margin(limit) } > limit
        };
        match *trial {
            Some(bytes) if resident > bytes => self.raise(Stop::Outgrown),
            None if self.max_memory().is_some_and(is_near) => self.raise(Stop::MemoryLimit),
            _ => {}
        }
        if let Some(reason) = self.deferred() {
            let mut deferral = self.deferral();
            let is_late = deferral.should_be_quick
                && deferral.noticed.get_or_insert_with(Instant::now).elapsed() > PATIENCE;
            if is_late || self.max_memory().is_some_and(|limit| resident > limit + limit / 16) {
                self.raise_at_once(reason);
            }
        }
        resident
    }

    /// How long a watcher may sleep without the process outgrowing its limit unseen.
    pub fn pause(&self, resident: u64) -> Duration {
        const BYTES_A_MICROSECOND: u64 = 40_000;
        let room = self
            .trial_memory()
            .or(self.max_memory())
            .map_or(u64::MAX, |limit| limit.saturating_sub(resident));
        Duration::from_micros((room / BYTES_A_MICROSECOND).clamp(300, 20_000))
    }

    /// Runs `work` beside a thread that watches the clock and the memory.
    pub fn watch<R>(&self, work: impl FnOnce() -> R) -> R {
        if self.deadline.is_none() && self.max_memory().is_none() {
            return work();
        }
        self.beside_watcher(work)
    }

    fn beside_watcher<R>(&self, work: impl FnOnce() -> R) -> R {
        let (working, done) = bounded::<()>(0);
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let gauge = Gauge::own();
                let wait = || done.recv_timeout(self.pause(self.inspect(&gauge)));
                while wait() == Err(RecvTimeoutError::Timeout) {}
            });
            let _working = working;
            work()
        })
    }
}

#[cold]
fn unwind() -> ! {
    resume_unwind(Box::new(Halt))
}

/// One thread's counts, which reach the shared ones rarely and on drop.
pub(crate) struct Tally<'a> {
    pub counts: Counts,
    budget: &'a Budget,
    stride: u64,
}

impl<'a> Tally<'a> {
    pub fn new(budget: &'a Budget) -> Self {
        let stride = budget.max_states.map_or(u64::MAX, |limit| limit / 256).clamp(1, 1024);
        Self { counts: Counts::default(), budget, stride }
    }

    #[inline]
    pub fn add_states(&mut self, states: u64) {
        self.add_states_without_polling(states);
        self.budget.poll();
    }

    #[inline]
    pub fn add_states_without_polling(&mut self, states: u64) {
        self.counts.states += states;
        if self.counts.states >= self.stride {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        self.budget.add(std::mem::take(&mut self.counts));
    }
}

impl Drop for Tally<'_> {
    fn drop(&mut self) {
        self.flush();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cancel_outlives_the_fault_that_an_attempt_withdraws() {
        let budget = Budget::default();
        assert_eq!(budget.attempt(|| budget.halt(Stop::Unguarded)), None::<()>);
        assert_eq!(budget.stopped(), None);
        let cancelled_while_unwinding = || {
            budget.raise_at_once(Stop::Unguarded);
            budget.raise(Stop::Interrupted);
            budget.poll();
        };
        let ended = budget.catch_stop(|| budget.attempt(cancelled_while_unwinding));
        assert_eq!(ended, Err(Stop::Interrupted));
    }
}
