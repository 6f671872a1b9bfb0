//! The temporal operators, and which search decides each.
//!
//! In the words of CTL, `sometime` is EF, and the negation of `unless` is EU: a run that stays out of
//! some states until it reaches a goal. The negation of `until` may also be a [fair](fairness) run with
//! no end. In a model whose runs all end, all three are reachability, and have the same searches.
//!
//! | Operator | Model | Search |
//! |---|---|---|
//! | outermost, with a goal that takes no step itself | its runs all end | the [parallel search](reachability) |
//! | outermost, with operators inside | its runs all end | a [swarm](depth_first) of depth-first searches |
//! | nested | its runs all end | [depth first](depth_first) |
//! | an outermost `sometime` | perhaps cyclic or infinite | the parallel search, up to a state bound |
//! | any other | perhaps cyclic or infinite | [labelling a graph](breadth_first), up to a state bound |
//! | any, in a bounded check that does not fit | its runs all end | [state caching, in turns with Savitch's recursion](bounded) |

mod bounded;
mod breadth_first;
mod depth_first;
mod fairness;
mod goal;
mod lasso;
mod reachability;
mod trace;

use super::Verdict;
use super::checker::Checker;
use super::effort::Effort;
use super::formula::MANY;
use super::memo::{Memo, Question};
use super::node::Formula;
use crate::engine::State;
use crate::search::bounded::Turn;
use goal::Goal;
use std::sync::atomic::Ordering::Relaxed;
pub(super) use trace::Witness;
pub(crate) use trace::{Explanation, Run};

/// An outermost search visits this many states by itself before it calls in the threads.
/// Unit tests have small models, and must reach the parallel searches too.
const SOLO_STATES: u64 = if cfg!(test) { 4 } else { 2048 };

impl<'a> Checker<'a> {
    pub fn decide(&mut self, state: State, formula: Formula) -> Verdict {
        self.variables.clear();
        // A search that is alone has no other to share the time with.
        let state_bound = self.sole_goal(formula).map_or(Effort::FRESH.state_bound, |_| u64::MAX);
        self.settle(state, formula, Effort { state_bound, ..Effort::FRESH })
    }

    /// Takes the verdict of a closed search on trust. It is that of the node, whatever its sign.
    pub fn assume(&mut self, state: State, search: Formula, verdict: Verdict) {
        self.context.memos.with(&self.question(search), |memo| memo.record(state, verdict));
    }

    /// The same, but unknown if a search of a graph that may be infinite needs more than so many states.
    pub fn decide_within(&mut self, state: State, formula: Formula, states: u64) -> Verdict {
        self.variables.clear();
        self.effort = Effort { state_bound: states, ..Effort::FRESH };
        self.restart_count();
        self.context.memos.forget_bound();
        let verdict = self.any_of(&[state], formula);
        self.context.signals.cut_short.store(false, Relaxed);
        verdict
    }

    /// For one of many states of a graph that is known to be finite, on any thread.
    pub fn decide_among_many(&mut self, state: State, formula: Formula) -> Verdict {
        (self.effort.is_nested, self.effort.state_bound) = (true, u64::MAX);
        self.eval(state, formula)
    }

    /// Searches of a graph that may be infinite share the time: each stops at a state bound, which is
    /// raised until the verdict no longer depends on what lies beyond it.
    pub(super) fn settle(&mut self, state: State, formula: Formula, effort: Effort) -> Verdict {
        let signals = &self.context.signals;
        self.effort = effort;
        signals.swarm_is_done.store(false, Relaxed);
        if let Some(stack) = &mut self.stack {
            stack.restart_from(state);
        }
        loop {
            self.restart_count();
            self.context.memos.forget_bound();
            let verdict = self.any_of(&[state], formula);
            if verdict != Verdict::Unknown || !signals.cut_short.swap(false, Relaxed) {
                return verdict;
            }
            self.effort.state_bound = self.effort.state_bound.saturating_mul(8);
        }
    }

    /// Appends the successors of a state that a search has come to.
    #[inline]
    fn step(&mut self, state: State, successors: &mut Vec<State>) {
        self.sampler.note(&*self.engine, || state);
        if let Some(meter) = self.context.meter {
            meter.note_steps(&*self.engine, &[state]);
        }
        self.engine.successors(state, successors);
    }

    /// Says that the latest search has held all the states that it counted.
    fn note_held(&self) {
        self.context.meter.inspect(|meter| meter.note_held(self.context.budget.counts().states));
    }

    fn restart_count(&mut self) {
        self.tally.counts = Default::default();
        self.context.budget.restart_count();
    }

    fn question(&self, node: Formula) -> Question {
        let free = self.context.formulas.entry(node).variables.iter();
        Question {
            node: node.index(),
            values: free.map(|&depth| self.variables[depth as usize]).collect(),
        }
    }

    pub(super) fn search(&mut self, state: State, node: Formula, goal: Goal<'a>) -> Verdict {
        let (context, question) = (self.context, self.question(node));
        if self.stack.is_some() {
            let was_nested = std::mem::replace(&mut self.effort.is_nested, true);
            let is_alone = !was_nested && context.formulas.entry(goal.formula).counts_to < MANY;
            let first = if is_alone { Turn::Layers } else { Turn::DepthFirst };
            let verdict = self.in_bounds(state, goal, question, first);
            self.effort.is_nested = was_nested;
            return verdict;
        }
        if !self.effort.is_nested {
            context.memos.forget_if_many();
        }
        context.memos.with(&question, |memo| match (self.effort.is_nested, context.terminates) {
            (_, false) if goal.avoid.is_some() => self.breadth_first(state, goal, memo),
            (true, true) => self.depth_first(state, goal, memo),
            (true, false) => self.breadth_first(state, goal, memo),
            (false, _) => memo.get(state).unwrap_or_else(|| {
                self.effort.is_nested = true;
                let verdict = self.outermost(state, goal, memo);
                self.effort.is_nested = false;
                memo.record(state, verdict)
            }),
        })
    }

    fn outermost(&mut self, state: State, goal: Goal<'a>, memo: &Memo) -> Verdict {
        if !self.context.terminates {
            return self.search_in_parallel(state, goal, self.effort.state_bound);
        }
        self.effort.depth_first.fuel = SOLO_STATES;
        let verdict = self.depth_first(state, goal, memo);
        self.effort.depth_first.fuel = u64::MAX;
        if verdict != Verdict::Unknown {
            return verdict;
        }
        self.restart_count();
        if self.context.formulas.entry(goal.formula).counts_to < MANY {
            self.search_in_parallel(state, goal, u64::MAX)
        } else {
            self.swarm(state, goal, memo)
        }
    }
}
