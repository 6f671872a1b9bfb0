//! The markings of which a claim is true.

use super::claim::{Claim, Claims, Form, Zone};
use super::forest::Operation::{Difference, Intersection, Union};
use super::forest::{EMPTY, Edge, Edges, Node, Set, UNIT};
use super::net::{Marking, Net, Place};
use super::reachable::{BestOrder, Reachable};
use super::relation::Relation;
use super::witness::Run;
use crate::base::budget::Budget;
use crate::base::deep::descend;
use ahash::AHashMap;
use num_bigint::BigUint;

/// The markings of each claim about time, which are found once for all that are reachable.
type Settled = AHashMap<u32, Set>;

/// A net's answers to some claims.
pub(crate) struct Verdicts<'a> {
    reachable: Reachable<'a>,
    claims: &'a Claims,
    settled: Settled,
    /// It starts with no step. Claims are asked of the marking `at` which it ends.
    pub run: Run,
    pub(super) at: Marking,
}

pub(super) struct Judge<'j, 'a> {
    pub reachable: &'j mut Reachable<'a>,
    pub claims: &'j Claims,
    settled: &'j mut Settled,
}

impl Claims {
    /// The places are laid out to suit `main`, which is decided at once.
    pub fn verdicts<'a>(
        &'a self,
        net: &Net,
        main: Claim,
        mut best_order: BestOrder,
        budget: &'a Budget,
    ) -> Verdicts<'a> {
        let (reachable, settled) =
            Reachable::answering(net, &self.ties(), &mut best_order, budget, |reachable| {
                let mut settled = Settled::new();
                Judge { reachable, claims: self, settled: &mut settled }
                    .holds_at(&net.initial, main);
                settled
            });
        Verdicts { reachable, claims: self, settled, run: Run::default(), at: net.initial.clone() }
    }
}

impl<'a> Verdicts<'a> {
    pub(super) fn judge(&mut self) -> Judge<'_, 'a> {
        Judge { reachable: &mut self.reachable, claims: self.claims, settled: &mut self.settled }
    }

    /// Whether `claim` is true at the end of the run.
    pub fn holds(&mut self, claim: Claim) -> bool {
        let at = self.at.clone();
        self.judge().holds_at(&at, claim)
    }

    /// Of how many reachable markings it is true.
    pub fn count(&mut self, claim: Claim) -> BigUint {
        let all = self.reachable.all.clone();
        let chosen = self.judge().select(&all, claim);
        self.reachable.size(&chosen)
    }
}

impl Judge<'_, '_> {
    fn holds_at(&mut self, marking: &Marking, claim: Claim) -> bool {
        let only = self.reachable.only(marking);
        self.select(&only, claim).node() != EMPTY
    }

    /// The members of `among` of which `claim` is true.
    pub fn select(&mut self, among: &Set, claim: Claim) -> Set {
        if among.node() == EMPTY {
            return among.clone();
        }
        let found = descend(|| match *self.claims.form(claim) {
            Form::All(ref parts) => {
                parts.iter().fold(among.clone(), |left, &part| self.select(&left, part))
            }
            Form::Iff(left, right) => {
                let (left, right) = (self.select(among, left), self.select(among, !right));
                let [either, both] =
                    [Union, Intersection].map(|how| self.reachable.combine(how, &left, &right));
                self.reachable.combine(Difference, &either, &both)
            }
            Form::Covers(ref markings) => self.reachable.covering(among, markings),
            Form::Holds(ref places, ref others, tokens) => {
                self.counting(among, places, others, tokens)
            }
            Form::Next(zone, goal) => self.once(among, claim, |this| {
                let (all, events) = (this.reachable.all.clone(), this.events(zone));
                let goal = this.select(&all, goal);
                this.reachable.predecessors(&all, &goal, events)
            }),
            Form::Run { zone, way, goal, may_be_endless } => {
                self.once(among, claim, |this| this.runs(zone, [way, goal], may_be_endless))
            }
        });
        if claim.is_negated { self.reachable.combine(Difference, among, &found) } else { found }
    }

    fn once(&mut self, among: &Set, claim: Claim, find: impl FnOnce(&mut Self) -> Set) -> Set {
        let found = self.settled.get(&claim.form).cloned().unwrap_or_else(|| find(self));
        self.settled.insert(claim.form, found.clone());
        self.reachable.combine(Intersection, among, &found)
    }

