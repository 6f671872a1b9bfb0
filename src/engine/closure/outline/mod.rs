//! States that have one part which is always new, as a term and a number.
//!
//! That part is the [*focus*](focus): an action on a long [`track`], or large [`code`] with its
//! values. The term is the *outline* of the state, in which the focus is cut down to a stub. Outlines
//! recur, so their steps are looked up, and no ambient around the focus is rebuilt. A state with no
//! focus, or with several, is [one term](super::whole).

mod code;
mod focus;
mod track;

pub(super) use code::LargeCode;
pub(super) use focus::Focus;
pub(super) use track::Tracks;

use super::steps::NOTHING;
use super::whole::group_of;
use super::{Closures, Id, Layout};
use crate::base::budget::Budget;
use crate::base::cache::{Cache, remembered};
use crate::base::deep::descend;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Bag, Kind, Part, ProgressMeasure, Terms};
use crate::engine::cone::Cone;
use crate::engine::portable::{
    Assemble, Chunk, Export, Item, Partition, Sent, TreeSymbol, process_of,
};
use crate::engine::state::dedup_from;
use crate::engine::storage::pair_key;
use crate::engine::{Codec, Collect, Collected, Engine, Observe, Roots, State, StateSpace, view};
use focus::{CONTINUATION, INSIDE, is_stub_or_leaf, replaced};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::sync::Arc;

/// What an outline becomes by each step, with the tuple that the stub received if it fired. Nothing
/// if a step makes it a state of another kind.
type Steps = Option<SmallVec<[(Id, Id); 4]>>;

/// One thread's handle on the states. A pair is the group of an outline, and the number of a focus.
pub(super) struct Outlines {
    terms: Closures,
    focus: Arc<dyn Focus>,
    steps: RefCell<Cache<u64, Steps>>,
    /// An outline whose stub has fired and the key of a piece, to the next outline if there is one.
    refills: RefCell<Cache<u64, Option<Id>>>,
}

impl Outlines {
    pub fn new(terms: Closures, focus: Arc<dyn Focus>) -> Self {
        let bytes = terms.cache_bytes / 4;
        Self { terms, focus, steps: Cache::new(bytes).into(), refills: Cache::new(bytes).into() }
    }

    /// The outline with the group `new` for what has the hole.
    fn filled(&self, outline: Id, new: Id) -> Bag<Closures> {
        let terms = &self.terms;
        let is_stub = |prime| terms.summary(&prime).has_hole() && is_stub_or_leaf(terms, prime);
        replaced(terms, terms.members(outline, &mut None), &is_stub, terms.members(new, &mut None))
            .expect("an outline has a hole")
    }

    /// A term that has all the ambients of the state, but for those in the focus.
    fn outline(state: State) -> State {
        if state.is_pair() { State::of_term(state.0[0]) } else { state }
    }

    fn find_steps(&self, State([outline, number]): State) -> Steps {
        let (terms, mut steps) = (&self.terms, Some(SmallVec::new()));
        let stub = self.focus.stub(terms, number);
        terms.each_step(terms.members(outline, &mut None), |next| {
            let values = match self.focus.find(terms, &next) {
                Some(found) if found == stub => NOTHING,
                Some(found) if terms.kind(&found) == CONTINUATION => *terms.head(&found),
                _ => return steps = None,
            };
            steps.iter_mut().for_each(|steps| steps.push((terms.group(&next), values)));
        });
        steps
    }

    /// Nothing if it could not add them all.
    fn add_steps(
        &self,
        state @ State([outline, number]): State,
        out: &mut Vec<State>,
    ) -> Option<()> {
        let (terms, key) = (&self.terms, u64::from(outline));
        if self.steps.borrow().get(key).is_none() {
            let steps = self.find_steps(state);
            self.steps.borrow_mut().put(key, steps);
        }
        for &(next, values) in self.steps.borrow().get(key)?.as_ref()? {
            if values == NOTHING {
                out.push(State([next, number]));
                continue;
            }
            let (key, number) = self.focus.after(terms, number, values)?;
            let refill = || {
                let outline = self.filled(next, self.focus.piece(terms, key, number));
                (self.focus.find(terms, &outline)? == self.focus.stub(terms, number))
                    .then(|| terms.group(&outline))
            };
            out.push(State([remembered(&self.refills, pair_key(next, key), refill)?, number]));
        }
        Some(())
    }

    fn write_tree(&self, parts: &[Part<Id>], number: u32, sent: &Sent, chunk: &mut Chunk) {
        for &Part { prime, count } in parts {
            let (has_hole, name) =
                (self.terms.summary(&prime).has_hole(), *self.terms.head(&prime));
            if has_hole && !is_stub_or_leaf(&self.terms, prime) {
                chunk.need(sent, Item::Message, name);
                chunk.symbol(TreeSymbol::Open(name));
                descend(|| self.write_tree(self.terms.body(&prime), number, sent, chunk));
            } else {
                let (leaf, fired) = if has_hole { self.focus.origin(number) } else { (prime, 0) };
                chunk.need(sent, Item::Prime, leaf);
                (0..count).for_each(|_| chunk.symbol(TreeSymbol::Leaf(leaf, fired)));
            }
        }
        chunk.symbol(TreeSymbol::Close);
    }
}

impl Codec for Outlines {
    type Terms = Closures;

    fn terms(&self) -> &Closures {
        &self.terms
    }

    fn state(&self, process: Bag<Closures>) -> State {
        match self.focus.cut(&self.terms, &process) {
            Some((outline, number)) => State([outline, number]),
            None => self.terms.state(process),
        }
    }

    fn process(&self, state: State) -> Bag<Closures> {
        match state.is_pair() {
            true => self.filled(state.0[0], self.focus.prime(&self.terms, state.0[1])),
            false => self.terms.process(state),
        }
    }

