//! States in which one action runs along a long path, as a term and a position.
//!
//! The term is the *outline* of the state: the action is cut down to its next capability, with a hole for
//! the rest. Outlines recur, so a step is a lookup, and a state costs no memory but its handle. Any other
//! state is [one term](super::whole).

use super::track::{LONGEST, Track};
use super::whole::group_of;
use super::{Closures, Id, Layout};
use crate::base::budget::Budget;
use crate::base::cache::{Cache, remembered};
use crate::base::deep::descend;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Bag, Kind, Part, ProgressMeasure, Terms, build};
use crate::engine::cone::Cone;
use crate::engine::portable::{
    Assemble, Chunk, Export, Item, Partition, Sent, TreeSymbol, process_of,
};
use crate::engine::state::dedup_from;
use crate::engine::storage::pair_key;
use crate::engine::{Codec, Collect, Collected, Engine, Observe, Roots, State, StateSpace, view};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::sync::Arc;

/// What an outline becomes by each step. Nothing if one makes it a state of another kind.
type Steps = Option<SmallVec<[Id; 4]>>;

/// One thread's handle on the states. A pair is the group of an outline, and the number of a position.
pub(super) struct Running {
    terms: Closures,
    tracks: Arc<[Track]>,
    steps: RefCell<Cache<u64, Steps>>,
    /// An outline whose capability has fired and the next capability, to the next outline.
    refills: RefCell<Cache<u64, Id>>,
}

/// Visits each part outside guards that is no ambient. The flag says whether it has only single ambients
/// around it, and no copy itself.
pub(super) fn each_leaf(
    terms: &Closures,
    parts: &[Part<Id>],
    is_single: bool,
    visit: &mut impl FnMut(Id, bool),
) {
    for &Part { prime, count } in parts {
        let (kind, is_single) = (terms.kind(&prime), is_single && count == 1);
        match kind {
            Kind::Ambient | Kind::New { .. } | Kind::Replicate => {
                descend(|| {
                    each_leaf(terms, terms.body(&prime), is_single && kind == Kind::Ambient, visit)
                });
            }
            _ => visit(prime, is_single),
        }
    }
}

impl Running {
    pub fn new(terms: Closures, tracks: Arc<[Track]>) -> Self {
        let bytes = terms.cache_bytes / 4;
        Self { terms, tracks, steps: Cache::new(bytes).into(), refills: Cache::new(bytes).into() }
    }

    fn track(&self, number: u32) -> (&Track, u32) {
        (&self.tracks[(number / LONGEST) as usize], number % LONGEST)
    }

    fn number_of(&self, action: Id) -> Option<u32> {
        let mut tracks =
            (0..).zip(&*self.tracks).filter(|_| self.terms.kind(&action) == Kind::Action);
        tracks
            .find_map(|(index, track)| Some(index * LONGEST + track.position(&self.terms, action)?))
    }

    fn stub(&self, number: u32) -> Id {
        let (track, position) = self.track(number);
        self.terms
            .action(track.capability(&self.terms, position), vec![Part::one(self.terms.hole(0))])
    }

    /// The one action that is on a track, or that has the hole, unless there are others or it is not single.
    fn runner(&self, process: &[Part<Id>]) -> Option<Id> {
        let mut runners = SmallVec::<[_; 2]>::new();
        each_leaf(&self.terms, process, true, &mut |leaf, is_single| {
            if self.terms.summary(&leaf).has_hole() || self.number_of(leaf).is_some() {
                runners.push((leaf, is_single));
            }
        });
        if let [(runner, true)] = runners[..] { Some(runner) } else { None }
    }

    /// `parts` with `new` for the leaf that passes `test`. Nothing if there is none.
    fn replaced(
        &self,
        parts: &[Part<Id>],
        test: &impl Fn(Id) -> bool,
        new: Id,
    ) -> Option<Bag<Closures>> {
        let terms = &self.terms;
        parts.iter().enumerate().find_map(|(index, &Part { prime, .. })| {
            let new = match terms.kind(&prime) {
                Kind::Ambient => {
                    let inside = descend(|| self.replaced(terms.body(&prime), test, new))?;
                    terms.prime(Kind::Ambient, *terms.head(&prime), inside)
                }
                _ => test(prime).then_some(new)?,
            };
            Some(build::compose(
                terms,
                [build::without(parts, &[index]), vec![Part::one(new)]].concat(),
            ))
        })
    }

