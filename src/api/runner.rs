//! One set of limits and one clock, which other threads can watch and stop.

use super::model::Model;
use super::options::Options;
use super::results::{CheckReport, Checked, Exploration, Status};
use crate::analysis::logic::Verdict;
use crate::base::budget::{Budget, Stop};
use crate::base::error::{Error, Result};
use crate::base::memory::{self, Gauge};
use crate::search::cluster::{Alarm, Departure};
use crate::search::largest::Largest;
use crate::search::rounds::{Journey, RoundsLog};
use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, TryLockError};
use std::time::{Duration, Instant};

/// Does jobs under one [`Options`], one at a time. A clone is a handle on the same runner, with which
/// another thread can see its [progress](Runner::progress) or [cancel](Runner::cancel) it.
///
/// The clock starts when it is made. A state limit applies to each job afresh; after any other stop,
/// later jobs stop too. [`explore`](Runner::explore), [`check`](Runner::check) and
/// [`visit`](Runner::visit) report a stop in their status. The other jobs have nothing to show unless
/// they finish, so they give an error, and [`Runner::stopped`] tells it from bad input.
///
/// ```
/// use ambit::{Model, Runner, Status};
///
/// let vast = Model::parse("(for i in 1..60) a$i[in b] | b[]")?;
/// let runner = Runner::default();
/// let handle = runner.clone();
/// std::thread::spawn(move || {
///     while handle.progress().states < 1000 {}
///     handle.cancel();
/// });
/// assert_eq!(runner.explore(&vast)?.status, Status::Interrupted);
/// # Ok::<(), ambit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Runner(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    options: Options,
    budget: Arc<Budget>,
    started: Instant,
    /// The verdicts of the latest `check`, as they come.
    checks: Mutex<Vec<Checked>>,
    largest: Largest,
    rounds_log: RoundsLog,
    /// Which peer was lost, if one was.
    loss: Arc<OnceLock<String>>,
    /// Held during a job, since two at once would add up their counts.
    turn: Mutex<()>,
    is_supervised: AtomicBool,
}

/// How far the latest job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The states found. Each check counts its visits from 0.
    pub states: u64,
    /// Since the runner was made.
    pub elapsed: Duration,
    /// The resident size of the whole process.
    pub memory_bytes: u64,
    /// The most that it has been.
    pub peak_memory_bytes: u64,
    /// What a checkpoint or a cluster has added.
    pub journey: Journey,
}

/// Why a job ended early, and what was known by then.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stopped {
    /// Never [`Status::Complete`].
    pub status: Status,
    /// The same in words.
    pub reason: &'static str,
    /// Lower bounds, if the job was to explore.
    pub counts: Exploration,
    /// The verdicts reached, if the job was to check.
    pub verdicts: CheckReport,
    /// The largest of a sample of the states met, among those that are small enough to read.
    pub largest_state: Option<String>,
    /// If the job was interrupted by the loss of a process in its cluster, which one and how.
    pub lost_peer: Option<String>,
    /// The memory limit that was in force. See [`Cluster::shares_host_memory`](crate::Cluster::shares_host_memory).
    pub max_memory: Option<u64>,
}

impl Default for Runner {
    fn default() -> Self {
        Self::new(Options::default())
    }
}

impl Runner {
    /// Starts the clock.
    pub fn new(options: Options) -> Self {
        let budget = Budget::new(options.max_states, options.timeout, options.max_memory).into();
        let (checks, largest, rounds_log, loss, turn, is_supervised) = Default::default();
        let started = Instant::now();
        Self(Arc::new(Shared {
            options,
            budget,
            started,
            checks,
            largest,
            rounds_log,
            loss,
            turn,
            is_supervised,
        }))
    }

    /// Those that it was made with.
    pub fn options(&self) -> &Options {
        &self.0.options
    }

    /// Stops the job in hand, and any later one, as [`Status::Interrupted`].
    pub fn cancel(&self) {
        self.budget().raise(Stop::Interrupted);
    }

    /// It is cheap enough to ask many times a second.
    pub fn progress(&self) -> Progress {
        Progress {
            states: self.budget().counts().states,
            elapsed: self.0.started.elapsed(),
            memory_bytes: Gauge::own().resident_bytes(),
            peak_memory_bytes: memory::peak_bytes(),
            journey: *self.rounds_log().open(),
        }
    }

