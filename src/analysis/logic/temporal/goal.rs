//! What a search looks for.

use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::node::Formula;
use crate::engine::Engine;

#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub formula: Formula,
    /// A name that every satisfying state has as a barb.
    barb: Option<u32>,
}

impl Goal {
    /// False only if neither `state` nor any state after it can satisfy the goal.
    #[inline]
    pub fn may_follow<E: Engine>(self, engine: &E, state: &E::State) -> bool {
        self.barb.is_none_or(|name| engine.may_surface(state, name) || engine.has_barb(state, name))
    }
}

impl<E: Engine> Checker<'_, E> {
    pub(super) fn goal(&self, formula: Formula) -> Goal {
        let barb = self.context.formulas.outline(formula).barb.map(|name| self.name(name));
        Goal { formula, barb }
    }
}
