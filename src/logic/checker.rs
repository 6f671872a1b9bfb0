//! Evaluates a formula at a state, on the fly.

use super::formula::{Formula, Formulas, Node, Operand};
use super::recall::Recall;
use super::temporal::Memos;
use super::{Verdict, private};
use crate::base::budget::{Budget, Tally};
use crate::base::deep::descend;
use crate::base::threads::Threads;
use crate::engine::Engine;
use crate::explore::shelf::Shelf;
use crate::term::names::public_names;
use crate::term::unfold::unfold;
use crate::term::{Bag, Kind, Name, build, subst};
use std::borrow::Borrow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What the threads of one run share.
pub(crate) struct Context<'a, E: Engine> {
    pub(super) formulas: &'a Formulas<E>,
    pub(super) budget: &'a Budget,
    pub(super) threads: &'a Threads,
    pub(super) memos: &'a Memos<E>,
    /// Names from this number up occur in neither the model nor the formulas.
    first_fresh: u32,
    /// Whether every run of the model ends.
    pub(super) terminates: bool,
    /// Set when a search stops at the horizon, so that a wider one may still find an answer.
    pub(super) cut_short: AtomicBool,
    /// Set when the threads that race for one verdict may give up.
    pub(super) race_over: AtomicBool,
    cache_bytes: usize,
}

impl<'a, E: Engine> Context<'a, E> {
    pub fn new(
        formulas: &'a Formulas<E>,
        memos: &'a Memos<E>,
        (budget, threads): (&'a Budget, &'a Threads),
        names: usize,
        terminates: bool,
        cache_bytes: usize,
    ) -> Self {
        let (cut_short, race_over) = Default::default();
        Self {
            formulas,
            budget,
            threads,
            memos,
            first_fresh: names as u32,
            terminates,
            cut_short,
            race_over,
            cache_bytes,
        }
    }
}

/// One thread's evaluator.
pub(crate) struct Checker<'a, E: Engine> {
    pub engine: E,
    /// Present in bounded mode.
    pub shelf: Option<Shelf<'a, E>>,
    pub(super) context: &'a Context<'a, E>,
    /// The names that the quantified variables stand for, by depth.
    pub(super) variables: Vec<u32>,
    recall: Recall,
    collections_seen: u64,
    pub(super) tally: Tally<'a>,
    /// Whether a search is running above this evaluation.
    pub(super) nested: bool,
    /// How many states a search of an infinite graph may visit before it gives up.
    pub(super) horizon: u64,
    /// How many more states the searches may visit before the threads are called in.
    pub(super) fuel: u64,
    /// The states that depth-first searches have visited.
    pub(super) visits: u64,
    /// Shuffles the search order, in a thread that races others.
    pub(super) seed: u64,
}

const FIRST_HORIZON: u64 = 512;

impl<'a, E: Engine> Checker<'a, E> {
    pub fn new(engine: E, context: &'a Context<'a, E>, shelf: Option<Shelf<'a, E>>) -> Self {
        Self {
            engine,
            shelf,
            context,
            variables: Vec::new(),
            recall: Recall::new(context.formulas.len(), context.cache_bytes / 4),
            collections_seen: 0,
            tally: Tally::new(context.budget),
            nested: false,
            horizon: FIRST_HORIZON,
            fuel: u64::MAX,
            visits: 0,
            seed: 0,
        }
    }

    pub fn into_engine(self) -> E {
        self.engine
    }

    /// A checker for another thread, to work inside the current search.
    pub(super) fn helper(&self) -> Self {
        let mut helper = Self::new(self.engine.fork(), self.context, None);
        (helper.variables, helper.horizon, helper.nested) =
            (self.variables.clone(), self.horizon, true);
        helper
    }

    /// Searches of a graph that may be infinite share the time: each stops at a horizon, which is
    /// widened until the verdict no longer depends on what lies beyond it.
    pub fn decide(&mut self, state: &E::State, formula: Formula) -> Verdict {
        (self.nested, self.horizon, self.fuel) = (false, FIRST_HORIZON, u64::MAX);
        self.variables.clear();
        self.context.race_over.store(false, Relaxed);
        if let Some(shelf) = &mut self.shelf {
            shelf.close(0);
            shelf.pins = vec![state.clone()];
        }
        loop {
            self.restart_count();
            self.context.memos.forget_doubts();
            let verdict = self.any_of(std::slice::from_ref(state), formula);
            if verdict != Verdict::Unknown || !self.context.cut_short.swap(false, Relaxed) {
                return verdict;
            }
            self.horizon = self.horizon.saturating_mul(8);
        }
    }

