//! A check that is one search for a state, so that it can be saved or shared.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::node::{Formula, Node};
use crate::engine::Engine;
use crate::search::parallel::Order;
use crate::search::rounds::{Scout, Sighting};
use ahash::AHashSet;

pub(crate) struct Quest<'a, E: Engine> {
    checker: Checker<'a, E>,
    goal: Goal<'a>,
    is_negated: bool,
}

impl<'a, E: Engine> Checker<'a, E> {
    /// Nothing unless the formula is a `sometime` or an `everytime`, with no search inside.
    pub fn quest(&self, formula: Formula) -> Option<Quest<'a, E>> {
        let formulas = self.context.formulas;
        let Node::Sometime(goal) = formulas.entry(formula).node else { return None };
        let (mut pending, mut seen) = (vec![goal], AHashSet::new());
        while let Some(node) = pending.pop().map(|inner| &formulas.entry(inner).node) {
            (!matches!(node, Node::Sometime(_) | Node::Escape { .. })).then_some(())?;
            pending
                .extend(node.operands().1.into_iter().filter(|inner| seen.insert(inner.index())));
        }
        Some(Quest {
            checker: self.helper(),
            goal: self.goal(goal, None),
            is_negated: formula.is_negated(),
        })
    }
}

impl<E: Engine> Quest<'_, E> {
    pub fn order(&self) -> Order {
        if self.checker.context.terminates { Order::Newest } else { Order::Oldest }
    }

    pub fn verdict(&self, has_found: bool, has_doubts: bool) -> Verdict {
        if has_doubts && !has_found {
            Verdict::Unknown
        } else {
            Verdict::of(has_found != self.is_negated)
        }
    }
}

impl<E: Engine> Scout<E> for Quest<'_, E> {
    fn another(&self) -> Self {
        Self { checker: self.checker.helper(), ..*self }
    }

    fn engine(&self) -> &E {
        &self.checker.engine
    }

    #[inline]
    fn look(&mut self, state: &E::State) -> Sighting {
        if !self.goal.may_follow(&self.checker.engine, state) {
            return Sighting::DeadEnd;
        }
        match self.checker.eval(state, self.goal.formula) {
            Verdict::Holds => Sighting::Goal,
            Verdict::Unknown => Sighting::Unknown,
            Verdict::Fails => Sighting::Nothing,
        }
    }
}
