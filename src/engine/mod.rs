//! The two representations of states, behind the one trait that search and logic use.

pub(crate) mod closure;
pub(crate) mod naive;
pub(crate) mod portable;
pub(crate) mod sight;

use crate::base::budget::Budget;
use crate::calculus::term::compile::{Compiler, Symbols};
use crate::calculus::term::readback::show;
use crate::calculus::term::threads::any_top_ambient;
use crate::calculus::term::unfold::unfold;
use crate::calculus::term::{Bag, Kind, Name, Parts, Potential, Program, Terms};
use crate::lang::syntax::ast::Script;
use sight::Sight;
use std::borrow::Cow;
use std::hash::Hash;
use std::mem::take;
use std::sync::Arc;

/// What an engine is loaded for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Work on a few processes, for which no layout is worth choosing.
    Terms,
    Search,
    /// Searches that start from the parts and insides of each other's states.
    NestedSearches,
    /// A search that other processes share or go on with. Its plan depends on the model alone.
    SharedSearch,
    /// A search that calls [`Engine::collect`].
    BoundedSearch,
}

/// One thread's handle on a representation.
pub(crate) trait Engine: Terms + Send + 'static {
    /// A closed process. States are equal exactly when they are congruent.
    type State: Clone + Default + Ord + Hash + Send + Sync + 'static;
    type Set: StateSet<Self::State>;

    /// `cache_bytes` bounds what each handle may spend on remembering.
    fn new(budget: Arc<Budget>, threads: usize, cache_bytes: usize) -> Self;
    /// Ends compilation. The terms made so far outlive every [`Engine::collect`].
    fn install(
        &mut self,
        program: Program<Self>,
        system: &Bag<Self>,
        names: usize,
        purpose: Purpose,
    );
    /// A handle on the same terms, for another thread.
    fn fork(&self) -> Self;
    fn program(&self) -> &Program<Self>;

    fn state(&self, parts: Bag<Self>) -> Self::State;
    fn parts<'a>(&self, state: &'a Self::State) -> Cow<'a, Parts<Self>>;

    /// The digest of the state's process, which is the same in every run and representation.
    fn digest(&self, state: &Self::State) -> u64 {
        self.bag_summary(&self.parts(state)).digest
    }

    /// A hash that is quicker to get. In a bounded search it depends on the state and the model alone.
    fn rank(&self, state: &Self::State) -> u64 {
        self.digest(state)
    }

    /// Text that only this state has. It orders states whose hashes are equal.
    fn spelling(&self, state: &Self::State) -> String {
        show(self, &Symbols::default(), &self.parts(state))
    }

    fn state_potential(&self, state: &Self::State) -> Potential {
        Potential::of_bag(self, &self.parts(state))
    }

    /// Puts states in an order that is the same in every run and representation.
    fn sort(&self, states: &mut [Self::State]) {
        if states.len() > 1 {
            let mut keyed =
                Vec::from_iter(states.iter_mut().map(|state| (self.digest(state), take(state))));
            keyed.sort_unstable_by_key(|&(digest, _)| digest);
            for tied in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
                tied.sort_by_cached_key(|(_, state)| self.spelling(state));
            }
            states.iter_mut().zip(keyed).for_each(|(slot, (_, state))| *slot = state);
        }
    }

    /// False only if no run brings an ambient with this public name up to the top.
    fn may_surface(&self, state: &Self::State, name: u32) -> bool {
        self.bag_summary(&self.parts(state)).may_surface(name)
    }

    /// True only if [`Summary::only_grows`](crate::calculus::term::Summary::only_grows).
    fn only_grows(&self, state: &Self::State) -> bool {
        self.bag_summary(&self.parts(state)).only_grows()
    }

    /// Whether an ambient with this public name stands at the top.
    fn has_barb(&self, state: &Self::State, name: u32) -> bool {
        shows_barb(self, &self.parts(state), &self.name(Name::Public(name)))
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

    /// False only if each proper sublocation of `state` is one of a state that was asked about
    /// before. The engine keeps its notes on those in `asked`.
    fn may_have_new_sublocations(&self, _state: &Self::State, _asked: &Self::Set) -> bool {
        true
    }

    /// A word that only states which look alike to `sight` share, until the next [`Engine::collect`].
    /// With no sight, it identifies the state. Nothing if states have no such words.
    fn key(&self, _state: &Self::State, _sight: Option<&Sight>) -> Option<u64> {
        None
    }

    /// The memory that a state needs by itself, counting each shared term once.
    fn state_bytes(&self, state: &Self::State) -> usize;
    /// The memory of the terms that states share, or nothing if each state owns its own.
    fn shared_bytes(&self) -> Option<usize> {
        None
    }

    /// A root that keeps these parts valid, and is good for nothing else. A state does not keep its
    /// own [`Engine::parts`]. Nothing if no terms are ever collected.
    fn keepsake(&self, _parts: &Parts<Self>) -> Option<Self::State> {
        None
    }

    /// Frees the terms that no root uses. The roots stay valid, and so do the first wishes, until
    /// the terms take `most_bytes`. Every other handle must be dropped.
    fn collect<'a, 'w>(
        &mut self,
        _roots: impl Iterator<Item = &'a Self::State>,
        wishes: impl Iterator<Item = &'w Self::State>,
        _most_bytes: usize,
    ) -> Collected {
        Collected { needed_bytes: 0, wishes_kept: wishes.count() }
    }
}

