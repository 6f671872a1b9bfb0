//! Which process of a cluster owns a state.
//!
//! That must depend on the state alone, and not on the sides of its places or the spelling of its private names. A state
//! has at most one regular marking, so the digests of that one's places can decide. Any other state needs the
//! symmetry-invariant hash, which is far slower.

use super::Markings;
use super::packing::Code;
use super::quarters::CONTEXT;
use super::sides::known_side;
use crate::base::bits::each_bit;
use crate::base::cache::IdCache;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Part, Summary};
use crate::engine::portable::{Export, FrameRecord, Half, Outbox, Partition};
use crate::engine::state::dedup_from;
use crate::engine::storage::Id;
use crate::engine::{State, StateSpace};
use ahash::AHashSet;
use itertools::Itertools;

impl Markings {
    pub(super) fn find_partition(&self, start: State, rank: usize, ranks: usize) -> Partition {
        let (terms, is_ambiguous) = (&self.net.terms, self.net.plan.is_ambiguous());
        let anchors = self.anchors().map(|anchors| anchors.digest(&self.net));
        let has_regular = !is_ambiguous || anchors.is_some();
        let sampled = || terms.budget.attempt(|| self.ignored_places(start, ranks));
        let (ignored, mark) =
            (has_regular && ranks > 1).then(sampled).flatten().unwrap_or_default();
        let digest = |name: &Id| terms.message_node(*name).summary.digest;
        let frames = self.plan_record().frames.into_iter().flat_map(
            |FrameRecord { name, tag, home, tags }| {
                let names = [name].into_iter().chain(tag).chain(tags).map(|name| digest(&name));
                names.chain([home.map_or(u64::MAX, u64::from)])
            },
        );
        Partition {
            rank,
            ranks,
            ignored,
            mark: frames.chain(anchors).fold(mark ^ (4 + u64::from(is_ambiguous)), combine),
        }
    }

    /// The hash that decides, and a marking of the same state.
    #[inline]
    pub(super) fn owner_hash(&self, marking: State, partition: &Partition) -> (u64, State) {
        let Some(regular) = self.regular(marking) else {
            return (self.symmetry_hash(marking), marking);
        };
        (self.owner_digests(&mut self.own.owner_digests.borrow_mut(), regular, partition), regular)
    }

    /// Sends away those of the markings from `start` that others own, and says how many states all of them are. Only its
    /// owner needs to know which marking stands for a state.
    pub(super) fn send_any(
        &self,
        start: usize,
        outbox: &mut Outbox,
        own: &mut Vec<State>,
    ) -> usize {
        let hashed = own.drain(start..).map(|next| self.owner_hash(next, outbox.partition));
        let (hashed, mut count) = (hashed.sorted_unstable().dedup().collect_vec(), 0);
        for alike in hashed.chunk_by(|a, b| a.0 == b.0) {
            let (first, owner) = (own.len(), outbox.partition.owner(alike[0].0));
            own.extend(alike.iter().map(|&(_, next)| next));
            if alike.len() > 1 {
                self.represent_all(&mut own[first..]);
                dedup_from(own, first);
            }
            count += own.len() - first;
            if owner != outbox.partition.rank {
                own.drain(first..).for_each(|next| {
                    self.write(next, &outbox.sent[owner], &mut outbox.chunks[owner])
                });
            }
        }
        self.represent_all(&mut own[start..]);
        count
    }

    #[inline(always)]
    fn owner_digests(
        &self,
        known: &mut [IdCache<u32>; 4],
        state: State,
        partition: &Partition,
    ) -> u64 {
        let digest = |(side, code): (usize, Code)| {
            known[side].get_or(Half::number(code), || self.owner_digest(side, code, partition))
        };
        (0..).zip(self.unpack(state)).map(digest).fold(0, u32::wrapping_add).into()
    }

    #[inline(never)]
    fn owner_digest(&self, side: usize, code: Code, partition: &Partition) -> u32 {
        let quarter = self.quarter(side, code);
        let context = if side == 0 { self.quarter(CONTEXT, quarter.context).members } else { &[] };
        let members = quarter.members.iter().chain(context);
        let counted =
            members.filter(|member| partition.ignored.get(member.prime as usize) != Some(&true));
        let add = |sum: Summary, member: &Part<Id>| {
            sum.with(self.net.node(member.prime).summary, member.count)
        };
        counted.fold(Summary::VOID, add).digest as u32
    }

    /// As [`Self::send_any`], for regular markings. Who owns one cannot be foreseen, so no branch depends on it.
    #[inline]
    pub(super) fn send_regular(
        &self,
        start: usize,
        outbox: &mut Outbox,
        own: &mut Vec<State>,
    ) -> usize {
        let partition = outbox.partition;
        let (end, mut kept, known) = (own.len(), start, &mut *self.own.owner_digests.borrow_mut());
        for first in (start..end).step_by(16) {
            let (mut next, mut owners, mut away) = ([State::default(); 16], [0; 16], 0u64);
            for index in 0..16.min(end - first) {
                next[index] = own[first + index];
                owners[index] = partition.owner(self.owner_digests(known, next[index], partition));
                own[kept] = next[index];
                kept += usize::from(owners[index] == partition.rank);
                away |= u64::from(owners[index] != partition.rank) << index;
            }
            for index in each_bit(away) {
                let owner = owners[index as usize];
                self.write(next[index as usize], &outbox.sent[owner], &mut outbox.chunks[owner]);
            }
        }
        own.truncate(kept);
        end - start
    }

    /// If one half is varied enough to share the states out evenly, the other's places so far, with their digest.
    /// Steps among those then stay at home. Every process takes the same walks, and so finds the same.
    fn ignored_places(&self, start: State, ranks: usize) -> (Vec<bool>, u64) {
        const MOST_STEPS: u64 = 40_000;
        const MOST_PLACES: usize = 512;
        const STEPS_A_WALK: u64 = 256;
        let (mut sample, mut next, mut state, mut steps) = (AHashSet::new(), Vec::new(), start, 0);
        for turn in 1.. {
            if steps > MOST_STEPS
                || self.members(self.unpack(state))[..CONTEXT].concat().len() > MOST_PLACES
            {
                break;
            }
            next.clear();
            self.successors(state, &mut next);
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
        let places =
            self.net.place_ids().into_iter().filter(|&id| {
                known_side(&self.net, id).is_some_and(|side| side / 2 == 1 - deciding)
            });
        let (mut ignored, mut digest) = (Vec::new(), 0u64);
        for id in places {
            ignored.resize(ignored.len().max(id as usize + 1), false);
            ignored[id as usize] = true;
            digest = digest.wrapping_add(self.net.node(id).summary.digest);
        }
        (ignored, digest)
    }
}
