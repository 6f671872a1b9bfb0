//! Evaluates a formula at a state, on the fly.
#![deny(clippy::wildcard_enum_match_arm)]

use super::Verdict;
use super::effort::{Effort, Signals};
use super::formula::Formulas;
use super::memo::{Memos, Questions};
use super::node::{Formula, Node, Operand};
use super::verdict_cache::VerdictCache;
use crate::base::budget::{Budget, Tally};
use crate::base::deep::descend;
use crate::base::per_thread::Fork;
use crate::base::threads::Threads;
use crate::calculus::term::Part;
use crate::engine::{Engine, State};
use crate::search::bounded::{BatchStack, Meter};
use crate::search::largest::Sampler;

/// What the threads of one run share.
pub(crate) struct Context<'a> {
    pub formulas: &'a Formulas,
    pub budget: &'a Budget,
    pub threads: &'a Threads,
    pub memos: &'a Memos,
    pub signals: Signals,
    /// Names from this number up occur in neither the model nor the formulas.
    pub first_fresh: u32,
    /// Whether every run of the model ends.
    pub terminates: bool,
    /// What each thread may spend on caches.
    pub cache_bytes: usize,
    pub sampler: Sampler<'a>,
    /// Present in bounded mode.
    pub meter: Option<&'a Meter>,
}

/// One thread's evaluator.
pub(crate) struct Checker<'a> {
    pub engine: Box<dyn Engine>,
    /// Present in a bounded check that does not fit.
    pub stack: Option<BatchStack<'a>>,
    pub(super) context: &'a Context<'a>,
    /// The names that the quantified variables stand for, by depth.
    pub(super) variables: Vec<u32>,
    verdict_cache: VerdictCache,
    /// Whether the state in hand came from making private names public.
    has_opened_names: bool,
    pub(super) questions: Questions,
    /// That of the innermost bounded search.
    pub(super) avoid: Option<Formula>,
    pub(super) tally: Tally<'a>,
    pub(super) sampler: Sampler<'a>,
    /// Only the searches look at this.
    pub(super) effort: Effort,
}

/// A checker for another thread, to work inside the current search.
impl Fork for Checker<'_> {
    fn fork(&self) -> Self {
        let (variables, effort) = (self.variables.clone(), self.effort.of_helper());
        Self { variables, effort, ..Self::new(self.engine.fork(), self.context, None) }
    }
}

impl<'a> Checker<'a> {
    pub fn new(
        engine: Box<dyn Engine>,
        context: &'a Context<'a>,
        stack: Option<BatchStack<'a>>,
    ) -> Self {
        Self {
            engine,
            stack,
            context,
            variables: Vec::new(),
            verdict_cache: VerdictCache::new(context.formulas.len(), context.cache_bytes / 8),
            has_opened_names: false,
            questions: Questions::default(),
            avoid: None,
            tally: Tally::new(context.budget),
            sampler: context.sampler,
            effort: Effort::FRESH,
        }
    }

