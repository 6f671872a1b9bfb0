//! A concurrent set of 64-bit entries: sharded open addressing, in which a hit takes no lock and
//! writes nothing, and an insertion is one compare-and-swap.
//!
//! An entry's high bits choose its shard and slot, so it must be well mixed. A shard grows by
//! itself: its empty slots are sealed, its entries copied, and the old array freed when no thread
//! can still be reading it.
//!
//! A table may keep the lowest bits of each entry as flags, of which one is set at first and others can be later.
//! Growth then seals every slot, so that no flag is set in an entry that has been copied.
#![allow(unsafe_code)]

use super::atomic::{AtomicBool, AtomicU64, AtomicUsize, Backoff};
use crate::base::hardware::prefetch;
use crossbeam::epoch::{self, Atomic, Guard, Owned};
use crossbeam::utils::CachePadded;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

const EMPTY: u64 = 0;

const FIRST_SLOTS: usize = 16;
/// Large shards count one entry in this many, which keeps their counters off the hot path.
const SAMPLE: u64 = 32;
const SAMPLED_FROM: usize = 4096;
/// From this length a shard saves memory rather than time: it fills up further, and grows by less.
const THRIFTY_FROM: usize = 1 << 18;

struct Slots {
    cells: Box<[AtomicU64]>,
    /// How many high bits of an entry chose the shard.
    shard_bits: u32,
    /// On a cache line of its own: these are written, and the fields above only read.
    load: CachePadded<(AtomicUsize, AtomicBool)>,
}

impl Slots {
    fn new(length: usize, shard_bits: u32) -> Self {
        // SAFETY: all zeros is a valid `AtomicU64`.
        let cells = unsafe { Box::new_zeroed_slice(length).assume_init() };
        Self { cells, shard_bits, load: CachePadded::default() }
    }

    /// Flags must play no part, or setting one could move an entry's home past where it lies.
    #[inline]
    fn home<const FLAGS: u64>(&self, entry: u64) -> usize {
        scaled((entry & !FLAGS) << self.shard_bits, self.cells.len() as u64) as usize
    }

    #[inline]
    fn after(&self, index: usize) -> usize {
        if index + 1 == self.cells.len() { 0 } else { index + 1 }
    }

    /// The address of the cells, over their number as 2 or 3 and a shift.
    fn hint(&self) -> u64 {
        let shift = self.cells.len().ilog2() - 1;
        let factor = (self.cells.len() >> shift) as u64;
        (self.cells.as_ptr().addr() as u64) << 8 | factor << 6 | u64::from(shift)
    }

    /// Whether it is within `tenths` of its length of being due to grow.
    fn is_nearly_due(&self, tenths: usize) -> bool {
        let due = if self.cells.len() < THRIFTY_FROM { 7 } else { 8 };
        self.load.0.load(Relaxed) * 10 > self.cells.len() * (due - tenths)
    }

    fn next_length(&self) -> usize {
        match self.cells.len() {
            length @ ..THRIFTY_FROM => 2 * length,
            length => length + (1 << (length.ilog2() - 1)),
        }
    }
}

/// `fraction`, out of 2^64, of `whole`.
#[inline]
fn scaled(fraction: u64, whole: u64) -> u64 {
    ((u128::from(fraction) * u128::from(whole)) >> 64) as u64
}

/// A lookup whose slots are on their way from memory.
pub(super) struct Probe<'g, const FLAGS: u64> {
    near: &'g [AtomicU64; 4],
    entry: u64,
}

impl<const FLAGS: u64> Probe<'_, FLAGS> {
    /// True only if the entry is present, with its flags at least. It takes no branch, and so may miss it.
    #[inline(always)]
    pub fn is_hit(&self) -> bool {
        let mask = !FLAGS | self.entry;
        self.near.iter().fold(false, |seen, cell| seen | (cell.load(Relaxed) & mask == self.entry))
    }
}

pub(super) struct Table<const FLAGS: u64 = 0> {
    shards: Box<[Atomic<Slots>]>,
    /// Each shard's [`Slots::hint`]. Prefetching a stale address is harmless, so it needs no guard.
    hints: Box<[AtomicU64]>,
    shard_bits: u32,
}

impl<const FLAGS: u64> Table<FLAGS> {
    /// Marks a slot whose shard has begun to grow. No entry may equal it, and none with a flag does.
    const SEALED: u64 = FLAGS + 1;

    pub fn new(shards: usize) -> Self {
        let shard_bits = shards.max(2).next_power_of_two().ilog2();
        let shards = (0..1 << shard_bits).map(|_| Atomic::new(Slots::new(FIRST_SLOTS, shard_bits)));
        let hints = (0..1 << shard_bits).map(|_| AtomicU64::new(0));
        Self { shards: shards.collect(), hints: hints.collect(), shard_bits }
    }

    #[inline]
    fn shard_of(&self, entry: u64) -> usize {
        (entry >> (64 - self.shard_bits)) as usize
    }

