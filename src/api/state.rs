//! States for a program to hold, step and visit.

use super::model::Model;
use super::results::Exploration;
use super::runner::Runner;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::calculus::term::Terms;
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::show;
use crate::engine::closure::{self, Closures};
use crate::engine::{Engine, Purpose, StateSet, load};
use crate::search::parallel::{Fork, Order, Traversal, Walker};
use crate::search::step::{Step, steps_between};
use crate::search::story::tell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;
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
    world: Arc<World>,
    id: closure::State,
}

/// The terms that some states share.
struct World {
    symbols: Symbols,
    /// The first is only forked from. The others are idle, and lent to one thread at a time.
    engines: Mutex<Vec<Closures>>,
}

impl World {
    fn engines(&self) -> MutexGuard<'_, Vec<Closures>> {
        self.engines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// No run's limits apply here, so a state is still of use after the run that found it is stopped.
    fn ask<T>(&self, question: impl FnOnce(&Closures) -> T) -> Result<T> {
        let engine = match &mut *self.engines() {
            engines if engines.len() > 1 => engines.swap_remove(1),
            engines => engines[0].fork_under(Arc::default()),
        };
        let answer = engine.budget().guard(|| question(&engine))?;
        self.engines().push(engine);
        Ok(answer)
    }
}

impl State {
    fn initial(mut engine: Closures, model: &Model, purpose: Purpose) -> Self {
        let (id, symbols) = load(&mut engine, &model.script, purpose);
        Self { world: Arc::new(World { symbols, engines: vec![engine].into() }), id }
    }

    /// Each distinct state that this one reduces to, with a step that leads there. The order depends
    /// on the model alone. It is an error if a recursive definition would unfold for ever.
    pub fn successors(&self) -> Result<Vec<(Step, State)>> {
        self.world.ask(|engine| {
            let mut ids = Vec::new();
            engine.successors(&self.id, &mut ids);
            ids.sort_by_cached_key(|id| engine.digest(id));
            let steps = steps_between(engine, &self.world.symbols, &self.id, ids.iter());
            let states = ids.into_iter().map(|id| Self { world: self.world.clone(), id });
            steps.into_iter().zip(states).collect()
        })
    }

    /// Whether an ambient with this public name stands at the top.
    pub fn has_barb(&self, name: &str) -> bool {
        let name = self.world.symbols.find(name);
        name.is_some_and(|name| self.read(|engine| engine.has_barb(&self.id, name)))
    }

    fn read<T>(&self, question: impl FnOnce(&Closures) -> T) -> T {
        self.world.ask(question).expect("reading a state takes no step and has no limit")
    }

    fn digest(&self) -> u64 {
        self.read(|engine| engine.digest(&self.id))
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.read(|engine| show(engine, &self.world.symbols, &engine.parts(&self.id))))
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        if Arc::ptr_eq(&self.world, &other.world) {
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
        const CACHE_BYTES: usize = 1 << 20;
        let budget = Arc::<Budget>::default();
        let engine = Closures::new(budget.clone(), 1, CACHE_BYTES);
        Ok(budget.guard(|| State::initial(engine, self, Purpose::Terms))?)
    }

    /// A run of this model's states as a check gives its trace: the text of each, with the private names as
    /// the model spells them, and the step between each two. Nothing unless the states are the first one
    /// and successors in turn.
    pub fn tell(&self, run: &[State]) -> Option<(Vec<String>, Vec<Step>)> {
        let world = &run.first()?.world;
        let ids = Vec::from_iter(run.iter().map(|state| state.id));
        let follows = |engine: &Closures, pair: &[closure::State]| {
            let mut successors = Vec::new();
            engine.successors(&pair[0], &mut successors);
            successors.contains(&pair[1])
        };
        let told = |engine: &Closures| {
            let is_run = run.iter().all(|state| Arc::ptr_eq(&state.world, world))
                && ids.windows(2).all(|pair| follows(engine, pair));
            is_run.then(|| tell(engine, &self.script, &world.symbols, &ids))
        };
        (self.initial_state().ok()? == run[0]).then(|| world.ask(told).ok())??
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
        self.job(|budget| {
            let threads = &self.options().thread_pool();
            // The reason for a stop stays in the budget.
            let _ = budget.guard(|| {
                let engine = self.options().engine(budget, threads);
                let shown = State::initial(engine, model, Purpose::Search);
                let (start, engine) = (shown.id, shown.world.engines()[0].fork());
                let visited = &<Closures as Engine>::Set::new(threads.count());
                Traversal { visited, budget, threads, order: Order::Oldest }
                    .run(start, &mut Visitor { engine, shown, visit: &visit });
            });
            Ok(Exploration { sublocations: None, terminals: None, ..self.counts_so_far()? })
        })
    }
}

struct Visitor<'a> {
    engine: Closures,
    /// It is overwritten for each state, so that threads share no reference count.
    shown: State,
    visit: &'a (dyn Fn(&State) + Sync),
}

impl Fork for Visitor<'_> {
    fn fork(&self) -> Self {
        Self { engine: self.engine.fork(), shown: self.shown.clone(), visit: self.visit }
    }
}

impl Walker<closure::State> for Visitor<'_> {
    fn prefetch(&self, states: &[closure::State]) {
        self.engine.prefetch(states.iter());
    }

    fn expand(&mut self, id: &closure::State, out: &mut Vec<closure::State>) -> ControlFlow<()> {
        self.engine.budget().poll();
        self.shown.id = *id;
        (self.visit)(&self.shown);
        self.engine.successors(id, out);
        ControlFlow::Continue(())
    }
}