pub(crate) struct Collected {
    /// What the program and the roots take.
    pub needed_bytes: usize,
    pub wishes_kept: usize,
}

/// An exact set of states that threads share.
pub(crate) trait StateSet<S>: Send + Sync + 'static {
    fn new(threads: usize) -> Self;
    /// For one process's share of the states, which come to it in no useful order.
    fn for_a_share(threads: usize) -> Self
    where
        Self: Sized,
    {
        Self::new(threads)
    }
    /// Says whether the state is new.
    fn insert(&self, state: &S) -> bool;
    fn contains(&self, state: &S) -> bool;
    /// Inserts all, and keeps in `batch` those that are new.
    fn keep_new(&self, batch: &mut Vec<S>) {
        batch.retain(|state| self.insert(state));
    }
    /// Inserts states that come in about the order of [`StateSet::for_each`], and counts the new ones.
    fn restore(&self, mut batch: Vec<S>) -> usize {
        self.keep_new(&mut batch);
        batch.len()
    }
    /// No thread may be inserting.
    fn for_each(&self, visit: impl FnMut(&S));
    /// How many members are not in `other`.
    fn count_outside(&self, other: &Self, budget: &Budget) -> u64 {
        let mut outside = 0;
        self.for_each(|state| {
            budget.poll();
            outside += u64::from(!other.contains(state));
        });
        outside
    }
}

/// Compiles `script` into `engine`, and gives its initial state.
pub(crate) fn load<E: Engine>(
    engine: &mut E,
    script: &Script,
    purpose: Purpose,
) -> (E::State, Symbols) {
    load_with(engine, script, |_, _| purpose)
}

/// The same, where `more` compiles more beside it and then says what the engine is for.
pub(crate) fn load_with<E: Engine>(
    engine: &mut E,
    script: &Script,
    more: impl FnOnce(&E, &mut Compiler<E>) -> Purpose,
) -> (E::State, Symbols) {
    let (mut symbols, mut program) = (Symbols::default(), Program::default());
    let mut compiler = Compiler::new(engine, script, &mut symbols, &mut program);
    let system = compiler.compile(&script.system, &[]);
    let purpose = more(engine, &mut compiler);
    let system = unfold(engine, &program, system);
    engine.install(program, &system, symbols.names.len(), purpose);
    (engine.state(system), symbols)
}

fn shows_barb<T: Terms>(terms: &T, parts: &Parts<T>, name: &T::Msg) -> bool {
    any_top_ambient(terms, parts, |head| head == name)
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

/// The insides of the ambients that [`named_ambient`] finds among `parts`.
fn interiors_of<'a, T: Terms>(
    terms: &'a T,
    parts: &'a Parts<T>,
    name: Option<&T::Msg>,
) -> impl Iterator<Item = &'a Parts<T>> {
    parts.iter().filter_map(move |part| Some(terms.body(named_ambient(terms, &part.prime, name)?)))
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
