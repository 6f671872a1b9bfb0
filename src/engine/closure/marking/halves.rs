//! The moves of a half: those of its two quarters, alone and together.
//!
//! Where few halves make many states, these are most of what a state has to read. They are kept only then.

use super::Markings;
use super::packing::Pair;
use super::quarters::NO_EDIT;
use crate::base::cache::remembered;
use crate::engine::State;
use crate::engine::closure::net::{Combination, Effect, Transition};
use crate::engine::storage::{Id, pair_key, resident};
use smallvec::SmallVec;

/// The first halves have their moves kept, and one more for every so many states that are stepped.
const FIRST_HALVES: u32 = 1 << 10;
const STATES_A_HALF: u32 = 8;
const MOST_HALVES: u32 = 1 << 17;

pub(super) struct HalfMoves<'h> {
    /// What the half becomes by the steps that change it and nothing else. All are distinct.
    pub quiet: &'h [u32],
    /// For each other step, what it becomes, and the edits of the other half's quarters.
    pub sending: &'h [(u32, [Id; 2])],
    /// Whether those are all the steps that take no token of the other half. If not, they are just the quiet and the
    /// sending steps of its quarters.
    pub is_complete: bool,
    /// Whether it is complete, and all of them are quiet.
    pub is_quiet: bool,
    /// As those of its quarters.
    pub sought: u64,
    pub offered: u64,
}
resident!(HalfMoves<'h>);

impl Markings {
    #[inline(always)]
    pub(super) fn half_moves(&self, half: usize, state: State) -> Option<&HalfMoves<'_>> {
        self.shared.half_moves[half].find(state.0[half])
    }

    /// Finds the moves of a state's halves, if they are worth keeping.
    #[inline(always)]
    pub(super) fn note_halves(&self, state: State) {
        let limit = (FIRST_HALVES + self.own.stepped.get() / STATES_A_HALF)
            .min(MOST_HALVES)
            .min(self.numbered);
        if state.0[0].max(state.0[1]) < limit {
            for half in (0..2).filter(|&half| self.half_moves(half, state).is_none()) {
                self.find_half_moves(half, state.0[half]);
            }
        }
    }

    /// Two threads may do so at once. They find the same, so either may win.
    #[inline(never)]
    fn find_half_moves(&self, half: usize, number: u32) {
        let (net, pair) = (&self.net, self.unpack_half(half, number));
        let moves = [0, 1].map(|index| self.moves(2 * half + index, pair[index]));
        // Each step as the quarters that it starts from, and the edits that are left to do.
        let mut steps = SmallVec::<[(Pair, [Id; 4]); 16]>::new();
        for (index, own) in moves.iter().enumerate() {
            let with = |next| if index == 0 { [next, pair[1]] } else { [pair[0], next] };
            steps.extend(own.quiet.iter().map(|&next| (with(next), [NO_EDIT; 4])));
            for &[next, other, edit] in own.sending {
                steps.push((
                    with(next),
                    [0, 1, 2, 3].map(|side| if side == other { edit } else { NO_EDIT }),
                ));
            }
        }
        let (alone, mut is_complete) = (steps.len(), true);
        let mut add = |combination: &Combination, transitions: &[Transition], is_last: bool| {
            is_complete &= is_last && transitions.iter().all(|one| one.effect == Effect::None);
            let transitions = transitions.iter().filter(|_| is_complete);
            steps.extend(transitions.map(|one| (pair, *self.edits(combination, one))));
        };
        for (own, sibling) in [(moves[0], moves[1]), (moves[1], moves[0])] {
            for &[id, index] in own.other {
                let combination = net.combination(id);
                add(combination, &combination.transitions[index as usize..][..1], true);
            }
            own.each_meeting(sibling, net, |id| {
                let combination = net.combination(id);
                add(combination, combination.transitions, combination.is_last());
            });
        }
        let (mut quiet, mut sending) = (SmallVec::<[_; 16]>::new(), SmallVec::<[_; 16]>::new());
        for &(pair, edits) in if is_complete { &steps } else { &steps[..alone] } {
            let edits = edits.as_chunks().0;
            match (self.pair_edited(half, pair, edits[half]), edits[1 - half]) {
                (next, [NO_EDIT, NO_EDIT]) if next != number => quiet.push(next),
                step => sending.push(step),
            }
        }
        quiet.sort_unstable();
        quiet.dedup();
        self.shared.half_moves[half].set(number, &net.terms.arena, |arena| {
            arena.alloc(HalfMoves {
                sending: arena.alloc_slice(&sending),
                quiet: arena.alloc_slice(&quiet),
                is_complete,
                is_quiet: is_complete && sending.is_empty(),
                sought: moves[0].sought | moves[1].sought,
                offered: moves[0].offered | moves[1].offered,
            })
        });
    }

    /// What a half becomes by an edit of each quarter.
    #[inline(always)]
    pub(super) fn half_edited(&self, half: usize, number: u32, edits: [Id; 2]) -> u32 {
        let key = (pair_key(number, half as u32), pair_key(edits[0], edits[1]));
        remembered(&self.own.edited_halves, key, || {
            self.pair_edited(half, self.unpack_half(half, number), edits)
        })
    }

    #[inline(never)]
    fn pair_edited(&self, half: usize, [first, second]: Pair, edits: [Id; 2]) -> u32 {
        self.pack_half(
            half,
            [self.edited(2 * half, first, edits[0]), self.edited(2 * half + 1, second, edits[1])],
        )
    }
}
