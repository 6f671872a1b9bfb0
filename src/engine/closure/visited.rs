//! The set of visited states: eight bytes a slot, with no loss.

use super::table::{SEALED, Table};
use super::{State, StateSet};
use crate::base::budget::Budget;
use crossbeam::epoch::{self, Guard};

pub(crate) struct Visited(Table);

/// A state's two ids under a bijection, so that one word is both the hash and the exact key.
#[inline]
fn entry(state: State) -> u64 {
    let scramble = |key: u64| {
        let mixed = key.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ (mixed >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93)
    };
    // No id is 0, so no state has the key 0 or 1. The state that would be `SEALED` takes 1's place.
    match scramble(state.key()) {
        SEALED => scramble(1),
        entry => entry,
    }
}

/// As `Vec::retain`, but it does not branch on the answer.
#[inline(always)]
fn retain(batch: &mut Vec<State>, mut keep: impl FnMut(State) -> bool) {
    let (states, mut kept) = (batch.as_mut_slice(), 0);
    for index in 0..states.len() {
        let state = states[index];
        states[kept] = state;
        kept += usize::from(keep(state));
    }
    batch.truncate(kept);
}

impl Visited {
    #[inline(always)]
    fn add(&self, entry: u64, guard: &Guard) -> bool {
        self.0.find_or_insert(entry, guard, |found| found == entry, || entry).1
    }
}

impl StateSet<State> for Visited {
    fn new(threads: usize) -> Self {
        Self(Table::new(super::shards_for(threads)))
    }

    fn insert(&self, state: &State) -> bool {
        self.add(entry(*state), &epoch::pin())
    }

    fn contains(&self, state: &State) -> bool {
        self.0.contains(entry(*state), &epoch::pin())
    }

    fn keep_new(&self, batch: &mut Vec<State>) {
        let guard = &epoch::pin();
        // Most successors are old, and the first pass drops them without a mispredicted branch.
        retain(batch, |state| !self.0.glimpses(entry(state), guard));
        retain(batch, |state| self.add(entry(state), guard));
    }

    #[inline]
    fn prefetch(&self, state: &State) {
        self.0.prefetch(entry(*state));
    }

    fn count_outside(&self, other: &Self, budget: &Budget) -> u64 {
        let guard = &epoch::pin();
        let entries = self.0.entries(guard).inspect(|_| budget.poll());
        entries.filter(|&entry| !other.0.contains(entry, guard)).count() as u64
    }
}
