//! The side of each place, and so what a transition does to each quarter.
//!
//! Any choice is exact. The pilot's runs [choose](super::usage) for the places that they meet, and a later
//! place follows the one that it came from.

use super::Markings;
use super::quarters::{CONTEXT, NO_EDIT};
use super::usage::MANY_PLACES;
use crate::calculus::term::{Kind, Terms};
use crate::engine::closure::net::{Change, Combination, Net, Place, Transition};
use crate::engine::storage::Id;
use std::sync::atomic::Ordering::Relaxed;

pub(super) fn known_side(net: &Net, place: Id) -> Option<usize> {
    usize::from(net.node(place).side.load(Relaxed)).checked_sub(1)
}

/// Gives a place a side, unless it has one. `!P` and `P` get the same.
pub(super) fn assign(net: &Net, place: Id, side: usize) -> usize {
    let node = net.node(place);
    let side = node.copy.map_or(side, |copy| assign(net, copy, side));
    node.side
        .compare_exchange(0, side as u8 + 1, Relaxed, Relaxed)
        .map_or_else(|won| usize::from(won) - 1, |_| side)
}

/// Whether both places are ambients, and have one name.
fn is_same_ambient(net: &Net, first: Id, second: Id) -> bool {
    let name = |id| match net.place(id) {
        Place::Part(_, prime) if net.terms.kind(&prime) == Kind::Ambient => {
            Some(*net.terms.head(&prime))
        }
        _ => None,
    };
    name(first).is_some() && name(first) == name(second)
}

impl Markings {
    /// The side of a place. If it has none yet, it gets the one that `side_for` gives, if any.
    #[inline]
    pub(super) fn side(&self, place: Id, side_for: impl Fn(Id) -> Option<usize>) -> usize {
        known_side(&self.net, place).unwrap_or_else(|| {
            let node = self.net.node(place);
            let by_chance =
                node.place.prime().map_or(CONTEXT, |_| (node.summary.digest >> 17) as usize % 4);
            assign(&self.net, place, side_for(place).unwrap_or(by_chance))
        })
    }

    /// The edit of each quarter.
    #[inline(always)]
    pub(super) fn edits<'t>(
        &self,
        combination: &Combination,
        transition: &'t Transition,
    ) -> &'t [Id; 4] {
        transition.edits.get().unwrap_or_else(|| {
            let edits = self.find_edits(combination, transition);
            transition.edits.get_or_init(|| edits)
        })
    }

    #[inline(never)]
    fn find_edits(&self, combination: &Combination, transition: &Transition) -> [Id; 4] {
        let changes = combination.changes(transition);
        let sides = self
            .by_side(changes.iter().copied(), |place| self.inherited(place, combination, &changes));
        let context = self.intern_edit(&sides[CONTEXT], NO_EDIT);
        std::array::from_fn(|side| self.intern_edit(&sides[side], context))
    }

    /// A status or an ambient keeps its side. Anything else follows one of the places that were used
    /// up, by chance: any rule would in time bring most places to one side.
    fn inherited(&self, new: Id, combination: &Combination, changes: &[Change]) -> Option<usize> {
        let net = &self.net;
        // A step that starts a system of its own says nothing of what belongs together.
        if changes.len() > MANY_PLACES {
            return None;
        }
        let status = net.place(new).status_of();
        let sources = combination.places.iter().filter_map(|&id| {
            let is_same_status = status.is_some() && net.place(id).status_of() == status;
            let is_used_up = changes.iter().any(|&(place, gain)| place == id && gain < 0);
            let side = known_side(net, id).filter(|&side| side != CONTEXT || is_same_status)?;
            Some((
                (
                    is_same_status,
                    is_used_up,
                    is_same_ambient(net, id, new),
                    net.node(id).summary.digest ^ net.node(new).summary.digest,
                ),
                side,
            ))
        });
        sources.max().map(|source| self.relieved(source.1))
    }

    /// `side`, unless that has far more quarters than another. Then it is the side with the fewest.
    fn relieved(&self, side: usize) -> usize {
        const FEW: u32 = 512;
        let quarters = |side: &usize| self.shared.quarters[*side].high_water();
        let lightest = (0..4).min_by_key(quarters).expect("there are sides");
        if side != CONTEXT && quarters(&side) > FEW.max(4 * quarters(&lightest)) {
            lightest
        } else {
            side
        }
    }
}
