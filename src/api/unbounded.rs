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

    /// Runs `explore`, and stops it if another thread shows that the graph is infinite. That one mostly sleeps.
    pub(super) fn unless_infinite(
        &self,
        model: &Model,
        explore: impl FnOnce() -> Result<Exploration>,
    ) -> Result<Exploration> {
        if !self.looks_for_pumps(&model.script) {
            return explore();
        }
        let (own, (running, has_ended)) = (&Arc::<Budget>::default(), channel::<()>());
        let (found, pump) = std::thread::scope(|scope| {
            let seek = move || {
                let pump = own.catch_stop(|| seek_pump(&model.script, own, &has_ended)).ok()??;
                self.budget().raise(Stop::Infinite);
                Some(pump)
            };
            // Where threads are scarce, the search goes on as it would with a state limit.
            let seeker = std::thread::Builder::new().spawn_scoped(scope, seek);
            let found = ({ running }, explore()).1;
            own.raise(Stop::Interrupted);
            (
                found,
                seeker.ok().and_then(|seeker| {
                    seeker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }),
            )
        });
        self.budget().withdraw(Stop::Infinite);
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

    /// If the graph is infinite, tells `checker` what can be proved of the check. Says whether that is anything.
    pub fn help(&mut self, checker: &mut Checker, start: State, check: usize) -> bool {
        let Self { runner, script, .. } = *self;
        if !self.is_infinite && runner.looks_for_pumps(script) {
            let search =
                self.search.get_or_insert_with(|| PumpSearch::new(script, runner.budget()));
            self.is_infinite =
                search.go_on(self.last_look.elapsed() / (SHARE_OF_TIME / 4)).is_some();
            self.last_look = Instant::now();
        }
        if !self.is_infinite || self.tried.replace(check) == Some(check) {
            return false;
        }
        // Formulas get the same numbers however the model is loaded.
        let found = runner.with_checks_on_terms(script, |own| {
            own.checker.cover(own.start, own.formulas[check], own.symbols)
        });
        found.verdicts.iter().for_each(|&(search, verdict)| checker.assume(start, search, verdict));
        let checked = &mut runner.checks()[check];
        (checked.proof, checked.no_proof) =
            ((!found.proofs.is_empty()).then(|| found.proofs.join("; ")), found.obstacle);
        !found.verdicts.is_empty()
    }
}
