//! The parallel search, which counts states, looks for a goal, or does one round for a cluster.
//!
//! Threads share one visited set. Each works through a queue of its own, and gives half of it to
//! rayon when another thread is idle. There are no barriers unless layers are wanted, and a narrow graph
//! never leaves the calling thread.

mod worker;

pub(super) use worker::{Round, Worker, is_measured};

use super::largest::Sampler;
use super::query::{Finding, Query};
use super::sublocations::Sublocations;
use crate::base::budget::{Budget, Counts};
use crate::base::threads::Threads;
use crate::engine::{State, Visited};
use crossbeam::queue::ArrayQueue;
use crossbeam::utils::CachePadded;
use rayon::Scope;
use std::ops::ControlFlow::{Break, Continue};
use worker::Shared;

/// Threads meet after each layer, which is worth it from this many states.
const WIDE_LAYER: usize = if cfg!(test) { 4 } else { 2048 };

/// Which end of its queue a thread takes states from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// Keeps the queues short and the caches warm.
    Newest,
    /// Reaches every state of an infinite graph in the end.
    Oldest,
    /// Finishes each distance from the start before the next.
    Layers,
}

/// What to find besides the three counts, which go to the budget.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wanted {
    pub sublocations: bool,
    pub terminals: bool,
    pub state_size: bool,
}

#[derive(Default)]
pub(crate) struct Found {
    /// Nothing if they were not wanted, or the run stopped first.
    pub sublocations: Option<u64>,
    pub terminals: Vec<State>,
    pub largest_state_bytes: Option<u64>,
    /// In the order [`Order::Layers`], their sizes.
    pub layers: Vec<u64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub budget: &'a Budget,
    pub threads: &'a Threads,
    pub sampler: Sampler<'a>,
    pub order: Order,
    pub wanted: Wanted,
    /// The search ends once a thread has expanded this many states.
    pub state_bound: u64,
}

impl<'a> Settings<'a> {
    pub fn new(budget: &'a Budget, threads: &'a Threads, sampler: Sampler<'a>) -> Self {
        let (order, wanted, state_bound) = (Order::Newest, Wanted::default(), u64::MAX);
        Self { budget, threads, sampler, order, wanted, state_bound }
    }
}

pub(crate) struct Search<'a> {
    settings: Settings<'a>,
    pub(super) visited: Visited,
    pub(super) sublocations: Option<Sublocations>,
    /// One, until the search turns out to need the other threads.
    pub(super) workers: Vec<CachePadded<Worker<'a>>>,
}

impl<'a> Search<'a> {
    /// A search that has no state yet.
    pub(super) fn new(
        query: Box<dyn Query + 'a>,
        settings: Settings<'a>,
        visited: Visited,
    ) -> Self {
        let sublocations =
            settings.wanted.sublocations.then(|| Sublocations::new(settings.threads.count()));
        Self {
            settings,
            visited,
            sublocations,
            workers: vec![Worker::new(query, &settings).into()],
        }
    }

    /// Searches from `start` until it has seen every state, or meets a goal, the state bound or a stop.
    /// A stop does not unwind, but stays in the budget.
    pub fn from(start: State, query: Box<dyn Query + 'a>, settings: Settings<'a>) -> Self {
        let mut search = Self::new(query, settings, Visited::new(settings.threads.count()));
        search.visit(vec![start]);
        match settings.order {
            Order::Layers => search.run_by_layers(),
            _ => search.run(None),
        }
        search
    }

    /// The threads share a wide layer. One of them goes through the narrow ones by itself.
    fn run_by_layers(&mut self) {
        let widest_alone = if self.settings.threads.count() == 1 { usize::MAX } else { WIDE_LAYER };
        while let width @ 1.. = self.pending()
            && self.settings.budget.stopped().is_none()
        {
            self.workers[0].layers.push(width);
            if width as usize > widest_alone {
                self.run(None);
            } else {
                let Self { settings, visited, sublocations, workers } = self;
                let (first, others) = workers.split_first_mut().expect("there is a worker");
                others.iter_mut().for_each(|other| first.queue.append(&mut other.queue));
                let sublocations = sublocations.as_ref();
                let shared = Shared {
                    settings,
                    visited,
                    sublocations,
                    round: None,
                    widest_alone,
                    has_ended: false.into(),
                };
                let _ = first.work(&shared, &mut |_| Continue(()));
            }
            self.workers.iter_mut().for_each(|worker| worker.enter_next_layer());
        }
    }

