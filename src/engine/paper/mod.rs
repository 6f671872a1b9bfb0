//! The representation of "The Complexity of Model Checking Mobile Ambients": each state is a
//! [`closure`] of its own, and no substitution is ever applied to step it.
//!
//! The paper never asks whether two closures are the same state, but counting must. The digest of
//! what a closure denotes finds a candidate, and if the two are spelt differently, both are unfolded
//! to decide. Text, traces and the logic's `|` also work on the [`unfolding`].

mod closure;
#[cfg(test)]
mod tests;
mod unfolding;

use super::closure::Closures;
use super::owned::{OwnedStates, Stored};
use super::portable::{Assemble, Chunk, Export, Sent};
use super::state::dedup_from;
use super::{
    Codec, Collect, Collected, Engine, Observe, Resources, Roots, State, StateSpace, View,
};
use crate::base::budget::Budget;
use crate::calculus::term::{Bag, ProgressMeasure};
use closure::{Closure, Prime, Substitution};
use std::cell::RefCell;
use std::sync::Arc;

/// The terms that comparisons leave behind are dropped once they take this much.
const SCRATCH_BYTES: usize = 1 << 20;

pub(super) struct Paper {
    states: OwnedStates,
    /// The model's terms, and those of the states that have been looked at as processes.
    terms: Closures,
    scratch: RefCell<Option<Closures>>,
}

fn decode(bytes: &[u8]) -> Closure {
    postcard::from_bytes(bytes).expect("these bytes are those of a closure")
}

impl Paper {
    pub fn new(terms: Closures, threads: usize) -> Self {
        Self { states: OwnedStates::new(threads), terms, scratch: None.into() }
    }

    fn closure(&self, state: State) -> Closure {
        decode(self.states.get(state).bytes)
    }

    fn intern(&self, process: &[Prime], sigma: &Substitution) -> State {
        let bytes = postcard::to_allocvec(&(process, sigma)).expect("a closure can be written");
        let is_same = |other: &[u8]| {
            let (other, scratch) = (decode(other), &mut *self.scratch.borrow_mut());
            scratch.take_if(|terms| terms.heap_bytes() > SCRATCH_BYTES);
            let terms =
                scratch.get_or_insert_with(|| Closures::new(Resources::modest(self.budget())));
            sigma.unfold(terms, process) == other.sigma.unfold(terms, &other.process)
        };
        self.states.intern(
            Stored { summary: sigma.summary(process), bytes: &bytes },
            self.budget(),
            is_same,
        )
    }
}

impl Codec for Paper {
    type Terms = Closures;

    fn terms(&self) -> &Closures {
        &self.terms
    }

    fn state(&self, process: Bag<Closures>) -> State {
        let Closure { process, sigma } = Closure::of(&self.terms, &process);
        self.intern(&process, &sigma)
    }

    fn process(&self, state: State) -> Bag<Closures> {
        let Closure { process, sigma } = self.closure(state);
        sigma.unfold(&self.terms, &process)
    }

    fn bytes_of(&self, state: State) -> usize {
        self.states.get(state).size()
    }

    fn bytes_of_all(&self) -> usize {
        self.states.arena.heap_bytes() + self.terms.bytes_of_all()
    }
}

impl StateSpace for Paper {
    fn budget(&self) -> &Arc<Budget> {
        self.terms.budget()
    }

    fn fork_under(&self, budget: Arc<Budget>) -> Box<dyn Engine> {
        Box::new(Self {
            states: self.states.share(),
            terms: self.terms.share_under(budget),
            scratch: None.into(),
        })
    }

    fn successors(&self, state: State, out: &mut Vec<State>) {
        let (start, Closure { process, sigma }) = (out.len(), self.closure(state));
        sigma.transitions(&process, self.budget(), &mut |next, extended| {
            out.push(self.intern(&next, extended.unwrap_or(&sigma)));
        });
        dedup_from(out, start);
    }
}

impl Observe for Paper {
    fn digest(&self, state: State) -> u64 {
        self.states.get(state).summary.digest
    }

    fn has_barb(&self, state: State, name: u32) -> bool {
        let Closure { process, sigma } = self.closure(state);
        sigma.ambients(&process, None).any(|(_, own, ..)| own == name)
    }

    fn may_surface(&self, state: State, name: u32) -> bool {
        self.states.get(state).summary.may_surface(name)
    }

    fn only_grows(&self, state: State) -> bool {
        self.states.get(state).summary.only_grows()
    }

    /// The paper's (Loc).
    fn interiors(&self, state: State, name: Option<u32>) -> Vec<State> {
        let Closure { process, sigma } = self.closure(state);
        let wanted = sigma
            .ambients(&process, None)
            .filter(|&(_, own, ..)| name.is_none_or(|name| name == own));
        wanted.map(|(.., inside)| self.intern(inside, &sigma)).collect()
    }
}

impl Collect for Paper {
    fn progress(&self, state: State) -> ProgressMeasure {
        let Closure { process, sigma } = self.closure(state);
        sigma.progress(&process)
    }

    fn collect(&mut self, roots: Roots) -> Collected {
        let mut primes = Vec::new();
        let collected = self.states.collect(roots, |prime| primes.push(prime));
        let roots =
            Roots { strong: &mut primes.into_iter(), weak: &mut std::iter::empty(), most_bytes: 0 };
        Collected {
            needed_bytes: collected.needed_bytes + self.terms.collect(roots).needed_bytes,
            ..collected
        }
    }
}

impl Export for Paper {
    fn write(&self, state: State, sent: &Sent, chunk: &mut Chunk) {
        self.terms.write(self.terms.state(self.process(state)), sent, chunk);
    }

    fn define(&self, sent: &mut Sent, chunk: &mut Chunk) {
        self.terms.define(sent, chunk);
    }
}

impl Assemble for Paper {}
