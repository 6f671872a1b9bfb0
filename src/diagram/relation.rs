//! Sets of events as tries over the levels, so that one walk of a diagram serves them all.

use super::Numbered;
use super::levels::{Level, Levels, Value};
use super::net::{Change, Place, changed};
use crate::base::deep::descend;
use ahash::AHashMap;
use itertools::Itertools;
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::ops::Range;

pub(super) type Relation = u32;

/// No event.
pub(super) const NEVER: Relation = 0;
/// The one event that asks and does nothing.
pub(super) const IDENTITY: Relation = 1;

/// Pads a branch's needs.
const NOTHING: Place = Place::MAX;

type Changes = SmallVec<[Change; 2]>;

/// An event's changes at each level that it touches, from the top down.
type Itinerary = Vec<(Reverse<Level>, Changes)>;

/// The events that touch `level` and none above it, and the `rest`, which start lower.
#[derive(PartialEq, Eq, Hash)]
struct Fork {
    level: Level,
    /// Sorted.
    branches: Box<[Branch]>,
    rest: Relation,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Branch {
    /// The first two places that must have tokens.
    needs: [Place; 2],
    changes: Changes,
    next: Relation,
}

/// A value that some events lead to, and what they go on to do below.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub to: Value,
    pub next: Relation,
}

pub(super) struct Relations {
    pub levels: Levels,
    forks: Numbered<Fork>,
    known_moves: AHashMap<(Relation, Value), Range<usize>>,
    moves: Vec<Move>,
    /// What it has cost to find them, in the units of [`Forest::spend`](super::forest::Forest::spend).
    pub effort: usize,
}

impl Relations {
    pub fn new(levels: Levels) -> Self {
        let end = |rest| Fork { level: 0, branches: Box::default(), rest };
        let forks = Numbered::from_iter([NEVER, IDENTITY].map(end));
        Self { levels, forks, known_moves: AHashMap::new(), moves: Vec::new(), effort: 0 }
    }

    pub fn of_events(&mut self, events: impl Iterator<Item = impl AsRef<[Change]>>) -> Relation {
        let itineraries = events.map(|changes| self.itinerary(changes.as_ref()));
        self.trie(itineraries.sorted_unstable().as_slice(), 0)
    }

    fn itinerary(&self, changes: &[Change]) -> Itinerary {
        let level = |change: &Change| Reverse(self.levels.of(change.place));
        let changes = changes.iter().copied().sorted_by_key(|change| (level(change), change.place));
        let stops = changes.as_slice().chunk_by(|a, b| level(a) == level(b));
        stops.map(|stop| (level(&stop[0]), stop.into())).collect()
    }

    /// The sorted `events` agree on their first `depth` stops.
    fn trie(&mut self, events: &[Itinerary], depth: usize) -> Relation {
        let (ended, others) = events.split_at(events.partition_point(|one| one.len() == depth));
        let mut rest = if ended.is_empty() { NEVER } else { IDENTITY };
        for at_level in others.chunk_by(|a, b| a[depth].0 == b[depth].0).rev() {
            let branch = |same: &[Itinerary]| {
                let changes = same[0][depth].1.clone();
                let mut needed = changes.iter().filter(|change| change.least > 0);
                let needs = [(); 2].map(|()| needed.next().map_or(NOTHING, |change| change.place));
                Branch { needs, changes, next: descend(|| self.trie(same, depth + 1)) }
            };
            let branches = at_level.chunk_by(|a, b| a[depth] == b[depth]).map(branch);
            let (level, branches) = (at_level[0][depth].0.0, branches.sorted_unstable().collect());
            rest = self.forks.insert_full(Fork { level, branches, rest }).0 as Relation;
        }
        rest
    }

    /// The events that touch `level`, for [`Self::moves`], and those that pass it by.
    #[inline]
    pub fn split(&self, relation: Relation, level: Level) -> (Relation, Relation) {
        let fork = &self.forks[relation as usize];
        if fork.level == level { (relation, fork.rest) } else { (NEVER, relation) }
    }

    /// For each level, the events that start there.
    pub fn by_top(&self, mut relation: Relation) -> Vec<Relation> {
        let mut tops = vec![NEVER; self.levels.top as usize + 1];
        for level in (1..=self.levels.top).rev() {
            (tops[level as usize], relation) = self.split(relation, level);
        }
        tops
    }

    /// What the events at the top level of `relation` make of `value`.
    #[inline]
    pub fn moves(&mut self, relation: Relation, value: Value) -> SmallVec<[Move; 4]> {
        if relation == NEVER {
            return SmallVec::new();
        }
        let known = self.known_moves.get(&(relation, value)).cloned();
        let span = known.unwrap_or_else(|| self.find_moves(relation, value));
        SmallVec::from_slice(&self.moves[span])
    }

    fn find_moves(&mut self, relation: Relation, value: Value) -> Range<usize> {
        let (start, tokens) = (self.moves.len(), self.levels.tokens(value).clone());
        let places = tokens.iter().map(|held| held.0).chain([NOTHING]);
        for first in places.clone() {
            let branches = needing(&self.forks[relation as usize].branches, 0, first);
            for second in places.clone().take_while(|_| !branches.is_empty()) {
                for Branch { changes, next, .. } in needing(branches, 1, second) {
                    let to = changed(&tokens, changes).map(|tokens| self.levels.value(tokens));
                    self.moves.extend(to.map(|to| Move { to, next: *next }));
                }
            }
        }
        self.effort += (self.moves.len() - start + 1) * (tokens.len() + 4);
        self.known_moves.insert((relation, value), start..self.moves.len());
        start..self.moves.len()
    }
}

fn needing(branches: &[Branch], position: usize, place: Place) -> &[Branch] {
    let from = &branches[branches.partition_point(|branch| branch.needs[position] < place)..];
    &from[..from.partition_point(|branch| branch.needs[position] == place)]
}
