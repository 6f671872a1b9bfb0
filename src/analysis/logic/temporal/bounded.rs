//! `sometime` and its trace in bounded space.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::memo::Question;
use crate::engine::Engine;
use crate::search::bounded::{BatchStack, Host, Turn, reaches, shortest_route};

impl<'a, E: Engine> Host<'a> for Checker<'a, E> {
    type Engine = E;

    fn equipment(&mut self) -> (&mut E, &mut BatchStack<'a, E>) {
        (&mut self.engine, self.stack.as_mut().expect("bounded searches run in bounded mode"))
    }

    fn has_fence(&self) -> bool {
        self.fence.is_some()
    }

    fn stops_at(&mut self, state: &E::State) -> bool {
        self.is_fenced(state, self.fence) == Verdict::Holds
    }
}

impl<E: Engine> Checker<'_, E> {
    pub(super) fn in_bounds(
        &mut self,
        start: &E::State,
        goal: Goal,
        question: Question,
        first: Turn,
    ) -> Verdict {
        let useful = |engine: &E, state: &E::State| goal.may_follow(engine, state);
        let number = self.questions.number(question);
        let outer = std::mem::replace(&mut self.fence, goal.fence);
        let holds = reaches(self, start, number, first, &useful, &mut |checker, state| {
            checker.meets(state, goal)
        });
        self.fence = outer;
        Verdict::of(holds)
    }

    pub(super) fn trace_in_bounds(&mut self, start: &E::State, goal: Goal) -> Vec<E::State> {
        let useful = |engine: &E, state: &E::State| goal.may_follow(engine, state);
        self.fence = goal.fence;
        shortest_route(self, start, &useful, &mut |checker, state| checker.meets(state, goal))
    }

    /// In bounded mode nothing is replicated, so no verdict is unknown.
    fn meets(&mut self, state: &E::State, goal: Goal) -> bool {
        self.tally.add_states(1);
        self.eval(state, goal.formula) == Verdict::Holds
    }
}
