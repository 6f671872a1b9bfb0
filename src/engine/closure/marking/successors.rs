//! A marking's successors, from the moves of its quarters.
//!
//! A step inside one quarter is read off its moves. A step that takes tokens from several is found by
//! matching what one seeks with what the others offer, and costs a few lookups in the thread's caches.

use super::Markings;
use super::moves::{Moves, address_bit, with_bit};
use super::packing::Quarters;
use super::quarters::CONTEXT;
use crate::base::bits::each_bit;
use crate::engine::State;
use crate::engine::closure::Layout;
use crate::engine::closure::net::{Address, Combination, Effect, Supply, Transition, tokens_on};
use crate::engine::state::dedup_from;
use crate::engine::storage::{Id, pair_key, resident};
use std::cell::LazyCell;

/// Halves with higher numbers are too many for their successors to be worth keeping.
const MOST_QUIET_HALVES: u32 = 1 << 17;

/// A half whose quarters have only quiet steps, and need nothing of each other. Where agents are independent,
/// two of these are all that a state has to read.
pub(super) struct QuietHalf<'h> {
    successors: &'h [u32],
    sought: u64,
    offered: u64,
}
resident!(QuietHalf<'h>);

/// The tokens of a whole marking.
struct Supplied<'a> {
    markings: &'a Markings,
    quarters: Quarters,
    moves: [&'a Moves<'a>; 5],
}

impl Supply for Supplied<'_> {
    #[inline]
    fn each_offering(&self, address: Address, mut visit: impl FnMut(Id)) {
        for moves in self.moves.iter().filter(|moves| moves.offered & address_bit(address) != 0) {
            moves.offering(address).for_each(&mut visit);
        }
    }

    fn tokens_on(&self, place: Id) -> u32 {
        self.markings.members(self.quarters).iter().map(|members| tokens_on(members, place)).sum()
    }
}

impl Markings {
    /// Appends the distinct markings that one step gives. They need not be those that represent their states.
    #[inline(always)]
    pub(super) fn step_to_markings(
        &self,
        state @ State([left, right]): State,
        out: &mut Vec<State>,
    ) {
        match [self.shared.quiet_halves[0].find(left), self.shared.quiet_halves[1].find(right)] {
            [Some(first), Some(second)]
                if first.sought & second.offered | second.sought & first.offered == 0 =>
            {
                out.extend(first.successors.iter().map(|&next| State([next, right])));
                out.extend(second.successors.iter().map(|&next| State([left, next])));
            }
            known => self.step_quarters(state, known, out),
        }
    }

    #[inline(never)]
    fn step_quarters(
        &self,
        state @ State([left, right]): State,
        known: [Option<&QuietHalf>; 2],
        out: &mut Vec<State>,
    ) {
        let (quarters @ [first, second, third, fourth], start) = (self.unpack(state), out.len());
        let moves = [
            self.moves(0, first),
            self.moves(1, second),
            self.moves(2, third),
            self.moves(3, fourth),
        ];
        for &next in moves[0].quiet {
            out.push(State([self.pack_half(0, [next, second]), right]));
        }
        for &next in moves[1].quiet {
            out.push(State([self.pack_half(0, [first, next]), right]));
        }
        let middle = out.len();
        for &next in moves[2].quiet {
            out.push(State([left, self.pack_half(1, [next, fourth])]));
        }
        for &next in moves[3].quiet {
            out.push(State([left, self.pack_half(1, [third, next])]));
        }
        let quiet = out.len();
        let offered = moves.iter().fold(0, |bits, one| bits | one.offered);
        let is_active = |one: &&Moves| !one.is_quiet | (one.sought & offered != 0);
        if moves.iter().any(is_active) && !self.add_other_steps(state, quarters, moves, out) {
            out.truncate(start);
            self.step_whole(state, out);
        } else if out.len() == quiet {
            for (half, successors) in [(0, &out[start..middle]), (1, &out[middle..])] {
                if known[half].is_none() {
                    self.note_if_quiet(
                        half,
                        state.0[half],
                        [moves[2 * half], moves[2 * half + 1]],
                        successors,
                    );
                }
            }
            return;
        }
        dedup_from(out, start);
    }

