//! Places, and what each does alone or with one other. The rules are asked once for each.

use super::super::arena::{Link, resident};
use super::super::bits::pair_key;
use super::super::store::Port;
use super::super::store::{Id, VOID};
use super::super::trial::{BESIDE, REACH, Trial};
use super::super::{Closures, State};
use super::frames::{ROOT, Room, Spot};
use super::tint::Tint;
use crate::calculus::term::summary::{combine, mix};
use crate::calculus::term::{Kind, Part, Summary};
use smallvec::SmallVec;

/// In place of a step's products, if it moves, opens, makes or twins a frame.
pub(super) const UPHEAVAL: State = State([0, 2]);

/// What steps give, each as a pair of halves.
pub(super) type Products = SmallVec<[State; 2]>;

pub(super) struct Place<'h> {
    pub skeleton: Id,
    pub room: Room,
    /// `VOID` for the place that only keeps the skeleton.
    pub prime: Id,
    /// For `!P`, the place of `P`, which it absorbs.
    pub copy: Option<Id>,
    pub hand: Hand,
    /// Its digest takes in the frame, and not the side.
    pub summary: Summary,
    pub conduct: Link<Conduct<'h>>,
    pub tint: Link<Tint<'h>>,
    pub opened: Link<Opened>,
}
resident!(Place<'h>);

/// A place with its private names opened, if that can be done by itself.
pub(super) type Opened = Option<State>;
resident!(Opened);

/// How a place was dealt. It never changes, and no result depends on it.
#[derive(Clone, Copy)]
pub(super) struct Hand {
    pub side: u8,
    /// If many tokens pass through it, how many steps have led here on this side. A crowd's places
    /// change sides every few steps, since one side alone would tell every state apart.
    pub crowd_steps: Option<u8>,
}

/// A port in a frame.
pub(super) type Address = u64;

pub(super) fn address(room: Room, port: Port) -> Address {
    pair_key(port, room)
}

/// An address's bit in a word that stands for a set of them.
pub(super) fn address_bit(address: Address) -> u64 {
    1 << (address.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 58)
}

/// What a place does in its skeleton.
pub(super) struct Conduct<'h> {
    /// The products of the steps that need no other place.
    pub steps: &'h [State],
    pub seeks: &'h [Seek],
    pub offers: &'h [Address],
    /// The [`address_bit`]s of those two.
    pub sought: u64,
    pub offered: u64,
}
resident!(Conduct<'h>);

/// A trial that a place at `address` could complete.
#[derive(Clone, Copy)]
pub(super) struct Seek {
    pub address: Address,
    hole: u32,
    attempt: FramedTrial,
}

/// A trial of a place with the frames near it.
#[derive(Clone, Copy)]
struct FramedTrial {
    trial: Trial,
    /// Where the actor lies.
    room: Room,
    frames: u8,
}

pub(super) fn place_hash(skeleton: Id, room: Room, prime: Id) -> u64 {
    combine(pair_key(skeleton, room), prime.into())
}

impl Closures {
    #[inline]
    pub(super) fn place(&self, id: Id) -> &Place<'_> {
        self.layout.markings.places.directory.get(id)
    }

    pub(super) fn known_place(&self, skeleton: Id, room: Room, prime: Id) -> Option<Id> {
        let matches = |p: &Place| (p.skeleton, p.room, p.prime) == (skeleton, room, prime);
        self.layout.markings.places.find(place_hash(skeleton, room, prime), matches)
    }

    /// `hand` applies if the place is new, unless it must lie beside the place that it absorbs.
    pub(super) fn intern_place(&self, skeleton: Id, room: Room, prime: Id, hand: Hand) -> Id {
        let node = self.node(prime);
        let copy = (node.kind == Some(Kind::Replicate))
            .then(|| self.intern_place(skeleton, room, node.body[0].prime, hand));
        let matches = |p: &Place| (p.skeleton, p.room, p.prime) == (skeleton, room, prime);
        let (hash, ids) = (place_hash(skeleton, room, prime), &self.own.markings.place_ids);
        self.layout.markings.places.intern(hash, self.supply(ids), matches, |arena| {
            let frame = combine(self.node(skeleton).summary.digest, room.into());
            let summary = if room == ROOT { node.summary } else { node.summary.in_some_ambient() };
            arena.alloc(Place {
                skeleton,
                room,
                prime,
                copy,
                hand: copy.map_or(hand, |copy| self.place(copy).hand),
                summary: summary.with_digest(mix(frame) ^ summary.digest),
                conduct: Link::empty(),
                tint: Link::empty(),
                opened: Link::empty(),
            })
        })
    }

    #[inline]
    pub(super) fn conduct(&self, place: Id) -> &Conduct<'_> {
        self.place(place).conduct.get().unwrap_or_else(|| self.learn_place(place))
    }

    #[inline(never)]
    fn learn_place(&self, id: Id) -> &Conduct<'_> {
        let place = self.place(id);
        let mut learner =
            Learner { engine: self, id, steps: Products::new(), seeks: SmallVec::new() };
        let mut offers = SmallVec::<[Address; 2]>::new();
        if place.prime != VOID {
            learner.learn();
            let ports = self.behaviour(place.prime).offers();
            offers.extend(ports.iter().map(|&port| address(place.room, port)));
        }
        let Learner { mut steps, seeks, .. } = learner;
        steps.sort_unstable();
        steps.dedup();
        self.layout.markings.places.directory.fill(id, &place.conduct, &self.arena, |arena| {
            arena.alloc(Conduct {
                steps: arena.alloc_slice(&steps),
                seeks: arena.alloc_slice(&seeks),
                offers: arena.alloc_slice(&offers),
                sought: seeks.iter().fold(0, |bits, seek| bits | address_bit(seek.address)),
                offered: offers.iter().fold(0, |bits, &offer| bits | address_bit(offer)),
            })
        })
    }

    /// The products of each step that the place `actor` starts with the place `partner`.
    #[inline]
    pub(super) fn meetings_of_places(&self, actor: Id, partner: Id) -> Products {
        let key = pair_key(actor, partner);
        let known = self
            .own
            .markings
            .place_meetings
            .borrow()
            .get(key, key)
            .map(|known| Products::from_slice(known));
        known.unwrap_or_else(|| self.meet_anew(actor, partner))
    }

    #[inline(never)]
    fn meet_anew(&self, actor: Id, partner: Id) -> Products {
        let (offers, mut found) = (self.conduct(partner).offers, Products::new());
        for seek in self.conduct(actor).seeks.iter().filter(|seek| offers.contains(&seek.address)) {
            let trial = self.answered(seek.attempt.trial, seek.hole, self.place(partner).prime);
            for products in self.run(trial).outcomes {
                found.push(self.products(seek.attempt, &products, &[actor, partner]));
            }
        }
        found.sort_unstable();
        found.dedup();
        let key = pair_key(actor, partner);
        self.own.markings.place_meetings.borrow_mut().put(key, key, found.clone());
        found
    }

    /// The halves that replace the places `taken`, or [`UPHEAVAL`].
    fn products(&self, attempt: FramedTrial, products: &[Part<Id>], taken: &[Id]) -> State {
        let mut spots = Vec::<Spot>::new();
        let is_rival = |&id: &Id| self.is_rival(self.place(id).room, self.place(id).prime);
        if self.lay_products(attempt.room, products, &mut spots) != Some(attempt.frames)
            || taken.iter().any(is_rival)
        {
            return UPHEAVAL;
        }
        self.marking(self.place(taken[0]).skeleton, &spots, taken)
    }
}

