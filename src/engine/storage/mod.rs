//! The concurrent tables in which representations keep their terms and states.

mod arena;
mod atomic;
mod bits;
#[cfg(test)]
mod interleavings;
mod interner;
mod strings;
mod table;
mod tiles;
mod visited;

pub(crate) use arena::Arena;
pub(super) use arena::{Directory, Heap, Link, Resident, resident};
pub(super) use bits::{IdSet, pair_key};
pub(super) use interner::{IdBlock, Interner, Supply};
pub(super) use strings::{Cursor, Strings, Writer};
pub(crate) use visited::Visited;

/// The number of an interned value.
pub(crate) type Id = u32;

/// Ids stay below this, so that the hash bits in a table entry are enough to place it.
pub(super) const ID_LIMIT: Id = 1 << 31;

/// How many shards a table needs, so that its threads seldom wait for each other.
pub(super) fn shards_for(threads: usize) -> usize {
    (16 * threads).clamp(32, 1024)
}
