//! Exact counts of markings, and of the steps between them.

use super::forest::{EMPTY, Edge, Node, Operation, Set};
use super::levels::Level;
use super::net::{Change, ENDLESS, FILL};
use super::reachable::Reachable;
use super::relation::{IDENTITY, Move, NEVER, Relation};
use super::saturate::Diagrams;
use ahash::AHashSet;
use itertools::Itertools;
use num_bigint::BigUint;
use std::collections::BTreeMap;

impl Reachable<'_> {
    pub fn markings(&mut self) -> BigUint {
        self.diagrams.count(self.all.node(), IDENTITY)
    }

    pub fn dead_ends(&mut self) -> BigUint {
        let dead = self.dead();
        self.size(&dead)
    }

    pub(super) fn size(&mut self, set: &Set) -> BigUint {
        match self.diagrams.forest.paths(set.node()) {
            u64::MAX => self.diagrams.count(set.node(), IDENTITY),
            paths => paths.into(),
        }
    }

    /// How many markings lie at each distance from the initial one.
    pub fn layers(&mut self) -> Vec<BigUint> {
        let mut seen = self.only(&self.initial.clone());
        let (mut layer, mut sizes) = (seen.clone(), Vec::new());
        while layer.node() != EMPTY {
            sizes.push(self.size(&layer));
            let image = self.diagrams.successors(layer.node(), self.all_events);
            let image = self.diagrams.forest.keep(image);
            layer = self.combine(Operation::Difference, &image, &seen);
            seen = self.combine(Operation::Union, &seen, &layer);
        }
        sizes
    }

    /// The distinct pairs of a marking and a successor. Events with one effect lead to one successor, so
    /// each effect counts the markings that enable any of its events.
    pub fn steps(&mut self) -> BigUint {
        let effect = |event: &Vec<Change>| {
            let changes = event.iter().filter(|change| change.effect != 0);
            changes.map(|change| (change.place, change.effect)).collect_vec()
        };
        let events =
            self.cases().into_iter().map(|event| (effect(&event), event)).sorted_unstable();
        let (all, mut sole, mut count) = (self.all.clone(), Vec::new(), BigUint::ZERO);
        for alike in events.as_slice().chunk_by(|a, b| a.0 == b.0) {
            if let [(_, only)] = alike {
                sole.push(only);
                continue;
            }
            let events = self.diagrams.relations.of_events(alike.iter().map(|(_, event)| event));
            let enabling = self.enabling(&all, events);
            count += self.diagrams.count(enabling.node(), IDENTITY);
        }
        let sole = self.diagrams.relations.of_events(sole.into_iter());
        count + self.diagrams.count(all.node(), sole)
    }

    /// The events, divided so that each has one effect. On a place that may become endless, an event has
    /// none from then on.
    fn cases(&mut self) -> Vec<Vec<Change>> {
        let fills = self.events.iter().flatten().filter(|change| change.effect == FILL);
        let may_be_endless = AHashSet::from_iter(fills.map(|change| change.place));
        let is_open = |change: &Change| {
            change.effect != 0 && change.most == ENDLESS && may_be_endless.contains(&change.place)
        };
        let (mut pending, mut cases) = (self.events.clone(), Vec::new());
        while let Some(event) = pending.pop() {
            let Some(index) = event.iter().position(is_open) else {
                cases.push(event);
                continue;
            };
            let open = event[index];
            for change in
                [Change { most: ENDLESS - 1, ..open }, Change::needing((open.place, ENDLESS))]
            {
                let mut case = event.clone();
                case[index] = change;
                pending.extend(self.is_ever_enabled(&case).then_some(case));
            }
        }
        cases
    }

    fn is_ever_enabled(&mut self, event: &[Change]) -> bool {
        let event = self.diagrams.relations.of_events([event].into_iter());
        self.enabling(&self.all.clone(), event).node() != EMPTY
    }
}

impl Diagrams<'_> {
    /// The pairs of a member of `root` and one of `events` that it enables. It goes down a level at a
    /// time, so only two levels of long numbers are held.
    fn count(&mut self, root: Node, events: Relation) -> BigUint {
        let mut ways = BTreeMap::from([((root, events), BigUint::from(1u8))]);
        for level in (1..=self.relations.levels.top).rev() {
            ways = self.descend_from(level, ways);
        }
        ways.into_iter()
            .filter(|((node, events), _)| *node != EMPTY && *events != NEVER)
            .map(|(_, ways)| ways)
            .sum()
    }

    fn descend_from(&mut self, level: Level, ways: Ways) -> Ways {
        let mut below = Ways::new();
        for ((node, events), ways) in ways {
            let (here, passing) = self.relations.split(events, level);
            for Edge { value, child } in self.forest.open(node) {
                let onward =
                    self.relations.moves(here, value).into_iter().map(|Move { next, .. }| next);
                for next in onward.chain((passing != NEVER).then_some(passing)) {
                    *below.entry((child, next)).or_default() += &ways;
                }
            }
        }
        below
    }
}

/// In how many ways a node is come to, with these events still to be enabled.
type Ways = BTreeMap<(Node, Relation), BigUint>;
