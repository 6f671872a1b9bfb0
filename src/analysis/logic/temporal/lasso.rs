//! The run that refutes `until` on a graph that may have cycles. If it has no end, it is a lasso: a
//! path into a cycle.

use super::goal::Goal;
use super::trace::Run;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::memo::Memo;
use crate::engine::{Engine, State};
use crate::search::graph::Graph;
use crate::search::path::shortest_path;
use crate::search::query::{Finding, Query};
use ahash::AHashSet;

/// A query that keeps to the states from which such a run is known to start.
struct Within<'a> {
    query: Box<dyn Query + 'a>,
    memo: &'a Memo,
}

impl Query for Within<'_> {
    fn engine(&self) -> &dyn Engine {
        self.query.engine()
    }

    fn another<'s>(&self) -> Box<dyn Query + 's>
    where
        Self: 's,
    {
        Box::new(Self { query: self.query.another(), memo: self.memo })
    }

    fn examine(&mut self, state: State) -> Finding {
        match self.memo.get(state) {
            Some(Verdict::Holds) => self.query.examine(state),
            _ => Finding::DeadEnd,
        }
    }
}

impl<'a> Checker<'a> {
    /// A shortest run to the goal, or else a fair lasso. `memo` must say that `start` has one of them.
    pub(super) fn lasso(&mut self, start: State, goal: Goal<'a>, memo: &Memo) -> Option<Run> {
        let context = self.context;
        context.budget.restart_count();
        if let Some(states) = shortest_path(
            start,
            Box::new(Within { query: self.query(goal), memo }),
            context.threads,
        ) {
            return Some(Run { states, loops_to: None });
        }
        let Graph { states, edges } = Graph::nearest(start, context.budget, |state, _| {
            context.budget.poll();
            let mut onward = self.engine.successors_of(state);
            onward.retain(|&next| memo.get(next) == Some(Verdict::Holds));
            self.engine.sort(&mut onward);
            Some(onward)
        });
        // States are numbered by their distance, so the least is the nearest.
        let components =
            self.fair_components(&states, &edges, vec![true; states.len()], Verdict::Holds).members;
        let members = components.into_iter().min_by_key(|members| members.iter().min().copied())?;
        let (entry, mut is_member) = (*members.iter().min()?, vec![false; states.len()]);
        members.iter().for_each(|&member| is_member[member as usize] = true);
        let (inner, mut run) = (edges.among(&is_member), vec![0]);
        if entry != 0 {
            run.extend(edges.path(0, |state| state == entry)?);
        }
        let loops_to = run.len() - 1;
        for &[often, _] in &context.formulas.fairness {
            let mut holds =
                |state: &u32| self.eval(states[*state as usize], often) == Verdict::Holds;
            if !run[loops_to..].iter().any(&mut holds) {
                // If no member has it, none has what calls for it.
                let having = AHashSet::from_iter(members.iter().copied().filter(holds));
                run.extend(
                    inner.path(*run.last()?, |state| having.contains(&state)).unwrap_or_default(),
                );
            }
        }
        run.extend(inner.path(*run.last()?, |state| state == entry)?);
        run.pop();
        Some(Run {
            states: run.into_iter().map(|number| states[number as usize]).collect(),
            loops_to: Some(loops_to),
        })
    }
}
