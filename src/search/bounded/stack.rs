//! All that a bounded search holds, within its ration of memory.
//!
//! Every live state is here, so this is also the root set for collecting terms.

use super::batch::Batch;
use super::evidence::{Evidence, Meter};
use super::frontier::Frontier;
use super::pile::{Cursor, Pile};
use super::ration::{Allowance, Ration};
use super::table::Table;
use crate::base::hardware::release_freed_memory;
use crate::base::threads::Threads;
use crate::engine::Engine;
use std::iter::empty;

/// Says whether a search has any use for a state.
pub(crate) type Filter<'a, E> = &'a (dyn Fn(&E, &<E as Engine>::State) -> bool + Sync);

/// The owner of the engine and the stack, which a visit may use for a search of its own.
pub(crate) trait Host<'a>: Sized {
    type Engine: Engine;
    fn equipment(&mut self) -> (&mut Self::Engine, &mut BatchStack<'a, Self::Engine>);

    /// Whether the search in hand goes no further from some states. To ask of one may start another search.
    fn has_fence(&self) -> bool {
        false
    }

    fn stops_at(&mut self, _: &State<'a, Self>) -> bool {
        false
    }
}

pub(crate) type State<'a, H> = <<H as Host<'a>>::Engine as Engine>::State;

/// Says whether a state is the one sought.
pub(super) type Test<'t, 'a, H> = &'t mut dyn FnMut(&mut H, &State<'a, H>) -> bool;

/// A position in the stack.
#[derive(Clone, Copy)]
pub(super) struct Slot(usize);

/// Some states that stay valid until this is handed to [`BatchStack::unpin`].
#[must_use]
pub(crate) struct Pinned {
    first: usize,
}

pub(crate) struct BatchStack<'a, E: Engine> {
    batches: Vec<Batch<E::State>>,
    in_batches: usize,
    /// The states that each batch has set room aside for.
    claims: Vec<usize>,
    claimed: usize,
    pub(super) frontier: Frontier<E::State>,
    /// What the searches that go by no batches hold. Each has a stretch above those around it.
    pub(super) trail: Vec<E::State>,
    /// The states that are being evaluated, or are output.
    pins: Vec<E::State>,
    pub(super) table: Option<Table<E::State>>,
    fixed_batch: Option<usize>,
    ration: Ration,
    pub collections: u64,
    pub(super) threads: &'a Threads,
    pub(super) helpers: Vec<E>,
    pub(super) meter: &'a Meter,
    pub(super) steps: u64,
    most_held: usize,
    most_batches: usize,
}

impl<'a, E: Engine> BatchStack<'a, E> {
    pub fn for_counting(
        engine: &E,
        allowance: Allowance,
        threads: &'a Threads,
        meter: &'a Meter,
    ) -> Self {
        Self::new(engine, allowance, false, threads, meter)
    }

    pub fn for_checking(
        engine: &E,
        allowance: Allowance,
        threads: &'a Threads,
        meter: &'a Meter,
    ) -> Self {
        Self::new(engine, allowance, allowance.batch.is_none(), threads, meter)
    }

    fn new(
        engine: &E,
        allowance: Allowance,
        has_table: bool,
        threads: &'a Threads,
        meter: &'a Meter,
    ) -> Self {
        let compiled_bytes = engine.shared_bytes().unwrap_or(0);
        let ration = Ration::new(allowance, has_table, size_of::<E::State>(), compiled_bytes);
        Self {
            batches: Vec::new(),
            in_batches: 0,
            claims: Vec::new(),
            claimed: 0,
            frontier: Frontier::default(),
            trail: Vec::new(),
            pins: Vec::new(),
            table: has_table
                .then(|| Table::new(ration.table_bytes / Table::<E::State>::ENTRY_BYTES)),
            fixed_batch: allowance.batch,
            ration,
            collections: 0,
            threads,
            helpers: Vec::new(),
            meter,
            steps: 0,
            most_held: 0,
            most_batches: 1,
        }
    }

