//! The markings' share of a garbage collection.

use super::super::arena::{Arena, Link};
use super::super::store::{Id, Interner, VOID};
use super::super::terms::parts_hash;
use super::super::{Closures, State};
use super::Markings;
use super::halves::Half;
use super::places::{Place, place_hash};
use ahash::AHashSet;

impl Closures {
    /// The halves and places of `roots`, copied to `arena` under the same ids, and the terms that
    /// those places use.
    pub(in super::super) fn copy_markings(
        &self,
        roots: impl Iterator<Item = State>,
        arena: &Arena,
        shards: usize,
    ) -> (Markings, Vec<Id>) {
        let mut live = [0, 1].map(|_| AHashSet::from([VOID]));
        for State([left, right]) in roots {
            live[0].insert(left);
            live[1].insert(right);
        }
        let mut live_places = AHashSet::new();
        let halves = [0, 1].map(|side| {
            let halves = Interner::<Half>::new(shards, VOID, live[side].iter().copied());
            for &id in &live[side] {
                let old = self.half(side, id);
                live_places.extend(old.members.iter().map(|member| member.prime));
                halves.restore(parts_hash(0, old.members), id, arena, |arena| {
                    let members = arena.alloc_slice(old.members);
                    arena.alloc(Half { members, moves: Link::empty(), tint: Link::empty(), ..*old })
                });
            }
            halves
        });
        let (places, mut terms) =
            (Interner::<Place>::new(shards, 1, live_places.iter().copied()), Vec::new());
        for &id in &live_places {
            let old = self.place(id);
            assert!(old.copy.is_none(), "bounded mode has no replication");
            terms.extend([old.skeleton, old.prime]);
            places.restore(place_hash(old.skeleton, old.room, old.prime), id, arena, |arena| {
                let (conduct, tint, opened) = (Link::empty(), Link::empty(), Link::empty());
                arena.alloc(Place { conduct, tint, opened, ..*old })
            });
        }
        (Markings { places, halves, homes: self.layout.markings.homes.clone() }, terms)
    }
}
