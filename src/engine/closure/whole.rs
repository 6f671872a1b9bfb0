//! The simplest layout: a state is one term. A step rebuilds every ambient around it.
//!
//! The other layouts fall back on this one for what they cannot do themselves.

use super::collect::Live;
use super::{Closures, Id, Layout};
use crate::base::budget::Budget;
use crate::calculus::rules::plain;
use crate::calculus::term::active::any_top_ambient;
use crate::calculus::term::{Bag, Name, Part, Program, ProgressMeasure, Terms};
use crate::engine::cone::Cone;
use crate::engine::portable::{Assemble, Chunk, Definer, Export, Item, Numbering, Sent};
use crate::engine::state::{Form, dedup_from};
use crate::engine::storage::Arena;
use crate::engine::{
    Codec, Collect, Collected, Engine, Observe, Roots, State, StateSpace, TermStore, view,
};
use std::sync::Arc;

/// The [group](Closures::group) of a state's parts.
#[inline]
pub(super) fn group_of(state: State) -> Id {
    let Form::Term(group) = state.form() else { unreachable!("the state is a term") };
    group
}

impl Closures {
    /// The memory that a process needs by itself, with each shared term counted once.
    pub(super) fn process_bytes(&self, process: &[Part<Id>]) -> usize {
        let mut live = Live::default();
        process.iter().for_each(|part| live.add_term(self, part.prime));
        size_of::<State>() + size_of_val(process) + live.bytes
    }

    /// As [`Export::define`]. `other` defines the items that are not terms.
    pub(super) fn define_with(
        &self,
        sent: &mut Sent,
        chunk: &mut Chunk,
        other: impl Fn(&mut Definer<Self, Sent>, Item, Id),
    ) {
        let mut wanting = std::mem::take(&mut chunk.wanting);
        let definer = &mut Definer { terms: self, numbering: sent, chunk };
        for (item, id) in wanting.drain(..) {
            match item {
                Item::Message => _ = definer.message(&id),
                Item::Prime => _ = definer.prime(&id),
                _ => other(definer, item, id),
            }
        }
        chunk.wanting = wanting;
    }
}

impl TermStore for Closures {
    fn program(&self) -> &Program<Self> {
        &self.program
    }

    fn handle_of(&self, &prime: &Id) -> State {
        State::of_term(prime)
    }

    fn prime_of(&self, handle: State) -> Id {
        group_of(handle)
    }

    fn arena(&self) -> &Arena {
        &self.arena
    }
}

impl Codec for Closures {
    type Terms = Self;

    fn terms(&self) -> &Self {
        self
    }

    fn state(&self, process: Bag<Self>) -> State {
        debug_assert!(self.bag_summary(&process).bound == 0, "a state has no free variable");
        State::of_term(self.group(&process))
    }

    fn process(&self, state: State) -> Bag<Self> {
        self.members(group_of(state), &mut None).to_vec()
    }

    fn bytes_of(&self, state: State) -> usize {
        self.terms().process_bytes(&self.process(state))
    }
}

impl Layout for Closures {}

impl StateSpace for Closures {
    fn budget(&self) -> &Arc<Budget> {
        &self.budget
    }

    fn fork_under(&self, budget: Arc<Budget>) -> Box<dyn Engine> {
        Box::new(self.share_under(budget))
    }

    fn successors(&self, state: State, out: &mut Vec<State>) {
        let start = out.len();
        let (lone, mut step) = (&mut None, |next| out.push(self.state(next)));
        let parts = self.members(group_of(state), lone);
        match self.remembers_steps {
            true => self.each_step(parts, step),
            false => plain::steps(self, &self.program, parts, None, &mut |_, _, next| step(next)),
        }
        dedup_from(out, start);
    }
}

impl Observe for Closures {
    fn digest(&self, state: State) -> u64 {
        self.bag_summary(self.members(group_of(state), &mut None)).digest
    }

    fn has_barb(&self, state: State, name: u32) -> bool {
        let name = self.name(Name::Public(name));
        any_top_ambient(self, self.members(group_of(state), &mut None), |&head| head == name)
    }

    fn may_surface(&self, state: State, name: u32) -> bool {
        self.node(group_of(state)).summary.may_surface(name)
    }

    fn only_grows(&self, state: State) -> bool {
        self.node(group_of(state)).summary.only_grows()
    }

    fn interiors(&self, state: State, name: Option<u32>) -> Vec<State> {
        let lone = &mut None;
        let insides = view::interiors(self, self.members(group_of(state), lone), name);
        insides.map(|inside| State::of_term(self.group(inside))).collect()
    }

    fn key(&self, state: State, _: Option<&Cone>) -> Option<u64> {
        self.remembers_steps.then(|| state.key())
    }
}

impl Collect for Closures {
    fn progress(&self, state: State) -> ProgressMeasure {
        ProgressMeasure::of_bag(self, self.members(group_of(state), &mut None))
    }

    fn collect(&mut self, roots: Roots) -> Collected {
        let mut live = self.always_live();
        let collected = roots.mark(live.bytes, |state| {
            live.add_term(self, group_of(state));
            live.bytes
        });
        self.keep_only(&live);
        collected
    }
}

/// An id is its own number in a stream, so a writer needs only a bit for each.
impl Numbering<Closures> for Sent {
    fn message(&mut self, &id: &Id) -> (u32, bool) {
        (id, self.insert(Item::Message, id))
    }

    fn prime(&mut self, &id: &Id) -> (u32, bool) {
        (id, self.insert(Item::Prime, id))
    }
}

impl Export for Closures {
    fn write(&self, state: State, sent: &Sent, chunk: &mut Chunk) {
        let lone = &mut None;
        let parts = self.members(group_of(state), lone);
        parts.iter().for_each(|part| chunk.need(sent, Item::Prime, part.prime));
        chunk.parts(parts.iter().map(|part| [part.prime, part.count]));
    }

    fn define(&self, sent: &mut Sent, chunk: &mut Chunk) {
        self.define_with(sent, chunk, |_, _, _| unreachable!("only terms are wanted"));
    }
}

impl Assemble for Closures {}
