//! What can be known of a node before any state is seen. The checker relies on all of it, so each
//! connective must have its own say here.
#![deny(clippy::wildcard_enum_match_arm)]

use super::Verdict;
use super::formula::{ANY, Entry, Formulas, MANY, Outline};
use super::node::{Formula, Node, Operand};
use super::sight::Seen;
use crate::base::deep::descend;
use crate::calculus::term::{Kind, Part, Parts, Terms};
use ahash::AHashSet;

/// The number of parts, which is `MANY` if one is replicated.
pub(super) fn size<T: Terms>(terms: &T, parts: &Parts<T>) -> u64 {
    let size = |part: &Part<T::Prime>| {
        if terms.kind(&part.prime) == Kind::Replicate { MANY } else { part.count.into() }
    };
    parts.iter().map(size).fold(0, u64::saturating_add)
}

/// A bound on how many equal parts stand side by side anywhere in `parts`, outside guards.
fn copies_in<T: Terms>(terms: &T, parts: &Parts<T>) -> u64 {
    let inside = |prime| {
        if terms.kind(prime).is_guard() {
            0
        } else {
            descend(|| copies_in(terms, terms.body(prime)))
        }
    };
    parts.iter().map(|part| u64::from(part.count) + inside(&part.prime)).sum()
}

impl<T: Terms> Formulas<T> {
    /// The entry of a node whose operands have theirs.
    pub(super) fn foresee(&self, node: Node, terms: &T) -> Entry {
        let (mut outlines, lasts) = (self.outlines_of(&node, terms), self.lasts(&node));
        if lasts {
            outlines[1].dead_end = Some(Formula::of_index(self.len()));
        }
        Entry {
            outlines,
            variables: self.free_in(&node, terms),
            counts_to: self.counted_by(&node, terms),
            seen: self.seen_by(&node),
            lasts,
            node,
        }
    }

    fn lasts(&self, node: &Node) -> bool {
        use Node::*;
        let (names, inner) = node.operands();
        let is_plain = names.iter().all(|name| matches!(name, Operand::Name(_)))
            && inner.iter().all(|&inner| !inner.is_negated() && self.entry(inner).lasts);
        match node {
            True | Void | Barb(_) | Has(..) | And(_) => is_plain,
            Stuck
            | Equal(..)
            | Is(_)
            | Iff(..)
            | Ambient(..)
            | Split(..)
            | At(..)
            | Hide(..)
            | Reveal(..)
            | Exists(..)
            | Fresh(..)
            | Next(_)
            | Sometime(_)
            | Escape { .. }
            | Somewhere(_)
            | Opened { .. } => false,
        }
    }

    /// Whether a formula cannot tell apart two names that it does not mention.
    pub(super) fn is_blind(&self, formula: Formula) -> bool {
        use Node::*;
        let (mut pending, mut seen) = (vec![formula], AHashSet::new());
        while let Some(node) = pending.pop().map(|formula| &self.entry(formula).node) {
            match node {
                Stuck | Reveal(..) | Exists(..) | Next(_) | Sometime(_) | Escape { .. } => {
                    return false;
                }
                True
                | Void
                | Barb(_)
                | Equal(..)
                | Is(_)
                | And(_)
                | Iff(..)
                | Ambient(..)
                | Has(..)
                | Split(..)
                | At(..)
                | Hide(..)
                | Fresh(..)
                | Somewhere(_)
                | Opened { .. } => {}
            }
            pending
                .extend(node.operands().1.into_iter().filter(|inner| seen.insert(inner.index())));
        }
        true
    }

    /// Whether some step in time is taken from a part of a state, or from an ambient's inside.
    pub fn search_inside(&self) -> bool {
        use Node::*;
        self.entries().iter().any(|entry| match entry.node {
            Ambient(..) | Has(..) | Split(..) | Somewhere(_) => entry.counts_to == MANY,
            True
            | Void
            | Stuck
            | Barb(_)
            | Equal(..)
            | Is(_)
            | And(_)
            | Iff(..)
            | At(..)
            | Hide(..)
            | Reveal(..)
            | Exists(..)
            | Fresh(..)
            | Next(_)
            | Sometime(_)
            | Escape { .. }
            | Opened { .. } => false,
        })
    }