    /// No thread may be searching.
    pub fn for_each_state(&self, visit: impl FnMut(State)) {
        self.visited.for_each(visit);
    }

    /// Counts and queues those of the states that are new.
    pub(super) fn visit(&mut self, mut states: Vec<State>) {
        self.visited.keep_new(&mut states);
        self.settings.budget.add(Counts { states: states.len() as u64, ..Counts::default() });
        self.enqueue(states);
    }

    /// Queues states that are visited and counted already.
    pub(super) fn enqueue(&mut self, states: Vec<State>) {
        let idlest = self.workers.iter_mut().min_by_key(|worker| worker.queue.len());
        idlest.expect("there is a worker").queue.extend(states);
    }

    /// Goes on from the queues. Afterwards, every visited state is either counted in full or in a queue.
    pub(super) fn run(&mut self, round: Option<&Round>) {
        let Self { settings, visited, sublocations, workers } = self;
        let (threads, sublocations) = (settings.threads, sublocations.as_ref());
        let shared = &Shared {
            settings,
            visited,
            sublocations,
            round,
            widest_alone: 0,
            has_ended: false.into(),
        };
        if let [only] = &mut workers[..] {
            let call_for_help = &mut |_: &mut _| threads.pool().map_or(Continue(()), |_| Break(()));
            if only.work(shared, call_for_help).is_continue() {
                return;
            }
            let helper = |_| Worker::new(only.query.another(), settings).into();
            let helpers = Vec::from_iter((1..threads.count()).map(helper));
            workers.extend(helpers);
        }
        let idle = &ArrayQueue::new(workers.len());
        let (without, with): (Vec<_>, Vec<_>) = workers
            .iter_mut()
            .map(|worker| &mut **worker)
            .partition(|worker| worker.queue.is_empty());
        without.into_iter().for_each(|worker| drop(idle.push(worker)));
        threads.pool().expect("helpers were called").scope(|scope| {
            with.into_iter().for_each(|worker| spawn(scope, worker, shared, idle));
        });
    }

    /// The greatest finding so far.
    pub fn finding(&self) -> Finding {
        self.workers.iter().map(|worker| worker.finding).max().unwrap_or_default()
    }

    /// How many states wait to be expanded.
    pub fn pending(&self) -> u64 {
        self.workers.iter().map(|worker| worker.queue.len() as u64).sum()
    }

    pub(super) fn terminals(&self) -> impl Iterator<Item = State> {
        self.workers.iter().flat_map(|worker| worker.terminals.iter().copied())
    }

    /// How many sublocations are not states themselves.
    pub(super) fn proper_sublocations(&self) -> Option<u64> {
        Some(self.sublocations.as_ref()?.seen.count_outside(&self.visited, self.settings.budget))
    }

    pub fn found(&self) -> Found {
        let budget = self.settings.budget;
        let others = budget
            .catch_stop(|| budget.poll())
            .and_then(|()| budget.catch_stop(|| self.proper_sublocations()));
        Found {
            sublocations: others.ok().flatten().map(|others| budget.counts().states + others),
            terminals: self.terminals().collect(),
            layers: self.workers[0].layers.clone(),
            largest_state_bytes: self
                .workers
                .iter()
                .filter_map(|worker| worker.largest_state_bytes)
                .max(),
        }
    }

    /// Drops the search. Large sets are freed on another thread, so that no time limit is spent on them.
    pub fn discard(self) {
        let budget = self.settings.budget;
        if budget.counts().states > 10_000 || budget.stopped().is_some() {
            budget.discard((self.visited, self.sublocations));
        }
    }
}

/// A task exists only while it holds a worker, so none waits behind a task that never ends.
fn spawn<'s, 'w: 's, 'a>(
    scope: &Scope<'s>,
    worker: &'w mut Worker<'a>,
    shared: &'s Shared,
    idle: &'s ArrayQueue<&'w mut Worker<'a>>,
) {
    scope.spawn(move |scope| {
        let _ = worker.work(shared, &mut |queue| {
            if let Some(helper) = idle.pop() {
                helper.queue.extend(queue.drain(..queue.len() / 2));
                spawn(scope, helper, shared, idle);
            }
            Continue(())
        });
        if worker.queue.is_empty() {
            drop(idle.push(worker));
        }
    });
}
