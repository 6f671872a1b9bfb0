//! Four quarters in the eight bytes of a state.
//!
//! A half of a state is two quarters. While their ids are small it is just their bits, interleaved, so it
//! needs no table, and a product of few quarters has halves that lie close together. Any other is interned.

use super::Markings;
use crate::calculus::term::summary::mix;
use crate::engine::State;
use crate::engine::portable::Half;
use crate::engine::storage::{Id, pair_key, resident};

/// The id of a quarter, as [`Half::code`] gives it.
pub(super) type Code = u32;

/// By side.
pub(super) type Quarters = [Code; 4];

pub(super) type Pair = [Code; 2];
resident!(Pair);

impl Markings {
    #[inline(always)]
    pub(super) fn pack_half(&self, pair: Pair) -> u32 {
        Half::of_codes(pair).unwrap_or_else(|| self.intern_pair(pair))
    }

    #[inline(never)]
    fn intern_pair(&self, pair: Pair) -> u32 {
        let (hash, ids) = (mix(pair_key(pair[0], pair[1])), self.net.terms.supply(&self.own.pair_ids));
        Half::large(self.checked(self.shared.pairs.intern(hash, ids, |known| *known == pair, |arena| arena.alloc(pair))))
    }

    pub(super) fn checked(&self, id: Id) -> Id {
        if id < Half::LIMIT { id } else { self.net.terms.budget.halt(crate::base::budget::Stop::IdLimit) }
    }

    #[inline(always)]
    pub(super) fn pack(&self, [first, second, third, fourth]: Quarters) -> State {
        State([self.pack_half([first, second]), self.pack_half([third, fourth])])
    }

    #[inline(always)]
    pub(super) fn unpack(&self, State([left, right]): State) -> Quarters {
        let ([first, second], [third, fourth]) = (self.unpack_half(left), self.unpack_half(right));
        [first, second, third, fourth]
    }

    #[inline(always)]
    fn unpack_half(&self, half: u32) -> Pair {
        Half::codes(half).unwrap_or_else(|large| *self.shared.pairs.directory.get(large))
    }
}
