//! Chooses how states are stored, from a few short random runs before the search.
//!
//! Every layout gives the same answers. One that the runs misjudged only costs time.

use super::marking::{Markings, Pilot};
use super::net::{Net, Pinning, Plan, Runs};
use super::outline::{Focus, LargeCode, Outlines, Tracks};
use super::store::Body;
use super::{Closures, Id};
use crate::base::hardware::release_freed_memory;
use crate::calculus::term::{Bag, Part, Terms};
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
/// A whole term is cheap to rebuild if it has no more than these.
const FEW_FRAMES: usize = 8;
const FEW_PARTS: usize = 64;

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
    let (pilot, net) = best_net(&terms, &runs, system, purpose, most_terms);
    // Then the net remembers nothing of use, and it saves only the rebuilding of frames. That is
    // cheap, unless private names tie their insides together.
    let has_names = || runs.states().any(|state| terms.bag_summary(state).locals > 0);
    if pilot.places_are_new()
        && !net.plan.is_ambiguous()
        && net.plan.frames().len() < FEW_FRAMES
        && (net.plan.frames().is_empty() || !has_names())
        && system.len() < FEW_PARTS
    {
        return Box::new(terms);
    }
    Box::new(Markings::new(net, purpose))
}

/// Whether most states of the runs have one piece of large code, as a closure that is seldom the same.
fn has_changing_closure(terms: &Closures, runs: &Runs) -> bool {
    let foci = runs.states().filter_map(|state| (&LargeCode as &dyn Focus).find(terms, state));
    let closures = foci.filter(|&focus| matches!(terms.node(focus).body, Body::Closure(_)));
    2 * closures.unique().count() > runs.states().unique().count()
}

fn best_net(
    terms: &Closures,
    runs: &Runs,
    system: &[Part<Id>],
    purpose: Purpose,
    most_terms: u32,
) -> (Pilot, Net) {
    let suitable = |plan| suitable_net(terms, plan, system, most_terms);
    if purpose == Purpose::BoundedSearch {
        return suitable(runs.plan(terms, Pinning::None, false));
    }
    let first = suitable(runs.plan(terms, Pinning::Shared, true));
    // More pins must be seen to pay, since without anchors they make every marking slow to recognise.
    let pays = |(pilot, net): &(Pilot, Net)| {
        pilot.is_far_better_than(&first.0)
            && net.has_regular_markings() >= first.1.has_regular_markings()
    };
    runs.plan_with_rooms(terms, &first.1.plan).map(suitable).filter(pays).unwrap_or(first)
}

/// If frames are often upset, it tries without them, and keeps to that if places recur then.
fn suitable_net(
    terms: &Closures,
    plan: Plan,
    system: &[Part<Id>],
    most_terms: u32,
) -> (Pilot, Net) {
    const TRIES: usize = 2;
    let tried = |plan| {
        let net = Net::new(terms.share(), plan);
        (Pilot::run(&net, system, most_terms), net)
    };
    let without_upsets = |(pilot, net): &(Pilot, Net)| {
        pilot
            .is_often_upset()
            .then(|| tried(net.plan.kept(|frame| !pilot.upset_frames.contains(&frame))))
    };
    let first = tried(plan);
    let mut others = std::iter::successors(without_upsets(&first), without_upsets).take(TRIES);
    others.find(|(pilot, _)| !pilot.is_often_upset() && pilot.places_recur()).unwrap_or(first)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::Source;
    use crate::engine::Resources;
    use crate::engine::closure::net::Place;
    use crate::lang::syntax::parse_model;

    fn net_of(text: &str) -> Net {
        let script = parse_model(Source::new("model", text).unwrap(), None, &[]).unwrap();
        let (terms, system, _) = Closures::load(&script, Resources::modest(&Arc::default()));
        let runs = Runs::of(&terms, &system, MOST_TERMS as u32);
        best_net(&terms, &runs, &system, Purpose::SharedSearch, MOST_TERMS as u32).1
    }

    #[test]
    fn private_rooms_are_frames_as_public_ones_are() {
        let ride = "(bus[in north.out north.in south] | north[] | south[] | (for i in 1..30) (new a) a[in bus.out bus])";
        let frames = |text: &str| net_of(text).plan.frames().len();
        assert_eq!([frames(ride), frames(&format!("(new bus, north, south){ride}"))], [3, 3]);
    }

    #[test]
    fn an_opening_upsets_no_frame() {
        let rooms = "r[] | s[] | (for i in 1..9) a[in r.out r.in s.out s]";
        let net = net_of(&format!("site[open shell | shell[{rooms}]] | site[east[] | {rooms}]"));
        let openings = net.place_ids().into_iter().filter_map(|id| match net.place(id) {
            Place::Position { frame, parent } if net.plan.description(frame).home.is_none() => {
                Some([frame, parent])
            }
            _ => None,
        });
        let inner = Vec::from_iter(openings.filter(|frames| frames[1] > 0));
        assert_eq!(inner.len(), 1, "the shell is a frame");
        assert!(
            net.place_ids().into_iter().all(|id| net.upset_by_transfer(id, inner[0]).is_empty())
        );
    }
}
