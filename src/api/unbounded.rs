//! Models whose graph may have no end: saying that it has none, and proving checks all the same.

use super::check::LoadedChecks;
use super::model::Model;
use super::results::{Exploration, Growth, Status};
use super::runner::Runner;
use crate::base::budget::{Budget, Stop};
use crate::base::error::Result;
use crate::lang::syntax::ast::Script;
use crate::search::pump::{Pump, PumpSearch};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// Work that ends sooner than this has no search for a pump beside it.
const HEAD_START: Duration = Duration::from_millis(50);
/// On a graph that shows no sign of growing, that search goes on for so long at a time, and gets one part in so many.
const SLICE: Duration = Duration::from_millis(1);
const SHARE_OF_TIME: u32 = 64;

impl Runner {
    pub(super) fn unless_infinite(
        &self,
        model: &Model,
        explore: impl FnOnce() -> Result<Exploration>,
    ) -> Result<Exploration> {
        let mut unbounded = Unbounded::new(self, &model.script);
        let found = unbounded.beside_pump_search(explore);
        let Some(Pump { run: (trace, steps), from, gain, adds_only_dead }) = unbounded.pump else {
            return found;
        };
        let growth = Some(Growth { trace, steps, pump: from, adds: gain, adds_only_dead });
        Ok(Exploration { status: Status::Infinite, reason: None, growth, ..found? })
    }
}

/// What a job has found out about whether one model's graph is infinite.
pub(super) struct Unbounded<'a> {
    runner: &'a Runner,
    script: &'a Script,
    /// The search has a budget of its own, so that it can be paused.
    budget: Arc<Budget>,
    search: Option<PumpSearch<'a>>,
    pump: Option<Pump>,
}

impl<'a> Unbounded<'a> {
    pub fn new(runner: &'a Runner, script: &'a Script) -> Self {
        Self { runner, script, budget: Arc::default(), search: None, pump: None }
    }

    pub fn is_infinite(&self) -> bool {
        self.pump.is_some()
    }

    /// Does work that may never end on an infinite graph. Nothing if the graph turns out to be that.
    pub fn unless_infinite<R>(&mut self, work: impl FnOnce() -> R) -> Option<R> {
        let budget = self.runner.budget();
        if self.is_infinite() {
            return None;
        }
        let result = self.beside_pump_search(|| budget.catch_stop(work));
        (!self.is_infinite()).then(|| result.unwrap_or_else(|stop| budget.halt(stop)))
    }

    /// Tells the checker what can be proved of a check on an infinite graph.
    pub fn prove(&self, loaded: &mut LoadedChecks, check: usize) {
        // Formulas get the same numbers however the model is loaded.
        let found = self.runner.with_checks_on_terms(self.script, |own| {
            own.checker.cover(own.start, own.formulas[check], own.symbols)
        });
        for &(search, verdict) in &found.verdicts {
            loaded.checker.assume(loaded.start, search, verdict);
        }
        let checked = &mut self.runner.checks()[check];
        (checked.proof, checked.no_proof) =
            ((!found.proofs.is_empty()).then(|| found.proofs.join("; ")), found.obstacle);
    }

    /// Does `work`, which must catch its stop. Another thread, which mostly sleeps, stops it if it finds a pump.
    fn beside_pump_search<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let (runner, own) = (self.runner, self.budget.clone());
        let options = runner.options();
        if options.max_states.is_some()
            || options.cluster.is_some()
            || self.script.source_of_loops().is_none()
        {
            return work();
        }
        let (running, has_ended) = channel::<()>();
        let result = std::thread::scope(|scope| {
            let seek = || _ = own.catch_stop(|| self.seek(has_ended));
            // Where threads are scarce, the work goes on as it would with a state limit.
            let _ = std::thread::Builder::new().spawn_scoped(scope, seek);
            // Dropping the sender wakes the seeker, also if the work panics.
            let result = ({ running }, work()).1;
            own.raise(Stop::Abandoned);
            result
        });
        own.withdraw(Stop::Abandoned);
        runner.budget().withdraw(Stop::Infinite);
        result
    }

    fn seek(&mut self, has_ended: Receiver<()>) {
        let mut pause = HEAD_START;
        while has_ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
            let start = Instant::now();
            let search =
                self.search.get_or_insert_with(|| PumpSearch::new(self.script, &self.budget));
            self.pump = search.go_on(SLICE);
            if self.is_infinite() {
                return self.runner.budget().raise(Stop::Infinite);
            }
            pause = start.elapsed() * SHARE_OF_TIME;
        }
    }
}