    /// The outline with `new` for what has the hole.
    fn filled(&self, outline: Id, new: Id) -> Bag<Closures> {
        let has_hole = |leaf| self.terms.summary(&leaf).has_hole();
        self.replaced(self.terms.members(outline, &mut None), &has_hole, new)
            .expect("an outline has a hole")
    }

    /// A term that has all the ambients of the state.
    fn outline(state: State) -> State {
        if state.is_pair() { State::of_term(state.0[0]) } else { state }
    }

    /// Each step is an outline, and in the lowest bit whether the capability has fired.
    fn find_steps(&self, outline: Id) -> Steps {
        let (terms, mut steps) = (&self.terms, Some(SmallVec::new()));
        terms.each_step(terms.members(outline, &mut None), |next| {
            match (self.runner(&next), &mut steps) {
                (Some(runner), Some(steps)) => {
                    steps.push(terms.group(&next) << 1 | u32::from(runner == terms.hole(0)))
                }
                _ => steps = None,
            }
        });
        steps
    }

    /// Says whether that is all of them.
    fn add_steps(&self, State([outline, number]): State, out: &mut Vec<State>) -> bool {
        let (key, (track, position)) = (u64::from(outline), self.track(number));
        if self.steps.borrow().get(key).is_none() {
            let steps = self.find_steps(outline);
            self.steps.borrow_mut().put(key, steps);
        }
        let steps = self.steps.borrow();
        let Some(Some(steps)) = steps.get(key).filter(|_| position + 1 < track.positions) else {
            return false;
        };
        out.extend(steps.iter().map(|&step| match (step >> 1, step & 1) {
            (next, 0) => State([next, number]),
            (fired, _) => {
                let key = pair_key(fired, track.capability(&self.terms, position + 1));
                let refill = || self.terms.group(&self.filled(fired, self.stub(number + 1)));
                State([remembered(&self.refills, key, refill), number + 1])
            }
        }));
        true
    }

    fn write_tree(&self, parts: &[Part<Id>], number: u32, sent: &Sent, chunk: &mut Chunk) {
        for &Part { prime, count } in parts {
            let (has_hole, name) =
                (self.terms.summary(&prime).has_hole(), *self.terms.head(&prime));
            if has_hole && self.terms.kind(&prime) == Kind::Ambient {
                chunk.need(sent, Item::Message, name);
                chunk.symbol(TreeSymbol::Open(name));
                descend(|| self.write_tree(self.terms.body(&prime), number, sent, chunk));
            } else {
                let (track, position) = self.track(number);
                let (leaf, fired) = if has_hole { (track.start, position) } else { (prime, 0) };
                chunk.need(sent, Item::Prime, leaf);
                (0..count).for_each(|_| chunk.symbol(TreeSymbol::Leaf(leaf, fired)));
            }
        }
        chunk.symbol(TreeSymbol::Close);
    }
}

impl Codec for Running {
    type Terms = Closures;

    fn terms(&self) -> &Closures {
        &self.terms
    }

    fn state(&self, process: Bag<Closures>) -> State {
        let Some(runner) = self.runner(&process) else { return self.terms.state(process) };
        let number = self.number_of(runner).expect("a state has no hole");
        let outline = self.replaced(&process, &|leaf| leaf == runner, self.stub(number));
        State([self.terms.group(&outline.expect("the runner is single")), number])
    }

    fn process(&self, state: State) -> Bag<Closures> {
        if !state.is_pair() {
            return self.terms.process(state);
        }
        let (track, position) = self.track(state.0[1]);
        self.filled(state.0[0], track.action(&self.terms, position))
    }
}

impl Layout for Running {}

impl StateSpace for Running {
    fn budget(&self) -> &Arc<Budget> {
        &self.terms.budget
    }

    fn fork_under(&self, budget: Arc<Budget>) -> Box<dyn Engine> {
        Box::new(Self::new(self.terms.share_under(budget), self.tracks.clone()))
    }

