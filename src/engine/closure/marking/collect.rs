//! Garbage collection: the live places and quarters move to a fresh store, and keep their ids.

use super::super::collect::Live;
use super::super::net::Net;
use super::super::terms::parts_hash;
use super::super::whole::group_of;
use super::packing::{Code, NUMBERED, Pair};
use super::quarters::{CONTEXT, EMPTY, NO_EDIT, Quarter};
use super::{Caches, Markings, Shared};
use crate::base::cache::remembered;
use crate::calculus::term::summary::mix;
use crate::calculus::term::{Part, ProgressMeasure};
use crate::engine::portable::Half;
use crate::engine::storage::{Directory, Id, IdSet, Interner, Link, pair_key, shards_for};
use crate::engine::{Collect, Collected, Roots, State};
use smallvec::SmallVec;

/// So many of the first places are never freed, or they would lose the sides that the pilot gave them.
const KEPT_PLACES: Id = 256;

struct LiveMarkings {
    terms: Live,
    places: IdSet,
    quarters: [IdSet; 5],
    pairs: IdSet,
}

impl LiveMarkings {
    fn add(&mut self, markings: &Markings, state: State) {
        if !state.is_pair() {
            return self.terms.add_term(&markings.net.terms, group_of(state));
        }
        for large in state.0.into_iter().filter_map(|half| Half::codes(half).err()) {
            self.terms.bytes += size_of::<Pair>() * usize::from(self.pairs.insert(large));
        }
        (0..)
            .zip(markings.unpack(state))
            .for_each(|(side, code)| self.add_quarter(markings, side, code));
    }

    fn add_quarter(&mut self, markings: &Markings, side: usize, code: Code) {
        if !self.quarters[side].insert(Half::number(code)) {
            return;
        }
        let (net, quarter) = (&markings.net, markings.quarter(side, code));
        self.terms.bytes += size_of::<Quarter>() + size_of_val(quarter.members);
        quarter.members.iter().for_each(|member| self.add_place(net, member.prime));
        self.add_quarter(markings, CONTEXT, quarter.context);
    }

    fn add_place(&mut self, net: &Net, id: Id) {
        if self.places.insert(id) {
            self.terms.bytes += size_of_val(net.node(id));
            net.place(id).prime().inspect(|&prime| self.terms.add_term(&net.terms, prime));
        }
    }

    fn copy(&self, markings: &Markings) -> Shared {
        let (arena, shards) = (&markings.net.terms.arena, shards_for(markings.net.terms.threads));
        let quarters = std::array::from_fn(|side| {
            let quarters = Interner::<Quarter>::new(shards, 1, self.quarters[side].ascending());
            for id in self.quarters[side].ascending() {
                let old = markings.quarter(side, Half::code(id));
                quarters.restore(parts_hash(old.context.into(), old.members), id, arena, |arena| {
                    arena.alloc(Quarter {
                        members: arena.alloc_slice(old.members),
                        moves: Link::empty(),
                        ..*old
                    })
                });
            }
            quarters
        });
        let pairs = Interner::<Pair>::new(shards, NUMBERED, self.pairs.ascending());
        for id in self.pairs.ascending() {
            let pair = *markings.shared.pairs.directory.get(id);
            pairs.restore(mix(pair_key(pair[0], pair[1])), id, arena, |arena| arena.alloc(pair));
        }
        Shared {
            half_moves: [Directory::new(), Directory::new()],
            quarters,
            numbers: Default::default(),
            pairs,
            edits: Interner::new(shards, NO_EDIT + 1, []),
            representatives: None,
        }
    }
}

impl Markings {
    #[inline]
    fn quarter_progress(&self, side: usize, code: Code) -> ProgressMeasure {
        remembered(&self.own.progress_measures, pair_key(code, side as u32), || {
            let quarter = self.quarter(side, code);
            let part =
                |one: &Part<Id>| Some(Part { prime: self.net.place(one.prime).prime()?, ..*one });
            let parts = SmallVec::<[_; 16]>::from_iter(quarter.members.iter().filter_map(part));
            let own = ProgressMeasure::of_bag(&self.net.terms, &parts);
            if side == 0 {
                own.with(self.quarter_progress(CONTEXT, quarter.context), 1)
            } else {
                own
            }
        })
    }
}

impl Collect for Markings {
    fn progress(&self, state: State) -> ProgressMeasure {
        let [left, right] = [0, 1].map(|half| {
            self.of_half(&self.own.progress_measures, (half, state), 0, |[first, second]| {
                self.quarter_progress(2 * half, first)
                    .with(self.quarter_progress(2 * half + 1, second), 1)
            })
        });
        left.with(right, 1)
    }

    fn collect(&mut self, roots: Roots) -> Collected {
        let (places, quarters, pairs) = Default::default();
        let mut live =
            LiveMarkings { terms: self.net.terms.always_live(), places, quarters, pairs };
        live.add(self, self.pack([EMPTY; 4]));
        let first_places = self.net.place_ids().into_iter().filter(|&id| id <= KEPT_PLACES);
        first_places.for_each(|id| live.add_place(&self.net, id));
        let collected = roots.mark(live.terms.bytes, |state| {
            live.add(self, state);
            live.terms.bytes
        });
        self.own = Caches::new(self.net.terms.cache_bytes);
        self.net.keep_only(&Vec::from_iter(live.places.ascending()), &live.terms);
        self.shared = live.copy(self).into();
        collected
    }
}
