//! Markings in a stream, and which process owns each.

use super::Markings;
use super::packing::{Code, NUMBERED};
use super::quarters::{CONTEXT, EMPTY};
use super::sides::{assign, known_side};
use crate::base::cache::IdCache;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Part, Summary};
use crate::engine::closure::Closures;
use crate::engine::closure::net::{Description, Place};
use crate::engine::portable::{
    Assemble, Chunk, Definer, Definition, Export, Fragment, FrameRecord, Half, Item, Outbox,
    Partition, PlaceRecord, PlanRecord, Sent,
};
use crate::engine::state::dedup_from;
use crate::engine::storage::{Id, each_bit};
use crate::engine::{State, StateSpace};
use ahash::AHashSet;
use itertools::Itertools;

type Writing<'a> = Definer<'a, Closures, Sent>;

impl Export for Markings {
    #[inline(always)]
    fn write(&self, state: State, sent: &Sent, chunk: &mut Chunk) {
        // Interned halves can be nearly as many as states, and each reader would need a table of them.
        if state.0.iter().any(|&word| Half::codes(word).is_err()) {
            let numbers = self.unpack(state).map(Half::number);
            (0..).zip(numbers).for_each(|(side, id)| chunk.need(sent, Item::Fragment(side), id));
            return chunk.fragments(numbers);
        }
        let half = |half: usize| {
            let word = state.0[half];
            if word < NUMBERED {
                chunk.need(sent, Item::Half(half as u8), word);
                return Half::large(word);
            }
            for (side, code) in (2 * half as u8..).zip(self.unpack_half(half, word)) {
                chunk.need(sent, Item::Fragment(side), Half::number(code));
            }
            word
        };
        let halves = [0, 1].map(half);
        chunk.pair(halves);
    }

    fn define(&self, sent: &mut Sent, chunk: &mut Chunk) {
        self.net.terms.define_with(sent, chunk, |definer, item, id| {
            if !std::mem::replace(&mut definer.numbering.has_plan, true) {
                self.define_plan(definer);
            }
            match item {
                Item::Fragment(side) => self.define_quarter(definer, side.into(), id),
                Item::Half(half) if definer.numbering.insert(item, id) => {
                    let numbers = self.unpack_half(half.into(), id).map(Half::number);
                    (2 * usize::from(half)..)
                        .zip(numbers)
                        .for_each(|(side, id)| self.define_quarter(definer, side, id));
                    definer
                        .chunk
                        .define(Definition::Half, [half.into(), id, numbers[0], numbers[1]]);
                }
                _ => {}
            }
        });
    }

    fn partition(&self, start: State, rank: usize, ranks: usize) -> Partition {
        let (terms, is_ambiguous) = (&self.net.terms, self.net.plan.is_ambiguous());
        let sampled = || terms.budget.attempt(|| self.ignored_places(start, ranks));
        let (ignored, mark) =
            (!is_ambiguous && ranks > 1).then(sampled).flatten().unwrap_or_default();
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
            mark: frames.fold(mark ^ (4 + u64::from(is_ambiguous)), combine),
        }
    }

    /// It depends on the state alone, and not on the sides of its places or the spelling of its private names.
    #[inline]
    fn owner(&self, state: State, partition: &Partition) -> usize {
        partition.owner(match self.net.plan.is_ambiguous() {
            true => self.symmetry_hash(state),
            false => self.owner_digests(&mut self.own.owner_digests.borrow_mut(), state, partition),
        })
    }

    fn route(&self, state: State, outbox: &mut Outbox, own: &mut Vec<State>) -> usize {
        match self.net.plan.is_ambiguous() {
            true => self.route_ambiguous(state, outbox, own),
            false => self.route_closed(state, outbox, own),
        }
    }
}

impl Assemble for Markings {
    fn has_plan(&self, plan: &PlanRecord<Id>) -> bool {
        *plan == self.plan_record()
    }

    fn place_of(&self, place: &PlaceRecord<Id>, side: u32) -> Option<Id> {
        let id = match *place {
            PlaceRecord::Parts(ref spots) => {
                let mut tokens = Vec::new();
                self.net.tie(spots.iter().copied(), &mut tokens);
                let [Part { prime, count: 1 }] = tokens[..] else { return None };
                prime
            }
            PlaceRecord::Positions(ref all) => {
                let [[frame, parent]] = all[..] else { return None };
                self.net.intern(Place::Position { frame, parent })
            }
            PlaceRecord::Absent(frame) => self.net.intern(Place::Absent(frame)),
            PlaceRecord::Twinned(frame) => self.net.intern(Place::Twinned(frame)),
            PlaceRecord::Pin(name, is_taken) => self.net.intern(Place::Pin { name, is_taken }),
        };
        assign(&self.net, id, CONTEXT.min(side as usize));
        Some(id)
    }

