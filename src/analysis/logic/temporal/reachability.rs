//! `sometime` as a query for the parallel search, which remembers only where it has been.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::node::{Formula, Node};
use crate::base::per_thread::Fork;
use crate::engine::{Engine, State};
use crate::search::parallel::{Order, Search, Settings};
use crate::search::query::{Finding, Query};

use std::sync::atomic::Ordering::Relaxed;

struct GoalQuery<'a> {
    checker: Checker<'a>,
    goal: Goal<'a>,
}

impl Query for GoalQuery<'_> {
    fn engine(&self) -> &dyn Engine {
        &*self.checker.engine
    }

    fn another<'s>(&self) -> Box<dyn Query + 's>
    where
        Self: 's,
    {
        self.checker.query(self.goal)
    }

    #[inline]
    fn examine(&mut self, state: State) -> Finding {
        let Self { checker, goal } = self;
        if !goal.may_follow(&*checker.engine, state) {
            return Finding::DeadEnd;
        }
        let verdict = checker.eval(state, goal.formula);
        if verdict == Verdict::Holds {
            return Finding::Goal;
        } else if checker.is_avoided(state, goal.avoid) != Verdict::Fails {
            return Finding::DeadEnd;
        }
        checker.context.meter.inspect(|meter| meter.note_steps(&*checker.engine, &[state]));
        if verdict == Verdict::Unknown { Finding::Undecided } else { Finding::Passed }
    }
}

impl<'a> Checker<'a> {
    pub(super) fn query(&self, goal: Goal<'a>) -> Box<dyn Query + 'a> {
        Box::new(GoalQuery { checker: self.fork(), goal })
    }

    /// The search that decides a check by itself, so that the check can be saved or shared. Nothing
    /// unless the formula is a `sometime` or an `everytime` with no other search inside.
    pub fn sole_query(&self, formula: Formula) -> Option<Box<dyn Query + 'a>> {
        self.sole_goal(formula).map(|goal| self.query(self.goal(goal)))
    }

    pub(super) fn sole_goal(&self, formula: Formula) -> Option<Formula> {
        let formulas = self.context.formulas;
        let Node::Sometime(goal) = formulas.entry(formula).node else { return None };
        (!formulas.has(goal, Node::is_search)).then_some(goal)
    }

    /// The order in which a search is sure to find a goal that is reachable.
    pub fn order(&self) -> Order {
        if self.context.terminates { Order::Newest } else { Order::Oldest }
    }

    /// Whether a state that satisfies `goal` is among about so many.
    pub(in crate::analysis::logic) fn finds_within(
        &mut self,
        start: State,
        goal: Formula,
        states: u64,
    ) -> bool {
        self.restart_count();
        let verdict = self.search_in_parallel(start, self.goal(goal), states);
        self.context.signals.cut_short.store(false, Relaxed);
        verdict == Verdict::Holds
    }

    pub(super) fn search_in_parallel(
        &mut self,
        start: State,
        goal: Goal<'a>,
        state_bound: u64,
    ) -> Verdict {
        let (context, order) = (self.context, self.order());
        let settings = Settings::new(context.budget, context.threads, context.sampler);
        let search =
            Search::from(start, self.query(goal), Settings { order, state_bound, ..settings });
        let (finding, is_cut_short) = (search.finding(), search.pending() > 0);
        self.note_held();
        search.discard();
        context.budget.poll();
        match finding {
            Finding::Goal => Verdict::Holds,
            _ if is_cut_short => {
                context.signals.cut_short.store(true, Relaxed);
                Verdict::Unknown
            }
            Finding::Undecided => Verdict::Unknown,
            Finding::Passed | Finding::DeadEnd => Verdict::Fails,
        }
    }
}
