//! Which marking stands for a state, where pinned names or loose frames can spell it in several ways.
//!
//! A [regular](crate::engine::closure::net::anchors) marking stands for itself. Any other is looked up as it is, and then by its symmetry-invariant hash. The first that is met with a
//! hash says which colour of name gets which pin, and any later one is respelt to suit. Where colours do not
//! tell the names apart, normal forms decide, and the first marking with each stands for it.

use super::Markings;
use super::packing::Code;
use super::quarters::{CONTEXT, EMPTY};
use crate::base::bits::each_bit;
use crate::base::cache::{Cache, IdCache};
use crate::engine::closure::layout::Layout;
use crate::engine::closure::net::anchors::{Anchoring, Anchors, Regularity};
use crate::engine::closure::net::colours::hash_of;
use crate::engine::closure::net::copies::Copies;
use crate::engine::closure::net::respelling::Permutation;
use crate::engine::closure::net::symmetry::Hasher;
use crate::engine::closure::net::{Net, Place};
use crate::engine::portable::Half;
use crate::engine::storage::{Cursor, Id, Strings, Visited, pair_key};
use crate::engine::{Codec, State};
use crossbeam::epoch::{self, Guard};
use dashmap::{DashMap, DashSet};
use indexmap::IndexMap;
use smallvec::SmallVec;
use std::array::from_fn;
use std::cell::LazyCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Trying more ways to pair pins of one colour would cost more than a normal form does.
const MOST_MATCHINGS: usize = 24;

pub(super) struct Representatives {
    anchors: Option<Anchors>,
    all: Visited,
    /// The first marking with each symmetry-invariant hash.
    by_hash: Strings,
    /// Those that share their hash with another marking, by the group of their normal form.
    by_process: DashMap<Id, State, ahash::RandomState>,
    /// The first markings that are among those.
    entered: DashSet<State, ahash::RandomState>,
}

impl Representatives {
    pub fn new(net: &Net, threads: usize, shards: usize) -> Self {
        Self {
            anchors: Anchors::of(net),
            all: Visited::new(threads),
            by_hash: Strings::new(shards),
            by_process: DashMap::default(),
            entered: DashSet::default(),
        }
    }
}

/// What one thread needs to find representatives.
pub(super) struct Recogniser {
    /// A marking, to the one that stands for its state.
    aliases: Cache<u64, State>,
    /// A misspelt marking, to the regular one of its state if there is one.
    regular: Cache<u64, Option<State>>,
    /// By half, by quarter on each side, and by place.
    halves: [IdCache<Anchoring>; 2],
    quarters: [IdCache<Anchoring>; 5],
    places: IdCache<Anchoring>,
    hasher: Hasher,
    /// The marking whose colours the hasher has, and its hash.
    hashed: Option<(State, u64)>,
    /// The last context, and its share of the hash.
    context: (Id, Hasher),
    /// The permutations of the pins that have been needed. Nothing for one that does not suit the plan.
    permutations: IndexMap<Vec<u32>, Option<Arc<Permutation>>, ahash::RandomState>,
    /// The indices of the last two that had to be found.
    last_permutations: [usize; 2],
    cursor: Cursor,
}

impl Recogniser {
    pub fn new(cache_bytes: usize) -> Self {
        let (hasher, context, permutations, cursor) = Default::default();
        let cache = |_| IdCache::new(cache_bytes / 4);
        let (halves, quarters, places) = (from_fn(cache), from_fn(cache), cache(0));
        Self {
            aliases: Cache::new(cache_bytes),
            regular: Cache::new(cache_bytes),
            halves,
            quarters,
            places,
            hasher,
            hashed: None,
            context,
            permutations,
            last_permutations: [0; 2],
            cursor,
        }
    }
}

impl Markings {
    /// Replaces each marking by the one that stands for its state. Says whether each was that one.
    #[inline(always)]
    pub(super) fn represent_all(&self, markings: &mut [State]) -> bool {
        self.shared.representatives.as_ref().is_none_or(|table| self.represent_in(table, markings))
    }

