//! The places that take part in one step, and how to find them in a marking.
//!
//! A step has one *actor*, and may need a partner and the positions of a few frames. It asks for them
//! one at a time, each by an [`Address`]. So the steps of a marking are found by growing combinations
//! from each of its places, with the places that offer what they seek.

use super::transitions::{Findings, Transition};
use super::{Frame, Net, Place};
use crate::calculus::term::Part;
use crate::calculus::term::summary::mix;
use crate::engine::closure::Id;
use crate::engine::closure::store::Port;
use crate::engine::storage::{Arena, ID_LIMIT, pair_key, resident};
use smallvec::SmallVec;
use std::sync::OnceLock;

/// A hash of what a step asks for. If two have the same, a combination is tried in vain.
pub(crate) type Address = u32;

/// An address, and a place that offers it.
pub(crate) type Offer = [u32; 2];

/// That of a port in a frame.
pub(crate) fn address(frame: Frame, port: Port) -> Address {
    mix(pair_key(port, frame)) as Address
}

/// That of a frame's status. No rule asks for the port 0.
pub(super) fn status_address(frame: Frame) -> Address {
    address(frame, 0)
}

pub(super) fn pin_address(name: u32) -> Address {
    address(!name, 0)
}

/// Some places, of which the first is the actor's. Its id is the place's, if it has just one.
pub(crate) struct Combination<'h> {
    /// The steps that use them all.
    pub transitions: &'h [Transition<'h>],
    /// What a further place must offer to lead to more. Sorted.
    pub seeks: &'h [Address],
    /// How many tokens it takes from its last place.
    pub needs: u32,
    /// The id of the one without its last place, if that is not the only one.
    pub shorter: Id,
    pub places: &'h [Id],
    /// What its place offers, if it has just one.
    pub offers: &'h [Address],
}
resident!(Combination<'h>);

impl Combination<'_> {
    /// Whether one token on its last place is enough for its steps, and no longer one grows from it.
    #[inline(always)]
    pub fn is_last(&self) -> bool {
        self.seeks.is_empty() && self.needs == 1
    }
}

impl Findings {
    fn store<'h>(
        &self,
        arena: &'h Arena,
        shorter: Id,
        places: &[Id],
        offers: &[Address],
    ) -> &'h Combination<'h> {
        arena.alloc(Combination {
            transitions: arena.alloc_filled(self.transitions.len(), |slots| {
                for (slot, (give, effect, site)) in slots.iter_mut().zip(&self.transitions) {
                    let give = arena.alloc_slice(give);
                    *slot =
                        Transition { give, effect: *effect, site: *site, edits: OnceLock::new() };
                }
            }),
            seeks: arena.alloc_slice(&self.seeks),
            needs: places.iter().filter(|&place| Some(place) == places.last()).count() as u32,
            shorter,
            places: arena.alloc_slice(places),
            offers: arena.alloc_slice(offers),
        })
    }
}

/// The places in the sorted `offers` that offer `address`.
#[inline]
pub(crate) fn offering(offers: &[Offer], address: Address) -> impl Iterator<Item = Id> {
    let from_address = &offers[offers.partition_point(|offer| offer[0] < address)..];
    from_address.iter().take_while(move |offer| offer[0] == address).map(|offer| offer[1])
}

/// The tokens among which combinations are grown.
pub(crate) trait Supply {
    fn each_offering(&self, address: Address, visit: impl FnMut(Id));

    /// It is asked only of a place that has some.
    fn tokens_on(&self, place: Id) -> u32;
}

/// How many tokens a marking has on `place`.
pub(crate) fn tokens_on(marking: &[Part<Id>], place: Id) -> u32 {
    marking
        .binary_search_by_key(&place, |token| token.prime)
        .map_or(0, |index| marking[index].count)
}

