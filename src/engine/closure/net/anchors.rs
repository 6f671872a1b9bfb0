//! Tells which markings are the only ones of their states, though some names are pinned.
//!
//! A renaming keeps the [roles](Roles) of a name. An *anchor* is a role that is set aside for one pin. A marking
//! is *regular* if each pin has one of its anchors there, and no other name has any. A renaming between two regular
//! markings must leave the pins alone, so a state has at most one.

use super::pins::{Roles, Uses, pin};
use super::{Net, Place, ROOT, Tokens};
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Kind, Part, Terms, scope};
use crate::engine::closure::Id;
use ahash::{AHashMap, AHashSet};

/// The index of the pin that each anchor belongs to. Any choice is exact.
pub(in crate::engine::closure) struct Anchors {
    pins: AHashMap<u64, u32>,
    /// A bit for each pin.
    all: u32,
}

/// What some places show of the anchors, with a bit for each pin.
#[derive(Clone, Copy, Default)]
pub(in crate::engine::closure) struct Anchoring {
    /// The pin has one of its anchors.
    held: u32,
    /// Another name has one.
    usurped: u32,
}

#[derive(PartialEq)]
pub(in crate::engine::closure) enum Regularity {
    Regular,
    /// No marking of its state is regular.
    Irregular,
    /// Another marking of its state may be.
    Misspelt,
}

impl Anchoring {
    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self { held: self.held | other.held, usurped: self.usurped | other.usurped }
    }
}

impl Anchors {
    /// The roles that only one pin has in the places so far. Nothing if a pin has none, or a frame is loose.
    pub fn of(net: &Net) -> Option<Self> {
        let names = (!net.plan.has_loose_frames()).then_some(&net.plan.pins.names)?;
        // Such pins differ only in the places that the runs happened to meet.
        names.iter().all(|&pin| net.plan.pins.is_unlike_others(pin)).then_some(())?;
        let all = u32::MAX.checked_shr(u32::BITS.checked_sub(names.len() as u32)?)?;
        let (roles, mut owners) = (Roles::default(), AHashMap::new());
        for id in net.place_ids() {
            let (process, mut next) = net.opened(id);
            for (name, uses) in roles.of(&net.terms, &process) {
                note_owner(
                    &mut owners,
                    &uses.roles,
                    names.binary_search(&name).unwrap_or(names.len()) as u32,
                );
            }
            note_owner(
                &mut owners,
                &roles.of_copies(&net.terms, &process, &mut next),
                names.len() as u32,
            );
        }
        let pins = owners.into_iter().filter_map(|(role, owner)| Some((role, owner?)));
        let pins = AHashMap::from_iter(pins.filter(|&(_, pin)| pin < names.len() as u32));
        (pins.values().fold(0, |bits, pin| bits | 1 << pin) == all).then_some(Self { pins, all })
    }

    /// Two with the same digest call the same markings regular.
    pub fn digest(&self, net: &Net) -> u64 {
        let each =
            |(&role, &pin): (&u64, &u32)| combine(role, net.plan.pins.names[pin as usize].into());
        self.pins.iter().map(each).fold(0, u64::wrapping_add)
    }

    pub fn in_place(&self, net: &Net, id: Id) -> Anchoring {
        let (roles, (process, mut next)) = (Roles::default(), net.opened(id));
        // A `!` can absorb a part with a pinned name, so a marking may show roles that its state lacks.
        if roles
            .of_copies(&net.terms, &process, &mut next)
            .iter()
            .any(|role| self.pins.contains_key(role))
        {
            return Anchoring { held: self.all, usurped: self.all };
        }
        let mut found = Anchoring::default();
        for (name, uses) in roles.of(&net.terms, &process) {
            for &pin in uses.roles.iter().filter_map(|role| self.pins.get(role)) {
                let is_own = net.plan.pins.names[pin as usize] == name;
                *(if is_own { &mut found.held } else { &mut found.usurped }) |= 1 << pin;
            }
        }
        found
    }

    /// That of a marking which shows this in all.
    #[inline(always)]
    pub fn regularity(&self, Anchoring { held, usurped }: Anchoring) -> Regularity {
        match () {
            () if held ^ usurped != self.all => Regularity::Irregular,
            () if usurped == 0 => Regularity::Regular,
            () => Regularity::Misspelt,
        }
    }

