//! The progress measure of the sweep-line method: what a process has left to do.
//!
//! With no replication or recursion, each step uses up an input, or
//! else an action. An input may bring in any number of actions, as a path.

use super::{Kind, Message, Parts, Terms};
use crate::base::deep::descend;

/// Both counts saturate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ProgressMeasure {
    pub inputs: u64,
    pub actions: u64,
}

impl ProgressMeasure {
    /// This and `copies` of `other`.
    #[inline]
    pub fn with(self, other: Self, copies: u32) -> Self {
        let add = |own: u64, more: u64| own.saturating_add(more.saturating_mul(copies.into()));
        Self { inputs: add(self.inputs, other.inputs), actions: add(self.actions, other.actions) }
    }

    /// This less a part of it. A count that has saturated stays so.
    pub fn without(self, part: Self) -> Self {
        let less = |own: u64, part: u64| if own == u64::MAX { own } else { own - part };
        Self { inputs: less(self.inputs, part.inputs), actions: less(self.actions, part.actions) }
    }

    pub fn of_bag<T: Terms>(terms: &T, parts: &Parts<T>) -> Self {
        let guarded = parts.iter().filter(|part| terms.summary(&part.prime).has_guard());
        guarded.fold(Self::default(), |sum, part| {
            sum.with(terms.progress_measure(&part.prime), part.count)
        })
    }

    /// `capabilities` is the length of the whole head, if the prime is an action.
    pub fn of_prime<T: Terms>(terms: &T, prime: &T::Prime, capabilities: u64) -> Self {
        let own = match terms.kind(prime) {
            Kind::Input(..) | Kind::Accept(_) => Self { inputs: 1, actions: 0 },
            Kind::Action => Self { inputs: 0, actions: capabilities },
            Kind::Packet => Self { inputs: 0, actions: hops(terms, terms.head(prime)) },
            _ => Self::default(),
        };
        own.with(descend(|| Self::of_bag(terms, terms.body(prime))), 1)
    }
}

fn hops<T: Terms>(terms: &T, header: &T::Msg) -> u64 {
    let rests = std::iter::successors(Some(header), |header| match terms.shape(header) {
        Message::Pair(_, rest) | Message::Cap(_, rest) => Some(rest),
        _ => None,
    });
    rests.count() as u64 - 1
}
