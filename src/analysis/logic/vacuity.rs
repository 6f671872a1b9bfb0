//! Checks that hold, and could not have failed. Only a search can tell.

use super::Verdict;
use super::checker::Checker;
use super::formula::Formulas;
use super::node::{Formula, Node};
use crate::engine::State;
use crate::lang::syntax::ast::Text;

/// Making names public costs many times what a step does. So that search takes this many states, and
/// one more for each 64 that the check took.
const OPENED_STATES: u64 = 4096;

/// A formula that tells whether a check holds for the wrong reason.
pub(crate) enum Doubt {
    /// That the left side of an implication, which has this text, is ever true.
    Premise(Formula, Text),
    /// What the check forbids, with the private names made public.
    Ties(Formula),
    /// That some run is fair.
    Fairness(Formula),
}

impl Doubt {
    pub fn warning(&self) -> String {
        match self {
            Self::Premise(_, text) => format!("`{text}` never holds, so the implication says nothing"),
            Self::Ties(_) => "it holds only because a private name ties parts together, and a pattern cannot look into those; \
                with `anywhere`, as in `everytime not anywhere (…)`, it fails".into(),
            Self::Fairness(_) => "the `fair` items leave no run at all, so every `inevitably` holds".into(),
        }
    }

    /// The formula whose failure confirms it, if it is of that kind.
    pub fn reassurance(&self) -> Option<Formula> {
        match *self {
            Self::Premise(formula, _) | Self::Fairness(formula) => Some(formula),
            Self::Ties(_) => None,
        }
    }
}

impl Formulas {
    /// Whether this is a pattern that looks for ambients, and says nothing of restrictions on purpose.
    pub(super) fn may_miss_tied_parts(&self, formula: Formula) -> bool {
        use Node::*;
        let looks_inside = |node: &Node| matches!(node, Ambient(..) | Has(..) | Somewhere(_));
        let is_plain = |node: &Node| {
            matches!(node, True | Void | Barb(_) | And(_) | Iff(..) | Split(..) | AtLeast(..))
        };
        self.has(formula, looks_inside)
            && !self.has(formula, |node| !is_plain(node) && !looks_inside(node))
    }
}

impl<'a> Checker<'a> {
    pub fn doubts_of(&self, check: Formula) -> &'a [Doubt] {
        &self.context.formulas.doubts[&check]
    }

    /// As [`Formulas::forbidden_by`].
    pub fn forbidden_by(&self, check: Formula) -> Vec<Formula> {
        self.context.formulas.forbidden_by(check)
    }

    /// True only if the doubt is right. Its check took `states`, and this takes about as many at most.
    pub fn confirms(&mut self, start: State, doubt: &Doubt, states: u64) -> bool {
        match *doubt {
            Doubt::Ties(goal) => self.finds_within(start, goal, OPENED_STATES + states / 64),
            Doubt::Premise(formula, _) | Doubt::Fairness(formula) => {
                self.decide_within(start, formula, 4 * states + OPENED_STATES) == Verdict::Fails
            }
        }
    }
}
