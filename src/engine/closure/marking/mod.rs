//! States as markings of the model's [net](super::net), so that a step costs only what it changes.
//!
//! Each place belongs to one of four sides, or to the *context*, which is for those that seldom change. A
//! *quarter* is the tokens of one side together with the context. It is stored once, with its moves, and a
//! state is the ids of its four quarters. This is tree compression (Laarman, van de Pol and Weber, 2011).

mod collect;
mod halves;
mod labels;
mod mapping;
mod moves;
mod owners;
mod packing;
mod partition;
mod pilot;
mod portable;
mod projection;
mod quarters;
mod representatives;
mod sides;
mod successors;
mod usage;
mod views;

pub(super) use pilot::Pilot;

use super::comparison::Candidate;
use super::net::{Net, ROOT};
use super::{Closures, Id, Layout};
use crate::base::budget::Budget;
use crate::base::cache::{Cache, IdCache};
use crate::calculus::term::{Bag, Part, ProgressMeasure, Summary};
use crate::engine::step::Step;
use crate::engine::storage::{Directory, IdBlock, Interner, shards_for};
use crate::engine::{Codec, Engine, Purpose, State, StateSpace, Successors};
use halves::HalfMoves;
use packing::{Code, NUMBERED, Numbers, Pair, Quarters};
use quarters::{CONTEXT, EMPTY, Edit, NO_EDIT, Quarter};
use representatives::{Recogniser, Representatives};
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// One thread's handle on the markings.
pub(super) struct Markings {
    net: Net,
    shared: Arc<Shared>,
    own: Caches,
    /// Halves below this have numbers. No collection frees those, so a bounded search has none.
    numbered: u32,
}

