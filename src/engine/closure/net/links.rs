//! Tells private names apart by their neighbours, where their own uses look alike.
//!
//! The channels of a pipeline or a ring all have the same uses. Only the names that they share guards with say
//! which is which. This is colour refinement, on the graph of those names.

use crate::calculus::term::summary::mix;
use itertools::Itertools;
use smallvec::SmallVec;

/// A name learns nothing of those that are further away.
const MOST_ROUNDS: usize = 16;

/// A name of a guard that has several. The links of one guard come one after the other.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub name: u32,
    pub is_last: bool,
    /// A hash of the guard, and of what the name does in it.
    pub role: u64,
    /// The same, times the multipliers of the ambients around it.
    pub weight: u64,
}

/// Those of a guard whose names have these roles.
pub(super) fn links_in(roles: &[(u32, u64)]) -> impl Iterator<Item = Link> {
    let linked = (1..).zip(roles).filter(|_| roles.len() > 1);
    linked.map(|(number, &(name, role))| Link {
        name,
        is_last: number == roles.len(),
        role,
        weight: role,
    })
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
        for guard in links.split_inclusive(|link| link.is_last) {
            let of_name = |link: &Link| link.role.wrapping_mul(before[link.name as usize]);
            let of_guard = mix(guard.iter().map(of_name).fold(0, u64::wrapping_add));
            for &Link { name, weight, .. } in guard {
                let colour = &mut colours[name as usize];
                *colour = colour.wrapping_add(weight.wrapping_mul(of_guard));
            }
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
