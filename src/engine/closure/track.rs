//! Long paths whose positions are numbered, so that running along one makes no terms.

use super::{Closures, Id};
use crate::calculus::term::summary::lone_action;
use crate::calculus::term::{Kind, Terms};

/// An action with fewer capabilities than this is on no track.
const SHORTEST: u64 = 256;
const MOST_TRACKS: usize = 8;
/// The positions of all tracks are numbered together, below 2^31.
pub(super) const LONGEST: u32 = (1 << 31) / MOST_TRACKS as u32;

#[derive(Clone, Copy)]
pub(super) struct Track {
    /// The action at position 0, and the number of its capabilities.
    pub start: Id,
    capabilities: u64,
    pub positions: u32,
}

/// The capabilities of `action` and of the lone actions after it, saturating.
fn capabilities(terms: &Closures, action: Id) -> u64 {
    let chain = std::iter::successors(Some(action), |action| {
        lone_action(terms, terms.body(action)).copied()
    });
    let lengths = chain
        .map(|action| terms.node(action))
        .map(|node| terms.length(node.path) - u64::from(node.offset));
    lengths.fold(0, u64::saturating_add)
}

impl Track {
    /// Adds a track for `prime`, if it is a long action that never joins one of the others. Says
    /// whether it is long.
    pub fn lay(tracks: &mut Vec<Self>, terms: &Closures, prime: Id) -> bool {
        let node = terms.node(prime);
        let ahead = terms.length(node.path) - u64::from(node.offset);
        if node.kind != Some(Kind::Action) || ahead < SHORTEST || !node.summary.is_ground() {
            return false;
        }
        let capabilities = capabilities(terms, prime);
        let positions = ahead.min(capabilities - SHORTEST + 1).min(LONGEST.into()) as u32;
        let track = Self { start: prime, capabilities, positions };
        // Two tracks that share a position share all the later ones that both have.
        let ends_on = |own: &Self, other: &Self| {
            other.position(terms, own.action(terms, own.positions - 1)).is_some()
        };
        // A length that saturates would not tell positions apart.
        if capabilities < u64::MAX / 2
            && tracks.len() < MOST_TRACKS
            && !tracks.iter().any(|other| ends_on(&track, other) || ends_on(other, &track))
        {
            tracks.push(track);
        }
        true
    }

    pub fn action(&self, terms: &Closures, position: u32) -> Id {
        let node = terms.node(self.start);
        terms.action(
            terms.cut(node.path, u64::from(node.offset) + u64::from(position)),
            node.body.to_vec(),
        )
    }

    pub fn capability(&self, terms: &Closures, position: u32) -> Id {
        let node = terms.node(self.start);
        terms.seek(node.path, u64::from(node.offset) + u64::from(position), |_| {})
    }

    /// That of any action which spells the same.
    pub fn position(&self, terms: &Closures, action: Id) -> Option<u32> {
        let position =
            u32::try_from(self.capabilities.checked_sub(capabilities(terms, action))?).ok()?;
        (position < self.positions && self.action(terms, position) == action).then_some(position)
    }
}
