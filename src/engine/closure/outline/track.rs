//! Long paths whose positions are numbered, so that running along one makes no terms.

use super::focus::{Focus, each_active};
use crate::calculus::term::summary::lone_action;
use crate::calculus::term::{Bag, Kind, Part, ProgressMeasure, Terms};
use crate::engine::closure::{Closures, Id};

/// An action with fewer capabilities than this is on no track.
const SHORTEST: u64 = 256;
const MOST_TRACKS: usize = 8;
/// The positions of all tracks are numbered together, below 2^31.
const LONGEST: u32 = (1 << 31) / MOST_TRACKS as u32;

#[derive(Clone, Copy)]
struct Track {
    /// The action at position 0, and the number of its capabilities.
    start: Id,
    capabilities: u64,
    positions: u32,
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
    fn lay(tracks: &mut Vec<Self>, terms: &Closures, prime: Id) -> bool {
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

    fn action(&self, terms: &Closures, position: u32) -> Id {
        let node = terms.node(self.start);
        terms.action(
            terms.cut(node.path, u64::from(node.offset) + u64::from(position)),
            terms.body_of(node).to_vec(),
        )
    }

    fn capability(&self, terms: &Closures, position: u32) -> Id {
        let node = terms.node(self.start);
        terms.seek(node.path, u64::from(node.offset) + u64::from(position), |_| {})
    }

    /// That of any action which spells the same.
    fn position(&self, terms: &Closures, action: Id) -> Option<u32> {
        let position =
            u32::try_from(self.capabilities.checked_sub(capabilities(terms, action))?).ok()?;
        (position < self.positions && self.action(terms, position) == action).then_some(position)
    }
}

/// The actions on some tracks as the focus.
pub(in crate::engine::closure) struct Tracks(Vec<Track>);

impl Tracks {
    /// Those of the long paths, if the states are on one at a time.
    pub fn of<'a>(
        terms: &Closures,
        states: impl Iterator<Item = &'a Bag<Closures>>,
    ) -> Option<Self> {
        let (mut tracks, mut most_at_once) = (Vec::new(), 0);
        for state in states {
            let mut at_once = 0;
            each_active(terms, state, true, &mut |prime, is_single| {
                at_once += u32::from(Track::lay(&mut tracks, terms, prime))
                    * if is_single { 1 } else { 2 };
                !terms.summary(&prime).has_guard()
            });
            most_at_once = most_at_once.max(at_once);
        }
        (most_at_once == 1 && !tracks.is_empty()).then_some(Self(tracks))
    }

    fn locate(&self, number: u32) -> (&Track, u32) {
        (&self.0[(number / LONGEST) as usize], number % LONGEST)
    }
}

impl Focus for Tracks {
    fn number_of(&self, terms: &Closures, prime: Id) -> Option<u32> {
        let mut tracks = (0..).zip(&self.0).filter(|_| terms.kind(&prime) == Kind::Action);
        tracks.find_map(|(index, track)| Some(index * LONGEST + track.position(terms, prime)?))
    }

    fn prime(&self, terms: &Closures, number: u32) -> Id {
        let (track, position) = self.locate(number);
        track.action(terms, position)
    }

    fn stub(&self, terms: &Closures, number: u32) -> Id {
        let (track, position) = self.locate(number);
        terms.action(track.capability(terms, position), vec![Part::one(terms.hole(0))])
    }

    fn after(&self, terms: &Closures, number: u32, _: Id) -> Option<(Id, u32)> {
        let (track, position) = self.locate(number);
        (position + 1 < track.positions)
            .then(|| (track.capability(terms, position + 1), number + 1))
    }

    fn piece(&self, terms: &Closures, _: Id, number: u32) -> Id {
        self.stub(terms, number)
    }

    fn origin(&self, number: u32) -> (Id, u32) {
        let (track, position) = self.locate(number);
        (track.start, position)
    }

    fn number_after(&self, origin: Id, fired: u32) -> Option<u32> {
        let mut tracks = (0..).zip(&self.0);
        let (index, _) =
            tracks.find(|(_, track)| track.start == origin && fired < track.positions)?;
        Some(index * LONGEST + fired)
    }

    fn roots(&self) -> Vec<Id> {
        self.0.iter().map(|track| track.start).collect()
    }

    fn progress(&self, terms: &Closures, number: u32) -> ProgressMeasure {
        let (start, position) = self.origin(number);
        let behind = ProgressMeasure { inputs: 0, actions: u64::from(position) + 1 };
        terms.progress_measure(&start).without(behind)
    }
}