/// Tries one place as an actor: by itself, and as part of each frame within reach around it.
struct Learner<'a> {
    engine: &'a Closures,
    id: Id,
    steps: Products,
    seeks: SmallVec<[Seek; 4]>,
}

impl Learner<'_> {
    fn learn(&mut self) {
        let engine = self.engine;
        let &Place { room, prime, .. } = engine.place(self.id);
        let (behaviour, beside) = (engine.behaviour(prime), engine.hole(BESIDE));
        let own = FramedTrial { trial: Trial::with(prime, beside), room, frames: 0 };
        for &step in behaviour.steps() {
            self.steps.push(engine.products(own, engine.members(step, &mut None), &[self.id]));
        }
        behaviour.seeks().iter().for_each(|&port| self.seek(own, BESIDE, port, None));
        if !engine.node(prime).summary.has_guard() {
            return;
        }
        let mut actor = prime;
        for (frames, door) in (1..).zip(engine.rooms().way_out(room).take(REACH)) {
            actor = engine.around(door.name, Some(actor), door.hole);
            for trial in [Trial::alone(actor), Trial::with(actor, beside)] {
                self.attempt(FramedTrial { trial, room: door.parent, frames }, Some(door.name));
            }
        }
    }

    /// `own_name` is the actor's, if that is a frame.
    fn attempt(&mut self, attempt: FramedTrial, own_name: Option<Id>) {
        let found = self.engine.run(attempt.trial);
        for products in &found.outcomes {
            self.steps.push(self.engine.products(attempt, products, &[self.id]));
        }
        found.asked.into_iter().for_each(|(hole, port)| self.seek(attempt, hole, port, own_name));
    }

    fn seek(&mut self, attempt: FramedTrial, hole: u32, port: Port, own_name: Option<Id>) {
        let engine = self.engine;
        let room = if hole == BESIDE { attempt.room } else { hole };
        match engine.frame_in(engine.place(self.id).skeleton, room, port) {
            None => self.seeks.push(Seek { address: address(room, port), hole, attempt }),
            // A frame has no twin to meet.
            Some(_) if own_name == Some(port) => {}
            Some(frame) => {
                let partner = engine.around(port, None, engine.rooms().door(frame).hole);
                let trial = engine.answered(attempt.trial, hole, partner);
                self.attempt(
                    FramedTrial { trial, frames: attempt.frames + 1, ..attempt },
                    own_name,
                );
            }
        }
    }
}
