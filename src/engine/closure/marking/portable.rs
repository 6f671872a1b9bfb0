//! Markings in a stream, and which process owns each.

use super::super::bits::each_bit;
use super::super::store::{Id, VOID};
use super::super::{Closures, State};
use super::halves::Members;
use super::places::Hand;
use crate::base::cache::IdCache;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Kind, Part, Summary, Terms};
use crate::engine::Engine;
use crate::engine::portable::{Definer, Definition, Item, Outbox, Parcel, Sent, Share, Spot};
use ahash::AHashSet;
use itertools::Itertools;

type Writing<'a> = Definer<'a, Closures, Sent>;

impl Closures {
    pub(in super::super) fn define_half(&self, definer: &mut Writing, side: usize, id: Id) {
        if !std::mem::replace(&mut definer.numbering.has_rooms, true) {
            let doors = self
                .rooms()
                .doors()
                .iter()
                .map(|door| [door.parent, definer.message(&door.name)])
                .collect_vec();
            let header = [self.layout.plan.opens_names.into(), doors.len() as u32];
            definer.parcel.define(Definition::Rooms, header.into_iter().chain(doors.concat()));
        }
        if definer.numbering.insert(Item::FRAGMENTS[side], id) {
            let members = self.half(side, id).members;
            members.iter().for_each(|member| self.define_place(definer, member.prime));
            let tokens = members.iter().flat_map(|member| [member.prime, member.count]);
            definer.parcel.define(
                Definition::Fragment,
                [side as u32, id, members.len() as u32].into_iter().chain(tokens),
            );
        }
    }

    #[inline]
    fn define_place(&self, definer: &mut Writing, id: Id) {
        if !definer.numbering.insert(Item::Place, id) {
            return;
        }
        let place = self.place(id);
        if definer.numbering.insert(Item::Frames, place.skeleton) {
            let room = |hole: &Part<Id>| match self.kind(&hole.prime) {
                Kind::Hole(room) => room,
                _ => unreachable!("a skeleton has only holes"),
            };
            let rooms = self.members(place.skeleton, &mut None).iter().map(room).sorted();
            definer.parcel.define(
                Definition::Frames,
                [place.skeleton, rooms.len() as u32].into_iter().chain(rooms),
            );
        }
        let prime = if place.prime == VOID { 0 } else { definer.prime(&place.prime) + 1 };
        let hint = place.hand.side + 2 * place.hand.crowd_steps.map_or(0, |steps| steps + 1);
        definer
            .parcel
            .define(Definition::Place, [id, place.skeleton, place.room, prime, hint.into()]);
    }

    pub(in super::super) fn read_place(
        &self,
        &Spot { ref frames, room, prime, hint }: &Spot<Self>,
    ) -> Id {
        let holes = frames.iter().map(|&room| Part::one(self.hole(room))).sorted_unstable();
        let hand = Hand { side: hint as u8 & 1, crowd_steps: (hint as u8 / 2).checked_sub(1) };
        self.intern_place(self.group(holes.as_slice()), room, prime.unwrap_or(VOID), hand)
    }

    pub(in super::super) fn read_fragment(&self, places: &[(Id, u32)]) -> State {
        let mut halves: [Members; 2] = Default::default();
        for &(prime, count) in places {
            halves[usize::from(self.place(prime).hand.side)].push(Part { prime, count });
        }
        State([0, 1].map(|side| self.half_of(side, &mut halves[side])))
    }

    /// Mostly the writer has dealt the places as they are dealt here, and each fragment is one half.
    #[inline(always)]
    pub(in super::super) fn joined(&self, State(first): State, State(second): State) -> State {
        State([self.with_added(0, first[0], second[0]), self.with_added(1, second[1], first[1])])
    }

    /// It depends on the state alone, and not on how its places were dealt or its private names are spelt.
    #[inline]
    pub(in super::super) fn marking_digest(&self, state: State, share: &Share) -> u64 {
        match &self.layout.representatives {
            Some(_) => self.tints(state).hash(),
            None => self.votes(&mut self.own.markings.votes.borrow_mut(), state, share),
        }
    }

