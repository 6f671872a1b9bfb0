//! Between a process and its marking.
//!
//! The plan lists *rooms*, each by its path from the root. In a given state a room is a frame if its
//! parent is one, and exactly one ambient there has its name. That depends on the state alone, so a
//! state has one marking whatever has happened to its rooms. Its frames are its *skeleton*.

use super::super::rooms::{ROOT, Room, Rooms};
use super::super::store::{Id, VOID};
use super::super::{Closures, State};
use crate::calculus::term::{Bag, Part};

impl Closures {
    pub(super) fn rooms(&self) -> &Rooms {
        &self.layout.plan.rooms
    }

    pub(super) fn is_frame(&self, skeleton: Id, room: Room) -> bool {
        let hole = Part::one(self.rooms().door(room).hole);
        self.members(skeleton, &mut None).binary_search(&hole).is_ok()
    }

    pub(super) fn skeleton(&self, State([left, right]): State) -> Id {
        self.half(0, left).skeleton.max(self.half(1, right).skeleton)
    }

    /// The marking of a process, with its local names as they are.
    pub(in super::super) fn lay_flat(&self, process: &[Part<Id>]) -> State {
        let (mut holes, mut spots) = (Vec::new(), Vec::with_capacity(process.len() + 1));
        let frame = |room, _| holes.push(Part::one(self.rooms().door(room).hole));
        self.rooms().survey(self, process, frame, |spot| spots.push(spot));
        holes.sort_unstable();
        let skeleton = self.group(&holes);
        // A place with no part keeps the skeleton in a state whose frames are all empty.
        spots.extend((skeleton != VOID).then_some((ROOT, Part::one(VOID))));
        self.marking(skeleton, &spots, &[])
    }

    /// The process of a marking, with its local names as they are.
    pub(in super::super) fn fold(&self, state: State) -> Bag<Self> {
        self.fold_frame(state, ROOT)
    }

    /// The inside of one frame.
    pub(super) fn fold_frame(&self, state: State, top: Room) -> Bag<Self> {
        let (skeleton, doors) = (self.skeleton(state), self.rooms().doors());
        let mut insides = vec![Vec::new(); if skeleton == VOID { 1 } else { doors.len() + 1 }];
        for (place, count) in self.places_of(state).filter(|(place, _)| place.prime != VOID) {
            insides[place.room as usize].push(Part { prime: place.prime, count });
        }
        self.rooms().fold(self, top, insides, |room| self.is_frame(skeleton, room))
    }
}