    #[inline]
    fn slots<'g>(&'g self, shard: usize, guard: &'g Guard) -> &'g Slots {
        // SAFETY: a shard is never null, and a replaced array outlives every guard that saw it.
        unsafe { self.shards[shard].load(Acquire, guard).deref() }
    }

    /// Starts to fetch the slots where a search for `hash` begins.
    #[inline]
    pub fn prefetch(&self, hash: u64) {
        let hint = self.hints[self.shard_of(hash)].load(Relaxed);
        let (address, length) = (hint >> 8, (hint >> 6 & 3) << (hint & 63));
        let home = address.wrapping_add(scaled(hash << self.shard_bits, length) * 8) as usize;
        prefetch(home);
        prefetch(home.wrapping_add(24));
    }

    /// Starts to fetch the first few slots where `entry` may be.
    #[inline(always)]
    pub fn probe<'g>(&'g self, entry: u64, guard: &'g Guard) -> Probe<'g, FLAGS> {
        let slots = self.slots(self.shard_of(entry), guard);
        let start = slots.home::<FLAGS>(entry).min(slots.cells.len() - 4);
        let near: &[_; 4] = slots.cells[start..].first_chunk().expect("a shard has four slots");
        prefetch(near.as_ptr().addr());
        prefetch(near[3..].as_ptr().addr());
        Probe { near, entry }
    }

    /// The entry that `matches`, among those that share the high bits of `hash`.
    #[inline]
    pub fn find(&self, hash: u64, guard: &Guard, matches: impl Fn(u64) -> bool) -> Option<u64> {
        let shard = self.shard_of(hash);
        loop {
            let slots = self.slots(shard, guard);
            let (wrapped, first) = slots.cells.split_at(slots.home::<FLAGS>(hash));
            let mut run = first.iter().chain(wrapped).map(|cell| cell.load(Acquire));
            match run.find(|&found| found == EMPTY || found == Self::SEALED || matches(found))? {
                EMPTY => return None,
                found if found == Self::SEALED => self.await_growth(shard, slots, guard),
                found => return Some(found),
            }
        }
    }

    /// The entry that `matches`, or else the one that `make` gives, which must share the high bits
    /// of `hash`. The flag says whether it is new. `make` is called again after a lost race.
    #[inline(always)]
    pub fn find_or_insert(
        &self,
        hash: u64,
        guard: &Guard,
        matches: impl FnMut(u64) -> bool,
        make: impl FnMut() -> u64,
    ) -> (u64, bool) {
        let (_, entry, is_new) = self.claim(hash, guard, matches, make);
        (entry, is_new)
    }

    /// Inserts `entry`, or adds its flags to the one that is there. Says whether that was a change.
    #[inline(always)]
    pub fn insert(&self, entry: u64, guard: &Guard) -> bool {
        loop {
            let is_same = |found| (found ^ entry) & !FLAGS == 0;
            let (cell, found, is_new) = self.claim(entry, guard, is_same, || entry);
            if is_new || found | entry == found {
                return is_new;
            }
            if cell.compare_exchange(found, found | entry, AcqRel, Acquire).is_ok() {
                return true;
            }
        }
    }

