//! What a search looks for, and where it need not look.

use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::formula::Entry;
use crate::analysis::logic::node::{Formula, Node};
use crate::base::deep::descend;
use crate::calculus::term::Name;
use crate::engine::Engine;

#[derive(Clone, Copy)]
pub(in crate::analysis::logic) struct Goal<'a> {
    pub formula: Formula,
    /// The search goes no further from a state that satisfies this. With one, an endless run is found too.
    pub fence: Option<Formula>,
    /// A name that every satisfying state has as a barb.
    barb: Option<u32>,
    dead_end: Option<Formula>,
    entries: &'a [Entry],
}

impl Goal<'_> {
    /// False only if neither `state` nor any state after it can satisfy the goal.
    #[inline]
    pub fn may_follow<E: Engine>(self, engine: &E, state: &E::State) -> bool {
        self.barb.is_none_or(|name| engine.may_surface(state, name) || engine.has_barb(state, name))
            && !self
                .dead_end
                .is_some_and(|end| engine.only_grows(state) && self.shows(engine, state, end))
    }

    /// For a formula that [lasts](Entry::lasts).
    fn shows<E: Engine>(self, engine: &E, state: &E::State, formula: Formula) -> bool {
        engine.budget().poll();
        descend(|| match self.entries[formula.index()].node {
            Node::True => true,
            Node::Void => engine.parts(state).is_empty(),
            Node::Barb(name) => engine.has_barb(state, name.value(&[])),
            Node::And(ref all) => all.iter().all(|&one| self.shows(engine, state, one)),
            Node::Has(name, inside) => {
                let insides =
                    engine.interiors(state, Some(&engine.name(Name::Public(name.value(&[])))));
                insides.iter().any(|state| self.shows(engine, state, inside))
            }
            _ => false,
        })
    }
}

impl<'a, E: Engine> Checker<'a, E> {
    pub(in crate::analysis::logic) fn goal(
        &self,
        formula: Formula,
        fence: Option<Formula>,
    ) -> Goal<'a> {
        let (formulas, outline) = (self.context.formulas, self.context.formulas.outline(formula));
        let barb = outline.barb.map(|name| self.name(name));
        Goal { formula, fence, barb, dead_end: outline.dead_end, entries: formulas.entries() }
    }

    #[inline]
    pub(super) fn is_fenced(&mut self, state: &E::State, fence: Option<Formula>) -> Verdict {
        fence.map_or(Verdict::Fails, |fence| self.eval(state, fence))
    }

    /// Appends the successors of a state, unless the search ends there.
    #[inline]
    pub(super) fn step_towards(
        &mut self,
        goal: Goal,
        state: &E::State,
        successors: &mut Vec<E::State>,
    ) {
        if self.is_fenced(state, goal.fence) == Verdict::Fails {
            self.step(state, successors);
        }
    }
}
