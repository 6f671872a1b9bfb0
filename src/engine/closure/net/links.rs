//! Tells private names apart by their neighbours, where their own uses look alike.
//!
//! The channels of a pipeline or a ring all have the same uses. Only the names that they share guards with say
//! which is which. This is colour refinement, on the graph of those names.

use crate::calculus::term::summary::mix;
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
    let (mut classes, mut before) = (0, SmallVec::<[u64; 32]>::new());
    let names = colours.iter().filter(|&&colour| colour != 0).count();
    for _ in 0..MOST_ROUNDS {
        if std::mem::replace(&mut classes, count_classes(colours)) >= classes {
            break;
        }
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
        // That round told no more apart, but put into their colours who is whose neighbour.
        if classes == names {
            break;
        }
    }
}

/// How many colours other than 0 there are.
fn count_classes(colours: &[u64]) -> usize {
    let (mut seen, mut classes) = ([0u64; 16], 0);
    for (index, &colour) in colours.iter().enumerate().filter(|one| *one.1 != 0) {
        // Only a colour that shares a few bits with an earlier one needs to be looked for.
        let (word, bit) = (&mut seen[(colour >> 60) as usize], 1 << (colour >> 54 & 63));
        classes += usize::from(*word & bit == 0 || !colours[..index].contains(&colour));
        *word |= bit;
    }
    classes
}
