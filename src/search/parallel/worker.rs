//! One thread's part in the parallel search.

use super::{Order, Settings};
use crate::base::budget::Tally;
use crate::engine::portable::{Chunk, Outbox, Partition, Sent};
use crate::engine::{State, Successors, Visited};
use crate::search::largest::Sampler;
use crate::search::query::{Finding, Query};
use crate::search::sublocations::Sublocations;
use std::collections::VecDeque;
use std::ops::ControlFlow::{self, Continue};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// States are expanded this many at a time, so that their cache misses overlap.
const STATES_A_BATCH: usize = 32;
/// A worker shares its queue only if it is this long, and only after this many states of its own.
const WORTH_SHARING: usize = 16;
const WORK_BEFORE_SHARING: usize = 128;
/// A round ends once a worker has this much to send.
const OUTBOX_BYTES: usize = 512 << 10;

/// Whether to measure the size of the state with this number. That takes a walk over it.
pub(crate) fn is_measured(expanded: u64) -> bool {
    expanded < 64 || expanded.is_multiple_of(1024)
}

/// Limits a search to one round, after which it can be saved or its chunks sent.
pub(crate) struct Round<'r> {
    pub partition: &'r Partition,
    pub sent: &'r [Sent],
    pub ends_at: Option<Instant>,
}

pub(super) struct Shared<'s> {
    pub settings: &'s Settings<'s>,
    pub visited: &'s Visited,
    pub sublocations: Option<&'s Sublocations>,
    pub round: Option<&'s Round<'s>>,
    /// A worker goes on to the next layer by itself if that has no more states than this.
    pub widest_alone: usize,
    /// Tells all workers to leave the rest of their queues.
    pub has_ended: AtomicBool,
}

pub(crate) struct Worker<'a> {
    pub(super) query: Box<dyn Query + 'a>,
    pub queue: VecDeque<State>,
    /// In the order [`Order::Layers`]: its part of the next one, and the sizes of those that it has begun.
    next_layer: VecDeque<State>,
    pub(super) layers: Vec<u64>,
    pub finding: Finding,
    pub terminals: Vec<State>,
    /// In a cluster, the successors that each other process owns.
    pub chunks: Vec<Chunk>,
    pub(super) largest_state_bytes: Option<u64>,
    sampler: Sampler<'a>,
    expanded: u64,
}

impl<'a> Worker<'a> {
    pub(super) fn new(query: Box<dyn Query + 'a>, settings: &Settings<'a>) -> Self {
        let (queue, finding, terminals, chunks, largest_state_bytes, expanded) = Default::default();
        let (sampler, (next_layer, layers)) = (settings.sampler, Default::default());
        Self {
            query,
            queue,
            next_layer,
            layers,
            finding,
            terminals,
            chunks,
            largest_state_bytes,
            sampler,
            expanded,
        }
    }

    pub(super) fn enter_next_layer(&mut self) {
        std::mem::swap(&mut self.queue, &mut self.next_layer);
    }

    /// Expands states until its queue is empty or the search ends. Now and then it offers the queue
    /// to `share`, and breaks if that does. It never unwinds.
    pub(super) fn work(
        &mut self,
        shared: &Shared,
        share: &mut dyn FnMut(&mut VecDeque<State>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let Settings { budget, order, wanted, state_bound, .. } = *shared.settings;
        let (mut batch, mut next) = (Vec::new(), Successors::default());
        let (mut tally, mut since_offer, mut fan_out) = (Tally::new(budget), 0, 0);
        while !self.queue.is_empty() && !shared.has_ended.load(Relaxed) {
            // A state with very many successors makes a batch by itself.
            let count = self.queue.len().min(1 + (STATES_A_BATCH - 1).min(4096 / (1 + fan_out)));
            let first = if order == Order::Newest { self.queue.len() - count } else { 0 };
            batch.clear();
            batch.extend(self.queue.drain(first..first + count));

            next.clear();
            let is_stopped =
                budget.catch_stop(|| self.expand(&mut batch, &mut next, shared)).is_err();
            next.drop_unfinished();
            self.queue.extend(&batch[next.degrees.len()..]);
            tally.counts.transitions += next.degrees.iter().sum::<usize>() as u64;
            tally.counts.terminal += next.terminals(&batch).count() as u64;
            if wanted.terminals {
                self.terminals.extend(next.terminals(&batch));
            }

            (since_offer, fan_out) = (since_offer + count, next.states.len() / count);
            shared.visited.keep_new(&mut next.states);
            tally.add_states_without_polling(next.states.len() as u64);
            if order != Order::Layers {
                self.queue.extend(&next.states);
            } else {
                self.next_layer.extend(&next.states);
                if self.queue.is_empty()
                    && (1..=shared.widest_alone).contains(&self.next_layer.len())
                {
                    self.layers.push(self.next_layer.len() as u64);
                    self.enter_next_layer();
                }
            }

            let is_at_bound = self.expanded >= state_bound && !self.queue.is_empty();
            if is_stopped || is_at_bound || self.finding == Finding::Goal || self.ends_round(shared)
            {
                shared.has_ended.store(true, Relaxed);
            } else if since_offer >= WORK_BEFORE_SHARING && self.queue.len() >= WORTH_SHARING {
                since_offer = 0;
                share(&mut self.queue)?;
            }
        }
        Continue(())
    }

    /// A stop may cut this short at any point, and the states that have no degree yet are then done again.
    fn expand(&mut self, batch: &mut Vec<State>, next: &mut Successors, shared: &Shared) {
        shared.settings.budget.poll();
        self.finding = self.finding.max(self.query.sift(batch));
        if self.finding == Finding::Goal {
            return;
        }
        let engine = self.query.engine();
        for &state in &*batch {
            self.sampler.note(engine, || state);
            if shared.settings.wanted.state_size && is_measured(self.expanded) {
                let bytes = Some(engine.state_bytes(state) as u64);
                self.largest_state_bytes = self.largest_state_bytes.max(bytes);
            }
            self.expanded += 1;
            shared.sublocations.inspect(|found| found.add_those_of(engine, state));
        }
        let Some(&Round { partition, sent, .. }) =
            shared.round.filter(|round| round.partition.ranks > 1)
        else {
            engine.expand(batch, next);
            // Stepping afresh is slow, so it is done for one small state each time that the count doubles.
            let has_doubled = (self.expanded - batch.len() as u64).leading_zeros()
                > self.expanded.leading_zeros();
            debug_assert!(
                !has_doubled
                    || engine.size(batch[0], 100).is_none()
                    || engine.steps_afresh_to(batch[0], &next.states[..next.degrees[0]]),
                "a remembered step differs from a fresh one"
            );
            return;
        };
        self.chunks.resize_with(partition.ranks, Chunk::default);
        let outbox = &mut Outbox { partition, sent, chunks: &mut self.chunks };
        for &state in &*batch {
            let degree = engine.route(state, outbox, &mut next.states);
            next.end_state(degree);
        }
    }

    fn ends_round(&self, shared: &Shared) -> bool {
        shared.round.is_some_and(|round| {
            self.chunks.iter().map(Chunk::weight).sum::<usize>() > OUTBOX_BYTES
                || shared.settings.budget.deferred().is_some()
                || round.ends_at.is_some_and(|end| Instant::now() >= end)
        })
    }
}