    pub(super) fn represent_in(&self, table: &Representatives, markings: &mut [State]) -> bool {
        match table.anchors {
            Some(_) => self.are_known_regular(markings) || self.regularise(table, markings),
            None => self.look_up(table, markings),
        }
    }

    /// True only if all are regular. Where a state has just one marking, that one counts as regular.
    #[inline(always)]
    pub(super) fn are_known_regular(&self, markings: &[State]) -> bool {
        let Some(anchors) = self.anchors() else { return self.shared.representatives.is_none() };
        let [left, right] = &self.own.recogniser.borrow().halves;
        markings.iter().fold(true, |all, marking| {
            let halves = left.get(marking.0[0]).zip(right.get(marking.0[1]));
            all & halves.is_some_and(|(left, right)| {
                anchors.regularity(left.with(right)) == Regularity::Regular
            })
        })
    }

    #[inline(always)]
    pub(super) fn anchors(&self) -> Option<&Anchors> {
        self.shared.representatives.as_ref()?.anchors.as_ref()
    }

    /// The regular marking of the same state, if that has one.
    #[inline]
    pub(super) fn regular(&self, marking: State) -> Option<State> {
        let Some(anchors) = self.anchors() else {
            return self.shared.representatives.is_none().then_some(marking);
        };
        let recogniser = &mut *self.own.recogniser.borrow_mut();
        match anchors.regularity(self.anchoring(anchors, recogniser, marking)) {
            Regularity::Regular => Some(marking),
            Regularity::Irregular => None,
            Regularity::Misspelt => {
                let known = recogniser.regular.get(marking.key()).copied();
                known.unwrap_or_else(|| {
                    let tokens = anchors.regular_marking(&self.net, &self.process(marking));
                    let found =
                        tokens.map(|all| self.pack(self.with_tokens([EMPTY; 4], &all, |_| None)));
                    recogniser.regular.put(marking.key(), found);
                    found
                })
            }
        }
    }

    #[inline(never)]
    fn regularise(&self, table: &Representatives, markings: &mut [State]) -> bool {
        let (mut is_unchanged, mut irregular) = (true, SmallVec::<[usize; 64]>::new());
        for (index, marking) in markings.iter_mut().enumerate() {
            match self.regular(*marking) {
                Some(regular) => is_unchanged &= std::mem::replace(marking, regular) == regular,
                None => irregular.push(index),
            }
        }
        if !irregular.is_empty() {
            let mut found =
                SmallVec::<[_; 64]>::from_iter(irregular.iter().map(|&at| markings[at]));
            is_unchanged &= self.look_up(table, &mut found);
            irregular.into_iter().zip(found).for_each(|(index, state)| markings[index] = state);
        }
        is_unchanged
    }

    #[inline(always)]
    fn anchoring(&self, anchors: &Anchors, known: &mut Recogniser, marking: State) -> Anchoring {
        let Recogniser { halves, quarters, places, .. } = known;
        let [left, right] = [0, 1].map(|half| {
            halves[half].get_or(marking.0[half], || {
                let sides = (2 * half..).zip(self.unpack_half(half, marking.0[half]));
                let each =
                    sides.map(|side| self.quarter_anchoring(anchors, quarters, places, side));
                each.fold(Anchoring::default(), Anchoring::with)
            })
        });
        left.with(right)
    }

    /// That of the first side takes in its context.
    fn quarter_anchoring(
        &self,
        anchors: &Anchors,
        quarters: &mut [IdCache<Anchoring>; 5],
        places: &mut IdCache<Anchoring>,
        (side, code): (usize, Code),
    ) -> Anchoring {
        if let Some(known) = quarters[side].get(Half::number(code)) {
            return known;
        }
        let quarter = self.quarter(side, code);
        let context = (side == 0)
            .then(|| self.quarter_anchoring(anchors, quarters, places, (CONTEXT, quarter.context)));
        let members = quarter.members.iter().map(|member| member.prime);
        let members = members.map(|id| places.get_or(id, || anchors.in_place(&self.net, id)));
        quarters[side]
            .put(Half::number(code), members.fold(context.unwrap_or_default(), Anchoring::with))
    }

