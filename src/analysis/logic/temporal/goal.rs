//! What a search looks for, and where it need not look.

use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::formula::Entry;
use crate::analysis::logic::node::{Formula, Node};
use crate::base::deep::descend;
use crate::engine::{Engine, State};

#[derive(Clone, Copy)]
pub(in crate::analysis::logic) struct Goal<'a> {
    pub formula: Formula,
    /// The search goes no further from a state that satisfies this.
    pub avoid: Option<Formula>,
    /// Whether a fair run that avoids it for ever will do too.
    pub may_be_endless: bool,
    /// A name that every satisfying state has as a barb.
    barb: Option<u32>,
    dead_end: Option<Formula>,
    entries: &'a [Entry],
}

impl Goal<'_> {
    /// False only if neither `state` nor any state after it can satisfy the goal.
    #[inline]
    pub fn may_follow(self, engine: &dyn Engine, state: State) -> bool {
        self.barb.is_none_or(|name| engine.may_surface(state, name) || engine.has_barb(state, name))
            && !self
                .dead_end
                .is_some_and(|end| engine.only_grows(state) && self.shows(engine, state, end))
    }

    /// For a formula that [lasts](Entry::lasts).
    fn shows(self, engine: &dyn Engine, state: State, formula: Formula) -> bool {
        engine.budget().poll();
        descend(|| match self.entries[formula.index()].node {
            Node::True => true,
            Node::Void => engine.count_parts(state) == 0,
            Node::Barb(name) => engine.has_barb(state, name.value(&[])),
            Node::And(ref all) => all.iter().all(|&one| self.shows(engine, state, one)),
            Node::Has(name, inside) => {
                let insides = engine.interiors(state, Some(name.value(&[])));
                insides.iter().any(|&state| self.shows(engine, state, inside))
            }
            _ => false,
        })
    }
}

impl<'a> Checker<'a> {
    /// For a node that [is a search](Node::is_search).
    pub(in crate::analysis::logic) fn goal_of(&self, search: Formula) -> Goal<'a> {
        match self.context.formulas.entry(search).node {
            Node::Sometime(goal) => self.goal(goal),
            Node::Until { goal, avoid } => Goal { avoid: Some(avoid), ..self.goal(goal) },
            Node::WeakUntil { goal, avoid } => Goal {
                avoid: Some(avoid),
                may_be_endless: !self.context.terminates,
                ..self.goal(goal)
            },
            _ => unreachable!("no other node is a search"),
        }
    }

    pub(super) fn goal(&self, formula: Formula) -> Goal<'a> {
        let (formulas, conditions) =
            (self.context.formulas, self.context.formulas.conditions(formula));
        let (barb, dead_end) = (conditions.barb.map(|name| self.name(name)), conditions.dead_end);
        Goal {
            formula,
            avoid: None,
            may_be_endless: false,
            barb,
            dead_end,
            entries: formulas.entries(),
        }
    }

    #[inline]
    pub(super) fn is_avoided(&mut self, state: State, avoid: Option<Formula>) -> Verdict {
        avoid.map_or(Verdict::Fails, |avoid| self.eval(state, avoid))
    }
}
