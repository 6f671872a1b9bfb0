//! Tells private names apart by their neighbours, where their own uses look alike.
//!
//! The channels of a pipeline or a ring all have the same uses. Only the names that they share guards with say
//! which is which. This is colour refinement, on the graph of those names.

use crate::calculus::term::summary::{combine, mix};
use smallvec::SmallVec;

/// A guard with more names has no links, since they would be too many.
const MOST_NAMES: usize = 8;
/// A name learns nothing of those that are further away.
const MOST_ROUNDS: usize = 16;

/// One guard has both names.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub from: u32,
    pub to: u32,
    /// A hash of the guard, of their roles in it, and of the ambients around it.
    pub weight: u64,
}

/// Those of a guard with this digest, whose names have these roles.
pub(super) fn links_in(digest: u64, roles: &[(u32, u64)]) -> impl Iterator<Item = Link> {
    let roles = if roles.len() <= MOST_NAMES { roles } else { &[] };
    itertools::iproduct!(roles, roles).filter(|(from, to)| from.0 != to.0).map(
        move |(&(from, first), &(to, second))| Link {
            from,
            to,
            weight: combine(combine(digest, first), second),
        },
    )
}

/// Mixes the colours of each name's neighbours into its own, until that tells no more names apart. A name that does
/// not occur has the colour 0, and keeps it.
pub(super) fn refine(colours: &mut [u64], links: &[Link]) {
    if links.is_empty() {
        return;
    }
    let mut classes = count_classes(colours);
    for _ in 0..MOST_ROUNDS {
        let before = SmallVec::<[u64; 32]>::from_iter(colours.iter().copied().map(mix));
        for &Link { from, to, weight } in links {
            let colour = &mut colours[to as usize];
            *colour = colour.wrapping_add(weight.wrapping_mul(before[from as usize]));
        }
        if std::mem::replace(&mut classes, count_classes(colours)) >= classes {
            break;
        }
    }
}

fn count_classes(colours: &[u64]) -> usize {
    let mut sorted = SmallVec::<[u64; 32]>::from_slice(colours);
    sorted.sort_unstable();
    sorted.dedup();
    sorted.len() - usize::from(sorted[0] == 0)
}