    /// Nothing unless a limit or [`Runner::cancel`] has stopped the latest job.
    pub fn stopped(&self) -> Option<Stopped> {
        let stop = self
            .budget()
            .stopped()
            .filter(|stop| !matches!(stop, Stop::Outgrown | Stop::Abandoned))?;
        let verdicts = self.verdicts_until(Some(stop)).ok()?;
        let status = verdicts.status;
        let counts = Exploration { status, ..self.counts_so_far().ok()? };
        Some(Stopped {
            status,
            reason: stop.explain(),
            counts,
            verdicts,
            largest_state: self.largest().text(),
            lost_peer: self.0.loss.get().cloned(),
            max_memory: self.budget().max_memory(),
        })
    }

    /// The warnings that have come up since the last call, such as that a process of a cluster was given
    /// only one core. Ask while the job runs, since some explain why it waits.
    pub fn take_warnings(&self) -> Vec<String> {
        self.rounds_log().take_warnings()
    }

    /// After a job in a cluster, waits until rank 0 has dropped its runner or exited, or else for the
    /// [`peer_timeout`](crate::Cluster::peer_timeout). On rank 0 it returns at once.
    ///
    /// `mpirun` kills every process once one exits with a status other than 0. So the others call this
    /// before they do, and rank 0 keeps its runner until it has printed the result.
    pub fn wait_for_rank_0(&self) {
        let departure = self.rounds_log().departure.lock().unwrap_or_else(PoisonError::into_inner);
        departure.iter().for_each(Departure::wait_for_rank_0);
    }

    /// The model as the options want it run.
    pub(super) fn prepared<'m>(&self, model: &'m Model) -> Cow<'m, Model> {
        let mut model = Cow::Borrowed(model);
        if self.options().drop_dead && model.script.has_restriction() {
            model.to_mut().script.drops_dead = true;
        }
        model
    }

    pub(super) fn budget(&self) -> &Arc<Budget> {
        &self.0.budget
    }

    pub(super) fn rounds_log(&self) -> &RoundsLog {
        &self.0.rounds_log
    }

    pub(super) fn alarm(&self) -> Alarm {
        Alarm { budget: self.budget().clone(), loss: self.0.loss.clone() }
    }

    pub(super) fn largest(&self) -> &Largest {
        &self.0.largest
    }

    pub(super) fn checks(&self) -> MutexGuard<'_, Vec<Checked>> {
        self.0.checks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A supervisor watches the clock and the memory, so a job then needs no thread for that.
    pub(super) fn set_supervised(&self, is_supervised: bool) {
        self.0.is_supervised.store(is_supervised, Relaxed);
    }

    /// Does `work` under the limits. A stop that it does not catch becomes an error.
    pub(super) fn job<T>(&self, work: impl FnOnce(&Arc<Budget>) -> Result<T>) -> Result<T> {
        let _turn = match self.0.turn.try_lock() {
            Ok(turn) => turn,
            Err(TryLockError::Poisoned(after_panic)) => after_panic.into_inner(),
            Err(TryLockError::WouldBlock) => {
                return Err(Error::new("this runner is busy; make one for each job that overlaps"));
            }
        };
        let budget = self.budget();
        budget.restart_count();
        self.checks().clear();
        self.largest().clear();
        *self.rounds_log().open() = Journey::default();
        let guarded = || budget.catch_stop(|| work(budget)).unwrap_or_else(|stop| Err(stop.into()));
        if self.0.is_supervised.load(Relaxed) { guarded() } else { budget.watch(guarded) }
    }

    pub(super) fn counts_so_far(&self) -> Result<Exploration> {
        let (counts, options) = (self.budget().counts(), self.options());
        Ok(Exploration {
            status: Status::of(self.budget().stopped())?,
            states: counts.states,
            transitions: counts.transitions,
            terminal: counts.terminal,
            sublocations: options.sublocations.then_some(counts.states),
            terminals: options.terminals.then(Vec::new),
            largest_state_bytes: None,
            bounded: None,
            reason: None,
            layers: None,
            counted: None,
            growth: None,
            large_counts: None,
        })
    }

    pub(super) fn verdicts_until(&self, stop: Option<Stop>) -> Result<CheckReport> {
        let mut checks = self.checks().clone();
        for check in checks.iter_mut().filter(|check| check.result == Verdict::Unknown) {
            check.reason = check.reason.take().or(stop.map(|stop| stop.explain().into()));
            if let Some((reason, why)) = check.reason.as_mut().zip(check.no_proof.take()) {
                *reason += &format!("; the graph is infinite, and {why}");
            }
        }
        Ok(CheckReport { status: Status::of(stop)?, checks, bounded: None })
    }
}