    pub(super) fn restart_count(&mut self) {
        self.tally.counts = Default::default();
        self.context.budget.restart_count();
    }

    #[inline]
    pub(super) fn eval(&mut self, state: &E::State, formula: Formula) -> Verdict {
        let verdict = match self.context.formulas.entry(formula).node {
            Node::True => Verdict::Holds,
            Node::Equal(left, right) => Verdict::of(self.name(left) == self.name(right)),
            Node::Barb(name) => Verdict::of(self.engine.has_barb(state, self.name(name))),
            Node::Has(name, Formula::TRUE) if !self.engine.has_barb(state, self.name(name)) => {
                Verdict::Fails
            }
            Node::Void
            | Node::Ambient(..)
            | Node::Has(..)
            | Node::Split(..)
            | Node::Somewhere(_)
            | Node::Next(_) => self.remembered(state, formula),
            Node::And(_) if self.context.formulas.looks(formula) => self.remembered(state, formula),
            Node::Sometime(_) if self.shelf.is_some() => self.remembered(state, formula),
            _ => self.compute(state, formula),
        };
        if formula.is_negated() { verdict.negated() } else { verdict }
    }

    #[inline]
    fn remembered(&mut self, state: &E::State, formula: Formula) -> Verdict {
        let (engine, formulas) = (&self.engine, self.context.formulas);
        let Some(label) = self.recall.label(engine, formulas, state, formula, &self.variables)
        else {
            return self.compute(state, formula);
        };
        let collections = self.collections_so_far();
        if let Some(known) = self.recall.get(label) {
            return known;
        }
        let verdict = self.compute(state, formula);
        // The key of a view does not outlive a collection.
        if verdict != Verdict::Unknown && self.collections_so_far() == collections {
            self.recall.put(label, verdict);
        }
        verdict
    }

    /// A collection frees ids for other terms, so this forgets the verdicts from before the last.
    #[inline]
    fn collections_so_far(&mut self) -> u64 {
        let collections = self.shelf.as_ref().map_or(0, |shelf| shelf.collections);
        if std::mem::replace(&mut self.collections_seen, collections) != collections {
            self.recall.forget_verdicts();
        }
        collections
    }

    /// The verdict of the formula's node, whatever its sign.
    #[inline(never)]
    fn compute(&mut self, state: &E::State, formula: Formula) -> Verdict {
        self.context.budget.poll();
        descend(|| match self.context.formulas.entry(formula).node {
            Node::True | Node::Equal(..) | Node::Barb(_) => unreachable!("`eval` answers these"),
            Node::Void => Verdict::of(self.engine.parts(state).is_empty()),
            Node::Stuck => Verdict::of(self.successors(state).is_empty()),

            Node::Is(pattern) => Verdict::of(*state == self.engine.state(self.pattern(pattern))),
            Node::And(ref all) => {
                self.any(all, |checker, &operand| checker.eval(state, !operand)).negated()
            }
            Node::Iff(left, right) => match self.eval(state, left) {
                Verdict::Holds => self.eval(state, right),
                Verdict::Fails => self.eval(state, !right),
                Verdict::Unknown => Verdict::Unknown,
            },
            Node::Ambient(..) if !self.is_one_ambient(state) => Verdict::Fails,
            Node::Ambient(name, inside) | Node::Has(name, inside) => {
                self.any_of(&self.engine.interiors(state, Some(&self.message(name))), inside)
            }
            Node::Split(left, right) => self.split(state, left, right),
            Node::At(name, inner) => {
                let wrapped = build::ambient(
                    &self.engine,
                    self.message(name),
                    self.engine.parts(state).into_owned(),
                );
                self.eval_process(vec![wrapped], inner)
            }
            Node::Hide(name, inner) => self.eval_process(
                private::hide(&self.engine, &self.engine.parts(state), self.name(name)),
                inner,
            ),
            Node::Reveal(name, inner) => {
                let bodies =
                    private::reveal(&self.engine, &self.engine.parts(state), self.name(name));
                self.any_of(
                    &Vec::from_iter(bodies.into_iter().map(|body| self.engine.state(body))),
                    inner,
                )
            }
            Node::Exists(_, body) => self.for_some_name(state, &self.candidates(state, body), body),
            Node::Fresh(_, body) => self.for_some_name(state, &[self.fresh_name()], body),
            Node::Next(inner) => self.any_of(&self.successors(state), inner),
            Node::Sometime(goal) => self.sometime(state, formula, goal),
            Node::Somewhere(inner) => match self.eval(state, inner) {
                Verdict::Holds => Verdict::Holds,
                here => {
                    let somewhere = if formula.is_negated() { !formula } else { formula };
                    here.max(self.any_of(&self.engine.interiors(state, None), somewhere))
                }
            },
        })
    }