    pub fn events(&mut self, zone: Zone) -> Relation {
        let (Reachable { diagrams, events, all_events, .. }, chosen) =
            (&mut *self.reachable, self.claims.transitions(zone));
        match chosen.len() == events.len() {
            true => *all_events,
            false => diagrams.relations.of_events(chosen.iter().map(|&index| &events[index])),
        }
    }

    fn counting(&mut self, among: &Set, places: &[Place], others: &[Claim], tokens: u64) -> Set {
        // Each has the members of which at least as many of the claims are true as its index says.
        let (mut having, nothing) =
            (vec![among.clone()], self.reachable.diagrams.forest.keep(EMPTY));
        for &other in others {
            having.extend(((having.len() as u64) <= tokens).then(|| nothing.clone()));
            for count in (1..having.len()).rev() {
                let more = self.select(&having[count - 1], other);
                having[count] = self.reachable.combine(Union, &having[count], &more);
            }
        }
        (0..).zip(having).fold(nothing, |found, (count, set)| {
            let node = self.holding(set.node(), (places, tokens - count), &mut AHashMap::new());
            let enough = self.reachable.diagrams.forest.keep(node);
            self.reachable.combine(Union, &found, &enough)
        })
    }

    /// The paths of `node` with at least so many tokens on these places.
    fn holding(
        &mut self,
        node: Node,
        (places, tokens): (&[Place], u64),
        known: &mut AHashMap<(Node, u64), Node>,
    ) -> Node {
        if tokens == 0 || node == UNIT {
            return if tokens == 0 { node } else { EMPTY };
        }
        if let Some(&known) = known.get(&(node, tokens)) {
            return known;
        }
        let mut edges = Edges::new();
        for Edge { value, child } in self.reachable.diagrams.forest.open(node) {
            let held = self.reachable.diagrams.relations.levels.tokens(value).iter();
            let counted = held.filter(|held| places.binary_search(&held.0).is_ok());
            let left = counted.fold(tokens, |left, held| left.saturating_sub(held.1));
            edges.push(Edge {
                value,
                child: descend(|| self.holding(child, (places, left), known)),
            });
        }
        let found = self.reachable.diagrams.forest.gather(edges);
        known.insert((node, tokens), found);
        found
    }

    /// The markings that a run may pass, and those of them that it may end in.
    pub fn course(&mut self, [way, goal]: [Claim; 2]) -> [Set; 2] {
        let all = self.reachable.all.clone();
        let [way, goal] = [way, goal].map(|claim| self.select(&all, claim));
        [self.reachable.combine(Union, &way, &goal), goal]
    }

    pub fn ancestors(&mut self, [within, goal]: &[Set; 2], events: Relation) -> Set {
        let node = self.reachable.diagrams.ancestors(within.node(), goal.node(), events);
        self.reachable.diagrams.forest.keep(node)
    }

    fn runs(&mut self, zone: Zone, claims: [Claim; 2], may_be_endless: bool) -> Set {
        let (course, events) = (self.course(claims), self.events(zone));
        let arriving = self.ancestors(&course, events);
        if !may_be_endless {
            return arriving;
        }
        let others = self.reachable.combine(Difference, &course[0], &arriving);
        let mut lasting = self.fair_part(&others, events);
        if !self.claims.fairness.is_empty() {
            lasting = self.ancestors(&[others, lasting], events);
        }
        self.reachable.combine(Union, &arriving, &lasting)
    }

    /// The part of `within` that has all its fair cycles, by the fixed point of Emerson and Lei. Each member has a
    /// successor in it, and if it calls for something, a path in it to a member that has that.
    pub fn fair_part(&mut self, within: &Set, events: Relation) -> Set {
        let mut part = within.clone();
        loop {
            let before = part.clone();
            part = self.reachable.predecessors(&part, &part, events);
            for &[often, trigger] in &self.claims.fairness {
                let (having, exempt) = (self.select(&part, often), self.select(&part, !trigger));
                let served = self.ancestors(&[part, having], events);
                part = self.reachable.combine(Union, &served, &exempt);
            }
            if part.node() == before.node() {
                return part;
            }
        }
    }
}