    /// As [`Table::find_or_insert`], with the slot in front.
    #[inline(always)]
    fn claim<'g>(
        &'g self,
        hash: u64,
        guard: &'g Guard,
        mut matches: impl FnMut(u64) -> bool,
        mut make: impl FnMut() -> u64,
    ) -> (&'g AtomicU64, u64, bool) {
        let shard = self.shard_of(hash);
        loop {
            let slots = self.slots(shard, guard);
            let mut index = slots.home::<FLAGS>(hash);
            for _ in 0..slots.cells.len() {
                let cell = &slots.cells[index];
                let mut found = cell.load(Acquire);
                if found == EMPTY {
                    let entry = make();
                    match cell.compare_exchange(EMPTY, entry, AcqRel, Acquire) {
                        Ok(_) => {
                            self.count(shard, slots, entry, guard);
                            return (cell, entry, true);
                        }
                        Err(winner) => found = winner,
                    }
                }
                if found == Self::SEALED {
                    break;
                }
                if matches(found) {
                    return (cell, found, false);
                }
                index = slots.after(index);
            }
            self.await_growth(shard, slots, guard);
        }
    }

    #[inline]
    fn count(&self, shard: usize, slots: &Slots, entry: u64, guard: &Guard) {
        let weight = if slots.cells.len() < SAMPLED_FROM { 1 } else { SAMPLE };
        if (entry >> 33) & (weight - 1) == 0 {
            slots.load.0.fetch_add(weight as usize, Relaxed);
            if slots.is_nearly_due(0) {
                self.grow(shard, slots, guard);
            }
        }
    }

    /// Shards fill at the same pace, so a thread that must wait grows another one meanwhile.
    #[cold]
    fn await_growth(&self, shard: usize, old: &Slots, guard: &Guard) {
        self.grow(shard, old, guard);
        let backoff = Backoff::new();
        let mut others = (1..self.shards.len()).map(|step| (shard + step) % self.shards.len());
        while std::ptr::eq(self.slots(shard, guard), old) {
            match others.next().map(|other| (other, self.slots(other, guard))) {
                Some((other, slots)) if slots.is_nearly_due(1) => self.grow(other, slots, guard),
                Some(_) => {}
                None => backoff.snooze(),
            }
        }
    }

    /// Enlarges a shard, unless another thread has begun to.
    #[cold]
    fn grow(&self, shard: usize, old: &Slots, guard: &Guard) {
        if old.load.1.swap(true, AcqRel) {
            return;
        }
        let mut new = Slots::new(old.next_length(), self.shard_bits);
        for cell in &old.cells {
            let mut entry =
                if FLAGS == 0 { cell.load(Acquire) } else { cell.swap(Self::SEALED, AcqRel) };
            if entry == EMPTY && FLAGS != 0 {
                continue;
            } else if entry == EMPTY {
                let Err(late) = cell.compare_exchange(EMPTY, Self::SEALED, AcqRel, Acquire) else {
                    continue;
                };
                entry = late;
            }
            let mut index = new.home::<FLAGS>(entry);
            while *new.cells[index].get_mut() != EMPTY {
                index = new.after(index);
            }
            *new.cells[index].get_mut() = entry;
            *new.load.0.get_mut() += 1;
        }
        self.hints[shard].store(new.hint(), Relaxed);
        let replaced = self.shards[shard].swap(Owned::new(new), Release, guard);
        // SAFETY: no thread can reach the old array any more, and this one alone replaced it.
        unsafe { guard.defer_destroy(replaced) };
        if old.cells.len() >= SAMPLED_FROM {
            guard.flush();
        }
    }

    /// Every entry. No thread may be inserting.
    pub fn entries<'g>(&'g self, guard: &'g Guard) -> impl Iterator<Item = u64> + 'g {
        let cells = (0..self.shards.len()).flat_map(|shard| &self.slots(shard, guard).cells);
        cells
            .map(|cell| cell.load(Acquire))
            .filter(|&entry| entry != EMPTY && entry != Self::SEALED)
    }
}

impl<const FLAGS: u64> Drop for Table<FLAGS> {
    fn drop(&mut self) {
        for shard in std::mem::take(&mut self.shards) {
            // SAFETY: the table is not shared any more, and a shard is never null.
            drop(unsafe { shard.into_owned() });
        }
        epoch::pin().flush();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calculus::term::summary::mix;

    #[test]
    fn racing_threads_insert_each_entry_once() {
        let (table, entries) = (<Table>::new(4), 60_000);
        let insert_all = || {
            let is_new =
                |entry| table.find_or_insert(entry, &epoch::pin(), |e| e == entry, || entry).1;
            (1..=entries).filter(|&key| is_new(mix(key))).count() as u64
        };
        let new: u64 = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..8).map(|_| scope.spawn(insert_all)).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).sum()
        });
        let guard = epoch::pin();
        assert_eq!(new, entries);
        assert_eq!(table.entries(&guard).count() as u64, entries);
        let contains = |entry| table.find(entry, &guard, |found| found == entry).is_some();
        assert!((1..=entries).all(|key| contains(mix(key))) && !contains(mix(entries + 1)));
    }

    #[test]
    fn a_large_shard_grows_by_less_than_double_and_loses_nothing() {
        let (table, guard, entries) = (<Table>::new(2), epoch::pin(), 2 * THRIFTY_FROM as u64);
        assert!((1..=entries).all(|key| table.insert(mix(key), &guard)));
        assert!((1..=entries).all(|key| !table.insert(mix(key), &guard)));
        assert_eq!(table.slots(0, &guard).cells.len(), THRIFTY_FROM / 2 * 3);
    }

    #[test]
    fn flags_do_not_choose_the_slot() {
        // A third of the way through a shard, one slot of these ends and the next begins.
        let (slots, entry) = (Slots::new(3 << 4, 1), (u64::MAX / 6) & !0xff);
        assert_eq!([entry, entry | 0xff].map(|entry| slots.home::<0>(entry)), [15, 16]);
        assert_eq!([entry, entry | 0xff].map(|entry| slots.home::<0xff>(entry)), [15, 15]);
    }

    #[test]
    fn entries_with_one_hash_are_all_kept() {
        let (table, guard) = (<Table>::new(2), epoch::pin());
        let hash = 0xabcd_ef01 << 32;
        for round in [true, false] {
            for entry in (0..500).map(|id| hash | id) {
                assert_eq!(
                    table.find_or_insert(hash, &guard, |e| e == entry, || entry),
                    (entry, round)
                );
            }
        }
    }
}