impl Net {
    #[inline]
    pub fn combination(&self, id: Id) -> &Combination<'_> {
        match id.checked_sub(ID_LIMIT) {
            Some(longer) => self.shared.combinations.directory.get(longer),
            None => self.node(id).alone.get().unwrap_or_else(|| self.learn_place(id)),
        }
    }

    /// Two threads may learn one place at once. They find the same, so either may win.
    #[inline(never)]
    fn learn_place(&self, id: Id) -> &Combination<'_> {
        let (found, offers) = (self.transitions_of(&[id]), self.offers_of(self.place(id)));
        let (places, link) = (&self.shared.places.directory, &self.node(id).alone);
        places.fill(id, link, &self.terms.arena, |arena| found.store(arena, 0, &[id], &offers))
    }

    fn offers_of(&self, place: Place) -> SmallVec<[Address; 4]> {
        let mut offers = SmallVec::from_iter(place.status_of().map(status_address));
        if let Place::Pin { name, .. } = place {
            offers.push(pin_address(name));
        }
        for (frame, part) in self.spots(place, &mut self.plan.first_own_name()) {
            let ports = self.terms.behaviour(part.prime).offers().iter();
            offers.extend(
                ports.filter(|&&port| !self.is_own(port)).map(|&port| address(frame, port)),
            );
        }
        offers.sort_unstable();
        offers.dedup();
        offers
    }

    /// The combination with one more place.
    #[inline]
    pub fn extended(&self, combination: Id, place: Id) -> Id {
        let key = pair_key(combination, place);
        let known = self.extensions.borrow().get(key).copied();
        known.unwrap_or_else(|| self.extend_anew(combination, place))
    }

    #[inline(never)]
    fn extend_anew(&self, combination: Id, place: Id) -> Id {
        let (key, combinations) = (pair_key(combination, place), &self.shared.combinations);
        let mut places = SmallVec::<[Id; 8]>::from_slice(self.combination(combination).places);
        places.push(place);
        let matches = |known: &Combination| *known.places == *places;
        let id = combinations.find(mix(key), matches).unwrap_or_else(|| {
            let (found, ids) = (self.transitions_of(&places), &self.combination_ids);
            combinations.intern(mix(key), self.terms.supply(ids), matches, |arena| {
                found.store(arena, combination, &places, &[])
            })
        });
        self.extensions.borrow_mut().put(key, ID_LIMIT + id);
        ID_LIMIT + id
    }

    /// Whether no other place of a marking can offer what this one does.
    #[inline]
    fn is_sole_offer(&self, place: Id, address: Address) -> bool {
        match self.place(place) {
            Place::Part(..) | Place::Tied(_) => false,
            Place::Position { frame, parent } if address != status_address(frame) => {
                let name = self.plan.description(frame).name;
                let may_have_twins =
                    self.plan.is_loose(name) || !self.plan.tags_of(name).is_empty();
                address == self::address(parent, name) && !may_have_twins
            }
            _ => true,
        }
    }

    /// Visits the combination `id`, whose tokens `supply` has, and all that grow from it there.
    #[inline]
    pub fn grow<'a>(&'a self, id: Id, supply: &impl Supply, visit: &mut impl Visitor<'a>) {
        let combination = self.combination(id);
        visit.combination(id, combination);
        for &address in combination.seeks {
            let mut is_open = true;
            supply.each_offering(address, |place| {
                is_open &= !visit.wants_open_seeks() || !self.is_sole_offer(place, address);
                self.grow_with(id, place, supply, visit);
            });
            if is_open {
                visit.open_seek(id, address);
            }
        }
    }

    /// The same from the combination `id` with `place`, which has a token.
    pub fn grow_with<'a>(
        &'a self,
        id: Id,
        place: Id,
        supply: &impl Supply,
        visit: &mut impl Visitor<'a>,
    ) {
        self.grow_if_supplied(self.extended(id, place), supply, visit);
    }

    /// The same from a combination whose last place has a token, but perhaps not as many as it takes.
    pub fn grow_if_supplied<'a>(
        &'a self,
        id: Id,
        supply: &impl Supply,
        visit: &mut impl Visitor<'a>,
    ) {
        let Combination { needs, places, .. } = *self.combination(id);
        if needs == 1 || needs <= supply.tokens_on(places[places.len() - 1]) {
            self.grow(id, supply, visit);
        }
    }
}

/// Hears what [`Net::grow`] finds.
pub(crate) trait Visitor<'a> {
    fn combination(&mut self, id: Id, combination: &'a Combination<'a>);

    fn wants_open_seeks(&self) -> bool {
        false
    }

    /// A seek that tokens outside the supply could answer too.
    fn open_seek(&mut self, _combination: Id, _address: Address) {}
}

impl<'a, F: FnMut(Id, &'a Combination<'a>)> Visitor<'a> for F {
    #[inline]
    fn combination(&mut self, id: Id, combination: &'a Combination<'a>) {
        self(id, combination);
    }
}
