//! Tells when a marking may have a copy of `P` beside `!P`, which its state has absorbed.
//!
//! A copy that is one place is absorbed as a token. But one that has a pinned name of its own, or a loose frame,
//! looks like any other tokens. Only the normal form then shows what it is.

use super::Net;
use super::pins::Roles;
use crate::calculus::term::active::any_top_ambient;
use crate::calculus::term::{Kind, Part, Terms};
use crate::engine::closure::Id;

/// Stands for a doubt that nothing can clear, and for the pins that have no bit of their own.
const LAST_BIT: u32 = u64::BITS - 1;

/// What some places show, with a bit for each pin.
#[derive(Clone, Copy, Default)]
pub(super) struct Copies {
    /// The pin has a role that a name in a copy has.
    doubted: u64,
    /// It has another role.
    cleared: u64,
}

impl Copies {
    pub fn in_place(net: &Net, id: Id) -> Self {
        let Net { terms, plan, .. } = net;
        let (roles, (process, mut next), mut found) =
            (Roles::default(), net.opened(id), Self::default());
        let is_known = |role: &u64| plan.pins.is_role_in_copy(*role);
        let replicates_loose = |part: &Part<Id>| {
            matches!(terms.kind(&part.prime), Kind::Replicate)
                && any_top_ambient(terms, &[*part], |&name| plan.is_loose(name))
        };
        if plan.has_pins() && !roles.of_copies(terms, &process, &mut next).iter().all(is_known)
            || net.opened_spots(id).0.iter().any(|(_, parts)| parts.iter().any(replicates_loose))
        {
            found.doubted = 1 << LAST_BIT;
        }
        for (name, uses) in roles.of(terms, &process) {
            let Ok(pin) = plan.pins.names.binary_search(&name) else { continue };
            let bit = 1 << LAST_BIT.min(pin as u32);
            uses.roles.iter().for_each(|role| {
                *(if is_known(role) { &mut found.doubted } else { &mut found.cleared }) |= bit
            });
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
}
