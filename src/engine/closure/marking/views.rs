//! What the logic asks of a marking, answered without folding all of it.

use super::super::store::{Id, VOID};
use super::super::{Closures, State, pair_key};
use super::frames::ROOT;
use super::halves::Members;
use super::places::{Place, address};
use crate::base::deep::descend;
use crate::engine::{Sight, named_ambient};
use crate::term::{Bag, Kind, Message, Name, Terms};

impl Closures {
    #[inline]
    pub(in super::super) fn marking_has_barb(&self, state: State, name: Id) -> bool {
        let mut is_offered = false;
        for side in [0, 1] {
            self.each_offering(side, state.0[side], address(ROOT, name), |_| is_offered = true);
        }
        is_offered
            || self
                .rooms()
                .child(ROOT, name)
                .is_some_and(|room| self.is_frame(self.skeleton(state), room))
    }

    /// The insides of the top-level ambients, or of those called `name`. No name may be open.
    pub(in super::super) fn marking_interiors(
        &self,
        state: State,
        name: Option<&Id>,
    ) -> Vec<Bag<Self>> {
        let at_top =
            self.places_of(state).filter(|(place, _)| place.room == ROOT && place.prime != VOID);
        let ambients = at_top.filter_map(|(place, _)| named_ambient(self, &place.prime, name));
        let frames = self
            .top_frames(state)
            .filter(|&room| name.is_none_or(|&name| name == self.rooms().door(room).name));
        let insides = ambients.map(|ambient| self.body(ambient).to_vec());
        insides.chain(frames.map(|room| self.fold_frame(state, room))).collect()
    }

    fn top_frames(&self, state: State) -> impl Iterator<Item = u32> {
        let (skeleton, doors) = (self.skeleton(state), (1..).zip(self.rooms().doors()));
        let at_top = doors.filter(|(_, door)| door.parent == ROOT).map(|(room, _)| room);
        at_top.filter(move |&room| self.is_frame(skeleton, room))
    }

    /// The marking without the places that cannot matter to `sight`.
    #[inline]
    pub(in super::super) fn marking_in_sight(&self, state: State, sight: &Sight) -> State {
        self.view(state, 2 * sight.number, |place| {
            let is_whole = |name| self.is_among(name, &sight.whole);
            place.prime == VOID
                || place.summary.locals > 0
                || self.rooms().way_out(place.room).any(|door| is_whole(door.name))
                || self.shows_any(place.prime, sight)
        })
    }

    /// Each top-level frame with its content, and the other places of each half. No name may be open.
    pub(in super::super) fn each_piece(&self, state: State, mut piece: impl FnMut(State)) {
        let State([left, right]) =
            self.view(state, 1, |place| place.room == ROOT && place.prime != VOID);
        [State([left, VOID]), State([VOID, right])]
            .into_iter()
            .filter(|&loose| loose != State([VOID; 2]))
            .for_each(&mut piece);
        for top in self.top_frames(state) {
            let hole = self.rooms().door(top).hole;
            piece(self.view(state, 2 * top + 1, |place| {
                place.prime == VOID
                    || self.rooms().way_out(place.room).any(|door| door.hole == hole)
            }));
        }
    }

    /// The places that pass `keep`, which `number` identifies.
    #[inline(always)]
    fn view(&self, state: State, number: u32, keep: impl Fn(&Place) -> bool) -> State {
        State([0, 1].map(|side| {
            let key = pair_key(state.0[side] << 1 | side as u32, number);
            let known = self.own.markings.views.borrow().get(key, key).copied();
            known.unwrap_or_else(|| self.view_anew(side, state.0[side], key, &keep))
        }))
    }

    #[inline(never)]
    fn view_anew(&self, side: usize, half: Id, key: u64, keep: &dyn Fn(&Place) -> bool) -> Id {
        let members = self.half(side, half).members.iter().copied();
        let kept = Members::from_iter(members.filter(|member| keep(self.place(member.prime))));
        let view = self.intern_half(side, &kept);
        self.own.markings.views.borrow_mut().put(key, key, view);
        view
    }

    fn is_among(&self, name: Id, names: &[u32]) -> bool {
        matches!(self.shape(&name), Message::Name(Name::Public(name)) if names.binary_search(&name).is_ok())
    }

    /// Whether an ambient that `sight` names stands in `prime` outside every guard.
    fn shows_any(&self, prime: Id, sight: &Sight) -> bool {
        self.budget.poll();
        let inside =
            || descend(|| self.body(&prime).iter().any(|part| self.shows_any(part.prime, sight)));
        match self.kind(&prime) {
            Kind::Ambient => self.is_among(*self.head(&prime), &sight.names) || inside(),
            Kind::Replicate | Kind::New { .. } => inside(),
            _ => false,
        }
    }
}
