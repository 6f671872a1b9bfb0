//! Witnesses and counterexamples, and the parts of a formula that they are about.

use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::formula::Formulas;
use crate::analysis::logic::node::{Formula, Node};
use crate::base::deep::descend;
use crate::engine::State;
use crate::search::path::shortest_path;

const UNDECIDED: &str = "the run passes a state at which a part of the formula is undecided";
const OF_ALL_RUNS: &str = "the verdict is about every run, so no one run shows it";
const OF_NO_RUN: &str = "only `sometime`, `everytime`, `inevitably`, `until` and `unless` have runs, alone or under connectives";

pub(crate) struct Run {
    pub states: Vec<State>,
    /// If it has no end, the state that the last one steps back to.
    pub loops_to: Option<usize>,
}

/// Why a check has its verdict.
pub(crate) struct Explanation<R> {
    /// The run that shows it, or why there is none.
    pub run: Result<R, &'static str>,
    /// The conjuncts that fail along it, the outermost first.
    pub conjuncts: Vec<String>,
}

/// A run that grows from the initial state.
pub(in crate::analysis::logic) trait Witness {
    /// Whether `formula` is known to hold of its last state.
    fn holds(&mut self, formula: Formula) -> bool;

    /// Goes on as the `search` says, which holds of its last state. Says whether it could go on again.
    fn extend(&mut self, search: Formula) -> Result<bool, &'static str>;
}

impl Formulas {
    /// Makes `witness` the run behind a verdict. That of a check which fails goes on into the part that fails.
    pub(in crate::analysis::logic) fn explain(
        &self,
        check: Formula,
        holds: bool,
        witness: &mut dyn Witness,
    ) -> Explanation<()> {
        let (mut truth, mut run, mut conjuncts) =
            (if holds { check } else { !check }, None, Vec::new());
        loop {
            let (search, failing) = self.shown_by_a_run(truth, witness);
            let quotations =
                failing.into_iter().rev().filter_map(|part| self.conjuncts.get(&(check, part)));
            conjuncts.extend(quotations.filter(|_| !holds).map(ToString::to_string));
            let goes_on = search.and_then(|search| witness.extend(search));
            let run = *run.get_or_insert(goes_on.map(drop));
            match search {
                Ok(search) if goes_on == Ok(true) && !holds => {
                    truth = self.entry(search).node.operands().1[0]
                }
                _ => return Explanation { run, conjuncts },
            }
        }
    }

    /// The part of a true formula that has a run, or else why none has, with the conjuncts that are false on the
    /// way there, the innermost first. A conjunction has the run of its last part that has one, so an implication
    /// that fails has that of its conclusion.
    fn shown_by_a_run(
        &self,
        truth: Formula,
        witness: &mut dyn Witness,
    ) -> (Result<Formula, &'static str>, Vec<Formula>) {
        let parts = match &self.entry(truth).node {
            node if node.is_search() => {
                return (if truth.is_negated() { Err(OF_ALL_RUNS) } else { Ok(truth) }, Vec::new());
            }
            Node::And(all) if truth.is_negated() => Vec::from_iter(all.iter().map(|&part| !part)),
            Node::And(all) => Vec::from_iter(all.iter().rev().copied()),
            _ => Vec::new(),
        };
        let (mut why, mut first) = (OF_NO_RUN, Vec::new());
        for part in parts {
            if !truth.is_negated() || witness.holds(part) {
                let (search, mut failing) = descend(|| self.shown_by_a_run(part, witness));
                failing.extend(truth.is_negated().then_some(!part));
                match search {
                    Ok(_) => return (search, failing),
                    Err(OF_NO_RUN) => {}
                    Err(reason) => why = reason,
                }
                first = if first.is_empty() { failing } else { first };
            }
        }
        (Err(why), first)
    }
}

struct Explicit<'c, 'a> {
    checker: &'c mut Checker<'a>,
    run: Run,
}

impl Explicit<'_, '_> {
    fn last(&self) -> State {
        *self.run.states.last().expect("a run has its first state")
    }
}

impl Witness for Explicit<'_, '_> {
    fn holds(&mut self, formula: Formula) -> bool {
        let last = self.last();
        self.checker.with_pinned(&self.run.states, |checker| checker.eval(last, formula))
            == Verdict::Holds
    }

    fn extend(&mut self, search: Formula) -> Result<bool, &'static str> {
        let last = self.last();
        self.checker.effort.is_nested = true;
        let more = self
            .checker
            .with_pinned(&self.run.states, |checker| checker.run_of(last, search))
            .ok_or(UNDECIDED)?;
        self.run.loops_to = more.loops_to.map(|position| position + self.run.states.len() - 1);
        self.run.states.extend(&more.states[1..]);
        Ok(more.loops_to.is_none())
    }
}

impl Checker<'_> {
    /// For a verdict that is known.
    pub fn trace(&mut self, start: State, formula: Formula, verdict: Verdict) -> Explanation<Run> {
        self.restart_count();
        let formulas = self.context.formulas;
        let mut witness =
            Explicit { checker: self, run: Run { states: vec![start], loops_to: None } };
        let Explanation { run, conjuncts } =
            formulas.explain(formula, verdict == Verdict::Holds, &mut witness);
        Explanation { run: run.map(|()| witness.run), conjuncts }
    }

    fn run_of(&mut self, start: State, search: Formula) -> Option<Run> {
        let goal = self.goal_of(search);
        self.restart_count();
        let states = if self.stack.is_some() {
            self.trace_in_bounds(start, goal)
        } else if goal.may_be_endless {
            // It makes the memo know the run's states.
            self.eval(start, search);
            let (memos, question) = (self.context.memos, self.question(search));
            return memos.with(&question, |memo| self.lasso(start, goal, memo));
        } else {
            shortest_path(start, self.query(goal), self.context.threads)
                .inspect(|_| self.note_held())?
        };
        Some(Run { states, loops_to: None })
    }
}
