//! What can be known of a node before any state is seen. The checker's shortcuts rely on it. A new operator must be
//! considered in `is_blind`, `free_in` and `counted_by`. Elsewhere the default is safe.

use super::Verdict;
use super::formula::{ANY, Conditions, Entry, Formulas, MANY};
use super::influence::Influence;
use super::node::{Class, Formula, Node, Operand};
use ahash::AHashSet;

impl Formulas {
    /// The entry of a node whose operands have theirs.
    pub(super) fn analyse(&self, node: Node) -> Entry {
        let (mut by_sign, lasts) = (self.conditions_of(&node), self.lasts(&node));
        if lasts {
            by_sign[1].dead_end = Some(Formula::of_index(self.len()));
        }
        Entry {
            by_sign,
            variables: self.free_in(&node),
            counts_to: self.counted_by(&node),
            influence: self.influence_on(&node),
            lasts,
            opened: None,
            node,
        }
    }

    fn lasts(&self, node: &Node) -> bool {
        use Node::*;
        let (names, inner) = node.operands();
        let is_plain = names.iter().all(|name| matches!(name, Operand::Name(_)))
            && inner.iter().all(|&inner| !inner.is_negated() && self.entry(inner).lasts);
        is_plain && matches!(node, True | Void | Barb(_) | Has(..) | And(_))
    }

    /// Whether a formula cannot tell apart two names that it does not mention.
    pub(super) fn is_blind(&self, formula: Formula) -> bool {
        use Node::*;
        !self.has(formula, |node| {
            node.class() == Class::Temporal || matches!(node, Stuck | Reveal(..) | Exists(..))
        })
    }

    /// Whether the formula's node, or any below it, passes `test`.
    pub(super) fn has(&self, formula: Formula, test: impl Fn(&Node) -> bool) -> bool {
        let (mut pending, mut seen) = (vec![formula], AHashSet::new());
        while let Some(node) = pending.pop().map(|formula| &self.entry(formula).node) {
            if test(node) {
                return true;
            }
            pending
                .extend(node.operands().1.into_iter().filter(|inner| seen.insert(inner.index())));
        }
        false
    }

    /// The states that a check forbids: the A of each `everytime not A` that it is a conjunction of,
    /// where A takes no search.
    pub fn forbidden_by(&self, check: Formula) -> Vec<Formula> {
        let (mut pending, mut seen, mut found) = (vec![check], AHashSet::new(), Vec::new());
        while let Some(formula) = pending.pop() {
            match (&self.entry(formula).node, formula.is_negated()) {
                (Node::And(all), false) => {
                    pending.extend(all.iter().rev().filter(|&&one| seen.insert(one)))
                }
                (&Node::Sometime(goal), true) if !self.has(goal, Node::is_search) => {
                    found.push(goal)
                }
                _ => {}
            }
        }
        found
    }

    /// The outermost spatial formulas in `checks` that can hold only if they do with all private names public.
    pub(super) fn implying_their_opening(&self, checks: &[Formula]) -> Vec<Formula> {
        let (mut pending, mut seen, mut found) = (checks.to_vec(), AHashSet::new(), Vec::new());
        while let Some(formula) = pending.pop().map(|signed| Formula::of_index(signed.index())) {
            let node = &self.entry(formula).node;
            match node.class() {
                _ if !seen.insert(formula) => {}
                Class::Logical | Class::Temporal => pending.extend(node.operands().1),
                Class::Spatial if self.monotone(formula).is_some_and(|it| it.survives_opening) => {
                    found.push(formula)
                }
                Class::Spatial | Class::Atomic | Class::Building => {}
            }
        }
        found
    }

