//! States as markings, so that a step costs what it changes.
//!
//! The ambients that stay where they are are *frames*, and are laid flat. A *place* is a frame with
//! one part that lies directly in it, and a state is a multiset of places. Each place belongs to one
//! of two sides, and each side's *half* of a state is stored once, with its steps.

mod collect;
mod crossing;
mod deal;
mod frames;
mod halves;
mod places;
mod portable;
mod private;
mod tint;
mod views;

pub(super) use private::Representatives;

use super::State;
use super::store::{Id, IdBlock, Interner, VOID};
use crate::base::cache::{Cache, IdCache};
use halves::Half;
use places::{Place, Products};
use std::cell::RefCell;
use std::sync::OnceLock;

/// The places and halves that all threads share.
pub(super) struct Markings {
    places: Interner<Place<'static>>,
    halves: [Interner<Half<'static>>; 2],
    /// From the first deal.
    homes: OnceLock<deal::Homes>,
}

impl Markings {
    pub fn new(shards: usize) -> Self {
        Self {
            places: Interner::new(shards, 1, []),
            halves: [0, 1].map(|_| Interner::new(shards, VOID, [])),
            homes: OnceLock::new(),
        }
    }
}

impl super::Closures {
    /// It is exact while only this thread has made any.
    pub(super) fn place_count(&self) -> usize {
        self.layout.markings.places.high_water() as usize
            - self.own.markings.place_ids.borrow().len()
    }
}

/// What one thread remembers of markings.
pub(super) struct Caches {
    place_ids: IdBlock,
    half_ids: [IdBlock; 2],
    /// Two places, to their products.
    place_meetings: RefCell<Cache<u64, Products>>,
    /// For each side, a half and what reaches it from the other, to the result.
    crossings: [RefCell<Cache<u64, State>>; 2],
    /// The same, where an actor has several results.
    forks: RefCell<Cache<u64, Products>>,
    /// A half and a sight, to the part of the half that the sight takes in.
    views: RefCell<Cache<u64, Id>>,
    /// The same for a place.
    glimpses: RefCell<Cache<u64, Option<Id>>>,
    /// A half and a name, to whether that is one of its barbs.
    barbs: RefCell<Cache<u64, bool>>,
    /// A marking with private names, to the one that stands for its state.
    aliases: RefCell<Cache<u64, State>>,
    /// For each side, a half to the digest of its places that have a say in who owns a state.
    votes: RefCell<[IdCache; 2]>,
}

impl Caches {
    pub fn new(bytes: usize) -> Self {
        Self {
            place_ids: IdBlock::default(),
            half_ids: Default::default(),
            place_meetings: Cache::new(bytes / 8).into(),
            crossings: [0, 1].map(|_| Cache::new(bytes / 4).into()),
            forks: Cache::new(bytes / 4).into(),
            views: Cache::new(bytes / 4).into(),
            glimpses: Cache::new(bytes / 16).into(),
            barbs: Cache::new(bytes / 16).into(),
            aliases: Cache::new(bytes / 16).into(),
            votes: [0, 1].map(|_| IdCache::new(bytes / 8)).into(),
        }
    }
}
