//! The states that a count has found and not yet counted, by level.
//!
//! Every step leads to a lower level, so a level is complete once those above it are counted, and is
//! never met again.

use super::batch::is_overfull;
use super::pile::{Cursor, Pile};
use crate::base::threads::Threads;
use crate::engine::Engine;
use std::collections::BTreeMap;

pub(super) type Level = u64;

/// A position in the order of counting: by falling level, and then as in a pile.
#[derive(Clone)]
pub(super) struct Mark<S> {
    level: Level,
    /// Nothing for the start of the level.
    pub cursor: Option<Cursor<S>>,
}

impl<S: Eq> Mark<S> {
    #[inline]
    pub fn is_past(&self, engine: &impl Engine<State = S>, level: Level, state: &S) -> bool {
        level > self.level
            || level == self.level
                && self.cursor.as_ref().is_some_and(|at| at.is_past(engine, state))
    }
}

#[derive(Default)]
pub(super) struct Frontier<S> {
    levels: BTreeMap<Level, Pile<S>>,
    len: usize,
    /// The first position that did not fit. All from there on must be found again.
    pub until: Option<Mark<S>>,
}

impl<S: Clone + Default + Ord + Send> Frontier<S> {
    #[inline]
    pub fn offer(
        &mut self,
        engine: &impl Engine<State = S>,
        (level, state): (Level, S),
        capacity: usize,
        threads: &Threads,
    ) {
        if self.until.as_ref().is_some_and(|until| !until.is_past(engine, level, &state)) {
            return;
        }
        let pile = self.levels.entry(level).or_default();
        self.len += 1;
        if pile.push(state) {
            self.len -= pile.len();
            pile.settle(threads);
            self.len += pile.len();
        }
        if is_overfull(self.len, capacity) {
            self.fit(engine, capacity, threads);
        }
    }

    /// Drops duplicates, and then the states that would be counted last.
    #[cold]
    fn fit(&mut self, engine: &impl Engine<State = S>, capacity: usize, threads: &Threads) {
        self.levels.values_mut().for_each(|pile| pile.settle(threads));
        self.len = self.levels.values().map(Pile::len).sum();
        while self.len > capacity
            && let Some((level, mut pile)) = self.levels.pop_first()
        {
            self.len -= pile.len();
            let mut cursor = None;
            if self.len < capacity {
                cursor = pile.cut(engine, capacity - self.len);
                self.len += pile.len();
                self.levels.insert(level, pile);
            }
            self.until = Some(Mark { level, cursor });
        }
    }

    /// Takes out the highest level.
    pub fn pop(&mut self) -> Option<(Level, Pile<S>)> {
        self.levels.pop_last().inspect(|(_, pile)| self.len -= pile.len())
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn states(&self) -> impl Iterator<Item = &S> {
        self.levels.values().flat_map(Pile::iter)
    }

    pub fn roots(&self) -> impl Iterator<Item = &S> {
        self.states().chain(self.until.iter().flat_map(|mark| &mark.cursor).map(|at| &at.state))
    }
}
