//! The names that occur free in a term.

use super::subst::SMALL_WALK;
use super::{Message, Name, Parts, Summary, Terms};
use crate::base::bits::each_bit;
use crate::base::deep::descend;
use ahash::AHashSet;

/// The public names in `parts`, sorted.
pub(crate) fn public_names<T: Terms>(terms: &T, parts: &Parts<T>) -> Vec<u32> {
    let mut walk = Walk::new(terms, None);
    parts.iter().for_each(|part| walk.prime(&part.prime));
    walk.finish()
}

/// The local names from `least` up in `prime`, sorted.
pub(crate) fn local_names<T: Terms>(terms: &T, prime: &T::Prime, least: u32) -> Vec<u32> {
    if let Some(bits) = terms.known_local_names(prime) {
        return each_bit(bits).filter(|&name| name >= least).collect();
    }
    let mut walk = Walk::new(terms, Some(least));
    walk.prime(prime);
    walk.finish()
}

/// The local names in `parts`, in the order in which they first occur.
pub(crate) fn local_names_in_order<T: Terms>(terms: &T, parts: &Parts<T>) -> Vec<u32> {
    let (mut walk, mut seen) = (Walk::new(terms, Some(0)), AHashSet::new());
    parts.iter().for_each(|part| walk.prime(&part.prime));
    walk.found.retain(|&name| seen.insert(name));
    walk.found
}

pub(crate) fn local_names_in<T: Terms>(terms: &T, message: &T::Msg, least: u32) -> Vec<u32> {
    let mut walk = Walk::new(terms, Some(least));
    walk.message(message);
    walk.finish()
}

/// The de Bruijn indices that dangle from `prime`, unless there are more than `most`, or finding out
/// takes a long walk.
pub(crate) fn dangling_indices<T: Terms>(
    terms: &T,
    prime: &T::Prime,
    most: usize,
) -> Option<Vec<u32>> {
    let (mut primes, mut messages, mut found) = (vec![(prime, 0)], Vec::new(), Vec::new());
    while let Some((prime, depth)) = primes.pop() {
        if terms.summary(prime).bound > depth {
            messages.push((terms.whole_head(prime), depth));
            let inner = depth + terms.kind(prime).binders();
            primes.extend(terms.body(prime).iter().map(|part| (&part.prime, inner)));
        }
    }
    for _ in 0..4 * SMALL_WALK {
        let Some((message, depth)) = messages.pop() else {
            return (found.len() <= most).then_some(found);
        };
        match terms.shape(&message) {
            _ if terms.message_summary(&message).bound <= depth => {}
            Message::Name(Name::Bound(index)) if !found.contains(&(index - depth)) => {
                found.push(index - depth)
            }
            shape => _ = shape.map(|&inner| messages.push((inner.clone(), depth))),
        }
    }
    None
}

struct Walk<'a, T: Terms> {
    terms: &'a T,
    /// The least local name wanted, or nothing to collect the public ones.
    least_local: Option<u32>,
    found: Vec<u32>,
    messages_seen: usize,
    shared: Option<AHashSet<T::Msg>>,
}

impl<'a, T: Terms> Walk<'a, T> {
    fn new(terms: &'a T, least_local: Option<u32>) -> Self {
        Self { terms, least_local, found: Vec::new(), messages_seen: 0, shared: None }
    }

    fn skips(&self, summary: Summary) -> bool {
        self.least_local.is_some_and(|least| summary.locals <= least)
    }

    fn prime(&mut self, prime: &T::Prime) {
        let terms = self.terms;
        if !self.skips(terms.summary(prime)) {
            terms.budget().poll();
            self.message(&terms.whole_head(prime));
            descend(|| terms.body(prime).iter().for_each(|part| self.prime(&part.prime)));
        }
    }

    fn message(&mut self, message: &T::Msg) {
        if self.skips(self.terms.message_summary(message)) {
            return;
        }
        match (self.terms.shape(message), self.least_local) {
            (Message::Name(Name::Public(name)), None)
            | (Message::Name(Name::Local(name)), Some(_)) => {
                self.found.push(name);
            }
            (shape, _) => {
                self.messages_seen += 1;
                let remember = T::SHARES_MESSAGES && self.messages_seen > SMALL_WALK;
                if !remember || self.shared.get_or_insert_default().insert(message.clone()) {
                    descend(|| shape.map(|inner| self.message(inner)));
                }
            }
        }
    }

    fn finish(mut self) -> Vec<u32> {
        self.found.sort_unstable();
        self.found.dedup();
        self.found
    }
}