    fn with_places(&self, base: Option<Fragment>, tokens: &[(Id, u32)]) -> Fragment {
        let tokens = tokens.iter().map(|&(prime, count)| Part { prime, count }).collect_vec();
        self.with_tokens(base.unwrap_or([EMPTY; 4]), &tokens, |_| None)
    }

    #[inline(always)]
    fn join(&self, base: Fragment, fragments: [&Fragment; 4]) -> State {
        self.pack(self.joined(base, fragments))
    }

    #[inline(always)]
    fn half_of(&self, half: usize, quarters: [Code; 2]) -> u32 {
        self.pack_half(half, quarters)
    }

    fn admit(&self, joined: &mut [State]) {
        self.represent_all(joined);
    }
}

impl Markings {
    fn plan_record(&self) -> PlanRecord<Id> {
        let plan = &self.net.plan;
        let record = |Description { name, tag, home }| FrameRecord {
            name,
            tag: if plan.is_loose(name) { Some(self.net.terms.nil) } else { tag },
            home,
            tags: plan.tags_of(name).to_vec(),
        };
        PlanRecord {
            frames: plan.frames().map(|frame| record(plan.description(frame))).collect(),
            pins: plan.pins.names.clone(),
            late_pins: plan.pins.late.clone(),
        }
    }

    fn define_plan(&self, definer: &mut Writing) {
        let PlanRecord { frames, pins, late_pins } = self.plan_record();
        let mut numbers = vec![frames.len() as u32];
        for FrameRecord { name, tag, home, tags } in frames {
            let tag = tag.map_or(0, |tag| definer.message(&tag) + 1);
            numbers.extend([
                definer.message(&name),
                tag,
                home.map_or(0, |home| home + 1),
                tags.len() as u32,
            ]);
            numbers.extend(tags.iter().map(|tag| definer.message(tag)));
        }
        [pins, late_pins]
            .into_iter()
            .for_each(|list| numbers.extend([list.len() as u32].into_iter().chain(list)));
        definer.chunk.define(Definition::Plan, numbers);
    }

    fn define_quarter(&self, definer: &mut Writing, side: usize, id: Id) {
        if !definer.numbering.insert(Item::Fragment(side as u8), id) {
            return;
        }
        let quarter = self.quarter(side, Half::code(id));
        let context = (side != CONTEXT).then(|| Half::number(quarter.context));
        context.inspect(|&context| self.define_quarter(definer, CONTEXT, context));
        quarter.members.iter().for_each(|member| self.define_place(definer, member.prime, side));
        let tokens = quarter.members.iter().flat_map(|member| [member.prime, member.count]);
        let header = [
            side as u32,
            id,
            context.map_or(0, |context| context + 1),
            quarter.members.len() as u32,
        ];
        definer.chunk.define(Definition::Fragment, header.into_iter().chain(tokens));
    }

    #[inline]
    fn define_place(&self, definer: &mut Writing, id: Id, side: usize) {
        if !definer.numbering.insert(Item::Place, id) {
            return;
        }
        let mut numbers = vec![id, side as u32];
        match self.net.place(id) {
            Place::Position { frame, parent } => numbers.extend([1, frame, parent]),
            Place::Absent(frame) => numbers.extend([2, frame]),
            Place::Twinned(frame) => numbers.extend([3, frame]),
            Place::Pin { name, is_taken } => numbers.extend([4, name, is_taken.into()]),
            parts => {
                let spots = self.net.spots(parts, &mut self.net.plan.first_own_name());
                numbers.extend([0, spots.len() as u32]);
                numbers.extend(
                    spots
                        .iter()
                        .flat_map(|(frame, part)| [*frame, definer.prime(&part.prime), part.count]),
                );
            }
        }
        definer.chunk.define(Definition::Place, numbers);
    }

    /// As `Export::route`. Only its owner needs to know which marking stands for a state.
    fn route_ambiguous(&self, state: State, outbox: &mut Outbox, own: &mut Vec<State>) -> usize {
        let start = own.len();
        self.step_to_markings(state, own);
        let hashed = own.drain(start..).map(|next| (self.symmetry_hash(next), next));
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

    /// As `Export::route`. Who owns a successor cannot be foreseen, so no branch depends on it.
    #[inline]
    fn route_closed(&self, state: State, outbox: &mut Outbox, own: &mut Vec<State>) -> usize {
        let (start, partition) = (own.len(), outbox.partition);
        self.successors(state, own);
        let (end, mut kept, known) = (own.len(), start, &mut *self.own.owner_digests.borrow_mut());
        for first in (start..end).step_by(16) {
            let (mut next, mut owners, mut away) = ([state; 16], [0; 16], 0u64);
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
