//! Shortest witnesses and counterexamples.
//!
//! Of the shortest paths, the one whose states come first in [`Engine::sort`] is chosen, so a trace is the same at every
//! thread count, in both representations and in both modes.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::node::{Formula, Node};
use crate::engine::{Engine, StateSet};
use crate::search::crew::Crew;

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
        self.effort.is_nested = true;
        self.restart_count();
        let goal = self.goal(goal);
        if self.stack.is_some() {
            Some(self.trace_in_bounds(start, goal))
        } else {
            self.trace_by_layers(start, goal)
        }
    }

    /// Searches a layer at a time until one has the goal, and then strikes from each layer the
    /// states that lead to none that is left in the next.
    fn trace_by_layers(&mut self, start: &E::State, goal: Goal) -> Option<Vec<E::State>> {
        const PIECE: usize = 256;
        let threads = self.context.threads;
        let (mut crew, visited) =
            (Crew::new(threads, self.helper(), Self::helper), E::Set::new(threads.count()));
        let select = |crew: &mut Crew<Self>,
                      layer: &[E::State],
                      test: &(dyn Fn(&mut Self, &E::State) -> bool + Sync)| {
            let mut kept = crew
                .map(layer, PIECE, |checker, piece| {
                    Vec::from_iter(piece.iter().filter(|state| test(checker, state)).cloned())
                })
                .concat();
            kept.sort_unstable();
            kept
        };
        visited.insert(start);
        let (mut layers, mut layer) = (Vec::new(), vec![start.clone()]);
        let witnesses = loop {
            let witnesses = select(&mut crew, &layer, &|checker, state| {
                checker.eval(state, goal.formula) == Verdict::Holds
            });
            if !witnesses.is_empty() {
                break witnesses;
            }
            self.tally.add_states(layer.len() as u64);
            let next = crew.map(&layer, PIECE, |checker, piece| {
                let mut next = Vec::new();
                checker.context.budget.poll();
                piece.iter().for_each(|state| checker.step(state, &mut next));
                visited.keep_new(&mut next);
                next.retain(|state| goal.may_follow(&checker.engine, state));
                next
            });
            layers.push(std::mem::replace(&mut layer, next.into_iter().flatten().collect()));
            layer.first()?;
        };
        layers.push(witnesses);
        self.note_remembered(layers.iter().map(|layer| layer.len() as u64).sum());
        for depth in (1..layers.len()).rev() {
            let leads_on = |checker: &mut Self, state: &E::State| {
                checker.context.budget.poll();
                let mut successors = Vec::new();
                checker.step(state, &mut successors);
                successors.iter().any(|next| layers[depth].binary_search(next).is_ok())
            };
            layers[depth - 1] = select(&mut crew, &layers[depth - 1], &leads_on);
        }
        let mut path = vec![start.clone()];
        for layer in &layers[1..] {
            let mut onward = self.successors(path.last()?);
            onward.retain(|next| layer.binary_search(next).is_ok());
            self.engine.sort(&mut onward);
            path.push(onward.into_iter().next()?);
        }
        Some(path)
    }
}
