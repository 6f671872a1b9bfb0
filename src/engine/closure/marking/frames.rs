//! Between a process and its marking.
//!
//! The plan lists *rooms*, each by its path from the root. In a given state a room is a frame if its
//! parent is one, and exactly one ambient there has its name. That depends on the state alone, so a
//! state has one marking whatever has happened to its rooms. Its frames are its *skeleton*.

use super::super::store::{Id, VOID};
use super::super::{Closures, State};
use crate::calculus::term::threads::any_top_ambient;
use crate::calculus::term::{Bag, Kind, Part, Terms, build};
use ahash::AHashMap;

/// An index into [`Rooms`].
pub(super) type Room = u32;

/// The top level, which is a frame of every state.
pub const ROOT: Room = 0;

/// A part, and the frame that it lies in.
pub(super) type Spot = (Room, Part<Id>);

#[derive(Clone, Copy)]
pub struct Door {
    pub parent: Room,
    pub name: Id,
    /// The hole that stands for the room's content. A skeleton is the group of its frames' holes.
    pub hole: Id,
}

/// A tree of names. Parents come before their children.
#[derive(Clone, Default)]
pub struct Rooms {
    doors: Vec<Door>,
    children: AHashMap<(Room, Id), Room>,
    /// By id. Most names that are looked up belong to no room.
    is_door_name: Vec<bool>,
}

impl Rooms {
    pub fn add(&mut self, terms: &Closures, parent: Room, name: Id) -> Room {
        let room = self.doors.len() as Room + 1;
        self.doors.push(Door { parent, name, hole: terms.hole(room) });
        self.children.insert((parent, name), room);
        self.is_door_name.resize(self.is_door_name.len().max(name as usize + 1), false);
        self.is_door_name[name as usize] = true;
        room
    }

    /// Those of every room but the root.
    pub fn doors(&self) -> &[Door] {
        &self.doors
    }

    #[inline]
    pub fn door(&self, room: Room) -> Door {
        self.doors[room as usize - 1]
    }

    #[inline]
    pub fn child(&self, parent: Room, name: Id) -> Option<Room> {
        let may_exist = self.is_door_name.get(name as usize) == Some(&true);
        may_exist.then(|| self.children.get(&(parent, name)).copied())?
    }

    /// The doors from `room` out to the root.
    pub fn way_out(&self, room: Room) -> impl Iterator<Item = Door> {
        let door = |room| (room != ROOT).then(|| self.door(room));
        std::iter::successors(door(room), move |inner| door(inner.parent))
    }

    /// The rooms in `parent` whose names `prime` has at its top.
    pub(super) fn claimed(
        &self,
        terms: &Closures,
        parent: Room,
        prime: Id,
        claim: &mut impl FnMut(Room),
    ) {
        if !self.doors.is_empty() {
            any_top_ambient(terms, &[Part::one(prime)], |&name| {
                self.child(parent, name).map(&mut *claim);
                false
            });
        }
    }

    /// Gives each frame of a process with its ambient, and each other part with its frame.
    pub fn survey(
        &self,
        terms: &Closures,
        process: &[Part<Id>],
        mut frame: impl FnMut(Room, Id),
        mut other: impl FnMut(Spot),
    ) {
        let (mut pending, mut claims) = (vec![(ROOT, process)], Vec::new());
        while let Some((room, parts)) = pending.pop() {
            claims.clear();
            for part in parts {
                self.claimed(terms, room, part.prime, &mut |child| claims.push(child));
            }
            claims.sort_unstable();
            let is_sole = |child: &Room| {
                claims.get(claims.partition_point(|claim| claim < child) + 1) != Some(child)
            };
            for part in parts {
                let is_plain = part.count == 1 && terms.kind(&part.prime) == Kind::Ambient;
                match self.child(room, *terms.head(&part.prime)).filter(|c| is_plain && is_sole(c))
                {
                    Some(child) => {
                        frame(child, part.prime);
                        pending.push((child, terms.body(&part.prime)));
                    }
                    None => other((room, *part)),
                }
            }
        }
    }
}

impl Closures {
    pub(super) fn rooms(&self) -> &Rooms {
        &self.layout.plan.rooms
    }

    pub(super) fn is_frame(&self, skeleton: Id, room: Room) -> bool {
        let hole = Part::one(self.rooms().door(room).hole);
        self.members(skeleton, &mut None).binary_search(&hole).is_ok()
    }

    /// The frame called `name` in `parent`, if there is one.
    #[inline]
    pub(super) fn frame_in(&self, skeleton: Id, parent: Room, name: Id) -> Option<Room> {
        self.rooms().child(parent, name).filter(|&room| self.is_frame(skeleton, room))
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
        for room in (top + 1..insides.len() as Room).rev() {
            let is_within =
                top == ROOT || self.rooms().way_out(room).any(|door| door.parent == top);
            if is_within && self.is_frame(skeleton, room) {
                let Door { parent, name, .. } = self.rooms().door(room);
                let inside = std::mem::take(&mut insides[room as usize]);
                insides[parent as usize].push(build::ambient(self, name, inside));
            }
        }
        build::compose(self, insides.swap_remove(top as usize))
    }

    /// Adds the spots of a trial's products, which lie in `room`, and counts the frames that still
    /// hold their own holes. Nothing if some part would disturb a frame.
    pub(super) fn lay_products(
        &self,
        room: Room,
        parts: &[Part<Id>],
        spots: &mut Vec<Spot>,
    ) -> Option<u8> {
        let (rooms, mut frames) = (self.rooms(), 0);
        for &part in parts {
            let (kind, body) = (self.kind(&part.prime), self.body(&part.prime));
            let holds_its_hole = |child: &Room| body.contains(&Part::one(rooms.door(*child).hole));
            match (kind, rooms.child(room, *self.head(&part.prime)).filter(holds_its_hole)) {
                (Kind::Hole(own), _) if own == room => {}
                (Kind::Ambient, Some(child)) => {
                    frames += 1 + self.lay_products(child, body, spots)?
                }
                _ if self.is_rival(room, part.prime) => return None,
                _ => spots.push((room, part)),
            }
        }
        Some(frames)
    }

    /// Whether `prime`, by coming to `room` or leaving it, may change which rooms are frames.
    pub(super) fn is_rival(&self, room: Room, prime: Id) -> bool {
        let mut claims = false;
        self.rooms().claimed(self, room, prime, &mut |_| claims = true);
        claims
    }
}
