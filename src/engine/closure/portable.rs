//! Writes and reads closure states. An id is its own number in a stream, so a writer needs one bit for each.

use super::state::Form;
use super::store::Id;
use super::{Closures, State};
use crate::calculus::term::Terms;
use crate::calculus::term::summary::combine;
use crate::engine::portable::{
    Assembled, Definer, Item, Numbering, Outbox, Parcel, Portable, Sent, Share, Spot, Twig,
};

impl Numbering<Closures> for Sent {
    fn message(&mut self, &id: &Id) -> (u32, bool) {
        (id, self.insert(Item::Message, id))
    }

    fn prime(&mut self, &id: &Id) -> (u32, bool) {
        (id, self.insert(Item::Prime, id))
    }
}

impl Portable for Closures {
    #[inline]
    fn write(&self, &state: &State, sent: &Sent, parcel: &mut Parcel) {
        match state.form() {
            Form::Marking => self.write_marking(state, sent, parcel),
            Form::Flat(string) => self.write_flat(string, sent, parcel),
            Form::Term(group) => {
                let lone = &mut None;
                let parts = self.members(group, lone);
                parts.iter().for_each(|part| parcel.need(sent, Item::Prime, part.prime));
                parcel.parts(parts.iter().map(|part| [part.prime, part.count]));
            }
        }
    }

    fn define(&self, sent: &mut Sent, parcel: &mut Parcel) {
        let mut wanting = std::mem::take(&mut parcel.wanting);
        let definer = &mut Definer { terms: self, numbering: sent, parcel };
        for (item, id) in wanting.drain(..) {
            match item {
                Item::Message => _ = definer.message(&id),
                Item::Prime => _ = definer.prime(&id),
                Item::LeftFragment => self.define_half(definer, 0, id),
                Item::RightFragment => self.define_half(definer, 1, id),
                Item::Frames | Item::Place => unreachable!("no record names these"),
            }
        }
        parcel.wanting = wanting;
    }

    fn share(&self, &start: &State, rank: usize, ranks: usize) -> Share {
        let plan = &self.layout.plan;
        let (voiceless, mark) = match self.is_closed_marking(start) && ranks > 1 {
            true => self.budget.attempt(|| self.voiceless_places(start, ranks)).unwrap_or_default(),
            false => Default::default(),
        };
        let name = |name: &Id| self.message_summary(name).digest;
        let rooms =
            plan.rooms.doors().iter().map(|door| combine(door.parent.into(), name(&door.name)));
        let tracks = plan.tracks.iter().map(|track| track.digest(self));
        let form = 1 + u64::from(plan.opens_names) + 2 * u64::from(plan.keeps_whole);
        let mark =
            rooms.chain(plan.branches.iter().map(name)).chain(tracks).fold(mark ^ form, combine);
        Share { rank, ranks, voiceless, mark }
    }

    #[inline]
    fn owner(&self, &state: &State, share: &Share) -> usize {
        share.owner(match state.form() {
            Form::Marking => self.marking_digest(state, share),
            Form::Flat(string) => self.flat_digest(string),
            // Whether a state fits in a string depends on the codes that its leaves have here.
            Form::Term(group) => self.tree_digest(self.members(group, &mut None)),
        })
    }

    #[inline]
    fn route(&self, &state: &State, outbox: &mut Outbox, own: &mut Vec<State>) -> usize {
        let start = own.len();
        let unkept = match (state.form(), &self.layout.representatives) {
            (Form::Flat(string), _) => self.route_flat(string, outbox, own),
            (Form::Marking, Some(table)) => self.route_open(table, state, outbox, own),
            (Form::Marking, None) => Some(self.route_closed(state, outbox, own)),
            (Form::Term(_), _) => None,
        };
        unkept.unwrap_or_else(|| {
            own.truncate(start);
            outbox.sort_out(self, &state, own)
        })
    }

    fn has_rooms(&self, rooms: &[(u32, Id)], opens_names: bool) -> bool {
        let plan = &self.layout.plan;
        let own = plan.rooms.doors().iter().map(|door| (door.parent, door.name));
        !plan.keeps_whole && plan.opens_names == opens_names && own.eq(rooms.iter().copied())
    }

    fn place_of(&self, spot: &Spot<Self>) -> Id {
        self.read_place(spot)
    }

    fn fragment_of(&self, places: &[(Id, u32)]) -> State {
        self.read_fragment(places)
    }

    #[inline(always)]
    fn join(&self, [&first, &second]: [&State; 2]) -> State {
        self.joined(first, second)
    }

    fn admit(&self, joined: &mut [State]) {
        self.layout.representatives.iter().for_each(|table| self.represent_arrivals(table, joined));
    }

    #[inline]
    fn tree(&self, twigs: &[Twig<&Id, &Id>], share: Option<&Share>) -> Assembled<State> {
        self.read_flat(twigs, share).unwrap_or(Assembled::Declined)
    }
}