    #[inline]
    fn note_if_quiet(
        &self,
        half: usize,
        number: u32,
        [first, second]: [&Moves; 2],
        successors: &[State],
    ) {
        let calls = first.sought & second.offered | second.sought & first.offered;
        if number < MOST_QUIET_HALVES && first.is_quiet && second.is_quiet && calls == 0 {
            self.shared.quiet_halves[half].set(number, &self.net.terms.arena, |arena| {
                let fill = |slots: &mut [u32]| {
                    slots.iter_mut().zip(successors).for_each(|(slot, next)| *slot = next.0[half])
                };
                let (sought, offered) =
                    (first.sought | second.sought, first.offered | second.offered);
                arena.alloc(QuietHalf {
                    successors: arena.alloc_filled(successors.len(), fill),
                    sought,
                    offered,
                })
            });
        }
    }

    #[inline(never)]
    fn step_whole(&self, state: State, out: &mut Vec<State>) {
        self.net.terms.each_step(&self.open_process(state), |next| out.push(self.state_of(&next)));
    }

    /// Says whether that is all of them, which it is not if one upsets a frame.
    #[inline(always)]
    fn add_other_steps(
        &self,
        state: State,
        quarters: Quarters,
        moves: [&Moves; 4],
        out: &mut Vec<State>,
    ) -> bool {
        for (side, own) in moves.iter().enumerate() {
            for &[next, other, edit] in own.sending {
                let (mut after, other) = (quarters, other as usize % 4);
                (after[side], after[other]) = (next, self.edited(other, quarters[other], edit));
                out.push(self.repack(state, quarters, after));
            }
        }
        let (net, supply, mut is_complete) =
            (&self.net, LazyCell::new(|| self.supply(quarters, moves)), true);
        let mut fire = |combination: &Combination, transitions: &[Transition]| {
            for transition in transitions {
                match self.fire(quarters, combination, transition) {
                    Some(next) => out.push(self.repack(state, quarters, next)),
                    None => is_complete = false,
                }
            }
        };
        for (side, own) in moves.iter().enumerate() {
            for &[id, index] in own.other {
                let combination = net.combination(id);
                fire(combination, &combination.transitions[index as usize..][..1]);
            }
            for other in [1, 2, 3]
                .map(|step| moves[(side + step) % 4])
                .into_iter()
                .filter(|other| own.sought & other.offered != 0)
            {
                for &[address, seeker] in each_bit(own.sought & other.offered)
                    .flat_map(|bit| with_bit(own.seekers, own.sought, bit))
                {
                    for place in other.offering(address) {
                        let id = net.extended(seeker, place);
                        match net.combination(id) {
                            last @ Combination { seeks: [], needs: 1, .. } => {
                                fire(last, last.transitions)
                            }
                            _ => net.grow_if_supplied(id, &*supply, &mut |_, one: &Combination| {
                                fire(one, one.transitions)
                            }),
                        }
                    }
                }
            }
        }
        is_complete
    }

    #[inline]
    pub(super) fn supply<'a>(&'a self, quarters: Quarters, moves: [&'a Moves; 4]) -> impl Supply {
        Supplied {
            markings: self,
            quarters,
            moves: [moves[0], moves[1], moves[2], moves[3], self.moves(CONTEXT, moves[0].context)],
        }
    }

    /// Nothing if the step upsets a frame.
    #[inline(always)]
    pub(super) fn fire(
        &self,
        mut quarters: Quarters,
        combination: &Combination,
        transition: &Transition,
    ) -> Option<Quarters> {
        if matches!(transition.effect, Effect::Upsets(_)) {
            return None;
        }
        for (side, &edit) in self.edits(combination, transition).iter().enumerate() {
            quarters[side] = self.edited(side, quarters[side], edit);
        }
        let Effect::Opens(frames) = transition.effect else { return Some(quarters) };
        self.mapped(quarters, pair_key(frames[0], frames[1]), &|place| {
            self.net.transferred(place, frames)
        })
    }
}