    fn free_in(&self, node: &Node, terms: &T) -> Vec<u32> {
        use Node::*;
        let (names, inner) = node.operands();
        let named = names.into_iter().filter_map(|name| match name {
            Operand::Variable(depth) => Some(depth),
            Operand::Name(_) => None,
        });
        let below = inner.iter().flat_map(|&operand| &self.entry(operand).variables);
        let mut variables = Vec::from_iter(below.copied().chain(named));
        match *node {
            Is(index) => variables.extend(0..terms.bag_summary(&self.patterns[index]).bound),
            Exists(own, _) | Fresh(own, _) => variables.retain(|&depth| depth < own),
            True
            | Void
            | Stuck
            | Barb(_)
            | Equal(..)
            | And(_)
            | Iff(..)
            | Ambient(..)
            | Has(..)
            | Split(..)
            | At(..)
            | Hide(..)
            | Reveal(..)
            | Next(_)
            | Sometime(_)
            | Escape { .. }
            | Somewhere(_)
            | Opened { .. } => {}
        }
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    fn counted_by(&self, node: &Node, terms: &T) -> u64 {
        use Node::*;
        let counts = node.operands().1.into_iter().map(|operand| self.entry(operand).counts_to);
        match *node {
            Next(_) | Sometime(_) | Escape { .. } | Opened { is_blind: false, .. } => MANY,
            Is(index) if terms.bag_summary(&self.patterns[index]).has_unguarded_call() => MANY,
            Is(index) => copies_in(terms, &self.patterns[index]) + 2,
            Split(..) => counts.fold(0, u64::saturating_add),
            True | And(_) | Iff(..) | Exists(..) | Fresh(..) => counts.max().unwrap_or(0),
            Reveal(..) => counts.max().unwrap_or(0).saturating_add(1),
            Void
            | Stuck
            | Barb(_)
            | Equal(..)
            | Ambient(..)
            | Has(..)
            | At(..)
            | Hide(..)
            | Somewhere(_)
            | Opened { is_blind: true, .. } => counts.fold(2, u64::max),
        }
    }

    fn outlines_of(&self, node: &Node, terms: &T) -> [Outline; 2] {
        let sized =
            |fewest_parts, most_parts, barb| Outline { fewest_parts, most_parts, barb, ..ANY };
        match *node {
            Node::Void => [sized(0, 0, None), sized(1, MANY, None)],
            Node::Ambient(name, _) => [sized(1, 1, Some(name)), ANY],
            Node::Has(name, _) | Node::Barb(name) => [sized(1, MANY, Some(name)), ANY],
            Node::Is(index) if terms.bag_summary(&self.patterns[index]).bound == 0 => {
                let size = size(terms, &self.patterns[index]);
                let is_plain = !terms.bag_summary(&self.patterns[index]).has_unguarded_call();
                [if is_plain { sized(size, size, None) } else { ANY }, ANY]
            }
            Node::Split(left, right) => {
                let (a, b) = (self.outline(left), self.outline(right));
                let (fewest, most) = (
                    a.fewest_parts.saturating_add(b.fewest_parts),
                    a.most_parts.saturating_add(b.most_parts),
                );
                [sized(fewest, most, a.barb.or(b.barb)), ANY]
            }
            Node::And(ref all) => {
                all.iter().fold([ANY, sized(MANY, 0, None)], |[both, either], &operand| {
                    let (is, is_not) = (self.outline(operand), self.outline(!operand));
                    [
                        Outline {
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
                [body, !body].map(|body| Outline { barb: None, ..self.outline(body) })
            }
            Node::True
            | Node::Stuck
            | Node::Equal(..)
            | Node::Is(_)
            | Node::Iff(..)
            | Node::At(..)
            | Node::Hide(..)
            | Node::Reveal(..)
            | Node::Next(_)
            | Node::Sometime(_)
            | Node::Escape { .. }
            | Node::Opened { .. }
            | Node::Somewhere(_) => [ANY; 2],
        }
    }

    /// Nothing if any part may matter to it.
    fn seen_by(&self, node: &Node) -> Option<Seen> {
        match *node {
            Node::True => Some(Seen::nothing(Verdict::Holds)),
            Node::Equal(..) => Some(Seen::nothing(Verdict::Unknown)),
            Node::Void => Some(Seen::nothing(Verdict::Unknown).counting_parts()),
            Node::Barb(name) => self.seen_in(name, Formula::TRUE),
            Node::Has(name, inside) => self.seen_in(name, inside),
            Node::Ambient(name, inside) => self.seen_in(name, inside).map(Seen::counting_parts),
            Node::And(ref all) => {
                all.iter().try_fold(self.seen(Formula::TRUE)?, |so_far, &operand| {
                    so_far.and(self.seen(operand)?)
                })
            }
            Node::Iff(left, right) => self.seen(left)?.and(self.seen(right)?).map(Seen::undecided),
            // What is out of sight can always go to the right side.
            Node::Split(left, right) => {
                let left = if let Node::Ambient(name, inside) = self.entry(left).node
                    && !left.is_negated()
                {
                    self.seen_in(name, inside)
                } else {
                    self.seen(left)
                };
                left?.and(self.seen(right)?)
            }
            // An ambient that is out of sight still has an inside, which looks empty.
            Node::Somewhere(inner) => {
                self.seen(inner).filter(Seen::needs_an_ambient).map(Seen::anywhere)
            }
            Node::Stuck
            | Node::Is(_)
            | Node::At(..)
            | Node::Hide(..)
            | Node::Reveal(..)
            | Node::Exists(..)
            | Node::Fresh(..)
            | Node::Next(_)
            | Node::Escape { .. }
            | Node::Opened { .. }
            | Node::Sometime(_) => None,
        }
    }

    /// Whether a formula sees some of a state, and not all.
    #[inline]
    pub(super) fn looks(&self, formula: Formula) -> bool {
        self.entry(formula).seen.as_ref().is_some_and(Seen::is_something)
    }

    fn seen(&self, formula: Formula) -> Option<Seen> {
        let seen = self.entry(formula).seen.clone()?;
        Some(if formula.is_negated() { seen.negated() } else { seen })
    }

    /// For an ambient `name` whose inside satisfies `inside`.
    fn seen_in(&self, name: Operand, inside: Formula) -> Option<Seen> {
        Seen::nothing(Verdict::Holds)
            .and(self.seen(inside).unwrap_or_else(Seen::everything).inside(name))
    }
}