    /// The regular marking of a closed process, if it has one.
    pub fn regular_marking(&self, net: &Net, process: &[Part<Id>]) -> Option<Tokens> {
        let (terms, pins, mut next) = (&net.terms, &net.plan.pins, net.plan.first_own_name());
        let (opened, mut pairs) = (scope::extrude(terms, process, &mut next), Vec::new());
        for (name, uses) in Roles::default().of(terms, &opened) {
            let wanted = uses.roles.iter().filter_map(|role| self.pins.get(role));
            pairs.extend(wanted.map(|&pin| (name, pins.names[pin as usize])));
        }
        pairs.sort_unstable();
        pairs.dedup();
        let (names, found): (AHashSet<u32>, AHashSet<u32>) = pairs.iter().copied().unzip();
        ([pairs.len(), names.len(), found.len()] == [pins.names.len(); 3]).then(|| {
            let mut tokens = net.lay_whole(&pin(terms, &opened, &pairs), next);
            let taken = |&name| Part::one(net.intern(Place::Pin { name, is_taken: true }));
            tokens.extend(pins.late.iter().map(taken));
            tokens
        })
    }
}

/// A role that two have had belongs to none.
fn note_owner(owners: &mut AHashMap<u64, Option<u32>>, roles: &[u64], owner: u32) {
    for &role in roles {
        owners.entry(role).or_insert(Some(owner)).take_if(|known| *known != owner);
    }
}

impl Net {
    pub fn has_regular_markings(&self) -> bool {
        !self.plan.is_ambiguous() || Anchors::of(self).is_some()
    }

    /// True only if any two markings on these places are different states. Each place comes with whether
    /// all the markings have the same tokens on it, and at least one.
    pub fn keeps_names_apart(&self, places: &[(Id, bool)]) -> bool {
        let Net { terms, plan, .. } = self;
        let first_own = plan.first_own_name();
        if !plan.has_pins() {
            return true;
        }
        if !plan.pins.late.is_empty()
            || places.iter().any(|one| self.node(one.0).summary.replicates_restriction())
        {
            return false;
        }
        // Such an ambient is a plain part under every spelling.
        let is_atom = |prime| {
            terms.message_summary(terms.head(&prime)).is_ground()
                && !plan.is_frame_name(*terms.head(&prime))
        };
        let (roles, mut owners, mut uses) =
            (Roles::with_atoms(is_atom), AHashMap::new(), Vec::new());
        for &(id, is_constant) in places {
            for (name, Uses { roles, .. }) in roles.of(terms, &self.opened(id).0) {
                // All the names that are not pinned count as one.
                note_owner(&mut owners, &roles, name.min(first_own));
                uses.extend((name < first_own).then_some((name, roles, id, is_constant)));
            }
        }
        let tells = |name: u32, roles: &[u64]| roles.iter().any(|role| owners[role] == Some(name));
        let anchored =
            uses.iter().filter(|(name, roles, _, is_constant)| *is_constant && tells(*name, roles));
        let anchored = AHashSet::from_iter(anchored.map(|one| one.0));
        uses.iter().all(|&(name, ref roles, id, is_constant)| {
            anchored.contains(&name) || tells(name, roles) || is_constant && self.is_bare(id, name)
        })
    }

    /// Whether a place is just `name[]`, and no tag. Where a name has only such places left, they are the
    /// same in every marking and tie nothing, so it makes no difference what they are confused with.
    fn is_bare(&self, id: Id, name: u32) -> bool {
        let (terms, spots) =
            (&self.terms, self.spots(self.place(id), &mut self.plan.first_own_name()));
        let [(frame, Part { prime, .. })] = spots[..] else { return false };
        let is_empty =
            terms.body(&prime).is_empty() || matches!(self.place(id), Place::Position { .. });
        terms.kind(&prime) == Kind::Ambient
            && terms.local_name(*terms.head(&prime)) == Some(name)
            && is_empty
            && self.plan.tags_shown(terms, frame, prime).is_empty()
            && (frame == ROOT || self.plan.description(frame).name != *terms.head(&prime))
    }
}
