//! A sparse matrix of bits in hash tables. Each word has a *tile* of four rows and four columns.
//!
//! States that were found together have close ids, so most tiles hold several. A word has room for 48 bits of
//! a tile's position. The rest choose the table, and most searches need just one.

use super::table::{Probe, Table};
use crate::base::bits::each_bit;
use crate::engine::state::State;
use crossbeam::epoch::{self, Guard};
use std::sync::OnceLock;

/// The bits of a word that are its tile.
const TILE: u64 = 0xffff;
/// A table has the states whose ids differ only in these lowest bits.
const TABLE_BITS: u32 = 26;
const TABLES_A_SIDE: u32 = 1 << (u32::BITS - TABLE_BITS);
const TILE_ID_BITS: u32 = TABLE_BITS - 2;
const TILE_ID: u32 = (1 << TILE_ID_BITS) - 1;

/// An odd number, and its inverse in 48 bits.
const SCRAMBLE: u64 = 0x9e37_79b9_7f4b;
const UNSCRAMBLE: u64 = 0x393d_ee21_9263;

type Tables = [OnceLock<Box<Table<TILE>>>];

pub(super) struct Tiles {
    tables: OnceLock<Box<Tables>>,
    shards: usize,
}

#[inline(always)]
fn table_index(State([left, right]): State) -> usize {
    ((left >> TABLE_BITS) * TABLES_A_SIDE + (right >> TABLE_BITS)) as usize
}

/// The word with just this state. Its position is scrambled by a bijection, so it is both the hash and the exact key.
#[inline(always)]
fn word(State([left, right]): State) -> u64 {
    let (row, column) = (left >> 2 & TILE_ID, right >> 2 & TILE_ID);
    let position = u64::from(row) << TILE_ID_BITS | u64::from(row ^ column);
    (position << 16).wrapping_mul(SCRAMBLE) | 1 << ((left & 3) << 2 | right & 3)
}

impl Tiles {
    pub fn new(shards: usize) -> Self {
        Self { tables: OnceLock::new(), shards }
    }

    #[inline(always)]
    fn table(&self, state: State) -> &Table<TILE> {
        let none = || (0..TABLES_A_SIDE * TABLES_A_SIDE).map(|_| OnceLock::new()).collect();
        self.tables.get_or_init(none)[table_index(state)]
            .get_or_init(|| Table::new(self.shards).into())
    }

    /// Says whether the state is new.
    #[inline(always)]
    pub fn insert(&self, state: State, guard: &Guard) -> bool {
        self.table(state).insert(word(state), guard)
    }

    #[inline]
    pub fn contains(&self, state: State, guard: &Guard) -> bool {
        let word = word(state);
        self.table(state).find(word, guard, |found| found & (word | !TILE) == word).is_some()
    }

    #[inline(always)]
    pub fn probe<'g>(&'g self, state: State, guard: &'g Guard) -> Probe<'g, TILE> {
        self.table(state).probe(word(state), guard)
    }

    /// No thread may be inserting.
    pub fn for_each(&self, mut visit: impl FnMut(State)) {
        let (guard, tables) = (&epoch::pin(), self.tables.get().into_iter().flatten());
        for (index, table) in (0u32..).zip(tables) {
            let corner = [index / TABLES_A_SIDE, index % TABLES_A_SIDE].map(|at| at << TABLE_BITS);
            for word in table.get().into_iter().flat_map(|table| table.entries(guard)) {
                let position = (word & !TILE).wrapping_mul(UNSCRAMBLE) >> 16;
                let row = (position >> TILE_ID_BITS) as u32;
                let column = position as u32 & TILE_ID ^ row;
                let (left, right) = (corner[0] | row << 2, corner[1] | column << 2);
                each_bit(word & TILE)
                    .for_each(|bit| visit(State([left | bit >> 2, right | bit & 3])));
            }
        }
    }
}
