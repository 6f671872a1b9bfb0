//! Tells when a marking may have a copy of `P` beside `!P`, which its state has absorbed.
//!
//! A copy that is one place is absorbed as a token. But one that has a pinned name of its own, or a loose frame,
//! looks like any other tokens. Only the normal form then shows what it is.

use super::pins::Roles;
use super::{Net, ROOT};
use crate::calculus::term::active::any_top_ambient;
use crate::calculus::term::{Bag, Kind, Part, Terms, scope};
use crate::engine::closure::{Closures, Id};

/// Stands for a doubt that nothing can clear, and for the pins that have no bit of their own.
const LAST_BIT: u32 = u64::BITS - 1;

/// What some places show, with a bit for each pin.
#[derive(Clone, Copy, Default)]
pub(in crate::engine::closure) struct Copies {
    /// The pin has a role that a name in a copy has.
    doubted: u64,
    /// It has another role.
    cleared: u64,
}

impl Copies {
    pub fn in_place(net: &Net, id: Id) -> Self {
        let Net { terms, plan, .. } = net;
        let ((spots, mut next), mut found) = (net.opened_spots(id), Self::default());
        let is_known = |role: &u64| plan.pins.is_role_in_copy(*role);
        let replicates_loose = |part: &Part<Id>| {
            matches!(terms.kind(&part.prime), Kind::Replicate)
                && any_top_ambient(terms, &[*part], |&name| plan.is_loose(name))
        };
        for (frame, parts) in spots {
            // A copy lies in the same ambient as its replication.
            let roles = Roles::inside(if frame == ROOT {
                terms.nil()
            } else {
                plan.description(frame).name
            });
            if plan.has_pins() && !roles.of_copies(terms, &parts, &mut next).iter().all(is_known)
                || parts.iter().any(replicates_loose)
            {
                found.doubted |= 1 << LAST_BIT;
            }
            for (name, uses) in roles.of(terms, &parts) {
                let Some(bit) = bit_of(net, name) else { continue };
                uses.roles.iter().for_each(|role| {
                    *(if is_known(role) { &mut found.doubted } else { &mut found.cleared }) |= bit
                });
            }
        }
        Self { cleared: found.cleared & !(1 << LAST_BIT), ..found }
    }

    #[inline]
    pub fn with(self, other: Self) -> Self {
        Self { doubted: self.doubted | other.doubted, cleared: self.cleared | other.cleared }
    }

    /// For a marking that shows this in all.
    pub fn are_possible(self) -> bool {
        self.doubted & !self.cleared != 0
    }

    /// Takes the copies out of that marking's `process`, by binding the pinned names that they may have.
    /// The others stay open, since it is slow to put many names in order.
    pub fn absorbed(self, net: &Net, process: Bag<Closures>) -> Bag<Closures> {
        let cleared = if self.doubted >> LAST_BIT == 0 { self.cleared } else { 0 };
        let is_in_doubt = |name| bit_of(net, name).is_none_or(|bit| cleared & bit == 0);
        scope::restrict(&net.terms, process, 0, &is_in_doubt)
    }
}

fn bit_of(net: &Net, name: u32) -> Option<u64> {
    let pin = net.plan.pins.names.binary_search(&name).ok()?;
    Some(1 << LAST_BIT.min(pin as u32))
}
