//! What a node is known to do, packed so that one cache line usually holds all of it.

use super::State;
use super::arena::Arena;
use super::ports::{Port, Ports};
use super::store::Id;

pub(super) struct Facts {
    /// The steps, then the ports sought, then those offered.
    pairs: &'static [[Id; 2]],
    seeks_from: u32,
    offers_from: u32,
}

impl Facts {
    pub fn store(arena: &Arena, steps: &[State], ports: &Ports) -> &'static Self {
        let (seeks_from, offers_from) = (steps.len(), steps.len() + ports.seeks.len());
        let pairs = arena.alloc_zeroed(offers_from + ports.offers.len(), |pairs| {
            let all = steps.iter().map(|step| &step.0).chain(&ports.seeks).chain(&ports.offers);
            let mut slots = pairs.iter_mut();
            all.for_each(|pair| *slots.next().expect("there is a slot for each") = *pair);
        });
        let narrow = |index| u32::try_from(index).expect("one node's facts are under 32 GiB");
        arena.alloc(Self {
            pairs,
            seeks_from: narrow(seeks_from),
            offers_from: narrow(offers_from),
        })
    }

    /// What the node becomes without help from outside.
    #[inline]
    pub fn steps(&self) -> impl Iterator<Item = State> {
        self.pairs[..self.seeks_from as usize].iter().copied().map(State)
    }

    #[inline]
    pub fn seeks(&self) -> &[Port] {
        &self.pairs[self.seeks_from as usize..self.offers_from as usize]
    }

    /// Sorted.
    #[inline]
    pub fn offers(&self) -> &[Port] {
        &self.pairs[self.offers_from as usize..]
    }
}
