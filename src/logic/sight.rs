//! What a formula can see. Patterns such as `n[m[T] | T] | T` look only at the ambients that they
//! name, so states that differ elsewhere can share a verdict.

use super::Verdict;
use super::formula::{Formula, Formulas, Node, Operand};
use crate::engine::sight::{Regard, Sight};
use crate::term::Terms;

/// A formula whose paths have more names than this sees too much to gain from it.
const MOST_NAMES: usize = 128;

#[derive(Clone)]
pub(super) struct Seen {
    top: Regard,
    watches: Vec<Watch>,
    /// Its verdict on a state in which it sees nothing, if that is always the same.
    of_nothing: Verdict,
}

/// Some ambients that a formula looks at.
#[derive(Clone, PartialEq)]
struct Watch {
    name: Operand,
    /// The ambients around them, from the inside out. Nothing if they may lie anywhere.
    around: Option<Vec<Operand>>,
    regard: Regard,
}

impl Seen {
    pub fn nothing(of_nothing: Verdict) -> Self {
        Self { top: Regard::Presence, watches: Vec::new(), of_nothing }
    }

    /// `variables` has their values, by depth.
    pub fn sight(&self, number: u32, variables: &[u32]) -> Sight {
        let mut sight = Sight::new(number, self.top);
        for Watch { name, around, regard } in &self.watches {
            match around {
                Some(around) => {
                    let path = around.iter().rev().chain([name]);
                    sight.watch(path.map(|name| name.value(variables)), *regard);
                }
                None => sight.watch_anywhere(name.value(variables), *regard),
            }
        }
        sight
    }

    fn counting_parts(self) -> Self {
        Self { top: Regard::Parts, of_nothing: Verdict::Unknown, ..self }
    }

    /// What it sees from outside the ambient `name`.
    fn inside(mut self, name: Operand) -> Self {
        self.watches.iter_mut().flat_map(|watch| &mut watch.around).for_each(|way| way.push(name));
        self.watches.push(Watch { name, around: Some(Vec::new()), regard: self.top });
        Self { watches: self.watches, ..Self::nothing(Verdict::Fails) }
    }

    fn anywhere(mut self) -> Self {
        self.watches.iter_mut().for_each(|watch| watch.around = None);
        self
    }

    fn and(mut self, other: Self) -> Option<Self> {
        for watch in other.watches {
            if !self.watches.contains(&watch) {
                self.watches.push(watch);
            }
        }
        self.top = self.top.max(other.top);
        self.of_nothing = self.of_nothing.min(other.of_nothing);
        let names = self.watches.iter().map(|watch| 1 + watch.around.as_ref().map_or(0, Vec::len));
        (names.sum::<usize>() <= MOST_NAMES).then_some(self)
    }
}

impl<T: Terms> Formulas<T> {
    /// For a node that is about to be added. Nothing if any part may matter to it.
    pub(super) fn seen_by(&self, node: &Node) -> Option<Seen> {
        let undecided = |seen| Seen { of_nothing: Verdict::Unknown, ..seen };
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
            Node::Iff(left, right) => self.seen(left)?.and(self.seen(right)?).map(undecided),
            // What is out of sight can always go to the right side.
            Node::Split(left, right) => {
                let left = match self.entry(left).node {
                    Node::Ambient(name, inside) if !left.is_negated() => self.seen_in(name, inside),
                    _ => self.seen(left),
                };
                left?.and(self.seen(right)?)
            }
            // An ambient that is out of sight still has an inside, which looks empty.
            Node::Somewhere(inner) => self
                .seen(inner)
                .filter(|seen| seen.top == Regard::Presence && seen.of_nothing == Verdict::Fails)
                .map(Seen::anywhere),
            Node::Stuck
            | Node::Is(_)
            | Node::At(..)
            | Node::Hide(..)
            | Node::Reveal(..)
            | Node::Exists(..)
            | Node::Fresh(..)
            | Node::Next(_)
            | Node::Sometime(_) => None,
        }
    }

    /// Whether a formula sees some of a state, and not all.
    #[inline]
    pub(super) fn looks(&self, formula: Formula) -> bool {
        let seen = self.entry(formula).seen.as_ref();
        seen.is_some_and(|seen| seen.top > Regard::Presence || !seen.watches.is_empty())
    }

    fn seen(&self, formula: Formula) -> Option<Seen> {
        let mut seen = self.entry(formula).seen.clone()?;
        if formula.is_negated() {
            seen.of_nothing = seen.of_nothing.negated();
        }
        Some(seen)
    }

    /// For an ambient `name` whose inside satisfies `inside`.
    fn seen_in(&self, name: Operand, inside: Formula) -> Option<Seen> {
        let everything = Seen { top: Regard::Whole, ..Seen::nothing(Verdict::Unknown) };
        Seen::nothing(Verdict::Holds).and(self.seen(inside).unwrap_or(everything).inside(name))
    }
}
