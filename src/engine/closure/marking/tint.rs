//! A hash of a marking that is blind to how its private names are spelt, and to which of its
//! ambients are frames.
//!
//! Each ambient that could be a frame, and each part that could not, adds to one sum and to a colour
//! for each private name in it or around it. Sums add, so a half has its own, and a marking's hash
//! costs one step for each name.

use super::super::arena::{Arena, resident};
use super::super::bits::each_bit;
use super::super::rooms::Room;
use super::super::store::{Id, VOID};
use super::super::{Closures, State};
use crate::base::deep::descend;
use crate::calculus::term::roles::roles;
use crate::calculus::term::summary::{combine, mix};
use crate::calculus::term::{Kind, Message, Name, Part, Terms};

#[derive(Default)]
pub(super) struct Tint<'h> {
    sum: u64,
    /// A bit for each private name that occurs.
    pub names: u64,
    /// By name, up to the last that occurs.
    colours: &'h [u64],
}
resident!(Tint<'h>);

/// A tint that is being added up.
#[derive(Default)]
struct Mixer {
    sum: u64,
    names: u64,
    colours: Vec<u64>,
}

impl Mixer {
    fn store(self, arena: &Arena) -> &Tint<'_> {
        let Self { sum, names, colours } = self;
        arena.alloc(Tint { sum, names, colours: arena.alloc_slice(&colours) })
    }

    fn add_colour(&mut self, name: u32, colour: u64) {
        self.names |= 1 << name;
        self.colours.resize(self.colours.len().max(name as usize + 1), 0);
        self.colours[name as usize] = self.colours[name as usize].wrapping_add(colour);
    }

    fn add_tint(&mut self, tint: &Tint, times: u64) {
        self.sum = self.sum.wrapping_add(tint.sum.wrapping_mul(times));
        for name in each_bit(tint.names) {
            self.add_colour(name, tint.colour(name).wrapping_mul(times));
        }
    }
}

impl Tint<'_> {
    #[inline]
    fn colour(&self, name: u32) -> u64 {
        self.colours.get(name as usize).copied().unwrap_or(0)
    }
}

/// The tints of a marking's two halves.
#[derive(Clone, Copy)]
pub(super) struct Tints<'a>([&'a Tint<'a>; 2]);

impl Tints<'_> {
    #[inline]
    pub fn names(self) -> u64 {
        self.0[0].names | self.0[1].names
    }

    #[inline]
    pub fn colour(self, name: u32) -> u64 {
        self.0[0].colour(name).wrapping_add(self.0[1].colour(name))
    }

    #[inline]
    pub fn hash(self) -> u64 {
        let colours = each_bit(self.names()).map(|name| mix(self.colour(name)));
        mix(colours.fold(self.0[0].sum.wrapping_add(self.0[1].sum), u64::wrapping_add))
    }
}

impl Closures {
    #[inline]
    pub(super) fn tints(&self, state: State) -> Tints<'_> {
        Tints([0, 1].map(|side| {
            let half = self.half(side, state.0[side]);
            half.tint.get().unwrap_or_else(|| self.tint_half(side, state.0[side]))
        }))
    }

    #[inline(never)]
    fn tint_half(&self, side: usize, id: Id) -> &Tint<'_> {
        let (half, mut mixer) = (self.half(side, id), Mixer::default());
        for member in half.members {
            mixer.add_tint(self.place_tint(member.prime), member.count.into());
        }
        let halves = &self.layout.markings.halves[side].directory;
        halves.fill(id, &half.tint, &self.arena, |arena| mixer.store(arena))
    }

    pub(super) fn place_tint(&self, id: Id) -> &Tint<'_> {
        let place = self.place(id);
        place.tint.get().unwrap_or_else(|| {
            let mut mixer = Mixer::default();
            if place.prime == VOID {
                let rooms = 1..=self.rooms().doors().len() as Room;
                for room in rooms.filter(|&room| self.is_frame(place.skeleton, room)) {
                    self.tint_element(&mut mixer, &self.path_to(room), None, 1);
                }
            } else {
                self.tint_part(
                    &mut mixer,
                    &mut self.path_to(place.room),
                    Part::one(place.prime),
                    1,
                );
            }
            let places = &self.layout.markings.places.directory;
            places.fill(id, &place.tint, &self.arena, |arena| mixer.store(arena))
        })
    }

    pub(super) fn path_to(&self, room: Room) -> Vec<Id> {
        let mut path = Vec::from_iter(self.rooms().way_out(room).map(|door| door.name));
        path.reverse();
        path
    }

    fn tint_part(&self, mixer: &mut Mixer, path: &mut Vec<Id>, part: Part<Id>, times: u64) {
        let (name, times) = (*self.head(&part.prime), times.wrapping_mul(part.count.into()));
        let could_be_frame = self.kind(&part.prime) == Kind::Ambient
            && (self.local_name(name).is_some()
                || self.rooms().doors().iter().any(|door| door.name == name));
        if !could_be_frame {
            return self.tint_element(mixer, path, Some(part.prime), times);
        }
        path.push(name);
        self.tint_element(mixer, path, None, times);
        for &inner in self.body(&part.prime) {
            descend(|| self.tint_part(mixer, path, inner, times));
        }
        path.pop();
    }

    /// Adds `prime` at the end of `path`, or the last ambient of the path itself.
    fn tint_element(&self, mixer: &mut Mixer, path: &[Id], prime: Option<Id>, times: u64) {
        self.budget.poll();
        let (own, mut uses) = prime.map(|prime| roles(self, &prime)).unwrap_or_default();
        let mut element = own;
        for (depth, &name) in (0..).zip(path) {
            let local = self.local_name(name);
            element =
                combine(element, local.map_or_else(|| self.message_summary(&name).digest, |_| 0));
            uses.extend(local.map(|local| (local, depth)));
        }
        mixer.sum = mixer.sum.wrapping_add(mix(element).wrapping_mul(times));
        for (name, role) in uses {
            mixer.add_colour(name, combine(element, role).wrapping_mul(times));
        }
    }

    pub(in super::super) fn local_name(&self, message: Id) -> Option<u32> {
        if let Message::Name(Name::Local(name)) = self.shape(&message) { Some(name) } else { None }
    }
}
