//! A state in eight bytes, in any of its three forms.

use super::bits::pair_key;
use super::store::Id;
use std::cmp::Ordering;

/// The two halves of a marking, unless the first word is too high for one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct State(pub(super) [Id; 2]);

/// By one comparison, since bounded mode spends much of its time sorting.
impl Ord for State {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for State {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Form {
    Marking,
    /// With the id of its string.
    Flat(u32),
    /// With the group of its parts.
    Term(Id),
}

/// No half has an id this high.
const WHOLE: u32 = 1 << 31;
const TERM: u32 = 8;

impl State {
    /// The marking with `own` on the side `SIDE`.
    #[inline]
    pub(super) fn with<const SIDE: usize>(own: Id, other: Id) -> Self {
        Self(if SIDE == 0 { [own, other] } else { [other, own] })
    }

    #[inline]
    pub(super) fn of_string(id: u32) -> Self {
        Self([WHOLE | id >> 3, id & 7])
    }

    #[inline]
    pub(super) fn of_term(group: Id) -> Self {
        Self([WHOLE | group >> 3, group & 7 | TERM])
    }

    #[inline]
    pub(super) fn form(self) -> Form {
        match self.0 {
            [..WHOLE, _] => Form::Marking,
            [high, low @ ..TERM] => Form::Flat(high << 3 | low),
            [high, low] => Form::Term(high << 3 | low & 7),
        }
    }

    #[inline]
    pub(super) fn is_marking(self) -> bool {
        matches!(self.form(), Form::Marking)
    }

    #[inline]
    pub(super) fn key(self) -> u64 {
        pair_key(self.0[0], self.0[1])
    }
}
