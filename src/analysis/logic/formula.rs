//! The formulas of one run, each with what the checker can know of it in advance.

use super::Verdict;
use super::influence::Influence;
use super::node::{Formula, Node, Operand};
use super::vacuity::Doubt;
use crate::engine::{ENDLESS_PARTS, Pattern};
use crate::lang::syntax::ast::Quotation;
use ahash::AHashMap;

/// More parts than any process has, and so the size of a replicated one.
pub(super) const MANY: u64 = ENDLESS_PARTS;

/// What any process that satisfies a formula is like.
#[derive(Clone, Copy)]
pub(super) struct Conditions {
    pub fewest_parts: u64,
    pub most_parts: u64,
    /// A name that it has as a barb.
    pub barb: Option<Operand>,
    /// A formula that it does not satisfy, and that [lasts](Entry::lasts).
    pub dead_end: Option<Formula>,
}

pub(super) const ANY: Conditions =
    Conditions { fewest_parts: 0, most_parts: MANY, barb: None, dead_end: None };

pub(super) struct Entry {
    pub node: Node,
    /// For the node and for its negation.
    pub by_sign: [Conditions; 2],
    /// The depths of its free variables, sorted.
    pub variables: Vec<u32>,
    /// It cannot tell this many copies of a part from more. With a step in time, it is `MANY`.
    pub counts_to: u64,
    /// Nothing if any part of a state may matter to it.
    pub influence: Option<Influence>,
    /// Whether it only says that some ambients are there, by name. Once that is so of a state that
    /// only grows, it stays so.
    pub lasts: bool,
    /// Itself with the private names made public, if it cannot hold where that fails. Far more states share
    /// a verdict of that, since it does not matter what ties their parts.
    pub opened: Option<Formula>,
}

/// All the formulas of one run.
pub(crate) struct Formulas {
    entries: Vec<Entry>,
    known: AHashMap<Node, Formula>,
    /// One for each `{Q}`.
    pub(super) patterns: Vec<Pattern>,
    /// The public names that the formulas mention.
    pub(super) names: Vec<u32>,
    /// Whether one of them makes private names public.
    pub(super) opens_names: bool,
    /// For each `fair` item, what must hold again and again if the second does.
    pub(super) fairness: Vec<[Formula; 2]>,
    /// The texts of the conjuncts of each check, by the check and the conjunct.
    pub(super) conjuncts: AHashMap<(Formula, Formula), Quotation>,
    /// By check, what would show that it holds for the wrong reason.
    pub(super) doubts: AHashMap<Formula, Vec<Doubt>>,
}

impl Formulas {
    pub fn new() -> Self {
        let truth = Entry {
            node: Node::True,
            by_sign: [ANY, Conditions { fewest_parts: MANY, most_parts: 0, ..ANY }],
            variables: Vec::new(),
            counts_to: 0,
            lasts: true,
            opened: None,
            influence: Some(Influence::nothing(Verdict::Holds)),
        };
        Self {
            entries: vec![truth],
            known: AHashMap::new(),
            patterns: Vec::new(),
            names: Vec::new(),
            opens_names: false,
            fairness: Vec::new(),
            conjuncts: AHashMap::new(),
            doubts: AHashMap::new(),
        }
    }

    pub(super) fn find(&self, node: &Node) -> Option<Formula> {
        self.known.get(node).copied()
    }

    pub(super) fn push(&mut self, entry: Entry) -> Formula {
        let formula = Formula::of_index(self.entries.len());
        self.known.insert(entry.node.clone(), formula);
        self.entries.push(entry);
        formula
    }

    pub(super) fn set_opened(&mut self, formula: Formula, opened: Formula) {
        self.entries[formula.index()].opened = Some(opened).filter(|&one| self.has_cone(one));
    }

    pub(super) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn entry(&self, formula: Formula) -> &Entry {
        &self.entries[formula.index()]
    }

    pub(super) fn conditions(&self, formula: Formula) -> Conditions {
        self.entry(formula).by_sign[usize::from(formula.is_negated())]
    }
}

/// Something that the checker foresees of a formula, and that tests do without.
#[cfg(test)]
#[derive(Clone, Copy, Debug)]
pub(crate) enum Shortcut {
    Cone,
    Barb,
    DeadEnd,
    Size,
    Copies,
    Opening,
}

#[cfg(test)]
impl Shortcut {
    pub const ALL: [Self; 6] =
        [Self::Cone, Self::Barb, Self::DeadEnd, Self::Size, Self::Copies, Self::Opening];
}

#[cfg(test)]
impl Formulas {
    pub fn do_without(&mut self, shortcut: Shortcut) {
        for Entry { by_sign, counts_to, influence, opened, .. } in &mut self.entries {
            for conditions in by_sign {
                match shortcut {
                    Shortcut::Cone => *influence = None,
                    Shortcut::Barb => conditions.barb = None,
                    Shortcut::DeadEnd => conditions.dead_end = None,
                    Shortcut::Size => (conditions.fewest_parts, conditions.most_parts) = (0, MANY),
                    Shortcut::Copies => *counts_to = MANY,
                    Shortcut::Opening => *opened = None,
                }
            }
        }
    }
}