    pub fn evidence(&self) -> Evidence {
        let (max_states_held, recursion_depth) = (self.most_held as u64, self.most_batches as u64);
        Evidence { fitted: false, max_states_held, recursion_depth, ..self.meter.evidence() }
    }

    /// Drops all that is held but the table, and keeps `start`.
    pub fn restart_from(&mut self, start: E::State) {
        self.close(Slot(0));
        (self.frontier, self.trail, self.pins) = (Frontier::default(), Vec::new(), vec![start]);
    }

    /// Keeps a state valid for as long as those that are pinned now.
    pub(super) fn keep(&mut self, state: E::State) {
        self.pins.push(state);
    }

    pub fn pin(&mut self, states: impl IntoIterator<Item = E::State>) -> Pinned {
        let first = self.pins.len();
        self.pins.extend(states);
        Pinned { first }
    }

    pub fn unpin(&mut self, pinned: Pinned) {
        self.pins.truncate(pinned.first);
    }

    pub fn has_table(&self) -> bool {
        self.table.is_some()
    }

    #[inline]
    pub(super) fn recall(&mut self, question: u64, state: &E::State) -> Option<bool> {
        self.table.as_mut()?.get(question, state)
    }

    #[inline]
    pub(super) fn record(
        &mut self,
        question: u64,
        state: E::State,
        holds: bool,
        steps_before: u64,
    ) {
        if let Some(table) = &mut self.table {
            table.put(question, state, holds, self.steps - steps_before);
        }
    }

    /// Whether each batch is one state, as in Savitch's proof.
    pub(super) fn is_textbook(&self) -> bool {
        self.fixed_batch == Some(1)
    }

    pub(super) fn batch(&self, Slot(slot): Slot) -> &Batch<E::State> {
        &self.batches[slot]
    }

    pub(super) fn states(&self, slot: Slot) -> &[E::State] {
        self.batch(slot).states()
    }

    /// Where the next batch will be opened.
    pub(super) fn next_slot(&self) -> Slot {
        Slot(self.batches.len())
    }

    /// How many states fit in all.
    pub(super) fn room(&self) -> usize {
        self.ration.room
    }

    /// The size for a set of states that may take so many hundredths of the room that is left.
    pub(super) fn capacity(&self, hundredths: usize) -> usize {
        let left = self.room().saturating_sub(self.claimed + self.trail.len());
        // The room may have shrunk below what is held, and that must not starve the levels above.
        let least = self.room() / 32 / (self.batches.len() + 1);
        self.fixed_batch.unwrap_or((left * hundredths / 100).max(least)).max(1)
    }

    /// A new batch on top, for the states from a cursor on.
    pub(super) fn open(&mut self, from: Option<Cursor<E::State>>, capacity: usize) -> Slot {
        self.push(Batch::new(Pile::default(), from, capacity))
    }

    /// A finished batch on top, with all of these states.
    pub(super) fn hold(&mut self, engine: &E, pile: Pile<E::State>) -> Slot {
        let slot = self.push(Batch::new(pile, None, usize::MAX));
        self.finish(engine, slot);
        slot
    }

    fn push(&mut self, batch: Batch<E::State>) -> Slot {
        self.in_batches += batch.pile.len();
        self.batches.push(batch);
        self.claims.push(0);
        self.most_batches = self.most_batches.max(self.batches.len());
        Slot(self.batches.len() - 1)
    }

    /// Sets room aside for a batch that will be filled while others come and go above it.
    pub(super) fn reserve(&mut self, Slot(slot): Slot) {
        self.claim(slot, self.batches[slot].capacity.min(self.room()));
    }

    fn claim(&mut self, slot: usize, states: usize) {
        self.claimed = self.claimed - std::mem::replace(&mut self.claims[slot], states) + states;
    }

