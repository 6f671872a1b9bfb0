//! `sometime`: which search answers it, and what the searches remember.
//!
//! | Where | Model | Search |
//! |---|---|---|
//! | outermost | any, with a goal that takes no step itself | the parallel traversal |
//! | outermost | terminating, with nested modalities | all threads race depth first, sharing verdicts |
//! | nested | terminating | depth first |
//! | nested | perhaps cyclic or infinite | breadth first, up to the horizon |
//! | bounded mode | terminating | Savitch's recursion |

use super::Verdict;
use super::checker::Checker;
use super::formula::{Formula, Formulas, MANY};
use crate::engine::{Engine, StateSet};
use crate::explore::edges::Edges;
use crate::explore::parallel::{Order, Traversal, Walker};
use crate::explore::savitch::{self, Host};
use crate::explore::shelf::Shelf;
use crate::term::summary::combine;
use ahash::AHashMap;
use dashmap::DashMap;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// An outermost search visits this many states by itself before it calls in the threads.
const SOLO_STATES: u64 = 2048;

/// Until a memo has paid, it is spared the verdicts that took fewer visits than this to reach.
const WORTH_REMEMBERING: u64 = 64;

/// The states known to satisfy one `sometime` formula, and those known not to.
pub(super) struct Memo<E: Engine> {
    holds: E::Set,
    fails: E::Set,
    /// Whether a search has found a state here. Until then the graph may be a tree.
    has_paid: AtomicBool,
}

/// A node with the values of its free variables.
type Question = (usize, Vec<u32>);

pub(crate) struct Memos<E: Engine> {
    closed: Vec<OnceLock<Memo<E>>>,
    open: DashMap<Question, Arc<Memo<E>>, ahash::RandomState>,
    /// The states whose verdict lies beyond the current horizon.
    doubts: DashMap<Question, Arc<E::Set>, ahash::RandomState>,
}

impl<E: Engine> Memos<E> {
    pub fn new(formulas: &Formulas<E>) -> Self {
        let closed = std::iter::repeat_with(OnceLock::new).take(formulas.len()).collect();
        Self { closed, open: DashMap::default(), doubts: DashMap::default() }
    }

    pub(super) fn forget_doubts(&self) {
        self.doubts.clear();
    }
}

impl<E: Engine> Memo<E> {
    fn new(threads: usize) -> Self {
        Self { holds: E::Set::new(threads), fails: E::Set::new(threads), has_paid: false.into() }
    }

    #[inline]
    fn get(&self, state: &E::State) -> Option<Verdict> {
        let fails = self.fails.contains(state);
        let known = fails || self.holds.contains(state);
        if known && !self.has_paid.load(Relaxed) {
            self.has_paid.store(true, Relaxed);
        }
        known.then_some(Verdict::of(!fails))
    }

    fn record(&self, state: &E::State, verdict: Verdict) -> Verdict {
        match verdict {
            Verdict::Holds => _ = self.holds.insert(state),
            Verdict::Fails => _ = self.fails.insert(state),
            Verdict::Unknown => {}
        }
        verdict
    }
}

/// What a search looks for.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub formula: Formula,
    /// A name that every satisfying state has as a barb.
    barb: Option<u32>,
}

impl Goal {
    /// False only if neither `state` nor any state after it can satisfy the goal.
    #[inline]
    pub fn may_follow<E: Engine>(self, engine: &E, state: &E::State) -> bool {
        self.barb.is_none_or(|name| engine.may_surface(state, name) || engine.has_barb(state, name))
    }
}

impl<'a, E: Engine> Host<'a> for Checker<'a, E> {
    type Engine = E;

    fn equipment(&mut self) -> (&mut E, &mut Shelf<'a, E>) {
        (&mut self.engine, self.shelf.as_mut().expect("bounded searches run in bounded mode"))
    }
}

