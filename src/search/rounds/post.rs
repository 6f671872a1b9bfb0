//! Packs states for the other processes, and unpacks theirs and a checkpoint's.

use super::company::{Abort, Outcome};
use crate::base::error::Error;
use crate::base::threads::Threads;
use crate::engine::portable::{Parcel, Portable, Reader, Sent, Share, starts_afresh};
use crate::search::crew::Crew;
use serde_bytes::ByteBuf;

pub(super) struct Unpacker<'a, E> {
    pub engine: E,
    crew: Crew<'a, E>,
}

impl<'a, E: Portable> Unpacker<'a, E> {
    pub fn new(engine: &E, threads: &'a Threads) -> Self {
        Self { engine: engine.fork(), crew: Crew::new(threads, engine.fork(), E::fork) }
    }

    /// What `take` makes of the states of each parcel, with its position. Nothing if one is malformed.
    pub fn unpack<R: Send>(
        &mut self,
        (reader, parcels): (&mut Reader<E>, &[impl AsRef<[u8]>]),
        share: Option<&Share>,
        take: impl Fn(usize, Vec<E::State>) -> R + Sync,
    ) -> Option<Vec<R>> {
        let mut taken = Vec::new();
        for some in parcels.chunk_by(|_, next| !starts_afresh(next.as_ref())) {
            let records = some.iter().map(|parcel| reader.learn(&self.engine, parcel.as_ref()));
            let records = Vec::from_iter((taken.len()..).zip(records.collect::<Option<Vec<_>>>()?));
            let (reader, take) = (&*reader, &take);
            taken.extend(self.crew.map(&records, 1, |engine, one| {
                Some(take(one[0].0, reader.states(engine, one[0].1, share)?))
            }));
        }
        taken.into_iter().collect()
    }
}

/// The streams to and from each rank.
pub(super) struct Post<'a, E: Portable> {
    pub share: Share,
    pub sent: Vec<Sent>,
    readers: Vec<Reader<E>>,
    pub unpacker: Unpacker<'a, E>,
    pub bytes_sent: u64,
}

impl<'a, E: Portable> Post<'a, E> {
    pub fn new(engine: &E, share: Share, threads: &'a Threads) -> Self {
        let (sent, readers) = (0..share.ranks).map(|_| (Sent::default(), Reader::new())).unzip();
        Self { share, sent, readers, unpacker: Unpacker::new(engine, threads), bytes_sent: 0 }
    }

    pub fn empty_parcels(&self) -> Vec<Parcel> {
        self.sent.iter().map(|_| Parcel::default()).collect()
    }

    /// From some lists with a parcel for each rank, the bytes for each rank. The parcels are left empty.
    pub fn pack<'p>(
        &mut self,
        outboxes: impl Iterator<Item = &'p mut Vec<Parcel>>,
    ) -> Vec<Vec<ByteBuf>> {
        let mut packed = vec![Vec::new(); self.share.ranks];
        for (rank, parcel) in outboxes
            .flat_map(|parcels| parcels.iter_mut().enumerate())
            .filter(|one| one.1.states > 0)
        {
            self.unpacker.engine.define(&mut self.sent[rank], parcel);
            let bytes = parcel.seal();
            self.bytes_sent += bytes.len() as u64;
            packed[rank].push(ByteBuf::from(bytes));
        }
        packed
    }

    pub fn unpack<R: Send>(
        &mut self,
        from: usize,
        parcels: &[ByteBuf],
        take: impl Fn(Vec<E::State>) -> R + Sync,
    ) -> Outcome<Vec<R>> {
        let taken = self
            .unpacker
            .unpack((&mut self.readers[from], parcels), None, |_, states| take(states));
        taken.ok_or_else(|| {
            Abort::from(Error::passing(format!("rank {from} has sent bytes that are not states")))
        })
    }
}
