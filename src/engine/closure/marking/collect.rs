//! The markings' share of a garbage collection.

use super::super::arena::{Arena, Link};
use super::super::collect::Live;
use super::super::store::{Interner, VOID};
use super::super::terms::parts_hash;
use super::super::{Closures, State};
use super::Markings;
use super::halves::Half;
use super::places::{Place, place_hash};

impl Closures {
    pub(in super::super) fn mark_marking(&self, state: State, live: &mut Live) {
        for (side, id) in state.0.into_iter().enumerate() {
            if !live.halves[side].insert(id) {
                continue;
            }
            let members = self.half(side, id).members;
            live.bytes += size_of::<Half>() + size_of_val(members);
            for member in members {
                if live.places.insert(member.prime) {
                    let place = self.place(member.prime);
                    live.bytes += size_of::<Place>();
                    live.add_term(self, place.skeleton);
                    live.add_term(self, place.prime);
                }
            }
        }
    }

    /// The live halves and places, copied to `arena` under the same ids.
    pub(in super::super) fn copy_markings(
        &self,
        live: &Live,
        arena: &Arena,
        shards: usize,
    ) -> Markings {
        let halves = [0, 1].map(|side| {
            let halves = Interner::<Half>::new(shards, VOID, live.halves[side].ascending());
            for id in live.halves[side].ascending() {
                let old = self.half(side, id);
                halves.restore(parts_hash(0, old.members), id, arena, |arena| {
                    let members = arena.alloc_slice(old.members);
                    arena.alloc(Half { members, moves: Link::empty(), tint: Link::empty(), ..*old })
                });
            }
            halves
        });
        let places = Interner::<Place>::new(shards, 1, live.places.ascending());
        for id in live.places.ascending() {
            let old = self.place(id);
            assert!(old.copy.is_none(), "bounded mode has no replication");
            places.restore(place_hash(old.skeleton, old.room, old.prime), id, arena, |arena| {
                let (conduct, tint, opened) = (Link::empty(), Link::empty(), Link::empty());
                arena.alloc(Place { conduct, tint, opened, ..*old })
            });
        }
        Markings { places, halves, homes: self.layout.markings.homes.clone() }
    }
}
