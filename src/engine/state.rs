//! The handle on a state.

use super::storage::{Id, pair_key};
use std::cmp::Ordering;

/// A state in eight bytes. Two handles from one engine are equal exactly when their processes are
/// structurally congruent. Their order depends on the run, so no output may depend on it.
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
    /// The ids of two halves.
    Pair,
    /// The id of a string of bytes.
    String(u32),
    /// The id of a hash-consed term.
    Term(Id),
}

/// No half has an id this high.
const WHOLE: u32 = 1 << 31;
const TERM: u32 = 8;

impl State {
    #[cfg(test)]
    pub fn numbered(number: u32) -> Self {
        Self::of_term(number)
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
            [..WHOLE, _] => Form::Pair,
            [high, low @ ..TERM] => Form::String(high << 3 | low),
            [high, low] => Form::Term(high << 3 | low & 7),
        }
    }

    #[inline]
    pub(super) fn is_pair(self) -> bool {
        matches!(self.form(), Form::Pair)
    }

    #[inline]
    pub fn key(self) -> u64 {
        pair_key(self.0[0], self.0[1])
    }
}

/// Removes the duplicates in `states` from `start` on.
#[inline]
pub(super) fn dedup_from(states: &mut Vec<State>, start: usize) {
    if may_repeat(&states[start..]) {
        sort_and_dedup_from(states, start);
    }
}

/// False only if the states are distinct. It has no branch to mispredict.
#[inline]
fn may_repeat(states: &[State]) -> bool {
    let (mut seen, mut clashes) = ([0u64; 8], 0);
    for state in states {
        let hash = state.key().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 55;
        let (word, bit) = (&mut seen[hash as usize / 64], 1 << (hash % 64));
        clashes |= *word & bit;
        *word |= bit;
    }
    clashes != 0
}

fn sort_and_dedup_from(states: &mut Vec<State>, start: usize) {
    states[start..].sort_unstable();
    let mut kept = start + 1;
    for index in start + 1..states.len() {
        states[kept] = states[index];
        kept += usize::from(states[kept] != states[kept - 1]);
    }
    states.truncate(kept);
}
