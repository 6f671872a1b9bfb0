//! A state seen as a process: its parts, its text, and the states that the logic makes from it.

use super::State;
use super::narration::{self, Narration};
use super::step::{self, Step};
use super::storage::Arena;
use crate::calculus::rules::{dead, plain};
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::names::public_names;
use crate::calculus::term::readback::{Paths, read_back, show};
use crate::calculus::term::unfold::unfold;
use crate::calculus::term::{Bag, Kind, Name, Part, Parts, Program, Terms, build, privacy, subst};
use crate::lang::syntax::ast::{Process, Script};
use itertools::Itertools;
use std::collections::BTreeSet;

/// The number of parts in a process that has a replicated one.
pub(crate) const ENDLESS_PARTS: u64 = u64::MAX;

/// What a representation's terms offer, besides building and reading them.
pub(crate) trait TermStore: Terms {
    fn program(&self) -> &Program<Self>;
    /// A handle on one prime. It is good only for [`Self::prime_of`], and as a root of a collection.
    fn handle_of(&self, prime: &Self::Prime) -> State;
    fn prime_of(&self, handle: State) -> Self::Prime;
    fn arena(&self) -> &Arena;
}

/// How a representation turns a process into a state, and back.
pub(crate) trait Codec {
    type Terms: TermStore;

    fn terms(&self) -> &Self::Terms;
    fn state(&self, process: Bag<Self::Terms>) -> State;
    fn process(&self, state: State) -> Bag<Self::Terms>;
    /// As [`View::state_bytes`].
    fn bytes_of(&self, state: State) -> usize;

    /// As [`View::heap_bytes`].
    fn bytes_of_all(&self) -> usize {
        self.terms().arena().heap_bytes()
    }
}

/// Names are public ones, by their numbers. The primes in a `Part<State>` are those of [`TermStore::handle_of`].
pub(crate) trait View {
    fn parts(&self, state: State) -> Vec<Part<State>>;
    fn count_parts(&self, state: State) -> u64;
    /// The prime `P`, if this one is `!P`.
    fn replicated(&self, prime: State) -> Option<State>;
    fn compose(&self, parts: &[Part<State>]) -> State;
    /// The parts of a formula's `{Q}`, with these names for its variables.
    fn pattern(&self, index: usize, values: &[u32]) -> Vec<Part<State>>;
    fn public_names(&self, state: State) -> Vec<u32>;

    /// `name[state]`
    fn enclose(&self, state: State, name: u32) -> State;
    /// `(new name) state`
    fn hide(&self, state: State, name: u32) -> State;
    /// Every Q such that `state` is `(new name) Q`.
    fn reveal(&self, state: State, name: u32) -> Vec<State>;
    /// The state with its private names made public, as new names above `used`. The flag says
    /// whether the copies of a replicated part, which each had a name of their own, now share one.
    fn publish(&self, state: State, used: u32) -> (State, bool);

    /// The state in the model language.
    fn text(&self, state: State, symbols: &Symbols) -> String;
    fn syntax(&self, state: State, symbols: &Symbols, paths: Paths) -> Process;
    /// How many primes it has at any depth, unless there are more than `most`.
    fn size(&self, state: State, most: u64) -> Option<u64>;
    /// The memory that the state would need by itself.
    fn state_bytes(&self, state: State) -> usize;
    /// The memory that all stored states and terms take.
    fn heap_bytes(&self) -> usize;
    /// How `state` reaches each of these successors.
    fn steps(&self, state: State, successors: &[State], symbols: &Symbols) -> Vec<Step>;
    /// Whether running the rules afresh on `state` gives each of `successors` once, and no other.
    fn steps_afresh_to(&self, state: State, successors: &[State]) -> bool;
    /// A run from the initial state, in words.
    fn tell(&self, run: &[State], script: &Script, symbols: &Symbols) -> Narration;
}

fn handles<C: Codec>(codec: &C, parts: &Parts<C::Terms>) -> Vec<Part<State>> {
    parts
        .iter()
        .map(|part| Part { prime: codec.terms().handle_of(&part.prime), count: part.count })
        .collect()
}

pub(super) fn count_parts<T: Terms>(terms: &T, parts: &Parts<T>) -> u64 {
    let count = |part: &Part<T::Prime>| match terms.kind(&part.prime) {
        Kind::Replicate => ENDLESS_PARTS,
        _ => part.count.into(),
    };
    parts.iter().map(count).fold(0, u64::saturating_add)
}

impl<C: Codec> View for C {
    fn parts(&self, state: State) -> Vec<Part<State>> {
        handles(self, &self.process(state))
    }

    fn count_parts(&self, state: State) -> u64 {
        count_parts(self.terms(), &self.process(state))
    }

