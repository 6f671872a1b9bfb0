//! Formulas that stay true as parts are added, at the top or inside any ambient.
//!
//! `cs[] | T` does not, since `cs` could gain a part. But it does if the ambients called `cs` are taken
//! whole, as they are when `cs` is no frame of the net.

use super::formula::{Formulas, MANY};
use super::node::{Formula, Node, Operand};
use crate::base::deep::descend;
use ahash::AHashMap;

/// Where parts may be added without making a formula false.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Growth {
    Nowhere,
    /// Inside the parts that there are.
    Inside,
    Anywhere,
}

pub(super) struct Monotone {
    /// The public names whose ambients must be taken whole.
    pub whole: Vec<u32>,
    /// Whether it is true of a state with its private names made public, if it is true of the state.
    pub survives_opening: bool,
    /// Whether private names can hide a part from it.
    pub sees_ties: bool,
}

struct Analysis<'a> {
    formulas: &'a Formulas,
    found: Monotone,
    known: AHashMap<(Formula, bool), Growth>,
}

impl Formulas {
    /// Nothing unless the formula is of that kind.
    pub(super) fn monotone(&self, formula: Formula) -> Option<Monotone> {
        let found = Monotone { whole: Vec::new(), survives_opening: true, sees_ties: false };
        let mut analysis = Analysis { formulas: self, found, known: AHashMap::new() };
        let entry = self.entry(formula);
        let is_plain = entry.variables.is_empty() && entry.counts_to < MANY;
        (is_plain && analysis.growth(formula, false) == Growth::Anywhere).then_some(analysis.found)
    }
}

impl Analysis<'_> {
    fn growth(&mut self, formula: Formula, is_opened: bool) -> Growth {
        let known = self.known.get(&(formula, is_opened)).copied();
        let growth = known.unwrap_or_else(|| descend(|| self.work_out(formula, is_opened)));
        self.known.insert((formula, is_opened), growth);
        growth
    }

    fn work_out(&mut self, formula: Formula, is_opened: bool) -> Growth {
        use Growth::*;
        let (formulas, node) = (self.formulas, &self.formulas.entry(formula).node);
        self.found.sees_ties |= !is_opened
            && !matches!(
                node,
                Node::True | Node::Void | Node::Barb(_) | Node::And(_) | Node::Opened { .. }
            );
        let mut of = |inner| self.growth(inner, is_opened);
        match (node, formula.is_negated()) {
            (Node::True | Node::Equal(..), _) | (Node::Barb(_), false) | (Node::Void, true) => {
                Anywhere
            }
            (Node::Barb(_), true) | (Node::Void, false) => Inside,
            (Node::And(all), is_negated) => all
                .iter()
                .map(|&one| of(if is_negated { !one } else { one }))
                .min()
                .unwrap_or(Anywhere),
            (_, true) => Nowhere,
            (&Node::Split(left, right), _) => match [of(left), of(right)] {
                sides if sides.contains(&Nowhere) => Nowhere,
                [left, right] => left.max(right),
            },
            (&Node::Somewhere(inner), _) if of(inner) == Anywhere => Anywhere,
            (&Node::Opened { inner, .. }, _) if self.growth(inner, true) == Anywhere => Anywhere,
            (&Node::AtLeast(_, each), _) if self.growth(each, is_opened) >= Inside => {
                // A molecule may satisfy a conjunction that none of its parts does.
                self.found.survives_opening &= is_opened
                    || !formulas.has(each, |node| {
                        matches!(node, Node::And(_) | Node::Split(..) | Node::AtLeast(..))
                    });
                Anywhere
            }
            (
                &(Node::Ambient(Operand::Name(name), inside)
                | Node::Has(Operand::Name(name), inside)),
                _,
            ) => {
                if self.growth(inside, is_opened) < Anywhere {
                    self.found.whole.push(name);
                    self.found.survives_opening &=
                        is_opened || formulas.entry(inside).node == Node::Void;
                }
                if matches!(node, Node::Has(..)) { Anywhere } else { Inside }
            }
            (&Node::Is(index), _) if formulas.patterns[index].is_plain => {
                self.found.whole.extend(&formulas.patterns[index].names);
                Inside
            }
            _ => Nowhere,
        }
    }
}
