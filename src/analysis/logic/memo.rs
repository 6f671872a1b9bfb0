//! The verdicts of `sometime` that all threads share, for each state and subformula.

use super::Verdict;
use super::formula::Formulas;
use crate::base::budget::Budget;
use crate::engine::{Engine, StateSet};
use ahash::AHashMap;
use dashmap::DashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// A node with the values of its free variables.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Question {
    pub node: usize,
    pub values: Vec<u32>,
}

/// Numbers the questions of a bounded check, from 1 up. Quantifiers can ask exponentially many, so
/// the old ones are forgotten, and get new numbers if they come again.
#[derive(Default)]
pub(super) struct Questions {
    known: AHashMap<Question, u64>,
    last: u64,
}

impl Questions {
    pub fn number(&mut self, question: Question) -> u64 {
        const MOST: usize = 1 << 12;
        if self.known.len() >= MOST && !self.known.contains_key(&question) {
            self.known.clear();
        }
        *self.known.entry(question).or_insert_with(|| {
            self.last += 1;
            self.last
        })
    }
}

pub(crate) struct Memos<E: Engine> {
    threads: usize,
    closed: Vec<OnceLock<Memo<E>>>,
    open: DashMap<Question, Arc<Memo<E>>, ahash::RandomState>,
    beyond_horizon: DashMap<Question, Arc<E::Set>, ahash::RandomState>,
}

impl<E: Engine> Memos<E> {
    pub fn new(formulas: &Formulas<E>, threads: usize) -> Self {
        let closed = std::iter::repeat_with(OnceLock::new).take(formulas.len()).collect();
        Self { threads, closed, open: DashMap::default(), beyond_horizon: DashMap::default() }
    }

    pub(super) fn with<R>(&self, question: &Question, work: impl FnOnce(&Memo<E>) -> R) -> R {
        let new_memo = || Memo::new(self.threads);
        if question.values.is_empty() {
            return work(self.closed[question.node].get_or_init(new_memo));
        }
        let memo = self.open.entry(question.clone()).or_insert_with(|| new_memo().into()).clone();
        work(&memo)
    }

    /// The states whose verdict the current horizon is too near to give.
    pub(super) fn beyond_horizon(&self, question: &Question) -> Arc<E::Set> {
        self.beyond_horizon.entry(question.clone()).or_insert_with(|| E::Set::new(1).into()).clone()
    }

    /// How many verdicts there are. No search may be running.
    pub fn count(&self) -> u64 {
        let (nothing, budget) = (E::Set::new(1), Budget::default());
        let count = |memo: &Memo<E>| {
            memo.holds.count_outside(&nothing, &budget)
                + memo.fails.count_outside(&nothing, &budget)
        };
        let closed = self.closed.iter().filter_map(OnceLock::get).map(count);
        closed.chain(self.open.iter().map(|memo| count(memo.value()))).sum()
    }

    pub(super) fn forget_horizon(&self) {
        self.beyond_horizon.clear();
    }
}

/// The states known to satisfy one `sometime` formula, and those known not to.
pub(super) struct Memo<E: Engine> {
    holds: E::Set,
    fails: E::Set,
    /// Whether a search has found a state here. Until then the graph may be a tree.
    has_paid: AtomicBool,
}

impl<E: Engine> Memo<E> {
    fn new(threads: usize) -> Self {
        Self { holds: E::Set::new(threads), fails: E::Set::new(threads), has_paid: false.into() }
    }

    #[inline]
    pub fn get(&self, state: &E::State) -> Option<Verdict> {
        let fails = self.fails.contains(state);
        let known = fails || self.holds.contains(state);
        if known && !self.has_paid.load(Relaxed) {
            self.has_paid.store(true, Relaxed);
        }
        known.then_some(Verdict::of(!fails))
    }

    pub fn has_paid(&self) -> bool {
        self.has_paid.load(Relaxed)
    }

    pub fn record(&self, state: &E::State, verdict: Verdict) -> Verdict {
        match verdict {
            Verdict::Holds => _ = self.holds.insert(state),
            Verdict::Fails => _ = self.fails.insert(state),
            Verdict::Unknown => {}
        }
        verdict
    }
}