    fn replicated(&self, prime: State) -> Option<State> {
        let terms = self.terms();
        let prime = terms.may_replicate().then(|| self.terms().prime_of(prime))?;
        (terms.kind(&prime) == Kind::Replicate)
            .then(|| self.terms().handle_of(&terms.body(&prime)[0].prime))
    }

    fn compose(&self, parts: &[Part<State>]) -> State {
        let part = |&Part { prime, count }: &Part<State>| Part {
            prime: self.terms().prime_of(prime),
            count,
        };
        let (terms, process) =
            (self.terms(), build::compose(self.terms(), parts.iter().map(part).collect()));
        self.state(dead::settled(terms, terms.program(), process))
    }

    fn pattern(&self, index: usize, values: &[u32]) -> Vec<Part<State>> {
        let (terms, program) = (self.terms(), self.terms().program());
        let values = Vec::from_iter(values.iter().map(|&name| terms.name(Name::Public(name))));
        let process = subst::instantiate(terms, &program.patterns[index], &values);
        handles(self, &unfold(terms, program, process))
    }

    fn public_names(&self, state: State) -> Vec<u32> {
        public_names(self.terms(), &self.process(state))
    }

    fn enclose(&self, state: State, name: u32) -> State {
        let terms = self.terms();
        self.state(vec![build::ambient(terms, terms.name(Name::Public(name)), self.process(state))])
    }

    fn hide(&self, state: State, name: u32) -> State {
        let (terms, hidden) =
            (self.terms(), privacy::hide(self.terms(), &self.process(state), name));
        self.state(dead::settled(terms, terms.program(), hidden))
    }

    fn reveal(&self, state: State, name: u32) -> Vec<State> {
        let bodies = privacy::reveal(self.terms(), &self.process(state), name);
        bodies.into_iter().map(|body| self.state(body)).collect()
    }

    fn publish(&self, state: State, used: u32) -> (State, bool) {
        let (terms, process) = (self.terms(), self.process(state));
        if !terms.bag_summary(&process).has_restriction() {
            return (state, false);
        }
        let next = public_names(terms, &process).into_iter().fold(used, u32::max) + 1;
        let mut publisher = privacy::Publisher { next, has_merged: false };
        (self.state(publisher.publish(terms, &process)), publisher.has_merged)
    }

    fn text(&self, state: State, symbols: &Symbols) -> String {
        show(self.terms(), symbols, &self.process(state))
    }

    fn syntax(&self, state: State, symbols: &Symbols, paths: Paths) -> Process {
        read_back(self.terms(), symbols, &self.process(state), paths)
    }

    fn size(&self, state: State, most: u64) -> Option<u64> {
        build::size(self.terms(), &self.process(state), most)
    }

    fn state_bytes(&self, state: State) -> usize {
        self.bytes_of(state)
    }

    fn heap_bytes(&self) -> usize {
        self.bytes_of_all()
    }

    fn steps(&self, state: State, successors: &[State], symbols: &Symbols) -> Vec<Step> {
        let steps =
            step::steps_from(self.terms(), self.terms().program(), symbols, &self.process(state));
        successors.iter().map(|&next| steps[&self.process(next)].clone()).collect()
    }

    fn steps_afresh_to(&self, state: State, successors: &[State]) -> bool {
        let mut fresh = BTreeSet::new();
        let process = self.process(state);
        plain::steps(self.terms(), self.terms().program(), &process, None, &mut |_, _, next| {
            _ = fresh.insert(next)
        });
        fresh.into_iter().eq(successors.iter().map(|&next| self.process(next)).sorted())
    }

    fn tell(&self, run: &[State], script: &Script, symbols: &Symbols) -> Narration {
        let run = Vec::from_iter(run.iter().map(|&state| self.process(state)));
        narration::tell(self.terms(), self.terms().program(), script, symbols, &run)
    }
}

/// The insides of the top-level ambients among `parts`, or of those called `name`. A replicated
/// ambient counts too.
pub(super) fn interiors<'a, T: Terms>(
    terms: &'a T,
    parts: &'a Parts<T>,
    name: Option<u32>,
) -> impl Iterator<Item = &'a Parts<T>> {
    let name = name.map(|name| terms.name(Name::Public(name)));
    parts.iter().filter_map(move |Part { prime, .. }| {
        let is_replicated = terms.kind(prime) == Kind::Replicate;
        let ambient = if is_replicated { &terms.body(prime)[0].prime } else { prime };
        let head = terms.head(ambient);
        let is_wanted = name.as_ref().map_or_else(|| terms.is_name(head), |name| name == head);
        (terms.kind(ambient) == Kind::Ambient && is_wanted).then(|| terms.body(ambient))
    })
}
