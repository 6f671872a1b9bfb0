//! A model as a Petri net, whose places and transitions are learnt from the rules as they are met.
//!
//! A [`Plan`] picks out some ambients as *frames*. A part that lies in a frame is a token on a
//! [`Place`], and so is the position of the frame itself. With the frames `ship` and `r`, the process
//! `ship[r[a[out r]] | b[]]` has four tokens: `ship` at the top, `r` in `ship`, `a[out r]` in `r`, and
//! `b[]` in `ship`. A ship that moves changes one token, whatever it holds.
//!
//! Parts that share a private name make one place together, with that name bound. So anonymous clients
//! are tokens on the same few places. This is Meyer's restricted form (Acta Informatica 46, 2009),
//! with frames added. A name that would tie many parts together is [pinned](pins) instead.
//!
//! Every plan is exact. A poor one only costs time.

pub(super) mod anchors;
pub(super) mod colours;
mod combinations;
pub(super) mod copies;
mod laying;
pub(super) mod pins;
mod places;
mod plan;
mod planner;
pub(super) mod respelling;
pub(super) mod symmetry;
mod transitions;

pub(crate) use combinations::{
    Address, Combination, Offer, Supply, Visitor, address, offering, tokens_on,
};
pub(crate) use places::{Place, Spot, Tokens};
pub(crate) use plan::{Description, Frame, Plan, ROOT};
pub(crate) use planner::{Pinning, Runs, Twins};
pub(crate) use transitions::{Change, Changes, Effect, Transition, settle};

use super::collect::Live;
use super::{Closures, Id};
use crate::base::cache::Cache;
use crate::engine::storage::{IdBlock, Interner, shards_for};
use places::PlaceNode;
use std::cell::RefCell;
use std::sync::Arc;

/// One thread's handle on a net.
pub(crate) struct Net {
    pub terms: Closures,
    pub plan: Arc<Plan>,
    shared: Arc<Shared>,
    place_ids: IdBlock,
    combination_ids: IdBlock,
    /// A combination and one more place, to the longer combination.
    extensions: RefCell<Cache<u64, Id>>,
}

struct Shared {
    places: Interner<PlaceNode<'static>>,
    /// Those of two places or more.
    combinations: Interner<Combination<'static>>,
}

impl Shared {
    fn new(terms: &Closures, restored_places: impl IntoIterator<Item = Id>) -> Self {
        let shards = shards_for(terms.threads);
        Self {
            places: Interner::new(shards, 1, restored_places),
            combinations: Interner::new(shards, 1, []),
        }
    }
}

impl Net {
    pub fn new(terms: Closures, plan: Plan) -> Self {
        let shared = Shared::new(&terms, []).into();
        Self::on(terms, plan.into(), shared)
    }

    /// Another handle on the same net. `terms` must be a handle on its terms.
    pub(super) fn share_with(&self, terms: Closures) -> Self {
        Self::on(terms, self.plan.clone(), self.shared.clone())
    }

    fn on(terms: Closures, plan: Arc<Plan>, shared: Arc<Shared>) -> Self {
        let extensions = Cache::new(terms.cache_bytes / 16).into();
        let (place_ids, combination_ids) = Default::default();
        Self { terms, plan, shared, place_ids, combination_ids, extensions }
    }

    /// Forgets every transition, and all places and terms but these. Their ids stay.
    pub(super) fn keep_only(&mut self, places: &[Id], terms: &Live) {
        self.terms.keep_only(terms);
        let shared = Shared::new(&self.terms, places.iter().copied());
        places.iter().for_each(|&id| self.copy_place(id, &shared.places));
        self.shared = shared.into();
        self.extensions = Cache::new(self.terms.cache_bytes / 16).into();
        (self.place_ids, self.combination_ids) = Default::default();
    }
}