    #[inline]
    pub(super) fn offer(&mut self, engine: &E, Slot(slot): Slot, state: E::State) {
        let before = self.batches[slot].pile.len();
        let is_due = self.batches[slot].offer(engine, state);
        self.in_batches += self.batches[slot].pile.len() - before;
        if is_due {
            self.compact(engine, slot);
        }
    }

    fn compact(&mut self, engine: &E, slot: usize) {
        self.note_held();
        self.in_batches -= self.batches[slot].pile.len();
        self.batches[slot].compact(engine, self.threads);
        self.in_batches += self.batches[slot].pile.len();
    }

    pub(super) fn finish(&mut self, engine: &E, Slot(slot): Slot) {
        self.compact(engine, slot);
        self.batches[slot].pile.seal();
        self.claim(slot, self.batches[slot].pile.len());
    }

    /// Drops the batch `slot` and all above it.
    pub(super) fn close(&mut self, Slot(slot): Slot) {
        self.in_batches -= self.batches.drain(slot..).map(|batch| batch.pile.len()).sum::<usize>();
        self.claimed -= self.claims.drain(slot..).sum::<usize>();
    }

    /// Puts the top batch in place of the one at `slot`.
    pub(super) fn lower(&mut self, Slot(slot): Slot) {
        let top = self.batches.len() - 1;
        self.batches.swap(slot, top);
        self.claims.swap(slot, top);
        self.close(Slot(slot + 1));
    }

    /// Gives how many states the searches hold, apart from the table's.
    #[inline]
    fn note_held(&mut self) -> usize {
        let held = self.in_batches + self.frontier.len() + self.trail.len();
        self.most_held = self.most_held.max(held + self.table.as_ref().map_or(0, Table::len));
        held
    }

    /// Collects the terms if they have filled their share. States that are not held here become invalid.
    #[inline]
    pub fn tidy(&mut self, engine: &mut E) {
        let (held, table_bytes) =
            (self.note_held() + self.pins.len(), self.table.as_ref().map_or(0, Table::bytes));
        let room = self.room();
        match engine.shared_bytes() {
            Some(heap) if self.ration.is_collection_due(heap, held, table_bytes) => {
                self.collect(engine, held, table_bytes)
            }
            Some(_) => {}
            None => self.ration.note_owner(self.meter.largest_state_bytes() as usize),
        }
        if self.room() < room {
            self.shrink(engine, room);
        }
    }

    #[cold]
    fn collect(&mut self, engine: &mut E, held: usize, table_bytes: usize) {
        self.helpers.clear();
        let roots = self.batches.iter().flat_map(Batch::roots).chain(self.frontier.roots());
        let roots = roots.chain(&self.trail).chain(&self.pins);
        let (most_bytes, mut needed) = (self.ration.most_kept(held, table_bytes), 0);
        let collect = |wishes: &mut dyn Iterator<Item = &E::State>| {
            let collected = engine.collect(roots, wishes, most_bytes);
            needed = collected.needed_bytes;
            collected.wishes_kept
        };
        match &mut self.table {
            Some(table) => table.keep_richest(collect),
            None => _ = collect(&mut empty()),
        }
        self.threads.on_each(release_freed_memory);
        self.collections += 1;
        self.ration.note_collection(held, needed, engine.shared_bytes().unwrap_or(0));
    }

    /// States cost more than was thought, so there is less room than `before`.
    #[cold]
    fn shrink(&mut self, engine: &E, before: usize) {
        let share = self.room() as f64 / before as f64;
        for slot in 0..if self.fixed_batch.is_none() { self.batches.len() } else { 0 } {
            let batch = &mut self.batches[slot];
            batch.capacity = ((batch.capacity as f64 * share) as usize).max(1);
            let most = batch.pile.len().max(batch.capacity);
            self.claim(slot, self.claims[slot].min(most));
        }
        if let (Some(table), None) = (&mut self.table, engine.shared_bytes()) {
            table.limit(self.ration.room);
        }
    }
}
