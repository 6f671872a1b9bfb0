//! Petri nets in which a place may hold an endless supply.

use itertools::{EitherOrBoth, Itertools};

pub(crate) type Place = u32;

/// As a number of tokens. Taking or giving some leaves it as it is.
pub(crate) const ENDLESS: u64 = u64::MAX;

/// The places that have tokens, sorted, each with its number.
pub(crate) type Marking = Vec<(Place, u64)>;

pub(crate) fn marking(tokens: impl IntoIterator<Item = (Place, u64)>) -> Marking {
    let add = |first: (Place, u64), second: (Place, u64)| match first.0 == second.0 {
        true => Ok((first.0, first.1.saturating_add(second.1))),
        false => Err((first, second)),
    };
    tokens.into_iter().sorted_unstable().coalesce(add).collect()
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Transition {
    pub take: Marking,
    pub give: Marking,
}

/// Each transition is enabled in a marking that those before it can reach.
#[derive(Clone, Debug, Default)]
pub(crate) struct Net {
    pub places: usize,
    pub initial: Marking,
    pub transitions: Vec<Transition>,
}

/// What an event asks of one place, and does to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Change {
    pub place: Place,
    pub least: u64,
    pub most: u64,
    pub effect: i64,
}

/// The effect that makes a supply endless.
pub(super) const FILL: i64 = i64::MAX;

impl Change {
    pub fn needing((place, least): (Place, u64)) -> Self {
        Self { place, least, most: ENDLESS, effect: 0 }
    }

    fn after(self, tokens: u64) -> Option<u64> {
        (self.least..=self.most).contains(&tokens).then(|| match (tokens, self.effect) {
            (ENDLESS, _) | (_, FILL) => ENDLESS,
            _ => tokens.strict_add_signed(self.effect),
        })
    }
}

pub(super) fn tokens_on(marking: &[(Place, u64)], place: Place) -> u64 {
    marking.binary_search_by_key(&place, |held| held.0).map_or(0, |index| marking[index].1)
}

/// Nothing if a condition fails. The changes are sorted.
pub(super) fn changed(marking: &[(Place, u64)], changes: &[Change]) -> Option<Marking> {
    let after = |change: &Change| change.after(tokens_on(marking, change.place));
    if !changes.iter().all(|change| after(change).is_some()) {
        return None;
    }
    let places = marking.iter().merge_join_by(changes, |held, change| held.0.cmp(&change.place));
    let held = places.filter_map(|place| match place {
        EitherOrBoth::Left(&held) => Some(held),
        EitherOrBoth::Both(_, change) | EitherOrBoth::Right(change) => {
            Some((change.place, after(change)?))
        }
    });
    Some(held.filter(|held| held.1 > 0).collect())
}

impl Transition {
    pub(super) fn changes(&self) -> impl Iterator<Item = Change> {
        self.take.iter().merge_join_by(&self.give, |a, b| a.0.cmp(&b.0)).map(|both| {
            let place = both.into_left().0;
            let (&(_, least), &(_, given)) = both.or(&(place, 0), &(place, 0));
            let effect = if given == ENDLESS { FILL } else { given as i64 - least as i64 };
            Change { place, least, most: ENDLESS, effect }
        })
    }

    /// What its places hold once it has fired. It must be enabled.
    pub fn leaves(&self, tokens_on: impl Fn(Place) -> u64) -> Vec<(Place, u64)> {
        let after = |change: Change| change.after(tokens_on(change.place)).expect("it is enabled");
        self.changes().map(|change| (change.place, after(change))).collect()
    }

    /// Nothing unless it is enabled.
    pub fn fire(&self, marking: &[(Place, u64)]) -> Option<Marking> {
        changed(marking, &self.changes().collect_vec())
    }
}

impl Net {
    /// By place, whether some transition changes its tokens.
    pub fn varies(&self) -> Vec<bool> {
        let mut varies = vec![false; self.places];
        for change in self.transitions.iter().flat_map(Transition::changes) {
            varies[change.place as usize] |= change.effect != 0;
        }
        for &(place, _) in self.initial.iter().filter(|held| held.1 == ENDLESS) {
            varies[place as usize] = false;
        }
        varies
    }

    /// The changes of each transition, but for those of places that never change.
    pub(super) fn events(&self) -> Vec<Vec<Change>> {
        let varies = self.varies();
        let event = |transition: &Transition| {
            transition.changes().filter(|change| varies[change.place as usize]).collect()
        };
        self.transitions.iter().map(event).collect()
    }
}