impl<E: Engine> Checker<'_, E> {
    pub(super) fn goal(&self, formula: Formula) -> Goal {
        Goal {
            formula,
            barb: self.context.formulas.shape(formula).barb.map(|name| self.name(name)),
        }
    }

    pub(super) fn sometime(&mut self, state: &E::State, node: Formula, goal: Formula) -> Verdict {
        let (context, goal) = (self.context, self.goal(goal));
        if self.shelf.is_some() {
            return self.in_bounds(state, goal);
        }
        let new_memo = || Memo::new(context.threads.count());
        let question = self.question(node);
        let open;
        let memo = if question.1.is_empty() {
            context.memos.closed[node.index()].get_or_init(new_memo)
        } else {
            open = context.memos.open.entry(question).or_insert_with(|| new_memo().into()).clone();
            &*open
        };
        match (self.nested, context.terminates) {
            (true, true) => self.depth_first(state, goal, memo),
            (true, false) => self.breadth_first(state, goal, memo, self.question(node)),
            (false, _) => memo.get(state).unwrap_or_else(|| {
                self.nested = true;
                let verdict = self.outermost(state, goal, memo);
                self.nested = false;
                memo.record(state, verdict)
            }),
        }
    }

    fn question(&self, node: Formula) -> Question {
        let variables = &self.context.formulas.entry(node).variables;
        (node.index(), variables.iter().map(|&depth| self.variables[depth as usize]).collect())
    }

    fn outermost(&mut self, state: &E::State, goal: Goal, memo: &Memo<E>) -> Verdict {
        let context = self.context;
        if !context.terminates {
            return self.traverse(state, goal, Order::Oldest, self.horizon);
        }
        self.fuel = SOLO_STATES;
        let verdict = self.depth_first(state, goal, memo);
        self.fuel = u64::MAX;
        if verdict != Verdict::Unknown {
            return verdict;
        }
        self.restart_count();
        if context.formulas.entry(goal.formula).counts_to < MANY {
            return self.traverse(state, goal, Order::Newest, u64::MAX);
        }
        let Some(pool) = context.threads.pool() else { return self.depth_first(state, goal, memo) };
        let winner = OnceLock::new();
        pool.in_place_scope(|scope| {
            for seed in 0..context.threads.count() as u64 {
                let (mut racer, winner) = (self.helper(), &winner);
                scope.spawn(move |_| {
                    racer.seed = seed;
                    let verdict = racer.depth_first(state, goal, memo);
                    if verdict != Verdict::Unknown && winner.set(verdict).is_ok() {
                        context.race_over.store(true, Relaxed);
                    }
                });
            }
        });
        context.race_over.store(false, Relaxed);
        winner.into_inner().unwrap_or(Verdict::Unknown)
    }

    fn traverse(&mut self, state: &E::State, goal: Goal, order: Order, horizon: u64) -> Verdict {
        let (budget, threads) = (self.context.budget, self.context.threads);
        let visited = E::Set::new(threads.count());
        let mut seeker =
            Seeker { checker: self.helper(), goal, verdict: Verdict::Fails, states_left: horizon };
        let outcome = budget.guard(|| {
            Traversal { visited: &visited, budget, threads, order }.run(state.clone(), &mut seeker)
        });
        if budget.counts().states > 100_000 || outcome.is_err() {
            crate::base::threads::drop_in_background(visited);
        }
        let helpers = outcome.unwrap_or_else(|reason| budget.halt(reason));
        helpers.iter().fold(seeker.verdict, |verdict, helper| verdict.max(helper.verdict))
    }

    /// For graphs with no cycles. It gives `Unknown` only when it is told to stop.
    fn depth_first(&mut self, start: &E::State, goal: Goal, memo: &Memo<E>) -> Verdict {
        let counts_each_state = self.context.budget.max_states.is_some();
        let mut pending = vec![start.clone()];
        // The states to record, each with the length that `pending` has once it is finished, and
        // the visits made before it.
        let mut path: Vec<(E::State, usize, u64)> = Vec::new();
        let record = |state: &E::State, verdict, visits| {
            if visits >= WORTH_REMEMBERING || counts_each_state || memo.has_paid.load(Relaxed) {
                memo.record(state, verdict);
            }
        };
        let verdict = loop {
            while let Some((state, _, before)) = path.pop_if(|entry| entry.1 == pending.len()) {
                record(&state, Verdict::Fails, self.visits - before);
            }
            let Some(state) = pending.pop() else { break Verdict::Fails };
            if self.fuel == 0 || self.context.race_over.load(Relaxed) {
                return Verdict::Unknown;
            }
            if !goal.may_follow(&self.engine, &state) {
                continue;
            }
            match memo.get(&state) {
                Some(Verdict::Fails) => continue,
                Some(known) => break known,
                None => self.fuel -= 1,
            }
            self.tally.add_states(1);
            let before = self.visits;
            self.visits += 1;
            match self.eval(&state, goal.formula) {
                Verdict::Fails => {}
                found => break found,
            }
            let length = pending.len();
            self.engine.successors(&state, &mut pending);
            let branches = pending.len() - length;
            let digest = || self.engine.rank(&state);
            if self.seed != 0 && branches > 1 {
                pending.swap(
                    length + combine(self.seed, digest()) as usize % branches,
                    length + branches - 1,
                );
            }
            // Walking a short stretch with no branch again is cheaper than remembering it.
            if branches > 1 || counts_each_state || digest() % 8 == 0 {
                path.push((state, length, before));
            }
        };
        path.iter().for_each(|(state, _, before)| record(state, verdict, self.visits - before));
        verdict
    }

    /// For any graph. What it learns flows back along the edges that it has seen.
    fn breadth_first(
        &mut self,
        start: &E::State,
        goal: Goal,
        memo: &Memo<E>,
        question: Question,
    ) -> Verdict {
        if let Some(known) = memo.get(start) {
            return known;
        }
        let doubts = self
            .context
            .memos
            .doubts
            .entry(question)
            .or_insert_with(|| E::Set::new(1).into())
            .clone();
        let (mut states, mut numbers) = (vec![start.clone()], AHashMap::from([(start.clone(), 0)]));
        let (mut edges, mut doubtful, mut witness) = (Edges::default(), Vec::new(), None);
        while let Some(state) = states.get(edges.states()).cloned() {
            let number = edges.states() as u32;
            let (verdict, is_final) = match memo.get(&state) {
                Some(known) => (known, true),
                None if !goal.may_follow(&self.engine, &state) => (Verdict::Fails, true),
                None if witness.is_some() || doubts.contains(&state) => (Verdict::Unknown, true),
                None if u64::from(number) >= self.horizon => {
                    self.context.cut_short.store(true, Relaxed);
                    (Verdict::Unknown, true)
                }
                None => {
                    self.tally.add_states(1);
                    (self.eval(&state, goal.formula), false)
                }
            };
            match verdict {
                Verdict::Holds => witness.get_or_insert_with(Vec::new).push(number),
                Verdict::Unknown => doubtful.push(number),
                Verdict::Fails => {}
            }
            let successors =
                if is_final || witness.is_some() { Vec::new() } else { self.successors(&state) };
            edges.push_state(successors.into_iter().map(|next| {
                *numbers.entry(next).or_insert_with_key(|next| {
                    states.push(next.clone());
                    states.len() as u32 - 1
                })
            }));
        }
        let found = witness.is_some();
        let mut verdicts = vec![Verdict::Fails; states.len()];
        let sources = edges.reversed();
        for (verdict, mut pending) in
            [(Verdict::Holds, witness.unwrap_or_default()), (Verdict::Unknown, doubtful)]
        {
            while let Some(state) = pending.pop() {
                if verdicts[state as usize] < verdict {
                    verdicts[state as usize] = verdict;
                    pending.extend(sources.from(state));
                }
            }
        }
        for (state, &verdict) in states.iter().zip(&verdicts) {
            if memo.record(state, verdict) == Verdict::Unknown && !found {
                doubts.insert(state);
            }
        }
        verdicts[0]
    }

    fn in_bounds(&mut self, start: &E::State, goal: Goal) -> Verdict {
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

struct Seeker<'a, E: Engine> {
    checker: Checker<'a, E>,
    goal: Goal,
    verdict: Verdict,
    states_left: u64,
}

impl<E: Engine> Walker<E::State> for Seeker<'_, E> {
    fn fork(&self) -> Self {
        Self { checker: self.checker.helper(), ..*self }
    }

    fn prefetch(&self, states: &[E::State]) {
        self.checker.engine.prefetch(states.iter());
    }

    fn expand(&mut self, state: &E::State, successors: &mut Vec<E::State>) -> ControlFlow<()> {
        if !self.goal.may_follow(&self.checker.engine, state) {
            return Continue(());
        }
        if self.states_left == 0 {
            self.checker.context.cut_short.store(true, Relaxed);
            self.verdict = Verdict::Unknown;
            return Break(());
        }
        self.states_left -= 1;
        self.verdict = self.verdict.max(self.checker.eval(state, self.goal.formula));
        if self.verdict == Verdict::Holds {
            return Break(());
        }
        self.checker.engine.successors(state, successors);
        Continue(())
    }
}
