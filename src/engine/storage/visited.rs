//! An exact set of states, as a sparse matrix of bits with a row for each left half.
//!
//! Ids are dense, so a state space that is nearly a product of its halves fills whole pages of the
//! matrix, at a bit or so a state. Pages are made only while they pay. The states of any other page
//! go to [`Tiles`], and that choice is made once for each page.

use super::atomic::AtomicU64;
use super::tiles::Tiles;
use crate::base::bits::each_bit;
use crate::base::budget::Budget;
use crate::engine::state::{Form, State};
use crossbeam::epoch::{self, Guard};
use crossbeam::utils::CachePadded;
use smallvec::SmallVec;
use std::sync::OnceLock;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

/// 256 rows of 256 bits.
type Page = [AtomicU64; 1024];
/// Once it is set, nothing means the tiles.
type Choice<T> = OnceLock<Option<Box<T>>>;
/// 16 rows of 16.
type Block<T> = [Choice<T>; 256];

/// The memory that pages may take at the start, and for each state in them.
const FIRST_BYTES: isize = 512 << 10;
const BYTES_A_STATE: isize = 8;

pub(crate) struct Visited {
    /// A plane for markings, one for strings, and one for terms.
    pages: Box<[Block<Block<Block<Page>>>; 3]>,
    scattered: Tiles,
    spare_bytes: CachePadded<AtomicIsize>,
}

/// Where a state's bit is, if its ids are low enough for a page.
#[derive(Clone, Copy)]
struct Bit {
    plane: usize,
    row: u32,
    column: u32,
}

impl Bit {
    #[inline(always)]
    fn of(state: State) -> Option<Self> {
        let State([row, column]) = state;
        if (row | column) >> 20 == 0 {
            return Some(Self { plane: 0, row, column });
        }
        let (plane, id) = match state.form() {
            Form::Pair => return None,
            Form::String(string) => (1, string),
            Form::Term(group) => (2, group),
        };
        Some(Self {
            plane,
            row: id >> 24 << 8 | id >> 8 & 255,
            column: id >> 8 & 0xff00 | id & 255,
        })
    }

    /// Its index in the block at each level.
    #[inline(always)]
    fn path(self) -> [usize; 3] {
        [16, 12, 8]
            .map(|shift| ((self.row >> shift & 15) << 4 | self.column >> shift & 15) as usize)
    }

    #[inline(always)]
    fn word(self, page: &Page) -> &AtomicU64 {
        &page[((self.row & 255) << 2 | self.column >> 6 & 3) as usize]
    }

    #[inline(always)]
    fn mask(self) -> u64 {
        1 << (self.column & 63)
    }
}

impl Visited {
    /// The page of a bit, which this decides on if that is still open.
    #[inline]
    fn settled_page(&self, at: Bit) -> Option<&Page> {
        let [top, middle, low] = at.path();
        let block = self.settle(&self.pages[at.plane][top], || [const { OnceLock::new() }; _])?;
        let block = self.settle(&block[middle], || [const { OnceLock::new() }; _])?;
        self.settle(&block[low], || [const { AtomicU64::new(0) }; _])
    }

    #[inline]
    fn settle<'a, T>(&self, slot: &'a Choice<T>, empty: impl FnOnce() -> T) -> Option<&'a T> {
        let make = || {
            let spend =
                |spare: isize| Some(spare - size_of::<T>() as isize).filter(|&left| left >= 0);
            self.spare_bytes.fetch_update(Relaxed, Relaxed, spend).ok().map(|_| Box::new(empty()))
        };
        slot.get_or_init(make).as_deref()
    }

    #[inline(always)]
    pub(in crate::engine) fn add(&self, state: State, guard: &Guard) -> bool {
        /// One state in so many pays for all, which keeps threads from contending for the counter.
        const SAMPLE: u64 = 256;
        let Some((at, page)) = Bit::of(state).and_then(|at| Some((at, self.settled_page(at)?)))
        else {
            return self.scattered.insert(state, guard);
        };
        let is_new = at.word(page).fetch_or(at.mask(), Relaxed) & at.mask() == 0;
        if is_new && state.key().wrapping_mul(0x9e37_79b9_7f4a_7c15) < u64::MAX / SAMPLE {
            self.spare_bytes.fetch_add(SAMPLE as isize * BYTES_A_STATE, Relaxed);
        }
        is_new
    }

    /// Whether a state is present, unless it belongs to the tiles.
    #[inline(always)]
    fn paged(&self, state: State) -> Option<bool> {
        let at = Bit::of(state)?;
        let ([top, middle, low], absent) = (at.path(), Some(false));
        let Some(block) = self.pages[at.plane][top].get() else { return absent };
        let Some(block) = block.as_deref()?[middle].get() else { return absent };
        let Some(page) = block.as_deref()?[low].get() else { return absent };
        Some(at.word(page.as_deref()?).load(Relaxed) & at.mask() != 0)
    }

    /// A bit for each of at most 64 states that may be absent. Most are present, and this passes over
    /// them without branching on the answer, so that their cache misses overlap.
    #[inline(always)]
    pub(in crate::engine) fn maybe_absent(&self, states: &[State], guard: &Guard) -> u64 {
        let (mut bits, mut probes) = (0, SmallVec::<[_; 64]>::new());
        for (index, &state) in states.iter().enumerate() {
            match self.paged(state) {
                Some(is_seen) => bits |= u64::from(!is_seen) << index,
                None => probes.push((index, self.scattered.probe(state, guard))),
            }
        }
        probes.iter().fold(bits, |bits, (index, probe)| bits | u64::from(!probe.is_hit()) << index)
    }

    #[inline]
    pub(in crate::engine) fn has(&self, state: State, guard: &Guard) -> bool {
        self.paged(state).unwrap_or_else(|| self.scattered.contains(state, guard))
    }

    /// No thread may be inserting.
    pub fn for_each(&self, mut visit: impl FnMut(State)) {
        fn made<T>(
            block: &Block<T>,
            [row, column]: [u32; 2],
        ) -> impl Iterator<Item = (&T, [u32; 2])> {
            let corner = move |index: u32| [row << 4 | index >> 4, column << 4 | index & 15];
            (0..)
                .zip(block)
                .filter_map(move |(index, slot)| Some((slot.get()?.as_deref()?, corner(index))))
        }
        for (plane, top) in self.pages.iter().enumerate() {
            let blocks = made(top, [0; 2]).flat_map(|(block, corner)| made(block, corner));
            for (page, [top, left]) in blocks.flat_map(|(block, corner)| made(block, corner)) {
                for (index, word) in (0..).zip(page) {
                    for bit in each_bit(word.load(Relaxed)) {
                        let (row, column) = (index >> 2, (index & 3) << 6 | bit);
                        let id = top << 24 | left << 16 | row << 8 | column;
                        visit(match plane {
                            0 => State([top << 8 | row, left << 8 | column]),
                            1 => State::of_string(id),
                            _ => State::of_term(id),
                        });
                    }
                }
            }
        }
        self.scattered.for_each(visit);
    }
}

