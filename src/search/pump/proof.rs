//! Whether a run from S to S′ shows that the graph is infinite.
//!
//! One more part never disables a step. So if S′ is S with parts added, the run can be repeated, and
//! what it has added is left alone. That alone is not enough, since a `!` may absorb those parts, at once
//! or after the next round has moved them. But if they lie in an ambient that the run brings back to
//! its own role, they pile up in it. Only a `!` in that ambient, or one that is itself added somewhere,
//! could absorb them. If S′ has S further down instead, the depth grows, and nothing absorbs that.

use super::embedding::{Surplus, TOP, Tree};
use crate::calculus::rules::dead::without_dead;
use crate::calculus::term::{Bag, Kind, Part, Terms, build, scope};
use crate::engine::TermStore;
use crate::engine::closure::{Closures, Id};
use ahash::AHashSet;

/// What a run adds each time.
pub(super) enum Gain {
    /// With the name of the ambient that they lie in, unless that is the top level.
    Parts(Bag<Closures>, Option<Id>),
    /// The name of an ambient that it puts around everything.
    Depth(Id),
}

/// The local names from `first_fresh` up are new in `later`, if that is known.
pub(super) fn gain(
    terms: &Closures,
    earlier: &Tree,
    later: &Tree,
    first_fresh: Option<u32>,
) -> Option<Gain> {
    let piling = earlier.within(later).and_then(|all| {
        let pile = all.iter().filter(|own| own.is_same).find(|own| {
            piles_up(terms, own, &all, first_fresh) && stays_alive(terms, earlier, own, first_fresh)
        })?;
        Some(Gain::Parts(pile.parts(terms), (pile.host.tag != TOP).then_some(pile.host.name)))
    });
    piling.or_else(|| {
        let is_larger = |tree: &&Tree| tree.size >= earlier.size;
        let inner = later
            .children
            .iter()
            .filter(is_larger)
            .flat_map(Tree::all)
            .find(|tree| earlier.within(tree).is_some())?;
        Some(Gain::Depth(inner.name))
    })
}

/// Parts are compared with all their names restricted, which errs towards thinking them absorbed.
fn piles_up(terms: &Closures, own: &Surplus, all: &[Surplus], first_fresh: Option<u32>) -> bool {
    let shape = |part: &Part<Id>| scope::close(terms, vec![Part::one(part.prime)], 0);
    let leaves = own.host.leaves.iter().chain(all.iter().flat_map(|other| &other.leaves));
    let is_replicated = |part: &Part<Id>| terms.kind(&part.prime) == Kind::Replicate;
    let copy = |server: &Part<Id>| {
        scope::extrude(terms, terms.body(&server.prime), &mut terms.summary(&server.prime).locals)
    };
    let absorbed = AHashSet::from_iter(
        leaves.filter(|leaf| is_replicated(leaf)).flat_map(copy).map(|part| shape(&part)),
    );
    // Two equal replications are one.
    let is_distinct = |part: &Part<Id>| {
        !is_replicated(part)
            || first_fresh.is_some_and(|first| terms.summary(&part.prime).locals > first)
    };
    own.parts(terms).iter().any(|part| is_distinct(part) && !absorbed.contains(&shape(part)))
}

/// Adding parts kills none. So if none is dead with this pile alone, none ever will be.
fn stays_alive(terms: &Closures, earlier: &Tree, own: &Surplus, first_fresh: Option<u32>) -> bool {
    let with_pile = || earlier.process(terms, Some((own.host.tag, &own.parts(terms))));
    !terms.program().drops_dead
        || first_fresh.is_some() && without_dead(terms, terms.program(), &with_pile()).is_none()
}

/// Whether all that the run adds is dead.
pub(super) fn adds_only_dead(terms: &Closures, ends: [&Tree; 2]) -> bool {
    let [earlier, later] = ends.map(|tree| {
        let process = tree.process(terms, None);
        let alive = without_dead(terms, terms.program(), &process).unwrap_or(process);
        build::size(terms, &scope::close(terms, alive, 0), 1 << 20)
    });
    earlier.is_some() && earlier == later
}
