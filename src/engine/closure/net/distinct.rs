//! A proof that no two markings spell one state, though some names are pinned.
//!
//! A renaming keeps the [roles](Roles) of a name. So it cannot move a pinned name that has a role which no
//! other name ever has. If each pinned name has such a role wherever it matters, every renaming between
//! two markings leaves the pinned names alone, and the markings are equal.

use super::pins::{Roles, Uses};
use super::{Address, Combination, Effect, Net, Place, ROOT, Supply};
use crate::calculus::term::{Kind, Part, Terms, build, scope};
use crate::engine::closure::Id;
use ahash::{AHashMap, AHashSet, RandomState};
use indexmap::IndexMap;

/// A guess at all the places is given up after looking at this many combinations.
const MOST_WORK: usize = 5_000;

/// Places as if each had tokens without end. They cover those of every reachable marking.
#[derive(Default)]
struct Cover {
    /// Each with whether no transition changes its tokens.
    places: IndexMap<Id, bool, RandomState>,
    offers: AHashMap<Address, Vec<Id>>,
}

impl Supply for Cover {
    fn each_offering(&self, address: Address, visit: impl FnMut(Id)) {
        self.offers.get(&address).into_iter().flatten().copied().for_each(visit);
    }

    fn tokens_on(&self, _: Id) -> u32 {
        u32::MAX
    }
}

impl Cover {
    fn add(&mut self, net: &Net, place: Id, is_constant: bool) {
        if self.places.insert(place, is_constant).is_none() {
            net.combination(place)
                .offers
                .iter()
                .for_each(|&address| self.offers.entry(address).or_default().push(place));
        }
    }

    /// Nothing if it takes many more places than the net has so far, or if a step upsets a frame.
    fn of(net: &Net, start: &[Part<Id>]) -> Option<Self> {
        let (mut cover, most_places, mut work) =
            (Self::default(), net.place_count() * 5 / 4 + 16, 0);
        start.iter().for_each(|token| cover.add(net, token.prime, true));
        let (mut opened, mut size) = (AHashSet::new(), 0);
        while std::mem::replace(&mut size, cover.places.len() + opened.len())
            < cover.places.len() + opened.len()
        {
            for index in 0.. {
                let Some((&place, _)) = cover.places.get_index(index) else { break };
                let (mut changed, mut is_sound) = (Vec::new(), true);
                net.grow(place, &cover, &mut |_, combination: &Combination| {
                    work += 1;
                    for transition in combination.transitions {
                        changed.extend(
                            combination.changes(transition).into_iter().map(|change| change.0),
                        );
                        match transition.effect {
                            Effect::Opens(frames) => _ = opened.insert(frames),
                            effect => is_sound &= effect == Effect::None,
                        }
                    }
                });
                for &frames in &opened {
                    let moved = net.transferred(place, frames)?;
                    if moved != [Part::one(place)] {
                        changed.extend(moved.into_iter().map(|token| token.prime).chain([place]));
                    }
                }
                for place in changed {
                    cover.add(net, place, false);
                    net.absorbed_by(place)
                        .and_then(|copy| cover.places.get_mut(&copy))
                        .map(std::mem::take);
                }
                (is_sound && work < MOST_WORK && net.place_count() <= most_places).then_some(())?;
            }
        }
        Some(cover)
    }
}

impl Net {
    /// True only if no two markings that `system` reaches are one state.
    pub fn spells_each_state_once(&self, system: &[Part<Id>]) -> bool {
        let prove =
            || {
                Some(self.keeps_names_apart(&Vec::from_iter(
                    Cover::of(self, &self.marking(system))?.places,
                )))
            };
        self.plan.pins.late.is_empty() && self.terms.budget.attempt(prove) == Some(Some(true))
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
        let (mut roles, mut owners, mut uses) =
            (Roles::with_atoms(is_atom), AHashMap::new(), Vec::new());
        for &(id, is_constant) in places {
            let (mut next, mut process) = (first_own, Vec::new());
            for (frame, part) in self.spots(self.place(id), &mut next) {
                let opened = scope::extrude(terms, &[part], &mut next);
                let name = (frame != ROOT).then(|| plan.description(frame).name);
                process.extend(
                    name.map_or(opened.clone(), |name| vec![build::ambient(terms, name, opened)]),
                );
            }
            for (name, Uses { roles, .. }) in roles.of(terms, &process) {
                for &role in &roles {
                    // All the names that are not pinned count as one.
                    let (owner, own) = (
                        owners.entry(role).or_insert(Some(name.min(first_own))),
                        name.min(first_own),
                    );
                    *owner = owner.filter(|&owner| owner == own);
                }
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