    fn bytes_of(&self, state: State) -> usize {
        self.terms().process_bytes(&self.process(state))
    }
}

impl Layout for Outlines {}

impl StateSpace for Outlines {
    fn budget(&self) -> &Arc<Budget> {
        &self.terms.budget
    }

    fn fork_under(&self, budget: Arc<Budget>) -> Box<dyn Engine> {
        Box::new(Self::new(self.terms.share_under(budget), self.focus.clone()))
    }

    fn successors(&self, state: State, out: &mut Vec<State>) {
        let start = out.len();
        if !state.is_pair() || self.add_steps(state, out).is_none() {
            out.truncate(start);
            self.terms.each_step(&self.process(state), |next| out.push(self.state(next)));
        }
        dedup_from(out, start);
    }
}

impl Observe for Outlines {
    fn digest(&self, state: State) -> u64 {
        self.terms.bag_summary(&self.process(state)).digest
    }

    fn quick_hash(&self, state: State) -> u64 {
        let of_focus = state.is_pair().then(|| {
            let (origin, fired) = self.focus.origin(state.0[1]);
            self.terms.summary(&origin).digest.wrapping_add(fired.into())
        });
        combine(self.terms.digest(Self::outline(state)), of_focus.unwrap_or(0))
    }

    fn has_barb(&self, state: State, name: u32) -> bool {
        self.terms.has_barb(Self::outline(state), name)
    }

    fn may_surface(&self, state: State, name: u32) -> bool {
        let of_focus = || self.focus.summary(&self.terms, state.0[1]).in_some_ambient();
        self.terms.may_surface(Self::outline(state), name)
            || state.is_pair() && of_focus().may_surface(name)
    }

    fn only_grows(&self, state: State) -> bool {
        self.terms.only_grows(Self::outline(state))
            && (!state.is_pair() || self.focus.summary(&self.terms, state.0[1]).only_grows())
    }

    fn interiors(&self, state: State, name: Option<u32>) -> Vec<State> {
        let (terms, lone) = (&self.terms, &mut None);
        let insides =
            view::interiors(terms, terms.members(group_of(Self::outline(state)), lone), name);
        let interior = |inside: &[Part<Id>]| match inside {
            [only] if terms.kind(&only.prime) == INSIDE => {
                self.state(terms.body(&self.focus.prime(terms, state.0[1])).to_vec())
            }
            _ if terms.bag_summary(inside).has_hole() => State([terms.group(inside), state.0[1]]),
            _ => self.state(inside.to_vec()),
        };
        insides.map(interior).collect()
    }

    fn key(&self, state: State, cone: Option<&Cone>) -> Option<u64> {
        let is_outline_enough = state.is_pair()
            && cone.is_some_and(|cone| !cone.sees_guards())
            && self.terms.kind(&self.focus.origin(state.0[1]).0) != Kind::Ambient;
        Some(if is_outline_enough { State([state.0[0], u32::MAX]) } else { state }.key())
    }
}

impl Collect for Outlines {
    fn progress(&self, state: State) -> ProgressMeasure {
        let outline = self.terms.progress(Self::outline(state));
        match state.is_pair() {
            true => outline.with(self.focus.progress(&self.terms, state.0[1]), 1),
            false => outline,
        }
    }

    fn collect(&mut self, roots: Roots) -> Collected {
        let mut live = self.terms.always_live();
        self.focus.roots().into_iter().for_each(|root| live.add_term(&self.terms, root));
        let collected = roots.mark(live.bytes, |state| {
            live.add_term(&self.terms, group_of(Self::outline(state)));
            if state.is_pair() {
                live.add_term(&self.terms, self.focus.origin(state.0[1]).0);
            }
            live.bytes
        });
        self.terms.keep_only(&live);
        self.steps.get_mut().clear();
        self.refills.get_mut().clear();
        collected
    }
}

impl Export for Outlines {
    fn write(&self, state: State, sent: &Sent, chunk: &mut Chunk) {
        if !state.is_pair() {
            return self.terms.write(state, sent, chunk);
        }
        chunk.begin_tree();
        self.write_tree(self.terms.members(state.0[0], &mut None), state.0[1], sent, chunk);
    }

    fn define(&self, sent: &mut Sent, chunk: &mut Chunk) {
        self.terms.define(sent, chunk);
    }

    fn partition(&self, _: State, rank: usize, ranks: usize) -> Partition {
        let roots = self.focus.roots().into_iter().map(|root| self.terms.summary(&root).digest);
        Partition { rank, ranks, ignored: Vec::new(), mark: roots.fold(7, combine) }
    }

    fn owner(&self, state: State, partition: &Partition) -> usize {
        partition.owner(self.quick_hash(state))
    }
}

impl Assemble for Outlines {
    /// It builds no ambient around the focus. Firing an action again and again would take as long as the run did.
    fn state_of_tree(&self, symbols: &[TreeSymbol<&Id, &Id>]) -> Option<State> {
        let (index, number) =
            symbols.iter().enumerate().find_map(|(index, symbol)| match *symbol {
                TreeSymbol::Leaf(&prime, 0) => {
                    Some((index, self.focus.number_of(&self.terms, prime)?))
                }
                TreeSymbol::Leaf(&action, fired) => {
                    Some((index, self.focus.number_after(action, fired)?))
                }
                _ => None,
            })?;
        let (stub, mut symbols) = (self.focus.stub(&self.terms, number), symbols.to_vec());
        symbols[index] = TreeSymbol::Leaf(&stub, 0);
        let outline = process_of(&self.terms, &symbols)?;
        (self.focus.find(&self.terms, &outline) == Some(stub))
            .then(|| State([self.terms.group(&outline), number]))
    }
}
