//! `sometime` in bounded space.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::engine::Engine;
use crate::search::bounded::BatchStack;
use crate::search::bounded::savitch::{self, Host};
use std::ops::ControlFlow::{self, Break, Continue};

impl<'a, E: Engine> Host<'a> for Checker<'a, E> {
    type Engine = E;

    fn equipment(&mut self) -> (&mut E, &mut BatchStack<'a, E>) {
        (&mut self.engine, self.stack.as_mut().expect("bounded searches run in bounded mode"))
    }
}

impl<E: Engine> Checker<'_, E> {
    pub(super) fn in_bounds(&mut self, start: &E::State, goal: Goal) -> Verdict {
        let useful = |engine: &E, state: &E::State| goal.may_follow(engine, state);
        let found = savitch::search(self, start, &useful, &mut |checker, state| {
            checker.stop_at(state, goal)
        });
        Verdict::of(found.is_break())
    }

    /// In bounded mode nothing is replicated, so no verdict is unknown.
    pub(super) fn stop_at(&mut self, state: &E::State, goal: Goal) -> ControlFlow<()> {
        self.tally.add_states(1);
        if self.eval(state, goal.formula) == Verdict::Holds { Break(()) } else { Continue(()) }
    }
}