    #[inline]
    pub(super) fn eval(&mut self, state: State, formula: Formula) -> Verdict {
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
            | Node::AtLeast(..)
            | Node::Somewhere(_)
            | Node::Opened { .. }
            | Node::Next(_) => self.remembered(state, formula),
            Node::And(_) if self.context.formulas.has_cone(formula) => {
                self.remembered(state, formula)
            }
            // Otherwise it has a memo or a table of its own.
            Node::Sometime(_) | Node::Until { .. } | Node::WeakUntil { .. }
                if self.stack.as_ref().is_some_and(|stack| !stack.has_table()) =>
            {
                self.remembered(state, formula)
            }
            Node::Stuck
            | Node::Is(_)
            | Node::And(_)
            | Node::Iff(..)
            | Node::At(..)
            | Node::Hide(..)
            | Node::Reveal(..)
            | Node::Exists(..)
            | Node::Fresh(..)
            | Node::Until { .. }
            | Node::WeakUntil { .. }
            | Node::Sometime(_) => self.compute(state, formula),
        };
        if formula.is_negated() { verdict.negated() } else { verdict }
    }

    #[inline]
    fn remembered(&mut self, state: State, formula: Formula) -> Verdict {
        let opened = self.context.formulas.entry(formula).opened.filter(|_| !self.has_opened_names);
        if opened.and_then(|opened| self.cached(state, opened)) == Some(Verdict::Fails) {
            return Verdict::Fails;
        }
        self.cached(state, formula).unwrap_or_else(|| self.compute(state, formula))
    }

    /// As [`Self::compute`], unless the verdict would not be worth remembering.
    #[inline]
    fn cached(&mut self, state: State, formula: Formula) -> Option<Verdict> {
        let (engine, formulas) = (&*self.engine, self.context.formulas);
        let key = self.verdict_cache.key(engine, formulas, state, formula, &self.variables)?;
        let collections = self.collections();
        self.verdict_cache.keep_up_with(collections);
        if let Some(known) = self.verdict_cache.get(key) {
            return Some(known);
        }
        let verdict = self.compute(state, formula);
        // The key of a view does not outlive a collection.
        if verdict != Verdict::Unknown && self.collections() == collections {
            self.verdict_cache.put(key, verdict);
        }
        Some(verdict)
    }

    #[inline]
    fn collections(&self) -> u64 {
        self.stack.as_ref().map_or(0, |stack| stack.collections)
    }

    /// The verdict of the formula's node, whatever its sign.
    #[inline(never)]
    fn compute(&mut self, state: State, formula: Formula) -> Verdict {
        self.context.budget.poll();
        descend(|| match self.context.formulas.entry(formula).node {
            Node::True | Node::Equal(..) | Node::Barb(_) => unreachable!("`eval` answers these"),
            Node::Void => Verdict::of(self.engine.count_parts(state) == 0),
            Node::Stuck => Verdict::of(self.engine.successors_of(state).is_empty()),
            Node::Is(pattern) => Verdict::of(state == self.engine.compose(&self.pattern(pattern))),
            Node::And(ref all) => {
                self.any(all, |checker, &operand| checker.eval(state, !operand)).negated()
            }
            Node::Iff(left, right) => match self.eval(state, left) {
                Verdict::Holds => self.eval(state, right),
                Verdict::Fails => self.eval(state, !right),
                Verdict::Unknown => Verdict::Unknown,
            },
            Node::Ambient(..) if self.engine.count_parts(state) != 1 => Verdict::Fails,
            Node::Ambient(name, inside) | Node::Has(name, inside) => {
                self.any_of(&self.engine.interiors(state, Some(self.name(name))), inside)
            }
            Node::Split(left, right) => self.split(state, left, right),
            Node::AtLeast(parts, each) => self.has_parts(state, parts, each),
            Node::At(name, inner) => {
                self.any_of(&[self.engine.enclose(state, self.name(name))], inner)
            }
            Node::Hide(name, inner) => {
                self.any_of(&[self.engine.hide(state, self.name(name))], inner)
            }
            Node::Reveal(name, inner) => {
                self.any_of(&self.engine.reveal(state, self.name(name)), inner)
            }
            Node::Exists(_, body) => self.for_some_name(state, &self.candidates(state, body), body),
            Node::Fresh(_, body) => self.for_some_name(state, &[self.fresh_name()], body),
            Node::Next(inner) => self.any_of(&self.engine.successors_of(state), inner),
            Node::Sometime(_) | Node::Until { .. } | Node::WeakUntil { .. } => {
                self.search(state, formula, self.goal_of(formula))
            }
            Node::Opened { inner, is_blind } => self.with_names_public(state, inner, is_blind),
            Node::Somewhere(inner) => {
                let here = self.eval(state, inner);
                if here == Verdict::Holds {
                    return here;
                }
                let somewhere = if formula.is_negated() { !formula } else { formula };
                here.max(self.any_of(&self.engine.interiors(state, None), somewhere))
            }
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
    pub(super) fn any_of(&mut self, states: &[State], formula: Formula) -> Verdict {
        self.with_pinned(states, |checker| {
            checker.any(states, |checker, &state| checker.eval(state, formula))
        })
    }

    /// Does `work`, and keeps `states` valid through any collection meanwhile.
    #[inline]
    pub(super) fn with_pinned<R>(
        &mut self,
        states: &[State],
        work: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let pinned = self.stack.as_mut().map(|stack| {
            let pinned = stack.pin(states.iter().copied());
            stack.tidy(&mut *self.engine);
            pinned
        });
        let result = work(self);
        if let (Some(stack), Some(pinned)) = (&mut self.stack, pinned) {
            stack.unpin(pinned);
        }
        result
    }

    #[inline]
    pub(super) fn name(&self, operand: Operand) -> u32 {
        operand.value(&self.variables)
    }

    pub(super) fn pattern(&self, index: usize) -> Vec<Part<State>> {
        self.engine.pattern(index, &self.variables)
    }

    pub(super) fn with_names_public(
        &mut self,
        state: State,
        inner: Formula,
        is_blind: bool,
    ) -> Verdict {
        // No quantifier is nested deeper than there are nodes.
        let past_quantifiers = self.context.first_fresh + self.context.formulas.len() as u32;
        let used = self.variables.iter().copied().fold(past_quantifiers, u32::max);
        match self.engine.publish(state, used) {
            (_, true) if !is_blind => Verdict::Unknown,
            (published, _) => {
                let before = std::mem::replace(&mut self.has_opened_names, true);
                let verdict = self.any_of(&[published], inner);
                self.has_opened_names = before;
                verdict
            }
        }
    }

    /// A state holds no name this low but those of the model, and of the quantifiers around the evaluation.
    pub(super) fn fresh_name(&self) -> u32 {
        self.context.first_fresh + self.variables.len() as u32
    }

    /// Names that occur nowhere all behave alike, so one of them stands for the rest.
    fn candidates(&self, state: State, body: Formula) -> Vec<u32> {
        // Trying a name that is absent costs less than finding out, if the verdict is remembered.
        let few = if self.context.formulas.entry(body).influence.is_some() { 64 } else { 8 };
        let mut names = match self.context.first_fresh {
            all if all <= few && !self.context.formulas.opens_names => (0..all).collect(),
            _ => [self.engine.public_names(state), self.context.formulas.names.clone()].concat(),
        };
        names.extend(&self.variables);
        names.push(self.fresh_name());
        names.sort_unstable();
        names.dedup();
        names
    }

    fn for_some_name(&mut self, state: State, names: &[u32], body: Formula) -> Verdict {
        self.any(names, |checker, &name| {
            checker.variables.push(name);
            // Each name may make new terms, in a pattern.
            checker.stack.iter_mut().for_each(|stack| stack.tidy(&mut *checker.engine));
            let verdict = checker.eval(state, body);
            checker.variables.pop();
            verdict
        })
    }
}
