//! All that bounded mode holds: a stack of batches, within a budget of memory.
//!
//! Every live state is in a batch or pinned here, so this is also the root set for collecting terms.

use super::batch::Batch;
use crate::base::hardware::release_freed_memory;
use crate::base::threads::Threads;
use crate::engine::Engine;
use crate::search::count::is_measured;
use rayon::prelude::*;
use std::ops::Index;

/// Says whether a search has any use for a state.
pub(crate) type Filter<'a, E> = &'a (dyn Fn(&E, &<E as Engine>::State) -> bool + Sync);

/// The memory that bounded mode plans for, unless it is given a figure.
pub(crate) const DEFAULT_MEMORY: u64 = 64 << 20;
/// Kept back for the program, its stacks and the allocator.
const RESERVE: usize = 14 << 20;
/// How the memory that is left after the caches is shared out, in hundredths. During a collection
/// the live terms are there twice, and the tables of both stores add a third.
const FOR_BATCHES: usize = 22;
const FOR_LIVE_TERMS: usize = 22;
const FOR_ALL_TERMS: usize = 36;
/// Where each state owns its terms, there is no store.
const FOR_OWNED_STATES: usize = 60;
const FIRST_MEASURE: usize = 2048;
const STATES_A_THREAD: usize = 512;

/// What a bounded run held and repeated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// The most states held at once.
    pub max_states_held: u64,
    /// The most batches held at once, which is the depth of the recursion.
    pub recursion_depth: u64,
    /// The size of the largest state measured: the first 64 expanded, and one in 1024 after them.
    pub largest_state_bytes: u64,
    /// How often the successors of a state were computed.
    pub steps: u64,
    /// How many of those steps repeated an earlier one. For a check, it is a lower bound.
    pub steps_recomputed: u64,
}

/// A position in the stack.
#[derive(Clone, Copy)]
pub(crate) struct Slot(usize);

/// Some states that stay valid until this is handed to [`BatchStack::unpin`].
#[must_use]
pub(crate) struct Pinned {
    first: usize,
}

pub(crate) struct BatchStack<'a, E: Engine> {
    batches: Vec<Batch<E::State>>,
    /// The states that each batch has set room aside for.
    claims: Vec<usize>,
    claimed: usize,
    held: usize,
    /// Live states outside the batches.
    pins: Vec<E::State>,
    fixed_batch: Option<usize>,
    memory: usize,
    /// How many states fit, by the latest measurement.
    room: usize,
    compiled_bytes: usize,
    collect_at: usize,
    /// A collection also shows what a state costs, so there is one whenever more are held than this.
    measure_at: usize,
    pub collections: u64,
    threads: &'a Threads,
    helpers: Vec<E>,
    successors: Vec<E::State>,
    pub evidence: Evidence,
}

impl<E: Engine> Index<Slot> for BatchStack<'_, E> {
    type Output = Batch<E::State>;

    fn index(&self, Slot(slot): Slot) -> &Self::Output {
        &self.batches[slot]
    }
}

impl<'a, E: Engine> BatchStack<'a, E> {
    pub fn new(engine: &E, memory: u64, fixed_batch: Option<usize>, threads: &'a Threads) -> Self {
        let compiled_bytes = engine.shared_bytes().unwrap_or(0);
        let memory = (memory as usize / 8 * 7).saturating_sub(RESERVE).max(1 << 16);
        Self {
            batches: Vec::new(),
            claims: Vec::new(),
            claimed: 0,
            held: 0,
            pins: Vec::new(),
            fixed_batch,
            memory,
            room: Self::states_in(memory / 100 * FOR_BATCHES, 0),
            compiled_bytes,
            collect_at: compiled_bytes + memory / 100 * FOR_ALL_TERMS,
            measure_at: FIRST_MEASURE,
            collections: 0,
            threads,
            helpers: Vec::new(),
            successors: Vec::new(),
            evidence: Evidence::default(),
        }
    }

    /// Drops all that is held, and keeps `start`.
    pub fn restart_from(&mut self, start: E::State) {
        self.close(Slot(0));
        self.pins = vec![start];
    }

    /// Keeps a state valid for as long as those that are pinned now.
    pub fn keep(&mut self, state: E::State) {
        self.pins.push(state);
    }

    pub fn pin(&mut self, states: impl Iterator<Item = E::State>) -> Pinned {
        let first = self.pins.len();
        self.pins.extend(states);
        Pinned { first }
    }

