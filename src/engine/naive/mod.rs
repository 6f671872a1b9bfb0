//! The naive representation. It is the reference for the closure one, in tests and in benchmarks.
//!
//! Each state is stored whole, as the bytes of its tree. To step it, the tree is built again and
//! the rules are run on it from scratch. No term is shared, and no step is remembered.

mod tree;

use super::owned::{OwnedStates, Stored};
use super::portable::{
    Assemble, Chunk, Definer, Definition, Export, Numbering, Outbox, Sent, inline,
};
use super::state::dedup_from;
use super::storage::Arena;
use super::{
    Codec, Collect, Collected, Engine, Observe, Roots, State, StateSpace, TermStore, view,
};
use crate::base::budget::Budget;
use crate::calculus::rules::plain;
use crate::calculus::term::active::any_top_ambient;

use crate::calculus::term::{Bag, Name, Part, Parts, Program, ProgressMeasure, Terms};
use itertools::Itertools;
use std::cell::RefCell;
use std::sync::Arc;

type Prime = <Naive as Terms>::Prime;

pub(super) struct Naive {
    budget: Arc<Budget>,
    pub program: Arc<Program<Naive>>,
    states: OwnedStates,
    /// The last state that was observed, with its tree. A formula asks several things of one state.
    observed: RefCell<Option<(State, Arc<Bag<Naive>>)>>,
}

impl Naive {
    pub fn new(budget: Arc<Budget>, threads: usize) -> Self {
        Self {
            budget,
            program: Arc::default(),
            states: OwnedStates::new(threads),
            observed: None.into(),
        }
    }

    fn intern(&self, process: &Parts<Naive>) -> State {
        let stored =
            Stored { summary: self.bag_summary(process), bytes: &inline::write(self, process) };
        // A normal form has one spelling.
        self.states.intern(stored, &self.budget, |_| false)
    }

    fn tree(&self, state: State) -> Arc<Bag<Naive>> {
        let observed = &mut *self.observed.borrow_mut();
        observed.take_if(|(last, _)| *last != state);
        observed.get_or_insert_with(|| (state, self.process(state).into())).1.clone()
    }

    fn each_step(&self, state: State, mut step: impl FnMut(Bag<Naive>)) {
        let process = self.tree(state);
        plain::steps(self, &self.program, &process, None, &mut |_, _, next| step(next));
    }

    fn write_tree(&self, process: &Parts<Naive>, chunk: &mut Chunk) {
        if chunk.states == 0 {
            chunk.define(Definition::Afresh, []);
        }
        let numbering = &mut EachNode(chunk.numbers_used);
        let mut definer = Definer { terms: self, numbering, chunk };
        let parts =
            process.iter().map(|part| [definer.prime(&part.prime), part.count]).collect_vec();
        chunk.numbers_used = numbering.0;
        chunk.parts(parts.into_iter());
    }
}

impl TermStore for Naive {
    fn program(&self) -> &Program<Naive> {
        &self.program
    }

    fn handle_of(&self, prime: &Prime) -> State {
        self.intern(&[Part::one(prime.clone())])
    }

    fn prime_of(&self, handle: State) -> Prime {
        self.process(handle).remove(0).prime
    }

    fn arena(&self) -> &Arena {
        &self.states.arena
    }
}

impl Codec for Naive {
    type Terms = Naive;

    fn terms(&self) -> &Naive {
        self
    }

    fn state(&self, process: Bag<Naive>) -> State {
        let state = self.intern(&process);
        // The logic makes a state in order to ask about it.
        self.observed.replace(Some((state, process.into())));
        state
    }

    fn process(&self, state: State) -> Bag<Naive> {
        inline::read(self, self.states.get(state).bytes)
    }

    fn bytes_of(&self, state: State) -> usize {
        self.states.get(state).size()
    }
}

impl StateSpace for Naive {
    fn budget(&self) -> &Arc<Budget> {
        &self.budget
    }

    fn fork_under(&self, budget: Arc<Budget>) -> Box<dyn Engine> {
        let (program, states) = (self.program.clone(), self.states.share());
        Box::new(Self { budget, program, states, observed: None.into() })
    }

    fn successors(&self, state: State, out: &mut Vec<State>) {
        let start = out.len();
        self.each_step(state, |next| out.push(self.intern(&next)));
        dedup_from(out, start);
    }
}

impl Observe for Naive {
    fn digest(&self, state: State) -> u64 {
        self.states.get(state).summary.digest
    }

    fn has_barb(&self, state: State, name: u32) -> bool {
        let name = self.name(Name::Public(name));
        any_top_ambient(self, &self.tree(state), |head| *head == name)
    }

    fn may_surface(&self, state: State, name: u32) -> bool {
        self.states.get(state).summary.may_surface(name)
    }

    fn only_grows(&self, state: State) -> bool {
        self.states.get(state).summary.only_grows()
    }

    fn interiors(&self, state: State, name: Option<u32>) -> Vec<State> {
        let process = self.tree(state);
        view::interiors(self, &process, name).map(|inside| self.intern(inside)).collect()
    }
}

impl Collect for Naive {
    fn progress(&self, state: State) -> ProgressMeasure {
        ProgressMeasure::of_bag(self, &self.tree(state))
    }

    fn collect(&mut self, roots: Roots) -> Collected {
        self.observed.take();
        self.states.collect(roots, |_| unreachable!("every handle is a string"))
    }
}

/// Gives every node of every tree a number of its own, since none is shared.
struct EachNode(u32);

impl Numbering<Naive> for EachNode {
    fn message(&mut self, _: &<Naive as Terms>::Msg) -> (u32, bool) {
        self.0 += 1;
        (self.0, true)
    }

    fn prime(&mut self, _: &Prime) -> (u32, bool) {
        self.0 += 1;
        (self.0, true)
    }
}

impl Export for Naive {
    fn write(&self, state: State, _: &Sent, chunk: &mut Chunk) {
        self.write_tree(&self.process(state), chunk);
    }

    /// It stores no successor that another process owns.
    fn route(&self, state: State, outbox: &mut Outbox, own: &mut Vec<State>) -> usize {
        let mut successors = Vec::new();
        self.each_step(state, |next| successors.push(next));
        successors.sort_unstable();
        successors.dedup();
        for next in &successors {
            match outbox.partition.owner(self.bag_summary(next).digest) {
                rank if rank == outbox.partition.rank => own.push(self.intern(next)),
                other => self.write_tree(next, &mut outbox.chunks[other]),
            }
        }
        successors.len()
    }
}

impl Assemble for Naive {}
