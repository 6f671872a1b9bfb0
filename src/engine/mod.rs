//! The two representations of states, behind the one trait that search and logic use.

pub(crate) mod closure;
pub(crate) mod naive;

use crate::base::budget::Budget;
use crate::syntax::ast::Script;
use crate::term::compile::{Compiler, Symbols};
use crate::term::names::any_top_ambient;
use crate::term::unfold::unfold;
use crate::term::{Bag, Kind, Message, Name, Part, Program, Summary, Terms};
use std::borrow::Cow;
use std::hash::Hash;
use std::sync::Arc;

/// One thread's handle on a representation.
pub(crate) trait Engine: Terms + Send + 'static {
    /// A closed process. States are equal exactly when they are congruent.
    type State: Clone + Ord + Hash + Send + Sync + 'static;
    type Set: StateSet<Self::State>;

    /// `cache_bytes` bounds what each handle may spend on remembering.
    fn new(budget: Arc<Budget>, threads: usize, cache_bytes: usize) -> Self;
    /// Ends compilation. The terms made so far outlive every [`Engine::collect`].
    fn install(&mut self, program: Program<Self>, system: &Bag<Self>, names: usize);
    /// A handle on the same terms, for another thread.
    fn fork(&self) -> Self;
    fn program(&self) -> &Program<Self>;

    fn state(&self, parts: Bag<Self>) -> Self::State;
    fn parts<'a>(&self, state: &'a Self::State) -> Cow<'a, [Part<Self::Prime>]>;
    fn any_part(&self, state: &Self::State, test: impl FnMut(&Self::Prime) -> bool) -> bool;
    fn state_summary(&self, state: &Self::State) -> Summary;

    /// Whether an ambient with this public name stands at the top.
    fn has_barb(&self, state: &Self::State, name: u32) -> bool {
        let is_named = &mut |head: &Self::Msg, _: &Self::Prime| {
            self.shape(head) == Message::Name(Name::Public(name))
        };
        self.any_part(state, |prime| any_top_ambient(self, prime, is_named))
    }

    /// Says that the successors of these states will be wanted soon.
    fn prefetch<'a>(&self, _states: impl Iterator<Item = &'a Self::State> + Clone) {}

    /// Appends the distinct states that `state` reduces to.
    fn successors(&self, state: &Self::State, out: &mut Vec<Self::State>);
    /// The insides of the top-level ambients, or of those called `name`.
    fn interiors<'a>(
        &self,
        state: &'a Self::State,
        name: Option<&Self::Msg>,
    ) -> Vec<Cow<'a, Self::State>>;

    /// Two non-empty states that compose to this one and recur in many others.
    fn halves(_state: &Self::State) -> Option<[Self::State; 2]> {
        None
    }

    /// A smaller state with the same top-level ambients called `name`, which recurs in many others.
    fn half_with(&self, _state: &Self::State, _name: u32) -> Option<Self::State> {
        None
    }

    /// A word that identifies the state until the next [`Engine::collect`], if there is one.
    fn key(_state: &Self::State) -> Option<u64> {
        None
    }

    /// The memory that a state needs by itself, counting each shared term once.
    fn state_bytes(&self, state: &Self::State) -> usize;
    /// The memory of the terms that states share, or nothing if each state owns its own.
    fn shared_bytes(&self) -> Option<usize> {
        None
    }

    /// Frees the terms that no root uses. The roots stay valid; every other handle must be dropped.
    fn collect<'a>(&mut self, _roots: impl Iterator<Item = &'a Self::State>) {}
}

/// An exact set of states that threads share.
pub(crate) trait StateSet<S>: Send + Sync + 'static {
    fn new(threads: usize) -> Self;
    /// Says whether the state is new.
    fn insert(&self, state: &S) -> bool;
    fn contains(&self, state: &S) -> bool;
    /// Says that `state` will be inserted soon.
    fn prefetch(&self, _state: &S) {}
    /// Inserts all, and keeps in `batch` those that are new.
    fn keep_new(&self, batch: &mut Vec<S>) {
        batch.retain(|state| self.insert(state));
    }
    /// How many members are not in `other`. No thread may be inserting.
    fn count_outside(&self, other: &Self, budget: &Budget) -> u64;
}

/// Compiles `script` into `engine`, and lets `extra` compile more beside it.
pub(crate) fn load<E: Engine, X>(
    engine: &mut E,
    script: &Script,
    extra: impl FnOnce(&E, &mut Compiler<E>) -> X,
) -> (E::State, Symbols, X) {
    let (mut symbols, mut program) = (Symbols::default(), Program::default());
    let mut compiler = Compiler::new(engine, script, &mut symbols, &mut program);
    let system = compiler.compile(&script.system, &[]);
    let extra = extra(engine, &mut compiler);
    let system = unfold(engine, &program, system);
    engine.install(program, &system, symbols.names.len());
    (engine.state(system), symbols, extra)
}

/// The ambient that `prime` is or replicates, if it is called `name`, or by any name if none is given.
fn named_ambient<'a, T: Terms>(
    terms: &'a T,
    prime: &'a T::Prime,
    name: Option<&T::Msg>,
) -> Option<&'a T::Prime> {
    let ambient =
        if terms.kind(prime) == Kind::Replicate { &terms.body(prime)[0].prime } else { prime };
    let head = terms.head(ambient);
    (terms.kind(ambient) == Kind::Ambient
        && name.map_or_else(|| terms.is_name(head), |name| name == head))
    .then_some(ambient)
}

/// Removes the duplicates in `items` from `start` on.
fn dedup_from<S: Ord>(items: &mut Vec<S>, start: usize) {
    const SHORT: usize = 16;
    let added = &mut items[start..];
    if added.len() <= SHORT && (1..added.len()).all(|end| !added[..end].contains(&added[end])) {
        return;
    }
    added.sort_unstable();
    let mut kept = start + 1;
    for index in start + 1..items.len() {
        if items[index] != items[kept - 1] {
            items.swap(index, kept);
            kept += 1;
        }
    }
    items.truncate(kept);
}
