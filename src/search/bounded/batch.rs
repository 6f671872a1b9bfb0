//! A batch: the least few of all the states that are offered to it, from a cursor on.

use super::pile::{Cursor, Pile};
use crate::base::threads::Threads;
use crate::engine::Engine;

pub(super) struct Batch<S> {
    pub pile: Pile<S>,
    /// The states before this belong to earlier batches.
    from: Option<Cursor<S>>,
    /// The first that did not fit, where the next batch starts.
    pub until: Option<Cursor<S>>,
    pub capacity: usize,
}

impl<S: Clone + Default + Ord + Send> Batch<S> {
    pub fn new(pile: Pile<S>, from: Option<Cursor<S>>, capacity: usize) -> Self {
        Self { pile, from, until: None, capacity }
    }

    /// Says whether the batch is due for [`Batch::compact`].
    #[inline]
    pub fn offer(&mut self, engine: &impl Engine<State = S>, state: S) -> bool {
        self.from.as_ref().is_none_or(|from| !from.is_past(engine, &state))
            && self.until.as_ref().is_none_or(|until| until.is_past(engine, &state))
            && (self.pile.push(state) || is_overfull(self.pile.len(), self.capacity))
    }

    /// Drops duplicates, and what does not fit.
    pub fn compact(&mut self, engine: &impl Engine<State = S>, threads: &Threads) {
        self.pile.settle(threads);
        self.until = self.pile.cut(engine, self.capacity).or(self.until.take());
    }

    pub fn states(&self) -> &[S] {
        self.pile.distinct()
    }

    pub fn roots(&self) -> impl Iterator<Item = &S> {
        self.pile.iter().chain(self.from.iter().chain(&self.until).map(|cursor| &cursor.state))
    }
}

/// Some slack spares a full set from being compacted for each offer.
#[inline]
pub(super) fn is_overfull(states: usize, capacity: usize) -> bool {
    states > capacity.saturating_add(capacity / 4)
}