struct Shared {
    /// By side. A context is stored like a quarter.
    quarters: [Interner<Quarter<'static>>; 5],
    numbers: [Numbers; 2],
    pairs: Interner<Pair>,
    /// On the left and on the right, by number.
    half_moves: [Directory<HalfMoves<'static>>; 2],
    edits: Interner<Edit<'static>>,
    /// If one state can have several markings.
    representatives: Option<Representatives>,
}

type Label = Option<Arc<Step>>;
type Tokens = Arc<[Part<Id>]>;

/// What one thread remembers of markings.
struct Caches {
    quarter_ids: [IdBlock; 5],
    pair_ids: IdBlock,
    edit_ids: IdBlock,
    /// For each side, a quarter and an edit, to the result.
    edited: [RefCell<Cache<u64, Code>>; 5],
    /// The same for a half.
    edited_halves: RefCell<Cache<(u64, u64), u32>>,
    /// How many states have been stepped.
    stepped: Cell<u32>,
    /// A quarter and a mapping, to the marking that the quarter becomes.
    images: RefCell<Cache<(u64, u64), Option<Quarters>>>,
    /// The same for a place.
    place_images: RefCell<Cache<(u64, u64), Option<Tokens>>>,
    recogniser: RefCell<Recogniser>,
    /// Those of the batch in hand.
    markings: RefCell<Successors>,
    /// By half.
    summaries: RefCell<Cache<u64, Summary>>,
    progress_measures: RefCell<Cache<u64, ProgressMeasure>>,
    /// A transition and the positions of the frames, to its label.
    labels: RefCell<Cache<(u64, u64), Label>>,
    /// A half or a quarter, and a view, to what that keeps of it.
    views: RefCell<Cache<u64, u32>>,
    /// The same for a place in a context.
    projections: RefCell<Cache<(u64, u64), projection::Image>>,
    sums: RefCell<projection::Sums>,
    /// The group of an ambient's inside, to its state.
    insides: RefCell<Cache<u64, State>>,
    /// A context, to the frames that it places.
    skeletons: RefCell<Cache<u64, Arc<views::Skeleton>>>,
    /// A half or a quarter, and a name, to whether that is one of its barbs.
    barbs: RefCell<Cache<u64, u64>>,
    /// For each side, a quarter to the digest of its places that decide who owns a state.
    owner_digests: RefCell<[IdCache<u32>; 4]>,
}

impl Caches {
    fn new(cache_bytes: usize) -> Self {
        // With the net's, the shares that any one search uses add up to five eighths at most.
        let bytes = cache_bytes / 64;
        Self {
            quarter_ids: Default::default(),
            pair_ids: IdBlock::default(),
            edit_ids: IdBlock::default(),
            edited: [4, 4, 4, 4, 1].map(|share| Cache::new(share * bytes).into()),
            edited_halves: Cache::new(bytes).into(),
            stepped: Cell::new(0),
            images: Cache::new(3 * bytes / 2).into(),
            place_images: Cache::new(bytes / 2).into(),
            recogniser: Recogniser::new(bytes).into(),
            markings: RefCell::default(),
            summaries: Cache::new(bytes / 2).into(),
            progress_measures: Cache::new(4 * bytes).into(),
            labels: Cache::new(bytes / 2).into(),
            views: Cache::new(3 * bytes).into(),
            sums: projection::Sums::new(3 * bytes).into(),
            projections: Cache::new(bytes).into(),
            skeletons: Cache::new(1 << 10).into(),
            insides: Cache::new(bytes).into(),
            barbs: Cache::new(bytes).into(),
            owner_digests: [0; 4].map(|_| IdCache::new(bytes / 2)).into(),
        }
    }
}

impl Markings {
    pub fn new(net: Net, purpose: Purpose) -> Self {
        let (threads, shards) = (net.terms.threads, shards_for(net.terms.threads));
        let shared = Shared {
            quarters: [0; 5].map(|_| Interner::new(shards, 1, [])),
            numbers: Default::default(),
            half_moves: [Directory::new(), Directory::new()],
            pairs: Interner::new(shards, NUMBERED, []),
            edits: Interner::new(shards, NO_EDIT + 1, []),
            representatives: net
                .plan
                .is_ambiguous()
                .then(|| Representatives::new(&net, threads, shards)),
        };
        let markings = Self::on(
            net,
            shared.into(),
            if purpose == Purpose::BoundedSearch { 0 } else { NUMBERED },
        );
        assert_eq!(
            [CONTEXT, 0, 1, 2, 3].map(|side| markings.intern_quarter(side, EMPTY, &[])),
            [EMPTY; 5]
        );
        markings
    }

    fn on(net: Net, shared: Arc<Shared>, numbered: u32) -> Self {
        Self { own: Caches::new(net.terms.cache_bytes), net, shared, numbered }
    }

    fn share_with(&self, terms: Closures) -> Self {
        Self::on(self.net.share_with(terms), self.shared.clone(), self.numbered)
    }

    /// The local names in `process` must be pinned ones.
    fn state_of(&self, process: &[Part<Id>]) -> State {
        let mut marking =
            [self.pack(self.with_tokens([EMPTY; 4], &self.net.marking(process), |_| None))];
        self.represent_all(&mut marking);
        marking[0]
    }
}

impl Codec for Markings {
    type Terms = Closures;

    fn terms(&self) -> &Closures {
        &self.net.terms
    }

    fn state(&self, process: Bag<Closures>) -> State {
        self.state_of(&process)
    }

    fn process(&self, state: State) -> Bag<Closures> {
        self.net.process(self.tokens(state))
    }

    fn bytes_of(&self, state: State) -> usize {
        self.terms().process_bytes(&self.process(state))
    }
}

impl Layout for Markings {
    fn open_process(&self, state: State) -> Bag<Closures> {
        self.net.fold(self.tokens(state), ROOT)
    }

    fn halves(&self, state: State) -> Option<[State; 2]> {
        let quarters = self.unpack(state);
        let skeleton = self.skeleton(self.context_of(quarters));
        let used = SmallVec::<[_; 4]>::from_iter(
            (0..4).filter(|&side| quarters[side] != skeleton.bare[side]),
        );
        (used.len() > 1 && skeleton.is_complete).then(|| {
            let emptied = |sides: &[usize]| {
                let mut piece = quarters;
                sides.iter().for_each(|&side| piece[side] = skeleton.bare[side]);
                self.repack(state, quarters, piece)
            };
            <[_; 2]>::from(used.split_at(used.len() / 2)).map(emptied)
        })
    }
}

impl Candidate for Markings {
    fn with_caches(&self, bytes: usize) -> Box<dyn Layout> {
        Box::new(self.share_with(self.net.terms.share_with_caches(bytes)))
    }

    fn hashes_states(&self) -> bool {
        self.shared.representatives.is_some() && self.anchors().is_none()
    }
}

impl StateSpace for Markings {
    fn budget(&self) -> &Arc<Budget> {
        &self.net.terms.budget
    }

    fn fork_under(&self, budget: Arc<Budget>) -> Box<dyn Engine> {
        Box::new(self.share_with(self.net.terms.share_under(budget)))
    }

    #[inline]
    fn successors(&self, state: State, out: &mut Vec<State>) {
        let start = out.len();
        self.step_to_markings(state, out);
        if !self.represent_all(&mut out[start..]) {
            crate::engine::state::dedup_from(out, start);
        }
    }

    /// The markings of a whole batch are looked up together, so that their cache misses overlap.
    fn expand(&self, batch: &[State], out: &mut Successors) {
        let Some(table) = &self.shared.representatives else {
            return batch
                .iter()
                .for_each(|&state| out.add(|states| self.step_to_markings(state, states)));
        };
        // A stop must leave no marking in `out` that has not been looked up.
        let markings = &mut *self.own.markings.borrow_mut();
        markings.clear();
        batch.iter().for_each(|&state| markings.add(|states| self.step_to_markings(state, states)));
        if self.represent_in(table, &mut markings.states) && out.degrees.is_empty() {
            return std::mem::swap(markings, out);
        }
        for list in markings.lists() {
            out.add(|states| {
                states.extend_from_slice(list);
                crate::engine::state::dedup_from(states, states.len() - list.len());
            });
        }
    }
}
