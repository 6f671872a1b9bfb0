//! Which marking stands for a state, where pinned names can spell it in several ways.
//!
//! A marking is looked up as it is, and then by its symmetry-invariant hash. The first that is met with a
//! hash says which colour of name gets which pin, and any later one is respelt to suit. Where colours do not
//! tell the names apart, normal forms decide, and the first marking with each stands for it.

use super::Markings;
use super::quarters::{CONTEXT, EMPTY};
use crate::base::cache::Cache;
use crate::calculus::term::Terms;
use crate::engine::closure::net::Place;
use crate::engine::closure::net::respelling::Permutation;
use crate::engine::closure::net::symmetry::Hasher;
use crate::engine::storage::{Cursor, Id, Strings, Visited, each_bit, pair_key};
use crate::engine::{Codec, Observe, State};
use crossbeam::epoch::{self, Guard};
use dashmap::DashMap;
use indexmap::IndexMap;
use smallvec::SmallVec;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

pub(super) struct Representatives {
    all: Visited,
    /// The first marking with each symmetry-invariant hash.
    by_hash: Strings,
    /// Those that share their hash with another marking, by the group of their normal form.
    by_process: DashMap<Id, State, ahash::RandomState>,
}

impl Representatives {
    pub fn new(threads: usize, shards: usize) -> Self {
        Self {
            all: Visited::new(threads),
            by_hash: Strings::new(shards),
            by_process: DashMap::default(),
        }
    }
}

/// What one thread needs to find representatives.
pub(super) struct Recogniser {
    /// A marking, to the one that stands for its state.
    aliases: Cache<u64, State>,
    hasher: Hasher,
    /// The last context, and its share of the hash.
    context: (Id, Hasher),
    /// The permutations of the pins that have been needed. Nothing for one that does not suit the plan.
    permutations: IndexMap<Vec<u32>, Option<Arc<Permutation>>, ahash::RandomState>,
    cursor: Cursor,
}

impl Recogniser {
    pub fn new(cache_bytes: usize) -> Self {
        let (hasher, context, permutations, cursor) = Default::default();
        Self { aliases: Cache::new(cache_bytes), hasher, context, permutations, cursor }
    }
}

impl Markings {
    /// Replaces each marking by the one that stands for its state. Says whether each was that one.
    #[inline(always)]
    pub(super) fn represent_all(&self, markings: &mut [State]) -> bool {
        self.shared.representatives.as_ref().is_none_or(|table| self.look_up(table, markings))
    }

    #[inline(never)]
    fn look_up(&self, table: &Representatives, markings: &mut [State]) -> bool {
        let (guard, mut is_unchanged, mut unknown) =
            (&epoch::pin(), true, SmallVec::<[_; 64]>::new());
        for chunk in markings.chunks_mut(64) {
            table.all.prefetch(chunk, guard);
            for index in each_bit(table.all.maybe_absent(chunk, guard)).map(|index| index as usize)
            {
                let (marking, key) = (chunk[index], chunk[index].key());
                let alias = self.own.recogniser.borrow().aliases.get(key, key).copied();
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
        // Such a `!` can absorb a part with a pinned name, which only the normal form shows.
        if self.net.terms.may_replicate() && self.marking_summary(marking).replicates_restriction()
        {
            return self.digest(marking);
        }
        let Recogniser { hasher, context, .. } = &mut *self.own.recogniser.borrow_mut();
        let (net, members, own_context) =
            (&self.net, self.members(self.unpack(marking)), self.context_of(self.unpack(marking)));
        if context.0 != own_context {
            context.0 = 0;
            context.1.start(net);
            context.1.add(net, members[CONTEXT]);
            context.0 = own_context;
        }
        hasher.continue_from(&context.1);
        members[..CONTEXT].iter().for_each(|members| hasher.add(net, members));
        hasher.finish(net)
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
        let has_hash = |words: &[AtomicU32]| {
            stored(words) == marking || self.symmetry_hash(stored(words)) == hash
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
        } else if let Some(respelt) = self.spelt_like(marking, first) {
            respelt
        } else {
            // The first is entered first, so no later marking can take its place.
            let enter = |marking| {
                let process = self.net.terms.group(&self.process(marking));
                *table.by_process.entry(process).or_insert(marking)
            };
            enter(first);
            enter(marking)
        };
        table.all.add(found, guard);
        if found != marking {
            recogniser.borrow_mut().aliases.put(key, key, found);
        }
        found
    }

    /// The marking of the same state in which each pin has the colour that it has in `model`. Nothing unless
    /// there is just one name of each such colour, which does not depend on the spelling.
    fn spelt_like(&self, marking: State, model: State) -> Option<State> {
        let (net, recogniser) = (&self.net, &self.own.recogniser);
        if [marking, model].iter().any(|&one| self.marking_summary(one).replicates_restriction()) {
            return None;
        }
        self.symmetry_hash(model);
        let wanted = recogniser.borrow().hasher.colours.clone();
        self.symmetry_hash(marking);
        let pins = recogniser.borrow().hasher.pins_for(&wanted)?;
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

    /// `pins` has the new index of each. Nothing if the plan treats them differently.
    fn permuted(&self, marking: State, pins: Vec<u32>) -> Option<State> {
        /// No frame has this number, so these mappings differ from those that open one.
        const PERMUTATION: u32 = u32::MAX;
        if pins.is_sorted() {
            return Some(marking);
        }
        let (number, permutation) = {
            let known = &mut self.own.recogniser.borrow_mut().permutations;
            let entry = known.entry(pins);
            (
                entry.index() as u32,
                entry
                    .or_insert_with_key(|pins| Permutation::of(&self.net, pins).map(Arc::new))
                    .clone()?,
            )
        };
        let image = |place| Some(permutation.image(&self.net, place));
        Some(self.pack(self.mapped(self.unpack(marking), pair_key(PERMUTATION, number), &image)?))
    }
}