    /// For markings whose states have no regular one.
    #[inline(never)]
    fn look_up(&self, table: &Representatives, markings: &mut [State]) -> bool {
        let (guard, mut is_unchanged, mut unknown) =
            (&epoch::pin(), true, SmallVec::<[_; 64]>::new());
        for chunk in markings.chunks_mut(64) {
            for index in each_bit(table.all.maybe_absent(chunk, guard)).map(|index| index as usize)
            {
                let (marking, key) = (chunk[index], chunk[index].key());
                let alias = self.own.recogniser.borrow().aliases.get(key).copied();
                if let Some(alias) = alias {
                    (chunk[index], is_unchanged) = (alias, false);
                } else if !table.all.has(marking, guard) {
                    let repeated = unknown.iter().find(|&&(earlier, _)| chunk[earlier] == marking);
                    let hash =
                        repeated.map_or_else(|| self.symmetry_hash(marking), |&(_, hash)| hash);
                    table.by_hash.prefetch(hash);
                    unknown.push((index, hash));
                }
            }
            for (index, hash) in unknown.drain(..) {
                let found = self.represent(table, chunk[index], hash, guard);
                is_unchanged &= std::mem::replace(&mut chunk[index], found) == found;
            }
        }
        is_unchanged
    }

    /// A hash that depends on the state alone.
    pub(super) fn symmetry_hash(&self, marking: State) -> u64 {
        const CHECK_EVERY: u64 = 32;
        let Net { terms, .. } = &self.net;
        let hash = self.hash_of_places(marking).unwrap_or_else(|copies| {
            hash_of(terms, &copies.absorbed(&self.net, self.open_process(marking)))
        });
        debug_assert!(
            !hash.is_multiple_of(CHECK_EVERY) || hash == hash_of(terms, &self.process(marking))
        );
        hash
    }

    /// The same, unless there may be copies to absorb. It leaves the marking's colours in the hasher.
    fn hash_of_places(&self, marking: State) -> Result<u64, Copies> {
        let Recogniser { hasher, hashed, context, .. } = &mut *self.own.recogniser.borrow_mut();
        if let Some((_, hash)) = hashed.filter(|last| last.0 == marking) {
            return Ok(hash);
        }
        *hashed = None;
        let (net, quarters) = (&self.net, self.unpack(marking));
        let (members, own_context) = (self.members(quarters), self.context_of(quarters));
        if context.0 != own_context {
            context.0 = 0;
            context.1.start(net);
            context.1.add(net, members[CONTEXT]);
            context.0 = own_context;
        }
        let tokens = members[..CONTEXT].iter().map(|members| members.len()).sum::<usize>();
        net.terms.work().add(16 + (tokens + 2 * net.plan.frames().len()) as u64);
        hasher.continue_from(&context.1);
        members[..CONTEXT].iter().for_each(|members| hasher.add(net, members));
        hasher.finish(net).inspect(|&hash| *hashed = Some((marking, hash)))
    }