    /// The disjunction of `test` over `items`, which stops at the first that holds.
    #[inline]
    pub(super) fn any<I: IntoIterator>(
        &mut self,
        items: I,
        mut test: impl FnMut(&mut Self, I::Item) -> Verdict,
    ) -> Verdict {
        let mut verdict = Verdict::Fails;
        for item in items {
            verdict = verdict.max(test(self, item));
            if verdict == Verdict::Holds {
                break;
            }
        }
        verdict
    }

    /// Whether one of `states` satisfies `formula`. Every state that is evaluated passes through
    /// here or lies in a batch, which keeps it alive through a collection.
    pub(super) fn any_of(&mut self, states: &[impl Borrow<E::State>], formula: Formula) -> Verdict {
        let pinned = self.pin(states);
        let verdict = self.any(states, |checker, state| checker.eval(state.borrow(), formula));
        self.unpin(pinned);
        verdict
    }

    pub(super) fn pin(&mut self, states: &[impl Borrow<E::State>]) -> usize {
        let Some(shelf) = self.shelf.as_mut().filter(|_| self.engine.shared_bytes().is_some())
        else {
            return 0;
        };
        shelf.pins.extend(states.iter().map(|state| state.borrow().clone()));
        shelf.tidy(&mut self.engine);
        states.len()
    }

    pub(super) fn unpin(&mut self, count: usize) {
        if let Some(shelf) = &mut self.shelf {
            shelf.pins.truncate(shelf.pins.len() - count);
        }
    }

    pub(super) fn eval_process(&mut self, process: Bag<E>, formula: Formula) -> Verdict {
        self.any_of(&[self.engine.state(process)], formula)
    }

    pub(super) fn successors(&self, state: &E::State) -> Vec<E::State> {
        let mut successors = Vec::new();
        self.engine.successors(state, &mut successors);
        successors
    }

    fn is_one_ambient(&self, state: &E::State) -> bool {
        build::lone_prime(&self.engine.parts(state))
            .is_some_and(|prime| self.engine.kind(prime) == Kind::Ambient)
    }

    #[inline]
    pub(super) fn name(&self, operand: Operand) -> u32 {
        operand.value(&self.variables)
    }

    fn message(&self, operand: Operand) -> E::Msg {
        self.engine.name(Name::Public(self.name(operand)))
    }

    pub(super) fn pattern(&self, index: usize) -> Bag<E> {
        let values: Vec<E::Msg> =
            self.variables.iter().map(|&name| self.engine.name(Name::Public(name))).collect();
        let process =
            subst::instantiate(&self.engine, &self.context.formulas.patterns[index], &values);
        unfold(&self.engine, self.engine.program(), process)
    }

    /// A state holds no fresh name but those of the quantifiers around the evaluation.
    fn fresh_name(&self) -> u32 {
        self.context.first_fresh + self.variables.len() as u32
    }

    /// Names that occur nowhere all behave alike, so one of them stands for the rest.
    fn candidates(&self, state: &E::State, body: Formula) -> Vec<u32> {
        // Trying a name that is absent costs less than finding out, if the verdict is remembered.
        let few = if self.context.formulas.entry(body).seen.is_some() { 64 } else { 8 };
        let mut names = match self.context.first_fresh {
            all if all <= few => (0..all).collect(),
            _ => [
                public_names(&self.engine, &self.engine.parts(state)),
                self.context.formulas.names.clone(),
            ]
            .concat(),
        };
        names.extend(&self.variables);
        names.push(self.fresh_name());
        names.sort_unstable();
        names.dedup();
        names
    }

    fn for_some_name(&mut self, state: &E::State, names: &[u32], body: Formula) -> Verdict {
        self.any(names, |checker, &name| {
            checker.variables.push(name);
            let verdict = checker.eval(state, body);
            checker.variables.pop();
            verdict
        })
    }
}
