//! Markings in a stream.

use super::Markings;
use super::packing::{Code, NUMBERED};
use super::quarters::{CONTEXT, EMPTY};
use super::sides::assign;
use crate::calculus::term::Part;
use crate::engine::State;
use crate::engine::closure::Closures;
use crate::engine::closure::net::{Description, Place};
use crate::engine::portable::{
    Assemble, Chunk, Definer, Definition, Export, Fragment, FrameRecord, Half, Item, Outbox,
    Partition, PlaceRecord, PlanRecord, Sent,
};
use crate::engine::storage::Id;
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
        self.find_partition(start, rank, ranks)
    }

    fn owner(&self, state: State, partition: &Partition) -> usize {
        partition.owner(self.owner_hash(state, partition).0)
    }

    fn route(&self, state: State, outbox: &mut Outbox, own: &mut Vec<State>) -> usize {
        let start = own.len();
        self.step_to_markings(state, own);
        match self.are_known_regular(&own[start..]) {
            true => self.send_regular(start, outbox, own),
            false => self.send_any(start, outbox, own),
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
    pub(super) fn plan_record(&self) -> PlanRecord<Id> {
        let plan = &self.net.plan;
        let record = |Description { name, tag, home, .. }| FrameRecord {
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
}
