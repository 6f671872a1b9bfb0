//! States for a program to hold, step and visit.

use super::model::Model;
use super::results::Exploration;
use super::runner::Runner;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::calculus::term::compile::Symbols;
use crate::engine::step::Step;
use crate::engine::{self, Engine, Loaded, Purpose, Representation, Resources};
use crate::search::parallel::{Order, Search, Settings, Wanted};
use crate::search::query::{Finding, predicate};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A process that a model can reach. It prints in the model language, in normal form.
///
/// Two states of one model are equal exactly when they are structurally congruent. A state is cheap
/// to clone, and keeps alive the terms of all that were found with it.
///
/// ```
/// let start = ambit::Model::parse("a[in b] | b[]")?.initial_state()?;
/// let (step, next) = start.successors()?.remove(0);
///
/// assert_eq!((step.rule, next.to_string()), ("in", "b[a[]]".into()));
/// assert!(start.has_barb("a") && !next.has_barb("a"));
/// # Ok::<(), ambit::Error>(())
/// ```
#[derive(Clone)]
pub struct State {
    origin: Arc<Origin>,
    id: engine::State,
}

/// The terms that some states share.
struct Origin {
    symbols: Symbols,
    /// The first is only forked from. The others are idle, and lent to one thread at a time.
    engines: Mutex<Vec<Box<dyn Engine>>>,
}

impl Origin {
    fn engines(&self) -> MutexGuard<'_, Vec<Box<dyn Engine>>> {
        self.engines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// No run's limits apply here, so a state is still of use after the run that found it is stopped.
    fn ask<T>(&self, question: impl FnOnce(&dyn Engine) -> T) -> Result<T> {
        let engine = match &mut *self.engines() {
            engines if engines.len() > 1 => engines.swap_remove(1),
            engines => engines[0].fork_under(Arc::default()),
        };
        let answer = engine.budget().catch_stop(|| question(&*engine))?;
        self.engines().push(engine);
        Ok(answer)
    }
}

impl State {
    fn initial(Loaded { engine, start: id, symbols }: Loaded) -> Self {
        Self { origin: Arc::new(Origin { symbols, engines: vec![engine].into() }), id }
    }

    /// Each distinct state that this one reduces to, with a step that leads there. The order depends
    /// on the model alone. It is an error if a recursive definition would unfold for ever.
    pub fn successors(&self) -> Result<Vec<(Step, State)>> {
        self.origin.ask(|engine| {
            let mut ids = engine.successors_of(self.id);
            engine.sort(&mut ids);
            let steps = engine.steps(self.id, &ids, &self.origin.symbols);
            let states = ids.into_iter().map(|id| Self { origin: self.origin.clone(), id });
            steps.into_iter().zip(states).collect()
        })
    }

    /// Whether an ambient with this public name stands at the top.
    pub fn has_barb(&self, name: &str) -> bool {
        let name = self.origin.symbols.find(name);
        name.is_some_and(|name| self.read(|engine| engine.has_barb(self.id, name)))
    }

    fn read<T>(&self, question: impl FnOnce(&dyn Engine) -> T) -> T {
        self.origin.ask(question).expect("reading a state takes no step and has no limit")
    }

    fn digest(&self) -> u64 {
        self.read(|engine| engine.digest(self.id))
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.read(|engine| engine.text(self.id, &self.origin.symbols)))
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        if Arc::ptr_eq(&self.origin, &other.origin) {
            return self.id == other.id;
        }
        self.digest() == other.digest() && self.to_string() == other.to_string()
    }
}

impl Eq for State {}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.digest().hash(hasher);
    }
}

impl Model {
    /// The system, before any step. See [`State`] for an example.
    pub fn initial_state(&self) -> Result<State> {
        let budget = &Arc::<Budget>::default();
        let load = || {
            Representation::Closure.load(&self.script, Resources::modest(budget), Purpose::Terms)
        };
        Ok(State::initial(budget.catch_stop(load)?))
    }

    /// A run of this model's states as a check gives its trace: the text of each, with the private names as
    /// the model spells them, and the step between each two. Nothing unless the states are the first one
    /// and successors in turn.
    pub fn tell(&self, run: &[State]) -> Option<(Vec<String>, Vec<Step>)> {
        let origin = &run.first()?.origin;
        let ids = Vec::from_iter(run.iter().map(|state| state.id));
        let follows = |engine: &dyn Engine, pair: &[engine::State]| {
            engine.successors_of(pair[0]).contains(&pair[1])
        };
        let told = |engine: &dyn Engine| {
            let is_run = run.iter().all(|state| Arc::ptr_eq(&state.origin, origin))
                && ids.windows(2).all(|pair| follows(engine, pair));
            is_run.then(|| engine.tell(&ids, &self.script, &origin.symbols))
        };
        (self.initial_state().ok()? == run[0]).then(|| origin.ask(told).ok())??
    }
}

impl Runner {
    /// Explores `model` in full mode, and shows each state to `visit` once, in no fixed order and on
    /// any thread. To end early, [cancel](Runner::cancel) the runner.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    ///
    /// let model = ambit::Model::parse("a[in c] | b[in c] | c[]")?;
    /// let with_a_outside = AtomicU32::new(0);
    /// let graph = ambit::Runner::default().visit(&model, |state| {
    ///     with_a_outside.fetch_add(state.has_barb("a").into(), Relaxed);
    /// })?;
    /// assert_eq!((graph.states, with_a_outside.into_inner()), (4, 2));
    /// # Ok::<(), ambit::Error>(())
    /// ```
    pub fn visit(&self, model: &Model, visit: impl Fn(&State) + Sync) -> Result<Exploration> {
        let model = &*self.prepared(model);
        self.job(|budget| {
            let threads = &self.options().thread_pool();
            // The reason for a stop stays in the budget.
            let _ = budget.catch_stop(|| {
                let resources = self.options().resources(budget, threads);
                let initial = State::initial(Representation::Closure.load(
                    &model.script,
                    resources,
                    Purpose::Search,
                ));
                // Each thread overwrites a copy of its own, so that threads share no reference count.
                let (mut shown, visit) = (initial.clone(), &visit);
                let query = predicate(&*initial.origin.engines()[0], move |engine, id| {
                    engine.budget().poll();
                    shown.id = id;
                    visit(&shown);
                    Finding::Passed
                });
                let settings = self.settings(threads, &initial.origin.symbols);
                let settings =
                    Settings { order: Order::Oldest, wanted: Wanted::default(), ..settings };
                Search::from(initial.id, query, settings).discard();
            });
            Ok(Exploration { sublocations: None, terminals: None, ..self.counts_so_far()? })
        })
    }
}
