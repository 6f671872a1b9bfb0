//! What a quarter does with no help from the others, and what it needs them for.

use super::Markings;
use super::packing::Code;
use super::quarters::{CONTEXT, NO_EDIT};
use crate::base::bits::each_bit;
use crate::calculus::term::Part;
use crate::engine::closure::net::{
    Address, Combination, Effect, Net, Offer, Supply, Visitor, offering, tokens_on,
};
use crate::engine::portable::Half;
use crate::engine::storage::{Id, resident};
use itertools::Itertools;
use smallvec::SmallVec;

/// Those of a context are all `other`.
pub(super) struct Moves<'h> {
    /// What the quarter becomes by the steps that change it and nothing else. All are distinct.
    pub quiet: &'h [Code],
    /// Whether it has no steps by itself but those.
    pub is_quiet: bool,
    pub context: Code,
    /// The [`address_bit`]s of its seekers, and of its offers.
    pub sought: u64,
    pub offered: u64,
    /// The steps that change one other quarter too: what this one becomes, that one's side, and its edit.
    pub sending: &'h [[u32; 3]],
    /// The remaining steps, each as a combination and the index of a transition.
    pub other: &'h [[u32; 2]],
    /// Addresses, each with a combination that another quarter could extend there. Sorted.
    pub seekers: &'h [[u32; 2]],
    /// Sorted, and without those of the context.
    pub offers: &'h [Offer],
}
resident!(Moves<'h>);

/// An address's bit in a word that stands for a set of them.
#[inline]
pub(super) fn address_bit(address: Address) -> u64 {
    1 << (address >> 26)
}

/// Those of the sorted `pairs` whose address has `bit`. `bits` has those of them all, and so says how many
/// there must be before.
#[inline(always)]
fn with_bit(pairs: &[[u32; 2]], bits: u64, bit: u32) -> impl Iterator<Item = &[u32; 2]> {
    let from = pairs[(bits & !(u64::MAX << bit)).count_ones() as usize..].iter();
    from.skip_while(move |pair| pair[0] >> 26 < bit).take_while(move |pair| pair[0] >> 26 == bit)
}

impl Moves<'_> {
    #[inline(always)]
    pub fn offering(&self, address: Address) -> impl Iterator<Item = Id> {
        const SHORT: usize = 96;
        let offers = match self.offers.len() {
            ..SHORT => {
                &self.offers[(self.offered & (address_bit(address) - 1)).count_ones() as usize..]
            }
            _ => &self.offers[self.offers.partition_point(|offer| offer[0] < address)..],
        };
        let from = offers.iter().skip_while(move |offer| offer[0] < address);
        from.take_while(move |offer| offer[0] == address).map(|offer| offer[1])
    }

    /// Each combination of one of its seekers with a place of the quarter `other`.
    #[inline(always)]
    pub fn each_meeting(&self, other: &Self, net: &Net, mut visit: impl FnMut(Id)) {
        for bit in each_bit(self.sought & other.offered) {
            for &[address, seeker] in with_bit(self.seekers, self.sought, bit) {
                for place in other.offering(address) {
                    visit(net.extended(seeker, place));
                }
            }
        }
    }
}

/// The tokens of a quarter, and those of its context.
struct Sides<'a> {
    offers: [&'a [Offer]; 2],
    members: [&'a [Part<Id>]; 2],
}

impl Supply for Sides<'_> {
    fn each_offering(&self, address: Address, mut visit: impl FnMut(Id)) {
        self.offers.iter().for_each(|offers| offering(offers, address).for_each(&mut visit));
    }

    fn tokens_on(&self, place: Id) -> u32 {
        self.members.iter().map(|members| tokens_on(members, place)).sum()
    }
}

struct Finder<'a> {
    markings: &'a Markings,
    side: usize,
    quarter: Code,
    quiet: SmallVec<[Code; 16]>,
    sending: SmallVec<[[u32; 3]; 8]>,
    other: SmallVec<[[u32; 2]; 8]>,
    seekers: SmallVec<[[u32; 2]; 16]>,
}

