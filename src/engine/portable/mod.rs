//! States as bytes that mean the same in any process, for checkpoints and clusters.
//!
//! A stream is a series of *parcels*. Each has some definitions, and then records of states in terms of all
//! that the stream has defined. `docs/checkpoints.md` gives the format, which users have stored: it must not
//! change without a migration.

mod bytes;
mod parcel;
mod reader;
mod terms;

pub(crate) use parcel::{Definition, Item, Parcel, Sent, Twig};
pub(crate) use reader::{Reader, Spot, starts_afresh};
pub(crate) use terms::{Definer, Numbering};

use super::Engine;
use crate::calculus::term::summary::mix;

/// Which states one of several processes owns.
#[derive(Default)]
pub(crate) struct Share {
    pub rank: usize,
    pub ranks: usize,
    /// By id, the places that have no say in who owns a state.
    pub voiceless: Vec<bool>,
    /// Processes with the same mark and number of ranks agree on every state's owner.
    pub mark: u64,
}

impl Share {
    #[inline]
    pub fn owner(&self, digest: u64) -> usize {
        ((u128::from(mix(digest)) * self.ranks as u128) >> 64) as usize
    }
}

/// One thread's parcel for each rank.
pub(crate) struct Outbox<'a> {
    pub share: &'a Share,
    pub sent: &'a [Sent],
    pub parcels: &'a mut [Parcel],
}

impl Outbox<'_> {
    /// As [`Portable::route`], by making every successor and asking who owns it.
    #[inline]
    pub fn sort_out<E: Portable>(
        &mut self,
        engine: &E,
        state: &E::State,
        states: &mut Vec<E::State>,
    ) -> usize {
        let start = states.len();
        engine.successors(state, states);
        let (end, mut kept) = (states.len(), start);
        for index in start..end {
            match engine.owner(&states[index], self.share) {
                own if own == self.share.rank => {
                    states.swap(kept, index);
                    kept += 1;
                }
                other => engine.write(&states[index], &self.sent[other], &mut self.parcels[other]),
            }
        }
        states.truncate(kept);
        end - start
    }
}

/// What a shortcut made of a record.
pub(crate) enum Assembled<S> {
    State(S),
    OfAnother,
    /// It has to be made as a process.
    Declined,
}

/// An engine whose states can be written and read. Any engine reads what any other has written; the methods
/// with defaults only save time.
pub(crate) trait Portable: Engine {
    fn write(&self, state: &Self::State, sent: &Sent, parcel: &mut Parcel);

    /// Defines the items that `write` has found wanting.
    fn define(&self, _sent: &mut Sent, _parcel: &mut Parcel) {}

    /// It must be asked before any state but `start` is made.
    fn share(&self, _start: &Self::State, rank: usize, ranks: usize) -> Share {
        Share { rank, ranks, ..Share::default() }
    }

    fn owner(&self, state: &Self::State, share: &Share) -> usize {
        share.owner(self.digest(state))
    }

    /// Appends the successors that this process owns, and sends off the others without keeping them. Says how
    /// many distinct ones there are in all.
    fn route(&self, state: &Self::State, outbox: &mut Outbox, own: &mut Vec<Self::State>) -> usize {
        outbox.sort_out(self, state, own)
    }

    /// Whether its markings have just these rooms, each a parent and a name. If so, it has the next three.
    fn has_rooms(&self, _rooms: &[(u32, Self::Msg)], _opens_names: bool) -> bool {
        false
    }

    fn place_of(&self, _spot: &Spot<Self>) -> u32 {
        unreachable!("it has no rooms")
    }

    /// Of places with their numbers of tokens. It is good only for [`Portable::join`].
    fn fragment_of(&self, _places: &[(u32, u32)]) -> Self::State {
        unreachable!("it has no rooms")
    }

    /// It is a state once it has been through [`Portable::admit`].
    fn join(&self, _fragments: [&Self::State; 2]) -> Self::State {
        unreachable!("it has no rooms")
    }

    fn admit(&self, _joined: &mut [Self::State]) {}

    /// With a share, it keeps nothing of another's state.
    fn tree(
        &self,
        _twigs: &[Twig<&Self::Msg, &Self::Prime>],
        _share: Option<&Share>,
    ) -> Assembled<Self::State> {
        Assembled::Declined
    }
}
