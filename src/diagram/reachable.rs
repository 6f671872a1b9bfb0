//! The reachable markings of a net, under whichever variable order of its places works.

use super::forest::{EMPTY, Edge, Forest, Node, Operation, Set, UNIT};
use super::levels::{Level, Levels};
use super::net::{Change, Marking, Net, Place, marking};
use super::order::{orders_for_sequences, variable_orders};
use super::relation::{Relation, Relations};
use super::saturate::Diagrams;
use super::sequences::sequences;
use crate::base::budget::Budget;
use itertools::Itertools;
use std::cmp::Reverse;

pub(crate) struct Reachable<'a> {
    pub(super) diagrams: Diagrams<'a>,
    pub(super) initial: Marking,
    /// One for each transition.
    pub(super) events: Vec<Vec<Change>>,
    pub(super) all_events: Relation,
    pub(super) all: Set,
}

/// What a variable order may spend at first, and how much more for each place and transition.
const FIRST_FUEL: u64 = if cfg!(test) { 16 } else { 1 << 20 };
const FUEL_A_PART: u64 = if cfg!(test) { 1 } else { 64 };

/// Which kind of variable order has worked for a net much like this one, and what it spent.
#[derive(Clone, Copy, Default)]
pub(crate) struct BestOrder {
    kind: Option<usize>,
    spent: u64,
}

impl<'a> Reachable<'a> {
    pub fn of(net: &Net, best_order: &mut BestOrder, budget: &'a Budget) -> Self {
        Self::answering(net, &[], best_order, budget, |_| ()).0
    }

    /// The same, with the answer to a question, which is also given a say in the variable order: each of its
    /// `ties` is some places that it relates.
    ///
    /// The variable orders take turns. After each round, those that came least far drop out, and the others get
    /// more fuel.
    pub(super) fn answering<R>(
        net: &Net,
        ties: &[Vec<Place>],
        best_order: &mut BestOrder,
        budget: &'a Budget,
        mut question: impl FnMut(&mut Self) -> R,
    ) -> (Self, R) {
        let events = net.events();
        let sequences = sequences(net, &events);
        let mut variable_orders = Vec::from(variable_orders(net, &events, ties, budget));
        let plain = variable_orders.len();
        if !sequences.is_empty() {
            variable_orders.extend(orders_for_sequences(net, &sequences, ties, budget));
        }
        let known = best_order.kind.filter(|&kind| kind < variable_orders.len());
        let kinds = known.into_iter().chain(plain..variable_orders.len()).chain(0..plain);
        let mut kinds = kinds.unique_by(|&kind| &variable_orders[kind]).collect_vec();
        let mut fuel =
            FIRST_FUEL + FUEL_A_PART * (net.places + events.len()) as u64 + 4 * best_order.spent;
        loop {
            let mut progress = vec![(0, 0); variable_orders.len()];
            for &kind in &kinds {
                let given = if kinds.len() == 1 { u64::MAX } else { fuel };
                let (mut this, closed) = Self::under(
                    net,
                    events.clone(),
                    if kind < plain { &[] } else { &sequences },
                    variable_orders[kind].clone(),
                    Forest::new(budget, given),
                );
                let Diagrams { forest, relations, most_paths } = &this.diagrams;
                progress[kind] =
                    (*most_paths, 1000 * u64::from(closed) / u64::from(relations.levels.top));
                let answer = (forest.fuel > 0).then(|| question(&mut this));
                let left = std::mem::replace(&mut this.diagrams.forest.fuel, u64::MAX);
                if let Some(answer) = answer.filter(|_| left > 0) {
                    *best_order = BestOrder { kind: Some(kind), spent: given - left };
                    return (this, answer);
                }
            }
            kinds.sort_by_key(|&kind| Reverse(progress[kind]));
            kinds.truncate(kinds.len() * 2 / 3);
            fuel *= 4;
        }
    }