impl Finder<'_> {
    fn transition(&mut self, id: Id, combination: &Combination, index: usize) {
        let (Self { markings, side, quarter, .. }, transition) =
            (&*self, &combination.transitions[index]);
        if *side == CONTEXT || transition.effect != Effect::None {
            return self.other.push([id, index as u32]);
        }
        let edits = markings.edits(combination, transition);
        let next = || markings.edit_anew(*side, *quarter, edits[*side]);
        match (0..4).filter(|other| other != side && edits[*other] != NO_EDIT).at_most_one() {
            Ok(Some(other)) => self.sending.push([next(), other as u32, edits[other]]),
            Ok(None) if let Some(next) = Some(next()).filter(|next| next != quarter) => {
                self.quiet.push(next)
            }
            _ => self.other.push([id, index as u32]),
        }
    }
}

impl Visitor<'_> for Finder<'_> {
    fn combination(&mut self, id: Id, combination: &Combination) {
        (0..combination.transitions.len())
            .for_each(|index| self.transition(id, combination, index));
    }

    fn wants_open_seeks(&self) -> bool {
        true
    }

    fn open_seek(&mut self, combination: Id, address: Address) {
        self.seekers.push([address, combination]);
    }
}

impl Markings {
    #[inline(always)]
    pub(super) fn moves(&self, side: usize, code: Code) -> &Moves<'_> {
        self.quarter(side, code).moves.get().unwrap_or_else(|| self.find_moves(side, code))
    }

    /// Two threads may find the moves of one quarter at once. They find the same, so either may win.
    #[inline(never)]
    fn find_moves(&self, side: usize, code: Code) -> &Moves<'_> {
        // Pinning again inside a pin is nearly free.
        let _pinned = crossbeam::epoch::pin();
        let (net, quarter) = (&self.net, self.quarter(side, code));
        let mut offers = SmallVec::<[Offer; 16]>::new();
        for &Part { prime: place, .. } in quarter.members {
            offers.extend(net.combination(place).offers.iter().map(|&address| [address, place]));
        }
        offers.sort_unstable();
        let bits =
            |pairs: &[[u32; 2]]| pairs.iter().fold(0, |bits, pair| bits | address_bit(pair[0]));
        let (quiet, sending, other, seekers) = Default::default();
        let finder =
            &mut Finder { markings: self, side, quarter: code, quiet, sending, other, seekers };
        let (context, offered) =
            ((side != CONTEXT).then(|| self.moves(CONTEXT, quarter.context)), bits(&offers));
        let supply = &Sides {
            offers: [&offers, context.map_or(&[], |context| context.offers)],
            members: [quarter.members, self.quarter(CONTEXT, quarter.context).members],
        };
        quarter.members.iter().for_each(|member| net.grow(member.prime, supply, finder));
        if let Some(context) = context {
            for &[address, place] in
                offers.iter().filter(|offer| context.sought & address_bit(offer[0]) != 0)
            {
                offering(context.seekers, address)
                    .for_each(|seeker| net.grow_with(seeker, place, supply, finder));
            }
            for &[id, index] in context.other.iter().filter(|_| side == 0) {
                finder.transition(id, net.combination(id), index as usize);
            }
        }
        let Finder { quiet, sending, other, seekers, .. } = finder;
        quiet.sort_unstable();
        quiet.dedup();
        seekers.sort_unstable();
        let directory = &self.shared.quarters[side].directory;
        directory.fill(Half::number(code), &quarter.moves, &net.terms.arena, |arena| {
            arena.alloc(Moves {
                offers: arena.alloc_slice(&offers),
                seekers: arena.alloc_slice(seekers),
                other: arena.alloc_slice(other),
                sending: arena.alloc_slice(sending),
                quiet: arena.alloc_slice(quiet),
                is_quiet: sending.is_empty() && other.is_empty(),
                sought: bits(seekers),
                offered,
                context: quarter.context,
            })
        })
    }
}
