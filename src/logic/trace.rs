//! Shortest witnesses and counterexamples.
//!
//! Of the shortest paths, the one with the least digests is chosen, so a trace is the same at every
//! thread count, in both representations and in both modes.

use super::Verdict;
use super::checker::Checker;
use super::formula::{Formula, Node};
use super::temporal::Goal;
use crate::engine::Engine;
use crate::explore::graph::shortest_path;
use crate::explore::savitch::search_layer;

impl<E: Engine> Checker<'_, E> {
    /// The path behind `verdict`, if `formula` is a `sometime` that holds or an `everytime` that fails.
    pub fn trace(
        &mut self,
        start: &E::State,
        formula: Formula,
        verdict: Verdict,
    ) -> Option<Vec<E::State>> {
        let Node::Sometime(goal) = self.context.formulas.entry(formula).node else { return None };
        if verdict != Verdict::of(!formula.is_negated()) {
            return None;
        }
        self.nested = true;
        self.restart_count();
        let goal = self.goal(goal);
        if self.shelf.is_some() {
            self.trace_in_bounds(start, goal)
        } else {
            shortest_path(start, |state| {
                self.stop_at(state, goal)
                    .is_continue()
                    .then(|| self.ordered_successors(state, goal))
            })
        }
    }

    fn ordered_successors(&self, state: &E::State, goal: Goal) -> Vec<E::State> {
        let mut successors = self.successors(state);
        successors.retain(|next| goal.may_follow(&self.engine, next));
        successors.sort_by_cached_key(|next| self.engine.digest(next));
        successors
    }

    /// Finds the distance first, and then each step by asking which successor is one step nearer.
    fn trace_in_bounds(&mut self, start: &E::State, goal: Goal) -> Option<Vec<E::State>> {
        let useful = |engine: &E, state: &E::State| goal.may_follow(engine, state);
        let reaches = |checker: &mut Self, from: &E::State, distance| {
            search_layer(checker, from, distance, &useful, &mut |checker, state| {
                checker.stop_at(state, goal)
            })
            .is_break()
        };
        let distance = (0..).find(|&distance| reaches(self, start, distance))?;
        let mut path = vec![start.clone()];
        for left in (0..distance).rev() {
            let successors = self.ordered_successors(path.last()?, goal);
            let pinned = self.pin(&successors);
            let next = successors.into_iter().find(|next| reaches(self, next, left))?;
            self.unpin(pinned);
            self.pin(std::slice::from_ref(&next));
            path.push(next);
        }
        Some(path)
    }
}
