//! An exact set of states, as a sparse matrix of bits with a row for each left half.
//!
//! Only the tiles of 4 by 4 bits that are in use are stored, each in one word with its position. Ids
//! are dense, so a state space that is nearly a product of its halves costs about a byte a state,
//! and any other at most a word and its share of empty slots.

use super::table::Table;
use super::{State, StateSet};
use crate::base::budget::Budget;
use crossbeam::epoch::{self, Guard};

const TILE: u64 = 0xffff;

pub(crate) struct Visited {
    tiles: Table<TILE>,
    /// The states whose ids are too high for a tile's position to fit beside it, two to a word.
    far: Table<0b110>,
}

/// A state's tile with its own bit set. The position is scrambled by a bijection, so it is both the
/// hash and the exact key.
#[inline(always)]
fn tile(state: State) -> Option<u64> {
    let State([left, right]) = state;
    let (position, bit) = match state.string() {
        Some(id) => (1 << 47 | u64::from(id >> 4), id & 15),
        None if (left | right) >> 25 != 0 => return None,
        None => (u64::from(left >> 2) << 23 | u64::from(right >> 2), (left & 3) << 2 | right & 3),
    };
    // Only the ids 0 and 0 would give an entry that the table reserves, and no half has that id.
    Some(((position ^ position >> 23) << 16).wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1 << bit)
}

#[cold]
fn far_tile(State([left, right]): State) -> u64 {
    let position = u64::from(left) << 30 | u64::from(right >> 1);
    ((position ^ position >> 30) << 3).wrapping_mul(0x9e37_79b9_7f4a_7c15) | 2 << (right & 1)
}

fn flags<const FLAGS: u64>(table: &Table<FLAGS>, tile: u64, guard: &Guard) -> u64 {
    table.find(tile, guard, |found| (found ^ tile) & !FLAGS == 0).map_or(0, |found| found & FLAGS)
}

fn count_outside<const FLAGS: u64>([own, other]: [&Table<FLAGS>; 2], budget: &Budget) -> u64 {
    let guard = &epoch::pin();
    let tiles = own.entries(guard).inspect(|_| budget.poll());
    tiles.map(|tile| u64::from((tile & FLAGS & !flags(other, tile, guard)).count_ones())).sum()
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
    pub(super) fn add(&self, state: State, guard: &Guard) -> bool {
        match tile(state) {
            Some(tile) => self.tiles.insert(tile, guard),
            None => self.far.insert(far_tile(state), guard),
        }
    }

    /// True only if the state is present, and nearly always then.
    #[inline(always)]
    pub(super) fn glimpses(&self, state: State, guard: &Guard) -> bool {
        tile(state).is_some_and(|tile| self.tiles.glimpses(tile, guard))
    }

    #[inline]
    pub(super) fn has(&self, state: State, guard: &Guard) -> bool {
        match tile(state) {
            Some(tile) => flags(&self.tiles, tile, guard) & tile != 0,
            None => flags(&self.far, far_tile(state), guard) & far_tile(state) != 0,
        }
    }
}

impl StateSet<State> for Visited {
    fn new(threads: usize) -> Self {
        Self { tiles: Table::new(super::shards_for(threads)), far: Table::new(threads * 4) }
    }

    fn insert(&self, state: &State) -> bool {
        self.add(*state, &epoch::pin())
    }

    fn contains(&self, state: &State) -> bool {
        self.has(*state, &epoch::pin())
    }

    fn keep_new(&self, batch: &mut Vec<State>) {
        let guard = &epoch::pin();
        if self.tiles.is_large(guard) {
            batch.iter().filter_map(|&state| tile(state)).for_each(|tile| self.tiles.prefetch(tile));
        }
        // Most successors are old, and the first pass drops them without a mispredicted branch.
        retain(batch, |state| !self.glimpses(state, guard));
        retain(batch, |state| self.add(state, guard));
    }

    fn count_outside(&self, other: &Self, budget: &Budget) -> u64 {
        count_outside([&self.tiles, &other.tiles], budget) + count_outside([&self.far, &other.far], budget)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn racing_threads_add_each_state_once_while_the_table_grows() {
        let visited = Visited::new(1);
        // Half of the rows have ids too high for a tile.
        let rows = || (1..=200).chain((1 << 30)..(1 << 30) + 200);
        let states = || rows().flat_map(|left| (1..=600).map(move |right| State([left, right])));
        let add_all = || states().filter(|state| visited.insert(state)).count();
        let new: usize = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..8).map(|_| scope.spawn(add_all)).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).sum()
        });
        assert_eq!(new, 400 * 600);
        assert_eq!(visited.count_outside(&Visited::new(1), &Budget::default()), 400 * 600);
        assert!(states().all(|state| visited.contains(&state)));
        assert!(!visited.contains(&State([201, 1])) && !visited.contains(&State([1, 601])));
    }
}