    fn successors(&self, state: State, out: &mut Vec<State>) {
        let start = out.len();
        if !(state.is_pair() && self.add_steps(state, out)) {
            self.terms.each_step(&self.process(state), |next| out.push(self.state(next)));
        }
        dedup_from(out, start);
    }
}

impl Observe for Running {
    fn digest(&self, state: State) -> u64 {
        self.terms.bag_summary(&self.process(state)).digest
    }

    fn quick_hash(&self, state: State) -> u64 {
        combine(
            self.terms.digest(Self::outline(state)),
            if state.is_pair() { state.0[1].into() } else { 0 },
        )
    }

    fn has_barb(&self, state: State, name: u32) -> bool {
        self.terms.has_barb(Self::outline(state), name)
    }

    fn may_surface(&self, state: State, name: u32) -> bool {
        let of_track = || self.terms.summary(&self.track(state.0[1]).0.start).in_some_ambient();
        self.terms.may_surface(Self::outline(state), name)
            || state.is_pair() && of_track().may_surface(name)
    }

    fn only_grows(&self, state: State) -> bool {
        !state.is_pair() && self.terms.only_grows(state)
    }

    fn interiors(&self, state: State, name: Option<u32>) -> Vec<State> {
        let process = self.process(state);
        view::interiors(&self.terms, &process, name)
            .map(|inside| self.state(inside.to_vec()))
            .collect()
    }

    fn key(&self, state: State, cone: Option<&Cone>) -> Option<u64> {
        let is_outline_enough = |cone: &Cone| !cone.sees_guards();
        Some(
            if state.is_pair() && cone.is_some_and(is_outline_enough) {
                State([state.0[0], u32::MAX])
            } else {
                state
            }
            .key(),
        )
    }
}

impl Collect for Running {
    fn progress(&self, state: State) -> ProgressMeasure {
        let outline = self.terms.progress(Self::outline(state));
        if !state.is_pair() {
            return outline;
        }
        let (track, position) = self.track(state.0[1]);
        let ProgressMeasure { inputs, actions } = self.terms.progress_measure(&track.start);
        // The outline has the next capability. A count that has saturated stays so.
        let behind = if actions == u64::MAX { 0 } else { u64::from(position) + 1 };
        outline.with(ProgressMeasure { inputs, actions: actions - behind }, 1)
    }

    fn collect(&mut self, roots: Roots) -> Collected {
        let mut live = self.terms.always_live();
        self.tracks.iter().for_each(|track| live.add_term(&self.terms, track.start));
        let collected = roots.mark(live.bytes, |state| {
            live.add_term(&self.terms, group_of(Self::outline(state)));
            live.bytes
        });
        self.terms.keep_only(&live);
        self.steps.get_mut().clear();
        self.refills.get_mut().clear();
        collected
    }
}

impl Export for Running {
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
        let tracks = self.tracks.iter().map(|track| self.terms.summary(&track.start).digest);
        Partition { rank, ranks, ignored: Vec::new(), mark: tracks.fold(6, combine) }
    }

    fn owner(&self, state: State, partition: &Partition) -> usize {
        partition.owner(self.quick_hash(state))
    }
}

impl Assemble for Running {
    /// Firing an action again and again would take as long as the run did.
    fn state_of_tree(&self, symbols: &[TreeSymbol<&Id, &Id>]) -> Option<State> {
        let (index, action, fired) =
            symbols.iter().enumerate().find_map(|(index, symbol)| match *symbol {
                TreeSymbol::Leaf(&action, fired @ 1..) => Some((index, action, fired)),
                _ => None,
            })?;
        let known = (0..)
            .zip(&*self.tracks)
            .find(|(_, track)| track.start == action && fired < track.positions);
        let number = known?.0 * LONGEST + fired;
        let (stub, mut symbols) = (self.stub(number), symbols.to_vec());
        symbols[index] = TreeSymbol::Leaf(&stub, 0);
        let outline = process_of(&self.terms, &symbols)?;
        (self.runner(&outline) == Some(stub)).then(|| State([self.terms.group(&outline), number]))
    }
}