    fn represent(
        &self,
        table: &Representatives,
        marking: State,
        hash: u64,
        guard: &Guard,
    ) -> State {
        let (key, recogniser) = (marking.key(), &self.own.recogniser);
        let stored = |words: &[AtomicU32]| State([words[0].load(Relaxed), words[1].load(Relaxed)]);
        // One permutation is often needed again and again, and to try it is quicker than to find it from colours.
        let guess = LazyCell::new(|| {
            let [before, last] = recogniser.borrow().last_permutations;
            (before == last).then(|| self.permuted_by(marking, last))?
        });
        let has_hash = |words: &[AtomicU32]| {
            let other = stored(words);
            other == marking || *guess == Some(other) || self.symmetry_hash(other) == hash
        };
        let cursor = recogniser.borrow().cursor.clone();
        let first = table.by_hash.intern(
            &self.net.terms.writer(&cursor, guard),
            hash,
            &marking.0,
            has_hash,
        );
        recogniser.borrow_mut().cursor = cursor;
        let first = stored(table.by_hash.words(first));
        let found = if first == marking || table.all.has(marking, guard) {
            marking
        } else if *guess == Some(first) {
            first
        } else if let Some(respelt) = self.spelt_like(marking, first) {
            respelt
        } else {
            // The first is entered first, so no later marking can take its place.
            let enter = |marking| {
                let process = self.net.terms.group(&self.process(marking));
                *table.by_process.entry(process).or_insert(marking)
            };
            if !table.entered.contains(&first) {
                enter(first);
                table.entered.insert(first);
            }
            enter(marking)
        };
        table.all.add(found, guard);
        if found != marking {
            recogniser.borrow_mut().aliases.put(key, found);
        }
        found
    }

    /// The marking of the same state in which each pin has the colour that it has in `model`. That depends on the
    /// spelling unless just one name has each such colour. So otherwise it is `model` itself, or nothing.
    fn spelt_like(&self, marking: State, model: State) -> Option<State> {
        let (net, recogniser) = (&self.net, &self.own.recogniser);
        let colour = |state| {
            self.hash_of_places(state)
                .ok()
                .map(|_| recogniser.borrow_mut().hasher.colour_loose_frames(net))
        };
        colour(model)?;
        let wanted = recogniser.borrow().hasher.colours.clone();
        colour(marking)?;
        // A spelling does not settle which ambients are loose frames.
        let unique =
            (!net.plan.has_loose_frames()).then(|| recogniser.borrow().hasher.pins_for(&wanted));
        let Some(pins) = unique.flatten() else {
            let mut matchings = recogniser.borrow().hasher.matchings(&wanted).take(MOST_MATCHINGS);
            return matchings
                .any(|pins| self.permuted(marking, pins) == Some(model))
                .then_some(model);
        };
        let late = |state| {
            self.tokens(state).filter(|token| matches!(net.place(token.prime), Place::Pin { .. }))
        };
        let has_same_late = net.plan.pins.late.is_empty() || late(marking).eq(late(model));
        let permuted = pins.filter(|_| has_same_late).and_then(|pins| self.permuted(marking, pins));
        Some(permuted.unwrap_or_else(|| {
            let tokens = net.respelt(&self.process(marking), &wanted, late(model));
            self.pack(self.with_tokens([EMPTY; 4], &tokens, |_| None))
        }))
    }

    /// `pins` has the new index of each, and then of each loose frame. Nothing if the plan treats them differently.
    fn permuted(&self, marking: State, pins: Vec<u32>) -> Option<State> {
        if pins.is_sorted() {
            return Some(marking);
        }
        let number = {
            let known = &mut *self.own.recogniser.borrow_mut();
            let entry = known.permutations.entry(pins);
            known.last_permutations = [known.last_permutations[1], entry.index()];
            entry.or_insert_with_key(|pins| Permutation::of(&self.net, pins).map(Arc::new));
            known.last_permutations[1]
        };
        self.permuted_by(marking, number)
    }

    /// The same for the permutation with this index, if there is one.
    fn permuted_by(&self, marking: State, number: usize) -> Option<State> {
        /// No frame has this number, so these mappings differ from those that open one.
        const PERMUTATION: u32 = u32::MAX;
        let permutation = self.own.recogniser.borrow().permutations.get_index(number)?.1.clone()?;
        let (mapping, image) = (pair_key(PERMUTATION, number as u32), |place| {
            Some(permutation.image(&self.net, place))
        });
        Some(self.pack(self.mapped(self.unpack(marking), mapping, &image)?))
    }
}
