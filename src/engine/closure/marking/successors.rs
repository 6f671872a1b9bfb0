//! A marking's successors, from the moves of its halves if those are known, and otherwise of its quarters.
//!
//! A step inside one quarter is read off its moves. A step that takes tokens from several is found by
//! matching what one seeks with what the others offer, and costs a few lookups in the thread's caches.

use super::Markings;
use super::halves::HalfMoves;
use super::moves::{Moves, address_bit};
use super::packing::Quarters;
use super::quarters::CONTEXT;
use crate::engine::State;
use crate::engine::closure::Layout;
use crate::engine::closure::net::{Address, Combination, Effect, Supply, Transition, tokens_on};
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
        self.own.stepped.update(|states| states.wrapping_add(1));
        let (Some(first), Some(second)) = (self.half_moves(0, state), self.half_moves(1, state))
        else {
            return self.step_quarters(state, out);
        };
        let start = out.len();
        out.extend(first.quiet.iter().map(|&next| State([next, right])));
        out.extend(second.quiet.iter().map(|&next| State([left, next])));
        let may_meet = first.sought & second.offered | second.sought & first.offered != 0;
        if may_meet | !first.is_quiet | !second.is_quiet {
            self.finish_halves(state, [first, second], may_meet, start, out);
        }
    }

    /// Adds the steps that are not quiet to the successors from `start` on.
    #[inline(never)]
    fn finish_halves(
        &self,
        state @ State([left, right]): State,
        [first, second]: [&HalfMoves; 2],
        may_meet: bool,
        start: usize,
        out: &mut Vec<State>,
    ) {
        for &(next, edits) in first.sending {
            out.push(State([next, self.half_edited(1, right, edits)]));
        }
        for &(next, edits) in second.sending {
            out.push(State([self.half_edited(0, left, edits), next]));
        }
        if may_meet | !first.is_complete | !second.is_complete {
            let (quarters, is_done) = (self.unpack(state), [first.is_complete, second.is_complete]);
            self.add_joint_steps(state, (quarters, self.all_moves(quarters)), is_done, start, out);
        }
        dedup_from(out, start);
    }

    #[inline(never)]
    fn step_quarters(&self, state @ State([left, right]): State, out: &mut Vec<State>) {
        self.note_halves(state);
        let (quarters @ [first, second, third, fourth], start) = (self.unpack(state), out.len());
        let moves = self.all_moves(quarters);
        for &next in moves[0].quiet {
            out.push(State([self.pack_half(0, [next, second]), right]));
        }
        for &next in moves[1].quiet {
            out.push(State([self.pack_half(0, [first, next]), right]));
        }
        for &next in moves[2].quiet {
            out.push(State([left, self.pack_half(1, [next, fourth])]));
        }
        for &next in moves[3].quiet {
            out.push(State([left, self.pack_half(1, [third, next])]));
        }
        let offered = moves.iter().fold(0, |bits, one| bits | one.offered);
        if moves.iter().all(|one| one.is_quiet & (one.sought & offered == 0)) {
            return;
        }
        for (side, own) in moves.iter().enumerate() {
            for &[next, other, edit] in own.sending {
                let (mut after, other) = (quarters, other as usize % 4);
                (after[side], after[other]) = (next, self.edited(other, quarters[other], edit));
                out.push(self.repack(state, quarters, after));
            }
        }
        self.add_joint_steps(state, (quarters, moves), [false; 2], start, out);
        dedup_from(out, start);
    }

    #[inline(always)]
    pub(super) fn all_moves(&self, [first, second, third, fourth]: Quarters) -> [&Moves<'_>; 4] {
        [self.moves(0, first), self.moves(1, second), self.moves(2, third), self.moves(3, fourth)]
    }

    #[inline(never)]
    fn step_whole(&self, state: State, out: &mut Vec<State>) {
        self.net.terms.each_step(&self.open_process(state), |next| out.push(self.state_of(&next)));
    }

    /// Adds the steps that are neither quiet nor sending, but for those within a half that `is_done`. If one upsets a
    /// frame, all the successors from `start` on are found again on the whole process.
    #[inline(always)]
    fn add_joint_steps(
        &self,
        state: State,
        (quarters, moves): (Quarters, [&Moves; 4]),
        is_done: [bool; 2],
        start: usize,
        out: &mut Vec<State>,
    ) {
        let (net, supply, mut is_upset) =
            (&self.net, LazyCell::new(|| self.supply(quarters, moves)), false);
        let mut fire = |combination: &Combination, transitions: &[Transition]| {
            for transition in transitions {
                match self.fire(quarters, combination, transition) {
                    Some(next) => out.push(self.repack(state, quarters, next)),
                    None => is_upset = true,
                }
            }
        };
        for (side, own) in moves.iter().enumerate() {
            for &[id, index] in if is_done[side / 2] { &[] } else { own.other } {
                let combination = net.combination(id);
                fire(combination, &combination.transitions[index as usize..][..1]);
            }
            for other in 1 + usize::from(is_done[side / 2])..4 {
                own.each_meeting(moves[side ^ other], net, |id| match net.combination(id) {
                    last if last.is_last() => fire(last, last.transitions),
                    _ => net.grow_if_supplied(id, &*supply, &mut |_, one: &Combination| {
                        fire(one, one.transitions)
                    }),
                });
            }
        }
        if is_upset {
            out.truncate(start);
            self.step_whole(state, out);
        }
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