    pub(super) fn under(
        net: &Net,
        events: Vec<Vec<Change>>,
        sequences: &[Vec<Change>],
        variable_order: Vec<Level>,
        forest: Forest<'a>,
    ) -> (Self, Level) {
        let mut diagrams = Diagrams {
            forest,
            relations: Relations::new(Levels::new(variable_order)),
            most_paths: 0,
        };
        let all_events = diagrams.relations.of_events(events.iter());
        let path = diagrams.relations.levels.path(&net.initial);
        let first = if sequences.is_empty() {
            all_events
        } else {
            diagrams.relations.of_events(sequences.iter())
        };
        let (mut all, closed) = diagrams.saturate(&path, first);
        if first != all_events && diagrams.forest.fuel > 0 {
            // The hard part is done, and no other order should overtake this one now.
            let left = diagrams.forest.fuel;
            diagrams.forest.fuel = left.saturating_mul(64);
            all = diagrams.saturate_set(all, all_events);
            diagrams.forest.fuel = if diagrams.forest.fuel == 0 { 0 } else { left };
        }
        let all = diagrams.forest.keep(all);
        (Self { diagrams, initial: net.initial.clone(), events, all_events, all }, closed)
    }

    pub(super) fn combine(&mut self, operation: Operation, first: &Set, second: &Set) -> Set {
        let node = self.diagrams.forest.combine(operation, first.node(), second.node());
        self.diagrams.forest.keep(node)
    }

    /// The members of `within` that one of `events` takes into `target`.
    pub(super) fn predecessors(&mut self, within: &Set, target: &Set, events: Relation) -> Set {
        let node = self.diagrams.predecessors(within.node(), target.node(), events);
        self.diagrams.forest.keep(node)
    }

    /// The members of `within` that enable one of `events`.
    pub(super) fn enabling(&mut self, within: &Set, events: Relation) -> Set {
        self.predecessors(within, &self.all.clone(), events)
    }

    /// The members of `within` that have at least the tokens of one of the markings.
    pub(super) fn covering(&mut self, within: &Set, markings: &[Marking]) -> Set {
        let test = |least: &Marking| Vec::from_iter(least.iter().copied().map(Change::needing));
        let tests = self.diagrams.relations.of_events(markings.iter().map(test));
        self.predecessors(within, within, tests)
    }

    pub(super) fn dead(&mut self) -> Set {
        let all = self.all.clone();
        let live = self.enabling(&all, self.all_events);
        self.combine(Operation::Difference, &all, &live)
    }

    /// The set of one marking.
    pub(super) fn only(&mut self, marking: &Marking) -> Set {
        let Diagrams { forest, relations, .. } = &mut self.diagrams;
        let path = relations.levels.path(marking).into_iter();
        let node = path.fold(UNIT, |child, value| forest.node(&[Edge { value, child }]));
        forest.keep(node)
    }

    pub(super) fn contains(&mut self, set: &Set, marking: &Marking) -> bool {
        let path = self.diagrams.relations.levels.path(marking).into_iter().rev();
        path.fold(set.node(), |node, value| self.diagrams.forest.child(node, value)) != EMPTY
    }

    /// Some reachable marking with at least these tokens.
    pub fn example(&mut self, least: Marking) -> Option<Marking> {
        let found = self.covering(&self.all.clone(), &[least]);
        self.members(found.node()).next()
    }

    /// The markings that enable nothing.
    pub fn dead_markings(&mut self) -> impl Iterator<Item = Marking> {
        let dead = self.dead();
        self.members(dead.node())
    }

    fn members(&self, root: Node) -> impl Iterator<Item = Marking> {
        let Diagrams { forest, relations, .. } = &self.diagrams;
        let (mut pending, mut path) = (vec![(0, Edge { value: 0, child: root })], Vec::new());
        std::iter::from_fn(move || {
            loop {
                let (depth, Edge { value, child }) = pending.pop()?;
                path.truncate(depth);
                path.push(value);
                if child == UNIT {
                    let tokens = path.iter().flat_map(|&value| relations.levels.tokens(value));
                    return Some(marking(tokens.copied()));
                }
                pending.extend(forest.edges(child).iter().map(|&edge| (depth + 1, edge)));
            }
        })
    }
}
