//! Tells private names apart by their neighbours, where their own uses look alike.
//!
//! The channels of a pipeline or a ring all have the same uses. Only the names that they share guards with say
//! which is which. This is colour refinement, on the graph of those names.

use crate::calculus::term::summary::{combine, mix};
use itertools::Itertools;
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
    let (mut classes, mut before) = (count_classes(colours), SmallVec::<[u64; 32]>::new());
    for _ in 0..MOST_ROUNDS {
        before.clear();
        before.extend(colours.iter().copied().map(mix));
        for &Link { from, to, weight } in links {
            let colour = &mut colours[to as usize];
            *colour = colour.wrapping_add(weight.wrapping_mul(before[from as usize]));
        }
        let fewer = std::mem::replace(&mut classes, count_classes(colours));
        if classes <= fewer {
            break;
        }
    }
}

fn count_classes(colours: &[u64]) -> u64 {
    /// So few are compared in less time than they are sorted.
    const FEW: usize = 32;
    if colours.len() > FEW {
        return colours.iter().filter(|&&colour| colour != 0).sorted_unstable().dedup().count()
            as u64;
    }
    let is_first = |(index, &colour): (usize, &u64)| {
        colours[..index].iter().fold(colour != 0, |is_new, &earlier| is_new & (earlier != colour))
    };
    colours.iter().enumerate().map(is_first).map(u64::from).sum()
}
