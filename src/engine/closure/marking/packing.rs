//! Four quarters in the eight bytes of a state.
//!
//! A half of a state is two quarters. Its word is one of three things, by how large their ids are:
//!
//! | Ids | The half is | Because |
//! |---|---|---|
//! | below 2^10 | the next free number, kept in an array | halves with close numbers fill the pages of the visited set |
//! | below 2^15 | their bits, interleaved | that needs no table |
//! | larger | interned | they do not fit |

use super::Markings;
use crate::base::budget::Stop;
use crate::calculus::term::summary::mix;
use crate::engine::State;
use crate::engine::portable::Half;
use crate::engine::storage::{Id, pair_key, resident};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Halves below this may be numbered, and interned ones have ids from here up.
pub(super) const NUMBERED: u32 = 1 << 20;
const PAGE: usize = 1 << 8;

/// The id of a quarter, as [`Half::code`] gives it.
pub(super) type Code = u32;

/// By side.
pub(super) type Quarters = [Code; 4];

pub(super) type Pair = [Code; 2];
resident!(Pair);

/// An array whose pages are made when they are written to. Other entries are 0.
#[derive(Default)]
struct Paged(OnceLock<Box<[Page]>>);

type Page = OnceLock<Box<[AtomicU32; PAGE]>>;

impl Paged {
    #[inline(always)]
    fn get(&self, index: u32) -> u32 {
        let page = self.0.get().and_then(|pages| pages[index as usize / PAGE].get());
        page.map_or(0, |page| page[index as usize % PAGE].load(Acquire))
    }

    fn set(&self, index: u32, value: u32) {
        let pages = self.0.get_or_init(|| {
            std::iter::repeat_with(OnceLock::new).take(NUMBERED as usize / PAGE).collect()
        });
        let page =
            pages[index as usize / PAGE].get_or_init(|| Box::new([const { AtomicU32::new(0) }; _]));
        page[index as usize % PAGE].store(value, Release);
    }
}

/// The numbers of the halves whose quarters have low ids. No code is 0, so they stay below [`NUMBERED`].
#[derive(Default)]
pub(super) struct Numbers {
    by_bits: Paged,
    bits: Paged,
    count: Mutex<u32>,
}

impl Numbers {
    #[cold]
    fn add(&self, bits: u32) -> u32 {
        let mut count = self.count.lock().unwrap_or_else(PoisonError::into_inner);
        if self.by_bits.get(bits) == 0 {
            *count += 1;
            self.bits.set(*count, bits);
            self.by_bits.set(bits, *count);
        }
        self.by_bits.get(bits)
    }
}

impl Markings {
    /// The left half is 0, and the right 1.
    #[inline(always)]
    pub(super) fn pack_half(&self, half: usize, pair: Pair) -> u32 {
        let numbers = &self.shared.numbers[half];
        match Half::of_codes(pair) {
            Some(bits) if bits < self.numbered => match numbers.by_bits.get(bits) {
                0 => numbers.add(bits),
                number => number,
            },
            Some(bits) => bits,
            None => self.intern_pair(pair),
        }
    }

    #[inline(never)]
    fn intern_pair(&self, pair: Pair) -> u32 {
        let (hash, ids) =
            (mix(pair_key(pair[0], pair[1])), self.net.terms.supply(&self.own.pair_ids));
        Half::large(self.checked(self.shared.pairs.intern(
            hash,
            ids,
            |known| *known == pair,
            |arena| arena.alloc(pair),
        )))
    }

    pub(super) fn checked(&self, id: Id) -> Id {
        if id < Half::LIMIT { id } else { self.net.terms.budget.halt(Stop::IdLimit) }
    }

    #[inline(always)]
    pub(super) fn pack(&self, [first, second, third, fourth]: Quarters) -> State {
        State([self.pack_half(0, [first, second]), self.pack_half(1, [third, fourth])])
    }

    /// As [`Self::pack`], for what the quarters `old` of `state` have become.
    #[inline(always)]
    pub(super) fn repack(&self, state: State, old: Quarters, new: Quarters) -> State {
        State([0, 1].map(|half| match [new[2 * half], new[2 * half + 1]] {
            pair if pair == [old[2 * half], old[2 * half + 1]] => state.0[half],
            pair => self.pack_half(half, pair),
        }))
    }

    #[inline(always)]
    pub(super) fn unpack(&self, State([left, right]): State) -> Quarters {
        let ([first, second], [third, fourth]) =
            (self.unpack_half(0, left), self.unpack_half(1, right));
        [first, second, third, fourth]
    }

    #[inline(always)]
    pub(super) fn unpack_half(&self, half: usize, word: u32) -> Pair {
        let bits =
            if word < self.numbered { self.shared.numbers[half].bits.get(word) } else { word };
        Half::codes(bits).unwrap_or_else(|large| *self.shared.pairs.directory.get(large))
    }
}
