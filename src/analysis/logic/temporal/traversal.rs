//! `sometime` by the parallel traversal, which remembers only where it has been.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::engine::{Engine, StateSet};
use crate::search::parallel::{Fork, Order, Traversal, Walker};
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::Ordering::Relaxed;

impl<'a, E: Engine> Checker<'a, E> {
    pub(super) fn traverse(
        &mut self,
        state: &E::State,
        goal: Goal<'a>,
        order: Order,
        horizon: u64,
    ) -> Verdict {
        let (budget, threads) = (self.context.budget, self.context.threads);
        let visited = E::Set::new(threads.count());
        let mut seeker =
            Seeker { checker: self.helper(), goal, verdict: Verdict::Fails, states_left: horizon };
        let outcome = budget.guard(|| {
            Traversal { visited: &visited, budget, threads, order }.run(state.clone(), &mut seeker)
        });
        self.note_remembered(budget.counts().states);
        if budget.counts().states > 100_000 || outcome.is_err() {
            budget.discard(visited);
        }
        let helpers = outcome.unwrap_or_else(|reason| budget.halt(reason));
        helpers.iter().fold(seeker.verdict, |verdict, helper| verdict.max(helper.verdict))
    }
}

struct Seeker<'a, E: Engine> {
    checker: Checker<'a, E>,
    goal: Goal<'a>,
    verdict: Verdict,
    states_left: u64,
}

impl<E: Engine> Fork for Seeker<'_, E> {
    fn fork(&self) -> Self {
        Self { checker: self.checker.helper(), ..*self }
    }
}

impl<E: Engine> Walker<E::State> for Seeker<'_, E> {
    fn prefetch(&self, states: &[E::State]) {
        self.checker.engine.prefetch(states.iter());
    }

    fn expand(&mut self, state: &E::State, successors: &mut Vec<E::State>) -> ControlFlow<()> {
        if !self.goal.may_follow(&self.checker.engine, state) {
            return Continue(());
        }
        if self.states_left == 0 {
            self.checker.context.signals.cut_short.store(true, Relaxed);
            self.verdict = Verdict::Unknown;
            return Break(());
        }
        self.states_left -= 1;
        self.verdict = self.verdict.max(self.checker.eval(state, self.goal.formula));
        if self.verdict == Verdict::Holds {
            return Break(());
        }
        self.checker.step_towards(self.goal, state, successors);
        Continue(())
    }
}
