//! Counts states, transitions, terminal states and sublocations in bounded space.

use super::savitch::{self, Host};
use super::stack::{BatchStack, Slot};
use crate::base::budget::{Budget, Tally};
use crate::engine::Engine;
use crate::search::count::{Found, Wanted, each_sublocation};
use ahash::AHashSet;
use std::ops::ControlFlow::Continue;

pub(crate) struct Counter<'a, 'b, E: Engine> {
    engine: &'a mut E,
    stack: &'a mut BatchStack<'b, E>,
    start: &'a E::State,
    terminals: Option<Vec<E::State>>,
}

/// What a pass over the graph gathers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Gather {
    States,
    StatesAndSublocations,
}

impl<'b, E: Engine> Host<'b> for Counter<'_, 'b, E> {
    type Engine = E;

    fn equipment(&mut self) -> (&mut E, &mut BatchStack<'b, E>) {
        (self.engine, self.stack)
    }
}

impl<'a, 'b, E: Engine> Counter<'a, 'b, E> {
    pub fn new(engine: &'a mut E, stack: &'a mut BatchStack<'b, E>, start: &'a E::State) -> Self {
        stack.restart_from(start.clone());
        Self { engine, stack, start, terminals: None }
    }

    /// The layers of a graded graph are disjoint, and are added up. In any other, one state can lie
    /// at two depths, so each pass over the graph keeps the next batch in order, and counts those.
    pub fn count(mut self, wanted: Wanted, is_graded: bool, budget: &Budget) -> Found<E::State> {
        self.terminals = wanted.terminals.then(Vec::new);
        let (start, mut sublocations) = (self.start, None);
        // The reason for a stop stays in the budget.
        let _ = budget.guard(|| {
            let mut tally = Tally::new(budget);
            if is_graded {
                savitch::each_layer(&mut self, start, &mut |counter, batch| {
                    tally.add_states(counter.stack[batch].len() as u64);
                    counter.count_steps(batch, &mut tally);
                });
            } else {
                self.each_batch(Gather::States, &mut tally, Self::count_steps);
            }
            tally.flush();
            budget.poll();
            if wanted.sublocations {
                let (mut total, uncounted) = (0, Budget::default());
                let add = |counter: &mut Self, batch, _: &mut Tally| {
                    total += counter.stack[batch].len() as u64;
                };
                self.each_batch(Gather::StatesAndSublocations, &mut Tally::new(&uncounted), add);
                sublocations = Some(total);
            }
        });
        Found { sublocations, terminals: self.terminals.unwrap_or_default(), ..Found::default() }
    }

    fn count_steps(&mut self, batch: Slot, tally: &mut Tally) {
        let mut successors = Vec::new();
        for index in 0..self.stack[batch].len() {
            let state = self.stack[batch].state(index).clone();
            self.stack.step(self.engine, &state, &mut successors);
            tally.counts.transitions += successors.len() as u64;
            tally.counts.terminal += u64::from(successors.is_empty());
            if let Some(terminals) = self.terminals.as_mut().filter(|_| successors.is_empty()) {
                self.stack.keep(state.clone());
                terminals.push(state);
            }
            successors.clear();
            self.stack.tidy(self.engine);
        }
    }

    /// Delivers all that is gathered, in disjoint batches.
    fn each_batch(
        &mut self,
        gather: Gather,
        tally: &mut Tally,
        mut deliver: impl FnMut(&mut Self, Slot, &mut Tally),
    ) {
        let (start, mut after, mut delivered, mut counted) = (self.start, None, 0, 0);
        // States known to be distinct are counted at once, so that a stopped run has figures.
        let mut report = |distinct: usize, tally: &mut Tally| {
            tally.add_states(distinct.saturating_sub(counted) as u64);
            counted = counted.max(distinct);
        };
        loop {
            let batch = self.stack.open(after);
            self.stack.reserve(batch);
            let _ = savitch::search(self, start, &|_, _| true, &mut |counter, state| {
                let Self { engine, stack, .. } = counter;
                stack.offer(engine, batch, state.clone());
                if gather == Gather::StatesAndSublocations {
                    let mut seen = AHashSet::new();
                    each_sublocation(&**engine, state, |inside| seen.insert(inside.clone()));
                    seen.into_iter().for_each(|inside| stack.offer(engine, batch, inside));
                }
                report(delivered + stack[batch].distinct(), tally);
                Continue(())
            });
            self.stack.finish(batch);
            delivered += self.stack[batch].len();
            report(delivered, tally);
            deliver(self, batch, tally);
            after = self.stack[batch].resume_after();
            self.stack.close(batch);
            if after.is_none() {
                return;
            }
        }
    }
}
