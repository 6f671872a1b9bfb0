//! A marking's successors, from the moves of its quarters.
//!
//! A step inside one quarter is read off its moves. A step that takes tokens from several is found by
//! matching what one seeks with what the others offer, and costs a few lookups in the thread's caches.

use super::Markings;
use super::moves::{Moves, address_bit};
use super::packing::Quarters;
use super::quarters::CONTEXT;
use crate::engine::State;
use crate::engine::closure::Layout;
use crate::engine::closure::net::{Combination, Effect, Address, Supply, Transition, offering, tokens_on};
use crate::engine::portable::Half;
use crate::engine::state::dedup_from;
use crate::engine::storage::{Id, pair_key};
use std::cell::LazyCell;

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
            offering(moves.offers, address).for_each(&mut visit);
        }
    }

    fn tokens_on(&self, place: Id) -> u32 {
        self.markings.members(self.quarters).iter().map(|members| tokens_on(members, place)).sum()
    }
}

impl Markings {
    /// Appends the distinct markings that one step gives. They need not be those that represent their states.
    #[inline(always)]
    pub(super) fn step_to_markings(&self, state: State, out: &mut Vec<State>) {
        let (quarters, start) = (self.unpack(state), out.len());
        let moves = [self.moves(0, quarters[0]), self.moves(1, quarters[1]), self.moves(2, quarters[2]), self.moves(3, quarters[3])];
        self.add_quiet_steps::<0>(state, quarters, moves[0], out);
        self.add_quiet_steps::<1>(state, quarters, moves[1], out);
        self.add_quiet_steps::<2>(state, quarters, moves[2], out);
        self.add_quiet_steps::<3>(state, quarters, moves[3], out);
        let calls = |[own, other]: [&Moves; 2]| own.sought & other.offered | other.sought & own.offered;
        let [first, second, third, fourth] = moves;
        let across = (first.sought | second.sought) & (third.offered | fourth.offered)
            | (third.sought | fourth.sought) & (first.offered | second.offered);
        let is_quiet = first.is_quiet & second.is_quiet & third.is_quiet & fourth.is_quiet;
        if !is_quiet || across | calls([first, second]) | calls([third, fourth]) != 0 {
            let quiet = out.len();
            if !self.add_other_steps(quarters, moves, out) {
                out.truncate(start);
                self.step_whole(state, out);
            } else if out.len() == quiet {
                return;
            }
            dedup_from(out, start);
        }
    }

    #[inline(always)]
    fn add_quiet_steps<const SIDE: usize>(&self, state: State, quarters: Quarters, moves: &Moves, out: &mut Vec<State>) {
        let with = |half| if SIDE < 2 { State([half, state.0[1]]) } else { State([state.0[0], half]) };
        let pair = |next| if SIDE % 2 == 0 { [next, quarters[SIDE ^ 1]] } else { [quarters[SIDE ^ 1], next] };
        match Half::of_codes(pair(0)).filter(|_| Half::of_codes(pair(moves.quiet_bits)).is_some()) {
            Some(rest) => out.extend(moves.quiet.iter().map(|&next| with(rest | next << (SIDE % 2)))),
            None => out.extend(moves.quiet.iter().map(|&next| with(self.pack_half(pair(next))))),
        }
    }

    #[inline(never)]
    fn step_whole(&self, state: State, out: &mut Vec<State>) {
        self.net.terms.each_step(&self.open_process(state), |next| out.push(self.state_of(&next)));
    }

    /// Says whether that is all of them, which it is not if one upsets a frame.
    #[inline(never)]
    fn add_other_steps(&self, quarters: Quarters, moves: [&Moves; 4], out: &mut Vec<State>) -> bool {
        for (side, own) in moves.iter().enumerate() {
            for &[next, other, edit] in own.sending {
                let (mut after, other) = (quarters, other as usize % 4);
                (after[side], after[other]) = (next, self.edited(other, quarters[other], edit));
                out.push(self.pack(after));
            }
        }
        let (net, supply, mut is_complete) = (&self.net, LazyCell::new(|| self.supply(quarters, moves)), true);
        let mut fire = |combination: &Combination, transitions: &[Transition]| {
            for transition in transitions {
                match self.fire(quarters, combination, transition) {
                    Some(next) => out.push(self.pack(next)),
                    None => is_complete = false,
                }
            }
        };
        for (side, own) in moves.iter().enumerate() {
            for &[id, index] in own.other {
                let combination = net.combination(id);
                fire(combination, &combination.transitions[index as usize..][..1]);
            }
            for other in [1, 2, 3].map(|step| moves[(side + step) % 4]).into_iter().filter(|other| own.sought & other.offered != 0) {
                for &[address, seeker] in own.seekers.iter().filter(|seeker| other.offered & address_bit(seeker[0]) != 0) {
                    for place in offering(other.offers, address) {
                        let id = net.extended(seeker, place);
                        match net.combination(id) {
                            last @ Combination { seeks: [], needs: 1, .. } => fire(last, last.transitions),
                            _ => net.grow_if_supplied(id, &*supply, &mut |_, one: &Combination| fire(one, one.transitions)),
                        }
                    }
                }
            }
        }
        is_complete
    }

    #[inline]
    pub(super) fn supply<'a>(&'a self, quarters: Quarters, moves: [&'a Moves; 4]) -> impl Supply {
        Supplied { markings: self, quarters, moves: [moves[0], moves[1], moves[2], moves[3], self.moves(CONTEXT, moves[0].context)] }
    }

    /// Nothing if the step upsets a frame.
    #[inline(always)]
    pub(super) fn fire(&self, mut quarters: Quarters, combination: &Combination, transition: &Transition) -> Option<Quarters> {
        if matches!(transition.effect, Effect::Upsets(_)) {
            return None;
        }
        for (side, &edit) in self.edits(combination, transition).iter().enumerate() {
            quarters[side] = self.edited(side, quarters[side], edit);
        }
        let Effect::Opens(frames) = transition.effect else { return Some(quarters) };
        self.mapped(quarters, pair_key(frames[0], frames[1]), &|place| self.net.transferred(place, frames))
    }
}
