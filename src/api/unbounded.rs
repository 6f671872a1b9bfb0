//! Models whose graph may have no end: saying that it has none, and proving checks all the same.

use super::model::Model;
use super::results::{Exploration, Growth, Status};
use super::runner::Runner;
use crate::analysis::logic::Checker;
use crate::base::budget::{Budget, Stop};
use crate::base::error::Result;
use crate::engine::State;
use crate::lang::syntax::ast::Script;
use crate::search::pump::{Pump, PumpSearch, SHARE_OF_TIME};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// A search that ends sooner than this has no other beside it.
const HEAD_START: Duration = Duration::from_millis(10);

impl Runner {
    fn looks_for_pumps(&self, script: &Script) -> bool {
        self.options().max_states.is_none()
            && self.options().cluster.is_none()
            && script.source_of_loops().is_some()
    }

    /// Does `work`, which must catch its stop. Another thread, which mostly sleeps, stops it if it finds a pump.
    fn beside_pump_search<R>(
        &self,
        script: &Script,
        work: impl FnOnce() -> R,
    ) -> (R, Option<Pump>) {
        if !self.looks_for_pumps(script) {
            return (work(), None);
        }
        let (own, (running, has_ended)) = (&Arc::<Budget>::default(), channel::<()>());
        let found = std::thread::scope(|scope| {
            let seek = move || {
                let pump = own.catch_stop(|| seek_pump(script, own, &has_ended)).ok()??;
                self.budget().raise(Stop::Infinite);
                Some(pump)
            };
            // Where threads are scarce, the work goes on as it would with a state limit.
            let seeker = std::thread::Builder::new().spawn_scoped(scope, seek);
            // Dropping the sender wakes the seeker, also if the work panics.
            let result = ({ running }, work()).1;
            own.raise(Stop::Interrupted);
            (
                result,
                seeker.ok().and_then(|seeker| {
                    seeker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }),
            )
        });
        self.budget().withdraw(Stop::Infinite);
        found
    }

    pub(super) fn unless_infinite(
        &self,
        model: &Model,
        explore: impl FnOnce() -> Result<Exploration>,
    ) -> Result<Exploration> {
        let (found, pump) = self.beside_pump_search(&model.script, explore);
        let Some(Pump { run: (trace, steps), from, gain, adds_only_dead }) = pump else {
            return found;
        };
        let growth = Some(Growth { trace, steps, pump: from, adds: gain, adds_only_dead });
        Ok(Exploration { status: Status::Infinite, reason: None, growth, ..found? })
    }
}

fn seek_pump(script: &Script, budget: &Arc<Budget>, has_ended: &Receiver<()>) -> Option<Pump> {
    let (mut search, mut pause) = (None, HEAD_START);
    while has_ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
        let start = Instant::now();
        if let Some(pump) =
            search.get_or_insert_with(|| PumpSearch::new(script, budget)).go_on(HEAD_START / 10)
        {
            return Some(pump);
        }
        pause = start.elapsed() * SHARE_OF_TIME;
    }
    None
}

/// Helps the checks of one model, once their searches have turned out to be long.
pub(super) struct Unbounded<'a> {
    runner: &'a Runner,
    script: &'a Script,
    search: Option<PumpSearch<'a>>,
    is_infinite: bool,
    last_look: Instant,
    /// The last check that it has tried to prove.
    tried: Option<usize>,
}

impl<'a> Unbounded<'a> {
    pub fn new(runner: &'a Runner, script: &'a Script) -> Self {
        Self {
            runner,
            script,
            search: None,
            is_infinite: false,
            last_look: Instant::now(),
            tried: None,
        }
    }

    /// Does work that would never end on an infinite graph. Nothing if the graph turns out to be that.
    pub fn unless_infinite<R>(&mut self, work: impl FnOnce() -> R) -> Option<R> {
        let budget = self.runner.budget();
        if self.is_infinite {
            return None;
        }
        let (result, pump) =
            self.runner.beside_pump_search(self.script, || budget.catch_stop(work));
        self.is_infinite = pump.is_some();
        (!self.is_infinite).then(|| result.unwrap_or_else(|stop| budget.halt(stop)))
    }

    /// If the graph is infinite, tells `checker` what can be proved of the check.
    pub fn help(&mut self, checker: &mut Checker, start: State, check: usize) {
        let Self { runner, script, .. } = *self;
        if !self.is_infinite && runner.looks_for_pumps(script) {
            let search =
                self.search.get_or_insert_with(|| PumpSearch::new(script, runner.budget()));
            self.is_infinite =
                search.go_on(self.last_look.elapsed() / (SHARE_OF_TIME / 4)).is_some();
            self.last_look = Instant::now();
        }
        if !self.is_infinite || self.tried.replace(check) == Some(check) {
            return;
        }
        // Formulas get the same numbers however the model is loaded.
        let found = runner.with_checks_on_terms(script, |own| {
            own.checker.cover(own.start, own.formulas[check], own.symbols)
        });
        found.verdicts.iter().for_each(|&(search, verdict)| checker.assume(start, search, verdict));
        let checked = &mut runner.checks()[check];
        (checked.proof, checked.no_proof) =
            ((!found.proofs.is_empty()).then(|| found.proofs.join("; ")), found.obstacle);
    }
}
