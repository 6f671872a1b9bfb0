//! Shortest witnesses and counterexamples.
//!
//! Of the shortest paths, the one whose states come first in [`Engine::sort`] is chosen, so a trace is the same at every
//! thread count, in both representations and in both modes.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::formula::Formulas;
use crate::analysis::logic::node::{Formula, Node};
use crate::base::deep::descend;
use crate::calculus::term::Terms;
use crate::engine::{Engine, StateSet};
use crate::search::crew::Crew;

pub(crate) struct Run<S> {
    pub states: Vec<S>,
    /// If it has no end, the state that the last one steps back to.
    pub loops_to: Option<usize>,
}

impl<T: Terms> Formulas<T> {
    /// The part of a true formula that has a run, or else why none has. A conjunction has the run of its last
    /// part that has one, so an implication that fails has that of its conclusion.
    pub(in super::super) fn shown_by_a_run(
        &self,
        truth: Formula,
        holds: &mut dyn FnMut(Formula) -> bool,
    ) -> Result<Formula, &'static str> {
        const OF_ALL_RUNS: &str = "the verdict is about every run, so no one run shows it";
        const OF_NO_RUN: &str = "only `sometime`, `everytime`, `inevitably` and `until` have runs, alone or under connectives";
        let parts = match &self.entry(truth).node {
            Node::Sometime(_) | Node::Escape { .. } if truth.is_negated() => {
                return Err(OF_ALL_RUNS);
            }
            Node::Sometime(_) | Node::Escape { .. } => return Ok(truth),
            Node::And(all) if truth.is_negated() => Vec::from_iter(all.iter().map(|&part| !part)),
            Node::And(all) => Vec::from_iter(all.iter().rev().copied()),
            _ => Vec::new(),
        };
        let mut why = OF_NO_RUN;
        for part in parts {
            if !truth.is_negated() || holds(part) {
                match descend(|| self.shown_by_a_run(part, holds)) {
                    Err(OF_NO_RUN) => {}
                    Err(reason) => why = reason,
                    found => return found,
                }
            }
        }
        Err(why)
    }
}

impl<E: Engine> Checker<'_, E> {
    /// The run behind a verdict that is known, or else why there is none.
    pub fn trace(
        &mut self,
        start: &E::State,
        formula: Formula,
        verdict: Verdict,
    ) -> Result<Run<E::State>, &'static str> {
        self.restart_count();
        let formulas = self.context.formulas;
        let truth = formulas.shown_by_a_run(
            if verdict == Verdict::Holds { formula } else { !formula },
            &mut |part| self.eval(start, part) == Verdict::Holds,
        )?;
        let goal = match formulas.entry(truth).node {
            Node::Sometime(goal) => self.goal(goal, None),
            Node::Escape { goal, fence } => self.goal(goal, Some(fence)),
            _ => unreachable!("no other node has a run"),
        };
        self.effort.is_nested = true;
        let run = if self.stack.is_some() {
            Some(Run { states: self.trace_in_bounds(start, goal), loops_to: None })
        } else if goal.fence.is_some() && !self.context.terminates {
            self.context
                .memos
                .with(&self.question(truth), |memo| self.run_of_escape(start, goal, memo))
        } else {
            self.trace_by_layers(start, goal).map(|states| Run { states, loops_to: None })
        };
        run.ok_or("the run passes a state at which a part of the formula is undecided")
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
                piece.iter().for_each(|state| checker.step_towards(goal, state, &mut next));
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
                checker.step_towards(goal, state, &mut successors);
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