    pub fn unpin(&mut self, pinned: Pinned) {
        self.pins.truncate(pinned.first);
    }

    /// Whether each batch is one state, as in Savitch's proof.
    pub(super) fn is_textbook(&self) -> bool {
        self.fixed_batch == Some(1)
    }

    fn depth(&self) -> usize {
        self.batches.len()
    }

    /// Where the next batch will be opened.
    pub(super) fn next_slot(&self) -> Slot {
        Slot(self.depth())
    }

    /// A batch that is filling holds half as many again as it will keep.
    fn states_in(bytes: usize, owned_by_each: usize) -> usize {
        bytes * 2 / 3 / (size_of::<(u64, E::State)>() + owned_by_each)
    }

    /// A new batch on top, with a third of the room that is left.
    pub(super) fn open(&mut self, after: Option<u64>) -> Slot {
        self.open_for(after, self.room.saturating_sub(self.claimed) / 3)
    }

    /// A new batch with up to half of all the room, for when no other will be opened above it.
    pub(super) fn open_last(&mut self, after: Option<u64>) -> Slot {
        self.open_for(after, self.room.saturating_sub(self.claimed).min(self.room / 2))
    }

    fn open_for(&mut self, after: Option<u64>, states: usize) -> Slot {
        // The room may have shrunk below what is held, and that must not starve the levels above.
        let capacity =
            self.fixed_batch.unwrap_or(states.max(self.room / 32 / (self.depth() + 1))).max(1);
        self.batches.push(Batch::new(after, capacity));
        self.claims.push(0);
        self.evidence.recursion_depth = self.evidence.recursion_depth.max(self.depth() as u64);
        Slot(self.depth() - 1)
    }

    /// Sets room aside for a batch that will be filled while others come and go above it.
    pub(super) fn reserve(&mut self, Slot(slot): Slot) {
        self.claim(slot, self.batches[slot].capacity.min(self.memory));
    }

    fn claim(&mut self, slot: usize, states: usize) {
        self.claimed = self.claimed - std::mem::replace(&mut self.claims[slot], states) + states;
    }

    #[inline]
    pub(super) fn offer(&mut self, engine: &E, slot: Slot, state: E::State) {
        self.offer_ranked(slot, engine.rank(&state), state);
    }

    #[inline]
    fn offer_ranked(&mut self, Slot(slot): Slot, rank: u64, state: E::State) {
        let before = self.batches[slot].len();
        let due = self.batches[slot].offer(rank, state);
        self.held += self.batches[slot].len() - before;
        if due {
            self.compact(slot);
        }
    }

    fn compact(&mut self, slot: usize) {
        self.evidence.max_states_held = self.evidence.max_states_held.max(self.held as u64);
        self.held -= self.batches[slot].len();
        self.batches[slot].compact(|| self.threads.pool());
        self.held += self.batches[slot].len();
    }

    pub(super) fn finish(&mut self, Slot(slot): Slot) {
        self.compact(slot);
        self.batches[slot].release_slack();
        self.claim(slot, self.batches[slot].len());
    }

    /// Drops the batch `slot` and all above it.
    pub(super) fn close(&mut self, Slot(slot): Slot) {
        self.held -= self.batches.drain(slot..).map(|batch| batch.len()).sum::<usize>();
        self.claimed -= self.claims.drain(slot..).sum::<usize>();
    }

    /// Puts the top batch in place of the one at `slot`.
    pub(super) fn lower(&mut self, Slot(slot): Slot) {
        let top = self.depth() - 1;
        self.batches.swap(slot, top);
        self.claims.swap(slot, top);
        self.close(Slot(slot + 1));
    }

    /// Offers the successors of the batch `from` to the batch `into`.
    pub(super) fn expand(&mut self, engine: &mut E, from: Slot, into: Slot, useful: Filter<E>) {
        let mut done = 0;
        while done < self[from].len() {
            let threads = self.threads.count().min(self.memory >> 23).max(1);
            let left = self[from].len() - done;
            let is_light = self.room >= 16 * threads * STATES_A_THREAD;
            if left >= 2 * STATES_A_THREAD
                && threads > 1
                && is_light
                && self.threads.pool().is_some()
            {
                let count = left.min(threads * STATES_A_THREAD);
                self.expand_in_parallel(engine, from, done..done + count, into, useful);
                done += count;
            } else {
                let (state, mut successors) =
                    (self[from].state(done).clone(), std::mem::take(&mut self.successors));
                self.step(engine, &state, &mut successors);
                for next in successors.drain(..).filter(|next| useful(engine, next)) {
                    self.offer(engine, into, next);
                }
                self.successors = successors;
                done += 1;
            }
            self.tidy(engine);
        }
    }

