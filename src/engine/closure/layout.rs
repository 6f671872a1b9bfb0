//! Chooses how states are stored, from a few short random runs before the search.
//!
//! Every layout gives the same answers. One that the runs misjudged only costs time.

use super::marking::{Markings, Pilot};
use super::net::{Net, Plan, Runs};
use super::outline::{Focus, LargeCode, Outlines, Tracks};
use super::planning::Planning;
use super::store::Body;
use super::{Closures, Id};
use crate::base::hardware::release_freed_memory;
use crate::calculus::term::{Bag, Part};
use crate::engine::{Codec, Engine, Purpose, Roots, State};
use itertools::Itertools;
use std::iter::empty;
use std::sync::Arc;

/// An engine over hash-consed terms.
pub(crate) trait Layout: Engine + Codec<Terms = Closures> {
    /// The state's process, in which private names may still be open.
    fn open_process(&self, state: State) -> Bag<Closures> {
        self.process(state)
    }

    /// Two pieces that together have all the ambients and parts of `state`, and that recur in many
    /// other states. They are good for [`Layout::open_process`] only.
    fn halves(&self, _state: State) -> Option<[State; 2]> {
        None
    }
}

/// The runs end once they have made this many terms.
pub(crate) const MOST_TERMS: usize = 20_000;
/// Where memory is short, their terms may take about half as much as the caches.
const BYTES_A_TERM: usize = 400;
/// Those of the caches with which processes that share a search compare layouts.
const SHARED_CACHE_BYTES: usize = 16 << 20;

/// The engine for searching from `system`.
pub(crate) fn choose(terms: Closures, system: &[Part<Id>], purpose: Purpose) -> Box<dyn Layout> {
    if purpose == Purpose::Terms {
        return Box::new(terms);
    }
    let mut layout = by_sampling(terms, system, purpose);
    if purpose == Purpose::BoundedSearch {
        layout.collect(Roots { strong: &mut empty(), weak: &mut empty(), most_bytes: 0 });
        release_freed_memory();
    }
    layout
}

/// The table of representatives cannot be collected, so a bounded search has no pins or loose frames.
fn by_sampling(terms: Closures, system: &[Part<Id>], purpose: Purpose) -> Box<dyn Layout> {
    #[cfg(test)]
    if let Some(forced) = super::forced::layout(&terms, system, purpose) {
        return forced;
    }
    // Whether a part is dead shows only in the whole molecule that has its names, so no frame may cut one.
    if terms.program.drops_dead {
        let net = Net::new(terms.share(), Plan::default());
        Pilot::run(&net, system, 0);
        return Box::new(Markings::new(net, purpose));
    }
    let most_terms = match purpose {
        Purpose::SharedSearch => MOST_TERMS,
        _ => MOST_TERMS.min(terms.cache_bytes / BYTES_A_TERM),
    } as u32;
    let runs = Runs::of(&terms, system, most_terms);
    if let Some(tracks) = Tracks::of(&terms, runs.states()) {
        return Box::new(Outlines::new(terms, Arc::new(tracks)));
    }
    if has_changing_closure(&terms, &runs) {
        return Box::new(Outlines::new(terms, Arc::new(LargeCode)));
    }
    if purpose != Purpose::SharedSearch {
        return Planning { terms: &terms, runs: &runs, system, purpose, most_terms }.best();
    }
    // Work depends on the caches, and processes with different limits must choose alike.
    let alike = terms.share_with_caches(SHARED_CACHE_BYTES);
    Planning { terms: &alike, runs: &runs, system, purpose, most_terms }
        .best()
        .with_caches(terms.cache_bytes)
}

/// Whether most states of the runs have one piece of large code, as a closure that is seldom the same.
fn has_changing_closure(terms: &Closures, runs: &Runs) -> bool {
    let foci = runs.states().filter_map(|state| (&LargeCode as &dyn Focus).find(terms, state));
    let closures = foci.filter(|&focus| matches!(terms.node(focus).body, Body::Closure(_)));
    2 * closures.unique().count() > runs.states().unique().count()
}
