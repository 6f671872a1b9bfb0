//! What a representation offers to the rest of ambit.
//!
//! | Trait | Offers | Used by |
//! |---|---|---|
//! | [`StateSpace`] | the successors of a batch of states | every search |
//! | [`Observe`], [`View`] | questions about one state, and its text | the logic, traces, graphs |
//! | [`Collect`] | progress measures and garbage collection | bounded mode |
//! | [`Export`], [`Import`] | states as bytes | checkpoints and clusters |
//!
//! [`View`] and [`Import`] are derived from a representation's terms, so it does not write them.
//! Keeping the algorithms behind a next-state interface is the design of LTSmin's PINS.

use super::cone::Cone;
use super::portable::{Export, Import};
use super::step::Step;
use super::{State, View, Visited};
use crate::base::budget::Budget;
use crate::base::per_thread::Fork;
use crate::calculus::term::ProgressMeasure;
use crate::calculus::term::compile::Symbols;
use std::any::Any;
use std::sync::Arc;

/// One thread's handle on the states of a model.
pub(crate) trait Engine:
    StateSpace + Observe + View + Collect + Export + Import + Any
{
}

impl<E: StateSpace + Observe + View + Collect + Export + Import + Any> Engine for E {}

impl dyn Engine {
    /// A handle on the same states, for another thread.
    pub fn fork(&self) -> Box<dyn Engine> {
        self.fork_under(self.budget().clone())
    }

    /// Puts states in an order that is the same in every run and representation.
    pub fn sort(&self, states: &mut [State]) {
        if states.len() > 1 {
            let mut keyed = Vec::from_iter(states.iter().map(|&state| (self.digest(state), state)));
            keyed.sort_unstable();
            for tied in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
                tied.sort_by_cached_key(|&(_, state)| self.tie_breaker(state));
            }
            states.iter_mut().zip(keyed).for_each(|(slot, (_, state))| *slot = state);
        }
    }

    /// Text that only this state has, to order states whose hashes are equal.
    pub fn tie_breaker(&self, state: State) -> String {
        self.text(state, &Symbols::default())
    }
}

impl Fork for Box<dyn Engine> {
    fn fork(&self) -> Self {
        (**self).fork()
    }
}

/// The next-state interface.
pub(crate) trait StateSpace: Send {
    fn budget(&self) -> &Arc<Budget>;

    /// A handle on the same states, under other limits.
    fn fork_under(&self, budget: Arc<Budget>) -> Box<dyn Engine>;

    /// Appends the distinct states that `state` reduces to.
    fn successors(&self, state: State, out: &mut Vec<State>);

    /// Appends the successors of each state. A step can take as little as 10 ns, so searches
    /// call this and pay for one dynamic call a batch.
    fn expand(&self, batch: &[State], out: &mut Successors) {
        batch.iter().for_each(|&state| out.add(|states| self.successors(state, states)));
    }

    fn successors_of(&self, state: State) -> Vec<State> {
        let mut successors = Vec::with_capacity(16);
        self.successors(state, &mut successors);
        successors
    }
}

/// The successors of some states, end to end.
#[derive(Default)]
pub(crate) struct Successors {
    pub states: Vec<State>,
    /// How many successors each expanded state has.
    pub degrees: Vec<usize>,
    /// How many of `states` belong to expansions that have finished.
    finished: usize,
}

impl Successors {
    /// Adds a state's successors, which `append` appends.
    #[inline(always)]
    pub fn add(&mut self, append: impl FnOnce(&mut Vec<State>)) {
        append(&mut self.states);
        self.end_state(self.states.len() - self.finished);
    }

    /// Says that the state in hand has been expanded.
    #[inline]
    pub fn end_state(&mut self, degree: usize) {
        self.degrees.push(degree);
        self.finished = self.states.len();
    }

    /// Drops what is left of an expansion that a stop cut short.
    pub fn drop_unfinished(&mut self) {
        self.states.truncate(self.finished);
    }

    /// The successors of each expanded state.
    pub fn lists(&self) -> impl Iterator<Item = &[State]> {
        let mut rest = &self.states[..];
        self.degrees.iter().map_while(move |&degree| rest.split_off(..degree))
    }

    /// Those of the expanded `batch` that have no successor.
    pub fn terminals(&self, batch: &[State]) -> impl Iterator<Item = State> {
        batch.iter().zip(&self.degrees).filter(|(_, degree)| **degree == 0).map(|(&state, _)| state)
    }

    pub fn clear(&mut self) {
        self.states.clear();
        self.degrees.clear();
        self.finished = 0;
    }
}

/// The questions that the logic asks of nearly every state. A representation answers them from
/// the stored form, without building the process. Names are public ones, by their numbers.
pub(crate) trait Observe {
    /// A hash of the state's process, which is the same in every run and representation.
    fn digest(&self, state: State) -> u64;

    /// A hash that is quicker to get. In a bounded search it depends on the state and the model alone.
    fn quick_hash(&self, state: State) -> u64 {
        self.digest(state)
    }

    /// Whether an ambient `name` stands at the top.
    fn has_barb(&self, state: State, name: u32) -> bool;

    /// False only if no run brings an ambient `name` up to the top.
    fn may_surface(&self, state: State, name: u32) -> bool;

    /// True only if no ambient can move or be opened any more, so that each stays for good.
    fn only_grows(&self, state: State) -> bool;

    /// The insides of the top-level ambients, or of those called `name`.
    fn interiors(&self, state: State, name: Option<u32>) -> Vec<State>;

    /// False only if every proper sublocation of `state` is also one of a state that was asked about
    /// before. The engine keeps its notes on those in `asked`.
    fn may_have_new_sublocations(&self, _state: State, _asked: &Visited) -> bool {
        true
    }

    /// As [`View::steps`], if the representation can tell without running the rules on the whole state.
    fn remembered_steps(
        &self,
        _: State,
        _successors: &[State],
        _: &Symbols,
    ) -> Option<Vec<Arc<Step>>> {
        None
    }

    /// A key under which to remember a verdict, until the next [`Collect::collect`]. Two states have
    /// the same key only if they agree within `cone`, or are equal if there is no cone.
    /// A representation that remembers nothing gives no key.
    fn key(&self, _state: State, _cone: Option<&Cone>) -> Option<u64> {
        None
    }
}

/// What bounded mode needs to stay within its memory.
pub(crate) trait Collect {
    fn progress(&self, state: State) -> ProgressMeasure;

    /// Frees all that the roots do not keep. Every other state becomes invalid, and every other handle
    /// must have been dropped.
    fn collect(&mut self, roots: Roots) -> Collected;
}

pub(crate) struct Collected {
    /// What the program and the roots take.
    pub needed_bytes: usize,
    pub weak_roots_kept: usize,
}

pub(crate) struct Roots<'a> {
    pub strong: &'a mut dyn Iterator<Item = State>,
    /// These are kept too, from the first on, until all that is kept takes `most_bytes`.
    pub weak: &'a mut dyn Iterator<Item = State>,
    pub most_bytes: usize,
}

impl Roots<'_> {
    /// The marking phase of a collection, where `bytes` are marked already. `mark` gives the new total.
    pub(super) fn mark(self, mut bytes: usize, mut mark: impl FnMut(State) -> usize) -> Collected {
        self.strong.for_each(|root| bytes = mark(root));
        let mut collected = Collected { needed_bytes: bytes, weak_roots_kept: 0 };
        while bytes < self.most_bytes
            && let Some(root) = self.weak.next()
        {
            bytes = mark(root);
            collected.weak_roots_kept += 1;
        }
        collected
    }
}
