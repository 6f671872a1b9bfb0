//! Small states as strings of bytes, for models in which few parts recur.
//!
//! Where the rooms themselves move, nearly every state is a tree that is seen once, and interning
//! its subtrees would only cost time and memory. So the ambients whose insides change, the
//! *branches*, are written out, and any other part is a *leaf* with a code of its own. A step
//! rearranges bytes by a template, which the rules gave once for the leaves that take part.

mod builder;
mod bytes;
mod code;
mod portable;
mod steps;
mod tracks;
mod tree;
mod views;

pub(super) use bytes::MOST_BRANCHES;
pub(super) use tracks::Track;

use super::store::{Id, IdBlock, Interner};
use super::strings::{Cursor, Strings};
use crate::base::cache::{Cache, IdCache};
use crate::engine::sight::Vantage;
use code::Leaf;
use std::cell::RefCell;

/// The leaves and states that all threads share.
pub(super) struct Trees {
    leaves: Interner<Leaf<'static>>,
    strings: Strings,
}

impl Trees {
    pub fn new(shards: usize, branches: &[Id]) -> Self {
        Self {
            leaves: Interner::new(shards, branches.len() as u32 + 1, []),
            strings: Strings::new(shards),
        }
    }
}

/// What one thread keeps for flat states.
pub(super) struct Caches {
    leaf_ids: IdBlock,
    cursor: Cursor,
    stepper: RefCell<steps::Stepper>,
    /// A code, a sight and one of its paths, to what the sight sees inside.
    glimpses: RefCell<Cache<u64, Vantage>>,
    /// A prime, to its code and whether it replicates, if it can be a leaf.
    leaf_codes: RefCell<Cache<u64, Option<(bytes::Code, bool)>>>,
    /// By code.
    leaf_digests: RefCell<IdCache>,
}

impl Caches {
    pub fn new() -> Self {
        let (leaf_ids, cursor) = Default::default();
        let (glimpses, leaf_codes) = (Cache::new(1 << 19).into(), Cache::new(1 << 19).into());
        let (stepper, leaf_digests) = (steps::Stepper::new().into(), IdCache::new(1 << 19).into());
        Self { leaf_ids, cursor, stepper, glimpses, leaf_codes, leaf_digests }
    }
}