    fn expand_in_parallel(
        &mut self,
        engine: &E,
        from: Slot,
        range: std::ops::Range<usize>,
        into: Slot,
        useful: Filter<E>,
    ) {
        let first = self[from].state(range.start).clone();
        self.measure(engine, &first);
        self.evidence.steps += range.len() as u64;
        let wanted = range.len().div_ceil(STATES_A_THREAD).max(self.helpers.len());
        self.helpers.resize_with(wanted, || engine.fork());
        let shares = self.batches[from.0].entries()[range].par_chunks(STATES_A_THREAD);
        let expand = |(share, helper): (&[(u64, E::State)], &mut E)| {
            let mut successors = Vec::new();
            for chunk in share.chunks(32) {
                helper.prefetch(chunk.iter().map(|(_, state)| state));
                chunk.iter().for_each(|(_, state)| helper.successors(state, &mut successors));
            }
            successors.retain(|next| useful(helper, next));
            successors.into_iter().map(|next| (helper.rank(&next), next)).collect()
        };
        let pool = self.threads.pool().expect("the caller has seen the pool");
        let found: Vec<Vec<_>> =
            pool.install(|| shares.zip(&mut self.helpers).map(expand).collect());
        found.into_iter().flatten().for_each(|(rank, next)| self.offer_ranked(into, rank, next));
    }

    /// Appends the successors of `state`, and keeps the evidence.
    pub(super) fn step(&mut self, engine: &E, state: &E::State, successors: &mut Vec<E::State>) {
        engine.budget().poll();
        if is_measured(self.evidence.steps) {
            self.measure(engine, state);
        }
        self.evidence.steps += 1;
        engine.successors(state, successors);
    }

    fn measure(&mut self, engine: &E, state: &E::State) {
        let bytes = engine.state_bytes(state);
        self.evidence.largest_state_bytes = self.evidence.largest_state_bytes.max(bytes as u64);
        if engine.shared_bytes().is_none() {
            self.set_room(
                self.room.min(Self::states_in(self.memory / 100 * FOR_OWNED_STATES, bytes * 5 / 4)),
            );
        }
    }

    /// Batches that are still filling shrink if states cost more than was thought.
    fn set_room(&mut self, room: usize) {
        if room < self.room && self.fixed_batch.is_none() {
            for slot in 0..self.depth() {
                let batch = &mut self.batches[slot];
                batch.capacity =
                    ((batch.capacity as f64 * room as f64 / self.room as f64) as usize).max(1);
                let most = batch.len().max(batch.capacity);
                self.claim(slot, self.claims[slot].min(most));
            }
        }
        self.room = room;
    }

    /// Collects the terms if they have filled their share. States that are not held here become invalid.
    #[inline]
    pub fn tidy(&mut self, engine: &mut E) {
        if engine
            .shared_bytes()
            .is_some_and(|bytes| bytes > self.collect_at || self.held > self.measure_at)
        {
            self.collect(engine);
        }
    }

    #[cold]
    fn collect(&mut self, engine: &mut E) {
        self.measure_at = self.measure_at.max(self.held / 2 * 3);
        self.helpers.clear();
        for slot in 0..self.depth() {
            if self.batches[slot].len() > self.batches[slot].distinct() {
                self.compact(slot);
            }
        }
        let held = self.batches.iter().flat_map(|batch| batch.entries()).map(|(_, state)| state);
        engine.collect(held.chain(&self.pins));
        release_freed_memory();
        self.collections += 1;
        let (all, share) =
            (engine.shared_bytes().unwrap_or(0), |hundredths| self.memory / 100 * hundredths);
        let live = all.saturating_sub(self.compiled_bytes);
        let for_all = share(FOR_ALL_TERMS).saturating_sub(self.compiled_bytes);
        self.collect_at = all + for_all.saturating_sub(live).max(live / 4).max(share(5));
        if self.held >= 64 {
            let fitting = self.held as f64 * share(FOR_LIVE_TERMS) as f64 / live.max(1) as f64;
            self.set_room(Self::states_in(share(FOR_BATCHES), 0).min(fitting as usize));
        }
    }
}
