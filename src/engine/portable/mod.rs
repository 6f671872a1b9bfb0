//! States as bytes that mean the same in any process, for checkpoints and clusters.
//!
//! A stream is a series of *chunks*. Each chunk defines the terms that the stream has not mentioned
//! yet, and then lists some states in terms of all definitions so far. Any engine reads what any
//! other has written. `docs/checkpoints.md` gives the format. Users have stored it, so it must not
//! change without a migration.

mod bytes;
mod chunk;
mod fields;
mod fragments;
mod half;
pub(super) mod inline;
mod markings;
mod reader;
mod terms;

pub(crate) use chunk::{Chunk, Definition, Item, Sent, TreeSymbol};
pub(crate) use fragments::Fragment;
pub(crate) use half::Half;
pub(crate) use markings::{FrameRecord, PlaceRecord, PlanRecord};
pub(crate) use reader::{Assemble, Import, Stream, process_of, starts_afresh};
pub(crate) use terms::{Definer, Numbering};

use super::{Observe, State, StateSpace};
use crate::calculus::term::summary::mix;

/// How the states are divided among the processes of a cluster.
#[derive(Default)]
pub(crate) struct Partition {
    /// The number of this process.
    pub rank: usize,
    pub ranks: usize,
    /// By id, the places that play no part in choosing a state's owner.
    pub ignored: Vec<bool>,
    /// Processes with the same mark and number of ranks agree on every state's owner.
    pub mark: u64,
}

impl Partition {
    #[inline]
    pub fn owner(&self, hash: u64) -> usize {
        ((u128::from(mix(hash)) * self.ranks as u128) >> 64) as usize
    }
}

/// What one thread has to send to each rank.
pub(crate) struct Outbox<'a> {
    pub partition: &'a Partition,
    pub sent: &'a [Sent],
    pub chunks: &'a mut [Chunk],
}

impl Outbox<'_> {
    /// As [`Export::route`], by making every successor and asking who owns it.
    pub fn sort_out<E: Export + ?Sized>(
        &mut self,
        engine: &E,
        state: State,
        own: &mut Vec<State>,
    ) -> usize {
        let successors = engine.successors_of(state);
        for &next in &successors {
            match engine.owner(next, self.partition) {
                rank if rank == self.partition.rank => own.push(next),
                other => engine.write(next, &self.sent[other], &mut self.chunks[other]),
            }
        }
        successors.len()
    }
}

/// Writing states, and sending each to the process that owns it.
pub(crate) trait Export: StateSpace + Observe {
    /// Adds `state` to the chunk, and notes there the terms that the stream has yet to define.
    fn write(&self, state: State, sent: &Sent, chunk: &mut Chunk);

    /// Defines the terms that [`Export::write`] has noted.
    fn define(&self, _sent: &mut Sent, _chunk: &mut Chunk) {}

    /// It must be called before any state but `start` is made.
    fn partition(&self, _start: State, rank: usize, ranks: usize) -> Partition {
        Partition { rank, ranks, ..Partition::default() }
    }

    fn owner(&self, state: State, partition: &Partition) -> usize {
        partition.owner(self.digest(state))
    }

    /// Appends the successors that this process owns, and puts the others in the outbox. Says how
    /// many distinct successors there are in all.
    fn route(&self, state: State, outbox: &mut Outbox, own: &mut Vec<State>) -> usize {
        outbox.sort_out(self, state, own)
    }
}
