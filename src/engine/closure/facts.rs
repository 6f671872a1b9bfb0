//! What a node is known to do, packed so that a cache line or two hold all of it.

use super::State;
use super::arena::Arena;
use super::ports::{Port, Ports};
use super::store::Id;
use std::sync::atomic::{AtomicBool, AtomicU32};

pub(super) struct Facts {
    /// The quiet steps, the other steps, the ports sought and the ports offered.
    pairs: &'static [[Id; 2]],
    /// Where each of the last three starts.
    starts: [u32; 3],
    /// The [`key_bit`] of each key offered.
    pub offered: u16,
    /// Whether it offers a name that belongs to the other half, as a molecule may.
    pub has_strays: bool,
    pub callers: &'static [Caller],
}

/// A prime that seeks something which the other half of a state may offer.
#[derive(Default)]
pub(super) struct Caller {
    pub actor: Id,
    /// The [`key_bit`] of each such key.
    pub sought: u16,
    /// Whether it has had several results with one half, and so is better looked up in `meetings`.
    pub forks: AtomicBool,
    /// Its half without it, once that has been needed, and until then 0.
    pub rest: AtomicU32,
}

pub(super) fn key_bit(key: Id) -> u16 {
    1 << (key % 16)
}

impl Facts {
    /// The first `quiet` of the steps leave the other half alone. `is_own` says of a key whether it
    /// is a name of this half or of the other, if it is either.
    pub fn store(
        arena: &Arena,
        (steps, quiet): (&[State], usize),
        ports: &Ports,
        is_own: impl Fn(Id) -> Option<bool>,
    ) -> &'static Self {
        let mut calls = smallvec::SmallVec::<[(Id, u16); 8]>::new();
        calls.extend(
            ports
                .seeks
                .iter()
                .filter(|port| is_own(port[0]) != Some(true))
                .map(|&[key, actor]| (actor, key_bit(key))),
        );
        calls.sort_unstable();
        calls.dedup_by(|later, kept| {
            kept.1 |= if later.0 == kept.0 { later.1 } else { 0 };
            later.0 == kept.0
        });
        let starts = [quiet, steps.len(), steps.len() + ports.seeks.len()];
        let pairs = arena.alloc_filled(starts[2] + ports.offers.len(), |pairs| {
            pairs.iter_mut().zip(steps).for_each(|(slot, step)| *slot = step.0);
            pairs[starts[1]..starts[2]].copy_from_slice(&ports.seeks);
            pairs[starts[2]..].copy_from_slice(&ports.offers);
        });
        let callers = arena.alloc_filled(calls.len(), |callers: &mut [Caller]| {
            callers
                .iter_mut()
                .zip(calls)
                .for_each(|(caller, call)| (caller.actor, caller.sought) = call);
        });
        arena.alloc(Self {
            pairs,
            starts: starts
                .map(|index| u32::try_from(index).expect("one node's facts are under 32 GiB")),
            offered: ports.offers.iter().fold(0, |bits, port| bits | key_bit(port[0])),
            has_strays: ports.offers.iter().any(|port| is_own(port[0]) == Some(false)),
            callers,
        })
    }

    /// What the node becomes without help from outside.
    #[inline]
    pub fn steps(&self) -> impl Iterator<Item = State> {
        self.pairs[..self.starts[1] as usize].iter().copied().map(State)
    }

    /// The steps that add nothing to the other half, and those that do.
    #[inline]
    pub fn quiet_and_sending_steps(&self) -> (&[[Id; 2]], &[[Id; 2]]) {
        self.pairs[..self.starts[1] as usize].split_at(self.starts[0] as usize)
    }

    #[inline]
    pub fn seeks(&self) -> &[Port] {
        &self.pairs[self.starts[1] as usize..self.starts[2] as usize]
    }

    /// Sorted.
    #[inline]
    pub fn offers(&self) -> &[Port] {
        &self.pairs[self.starts[2] as usize..]
    }
}
