//! The work-stealing traversal.
//!
//! Each task works through a queue of its own, and gives half of it to rayon when a thread is idle.
//! There are no layers and no barriers, and a narrow graph never leaves the calling thread.

use crate::base::budget::{Budget, Tally};
use crate::base::threads::Threads;
use crate::engine::StateSet;
use crossbeam::queue::ArrayQueue;
use rayon::Scope;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// States are expanded this many at a time, so that their cache misses overlap.
const STATES_A_BATCH: usize = 32;
/// A task shares its queue only if it is this long, and only after this many states of its own.
const WORTH_SHARING: usize = 16;
const WORK_BEFORE_SHARING: usize = 128;

/// One thread's part in a traversal.
pub(crate) trait Walker<S>: Send + Sized {
    fn fork(&self) -> Self;
    /// Says that these states will be expanded next.
    fn prefetch(&self, states: &[S]);
    /// Looks at a state, which no other walker gets, and appends its distinct successors.
    fn expand(&mut self, state: &S, successors: &mut Vec<S>) -> ControlFlow<()>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// Keeps the queues short and the caches warm.
    Newest,
    /// Reaches every state of an infinite graph in the end.
    Oldest,
}

pub(crate) struct Traversal<'a, Set> {
    pub visited: &'a Set,
    pub budget: &'a Budget,
    pub threads: &'a Threads,
    pub order: Order,
}

impl<Set> Traversal<'_, Set> {
    /// Walks all that `start` reaches, or until a walker breaks. The counts go to the budget.
    /// Returns the walkers that were forked to help.
    pub fn run<S: Send + Sync, W: Walker<S>>(&self, start: S, walker: &mut W) -> Vec<W>
    where
        Set: StateSet<S>,
    {
        self.visited.insert(&start);
        Tally::new(self.budget).add_states(1);
        let stopped = AtomicBool::new(false);
        let mut pending = VecDeque::from([start]);
        let can_share = || self.threads.pool().is_some();
        self.work(walker, &mut pending, &stopped, |_| {
            if can_share() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let mut helpers = Vec::new();
        if !pending.is_empty()
            && !stopped.load(Relaxed)
            && let Some(pool) = self.threads.pool()
        {
            helpers.extend((1..self.threads.count()).map(|_| walker.fork()));
            let idle = ArrayQueue::new(self.threads.count());
            helpers.iter_mut().for_each(|helper| drop(idle.push(helper)));
            pool.scope(|scope| self.task(scope, walker, pending, &idle, &stopped));
        }
        self.budget.poll();
        helpers
    }

    /// A task exists only while it holds a walker, so none waits behind a task that never ends.
    fn task<'s, 'w: 's, S: Send + Sync + 's, W: Walker<S>>(
        &'s self,
        scope: &Scope<'s>,
        walker: &'w mut W,
        mut pending: VecDeque<S>,
        idle: &'s ArrayQueue<&'w mut W>,
        stopped: &'s AtomicBool,
    ) where
        Set: StateSet<S>,
    {
        self.work(walker, &mut pending, stopped, |pending| {
            if let Some(helper) = idle.pop() {
                let share = pending.drain(..pending.len() / 2).collect();
                scope.spawn(move |scope| self.task(scope, helper, share, idle, stopped));
            }
            ControlFlow::Continue(())
        });
        drop(idle.push(walker));
    }

    fn work<S, W: Walker<S>>(
        &self,
        walker: &mut W,
        pending: &mut VecDeque<S>,
        stopped: &AtomicBool,
        mut offer: impl FnMut(&mut VecDeque<S>) -> ControlFlow<()>,
    ) where
        Set: StateSet<S>,
    {
        let mut tally = Tally::new(self.budget);
        let (mut states, mut batch) = (Vec::new(), Vec::new());
        let (mut since_offer, mut fan_out) = (0, 0);
        while !pending.is_empty() && !stopped.load(Relaxed) {
            // A state with very many successors makes a batch by itself.
            let count = pending.len().min(1 + (STATES_A_BATCH - 1).min(4096 / (1 + fan_out)));
            let first = if self.order == Order::Newest { pending.len() - count } else { 0 };
            states.extend(pending.drain(first..first + count));
            walker.prefetch(&states);
            for state in states.drain(..) {
                let before = batch.len();
                if walker.expand(&state, &mut batch).is_break() {
                    return stopped.store(true, Relaxed);
                }
                tally.counts.transitions += (batch.len() - before) as u64;
                tally.counts.terminal += u64::from(batch.len() == before);
            }
            (since_offer, fan_out) = (since_offer + count, batch.len() / count);
            self.visited.keep_new(&mut batch);
            tally.add_states(batch.len() as u64);
            pending.extend(batch.drain(..));
            if since_offer >= WORK_BEFORE_SHARING && pending.len() >= WORTH_SHARING {
                since_offer = 0;
                if offer(pending).is_break() {
                    return;
                }
            }
        }
    }
}