    #[inline(always)]
    fn votes(&self, known: &mut [IdCache; 2], State(halves): State, share: &Share) -> u64 {
        let left = known[0].get_or(halves[0], || self.vote(0, halves[0], share));
        left.wrapping_add(known[1].get_or(halves[1], || self.vote(1, halves[1], share))).into()
    }

    #[inline(never)]
    fn vote(&self, side: usize, half: Id, share: &Share) -> u32 {
        let members = self.half(side, half).members.iter();
        let voters =
            members.filter(|member| share.voiceless.get(member.prime as usize) != Some(&true));
        let add =
            |sum: Summary, voter: &Part<Id>| sum.with(self.place(voter.prime).summary, voter.count);
        voters.fold(Summary::VOID, add).digest as u32
    }

    /// As `Portable::route`. Who owns a successor cannot be foreseen, so no branch depends on it.
    #[inline]
    pub(in super::super) fn route_closed(
        &self,
        state: State,
        outbox: &mut Outbox,
        own: &mut Vec<State>,
    ) -> usize {
        let (start, share) = (own.len(), outbox.share);
        self.successors(&state, own);
        let (end, mut kept, known) = (own.len(), start, &mut *self.own.markings.votes.borrow_mut());
        for first in (start..end).step_by(16) {
            let (mut next, mut owners, mut away) = ([state; 16], [0; 16], 0u64);
            for index in 0..16.min(end - first) {
                next[index] = own[first + index];
                owners[index] = share.owner(self.votes(known, next[index], share));
                own[kept] = next[index];
                kept += usize::from(owners[index] == share.rank);
                away |= u64::from(owners[index] != share.rank) << index;
            }
            for index in each_bit(away) {
                let owner = owners[index as usize];
                self.write_marking(
                    next[index as usize],
                    &outbox.sent[owner],
                    &mut outbox.parcels[owner],
                );
            }
        }
        own.truncate(kept);
        end - start
    }

    #[inline(always)]
    pub(in super::super) fn write_marking(
        &self,
        State(halves): State,
        sent: &Sent,
        parcel: &mut Parcel,
    ) {
        parcel.need(sent, Item::LeftFragment, halves[0]);
        parcel.need(sent, Item::RightFragment, halves[1]);
        parcel.pair(halves);
    }

    /// If one half is varied enough to share the states out evenly, the other's places so far, with their digest.
    /// Steps among those then stay at home. Every process takes the same walks, and so finds the same.
    pub(in super::super) fn voiceless_places(
        &self,
        start: State,
        ranks: usize,
    ) -> (Vec<bool>, u64) {
        const MOST_STEPS: u64 = 40_000;
        const STEPS_A_WALK: u64 = 256;
        let (mut sample, mut next, mut state, mut steps) = (AHashSet::new(), Vec::new(), start, 0);
        for turn in 1.. {
            if steps > MOST_STEPS || !self.is_small(&self.fold(state)) {
                break;
            }
            next.clear();
            self.successors(&state, &mut next);
            steps += 4 + next.len() as u64;
            let choice = (combine(turn, 0) as usize)
                .checked_rem(next.len())
                .filter(|_| turn % STEPS_A_WALK > 0);
            state = choice.map_or(start, |choice| next[choice]);
            sample.insert(state);
        }
        let spread = |side: usize| {
            let uses = sample.iter().counts_by(|state| state.0[side]);
            let is_even = uses.len() >= 64 * ranks
                && uses.values().all(|&count| 4 * ranks * count <= sample.len());
            is_even.then_some((uses.len(), side))
        };
        let Some((_, deciding)) = spread(0).max(spread(1)) else { return Default::default() };
        let (places, mut digest) = (&self.layout.markings.places, 0u64);
        let mut voiceless = vec![false; places.high_water() as usize];
        for id in
            places.ids().into_iter().filter(|&id| usize::from(self.place(id).hand.side) != deciding)
        {
            voiceless[id as usize] = true;
            digest = digest.wrapping_add(self.place(id).summary.digest);
        }
        (voiceless, digest)
    }
}