    fn free_in(&self, node: &Node) -> Vec<u32> {
        use Node::*;
        let (names, inner) = node.operands();
        let named = names.into_iter().filter_map(|name| match name {
            Operand::Variable(depth) => Some(depth),
            Operand::Name(_) => None,
        });
        let below = inner.iter().flat_map(|&operand| &self.entry(operand).variables);
        let mut variables = Vec::from_iter(below.copied().chain(named));
        match *node {
            Is(index) => variables.extend(0..self.patterns[index].variables),
            Exists(own, _) | Fresh(own, _) => variables.retain(|&depth| depth < own),
            _ => {}
        }
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    fn counted_by(&self, node: &Node) -> u64 {
        use Node::*;
        let counts = node.operands().1.into_iter().map(|operand| self.entry(operand).counts_to);
        match *node {
            Opened { is_blind: false, .. } => MANY,
            Is(index) if self.patterns[index].parts.is_none() => MANY,
            Is(index) => self.patterns[index].copies + 2,
            Split(..) => counts.fold(0, u64::saturating_add),
            // A split tries each number of copies up to this.
            AtLeast(1000.., _) => MANY,
            AtLeast(parts, _) => counts.fold(parts.max(2), u64::max),
            Reveal(..) => counts.max().unwrap_or(0).saturating_add(1),
            _ => match node.class() {
                Class::Temporal => MANY,
                Class::Logical => counts.max().unwrap_or(0),
                Class::Atomic | Class::Spatial | Class::Building => counts.fold(2, u64::max),
            },
        }
    }

    fn conditions_of(&self, node: &Node) -> [Conditions; 2] {
        let sized =
            |fewest_parts, most_parts, barb| Conditions { fewest_parts, most_parts, barb, ..ANY };
        match *node {
            Node::Void => [sized(0, 0, None), sized(1, MANY, None)],
            Node::Ambient(name, _) => [sized(1, 1, Some(name)), ANY],
            Node::Has(name, _) | Node::Barb(name) => [sized(1, MANY, Some(name)), ANY],
            Node::AtLeast(parts, each) => [sized(parts, MANY, self.conditions(each).barb), ANY],
            Node::Is(index) if self.patterns[index].variables == 0 => {
                [self.patterns[index].parts.map_or(ANY, |parts| sized(parts, parts, None)), ANY]
            }
            Node::Split(left, right) => {
                let (a, b) = (self.conditions(left), self.conditions(right));
                let (fewest, most) = (
                    a.fewest_parts.saturating_add(b.fewest_parts),
                    a.most_parts.saturating_add(b.most_parts),
                );
                [sized(fewest, most, a.barb.or(b.barb)), ANY]
            }
            Node::And(ref all) => {
                all.iter().fold([ANY, sized(MANY, 0, None)], |[both, either], &operand| {
                    let (is, is_not) = (self.conditions(operand), self.conditions(!operand));
                    [
                        Conditions {
                            fewest_parts: both.fewest_parts.max(is.fewest_parts),
                            most_parts: both.most_parts.min(is.most_parts),
                            barb: both.barb.or(is.barb),
                            dead_end: both.dead_end.or(is.dead_end),
                        },
                        sized(
                            either.fewest_parts.min(is_not.fewest_parts),
                            either.most_parts.max(is_not.most_parts),
                            None,
                        ),
                    ]
                })
            }
            Node::Exists(_, body) | Node::Fresh(_, body) => {
                [body, !body].map(|body| Conditions { barb: None, ..self.conditions(body) })
            }
            _ => [ANY; 2],
        }
    }

    /// Nothing if any part may matter to it.
    fn influence_on(&self, node: &Node) -> Option<Influence> {
        match *node {
            Node::True => Some(Influence::nothing(Verdict::Holds)),
            Node::Equal(..) => Some(Influence::nothing(Verdict::Unknown)),
            Node::Void => Some(Influence::nothing(Verdict::Unknown).counting_parts()),
            Node::Barb(name) => self.influence_inside(name, Formula::TRUE)?.ignoring_ties(),
            Node::Has(name, inside) => self.influence_inside(name, inside),
            Node::Ambient(name, inside) => {
                self.influence_inside(name, inside).map(Influence::counting_parts)
            }
            Node::And(ref all) => {
                all.iter().try_fold(self.influence(Formula::TRUE)?, |so_far, &operand| {
                    so_far.and(self.influence(operand)?)
                })
            }
            Node::Iff(left, right) => {
                self.influence(left)?.and(self.influence(right)?).map(Influence::undecided)
            }
            Node::AtLeast(_, each) => match self.entry(each).node {
                Node::Ambient(name, inside) if !each.is_negated() => {
                    self.influence_inside(name, inside)
                }
                _ => self.influence(each).map(Influence::counting_parts),
            },
            // What is out of cone can always go to the right side.
            Node::Split(left, right) => {
                let left = if let Node::Ambient(name, inside) = self.entry(left).node
                    && !left.is_negated()
                {
                    self.influence_inside(name, inside)
                } else {
                    self.influence(left)
                };
                left?.and(self.influence(right)?).map(Influence::seeing_ties)
            }
            // An ambient that is out of cone still has an inside, which looks empty.
            Node::Somewhere(inner) => {
                self.influence(inner).filter(Influence::needs_an_ambient).map(Influence::anywhere)
            }
            Node::Opened { inner, is_blind: true } => self.influence(inner)?.ignoring_ties(),
            _ => None,
        }
    }

    /// Whether a formula sees some of a state, and not all.
    #[inline]
    pub(super) fn has_cone(&self, formula: Formula) -> bool {
        self.entry(formula).influence.as_ref().is_some_and(Influence::is_something)
    }

    fn influence(&self, formula: Formula) -> Option<Influence> {
        let seen = self.entry(formula).influence.clone()?;
        Some(if formula.is_negated() { seen.negated() } else { seen })
    }

    /// For an ambient `name` whose inside satisfies `inside`.
    fn influence_inside(&self, name: Operand, inside: Formula) -> Option<Influence> {
        Influence::nothing(Verdict::Holds)
            .and(self.influence(inside).unwrap_or_else(Influence::everything).inside(name))
    }
}