impl Visited {
    pub fn new(threads: usize) -> Self {
        Self {
            pages: Box::new([const { [const { OnceLock::new() }; _] }; _]),
            scattered: Tiles::new(super::shards_for(threads)),
            spare_bytes: AtomicIsize::new(FIRST_BYTES).into(),
        }
    }

    /// For the states that one process of a cluster owns. They arrive in no useful order, so pages
    /// take longer to pay.
    pub fn for_a_partition(threads: usize) -> Self {
        Self { spare_bytes: AtomicIsize::new(16 * FIRST_BYTES).into(), ..Self::new(threads) }
    }

    /// Says whether the state is new.
    pub fn insert(&self, state: State) -> bool {
        self.add(state, &epoch::pin())
    }

    pub fn contains(&self, state: State) -> bool {
        self.paged(state).unwrap_or_else(|| self.has(state, &epoch::pin()))
    }

    /// Inserts all, and keeps in `batch` those that are new.
    pub fn keep_new(&self, batch: &mut Vec<State>) {
        let (guard, mut kept) = (&epoch::pin(), 0);
        for start in (0..batch.len()).step_by(64) {
            for index in
                each_bit(self.maybe_absent(&batch[start..batch.len().min(start + 64)], guard))
            {
                let state = batch[start + index as usize];
                if self.add(state, guard) {
                    batch[kept] = state;
                    kept += 1;
                }
            }
        }
        batch.truncate(kept);
    }

    /// Inserts states that come in about the order of [`Visited::for_each`], and counts the new ones.
    /// Neighbours in a word go in together.
    pub fn restore(&self, batch: Vec<State>) -> usize {
        let (mut new, mut others) = (0, Vec::new());
        for some in batch.chunk_by(|a, b| a.0[0] == b.0[0] && (a.0[1] ^ b.0[1]) < 64) {
            let at = Bit::of(some[0]).filter(|at| at.plane == 0 && some.len() > 1);
            match at.and_then(|at| Some(at.word(self.settled_page(at)?))) {
                Some(word) => {
                    let mask = some.iter().fold(0, |mask, state| mask | 1 << (state.0[1] & 63));
                    let added = (mask & !word.fetch_or(mask, Relaxed)).count_ones() as usize;
                    self.spare_bytes.fetch_add(added as isize * BYTES_A_STATE, Relaxed);
                    new += added;
                }
                None => others.extend_from_slice(some),
            }
        }
        self.keep_new(&mut others);
        new + others.len()
    }

    /// How many members are not in `other`.
    pub fn count_outside(&self, other: &Self, budget: &Budget) -> u64 {
        let mut outside = 0;
        self.for_each(|state| {
            budget.poll();
            outside += u64::from(!other.contains(state));
        });
        outside
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn racing_threads_add_each_state_once_while_the_table_grows() {
        let visited = Visited::new(1);
        // Dense rows, rows too far apart for pages to pay, and rows too high for any page.
        let rows =
            || (1..=100).chain((1..=100).map(|row| row * 9973)).chain((1 << 30)..(1 << 30) + 100);
        let markings = || rows().flat_map(|left| (1..=600).map(move |right| State([left, right])));
        let strings = || {
            (0..30_000)
                .flat_map(|index| [index * 7, u32::MAX - index * 99_991])
                .map(State::of_string)
        };
        let states = || markings().chain(strings());
        let add_all = || states().filter(|&state| visited.insert(state)).count();
        let new: usize = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..8).map(|_| scope.spawn(add_all)).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).sum()
        });
        assert_eq!(new, 400 * 600);
        assert_eq!(visited.count_outside(&Visited::new(1), &Budget::default()), 400 * 600);
        assert_eq!(visited.count_outside(&visited, &Budget::default()), 0);
        assert!(states().all(|state| visited.contains(state)));
        assert!(!visited.contains(State([201, 1])) && !visited.contains(State([1, 601])));

        let (copy, mut members) = (Visited::new(1), Vec::new());
        visited.for_each(|state| members.push(state));
        assert_eq!([members.clone(), members].map(|batch| copy.restore(batch)), [400 * 600, 0]);
        assert!(states().all(|state| copy.contains(state)));
    }
}
