//! Constructors that apply the laws of `|`, `+`, `!` and `eps`.

use super::{Bag, Kind, Message, Part, Parts, Terms};
use crate::base::budget::Stop;
use crate::base::deep::descend;

/// Sorts a composition, merges equal parts, and lets `!P` absorb `P` and `!P`.
pub(crate) fn compose<T: Terms>(terms: &T, mut parts: Bag<T>) -> Bag<T> {
    terms.budget().poll();
    if parts.len() == 1 && parts[0].count == 1 {
        return parts;
    }
    // Most are in order already, which this sort makes use of.
    parts.sort_by(|a, b| a.prime.cmp(&b.prime));
    parts.dedup_by(|later, kept| {
        let same = later.prime == kept.prime;
        if same {
            kept.count = add_counts(terms, kept.count, later.count);
        }
        same
    });
    if !terms.may_replicate() {
        return parts;
    }
    for index in 0..parts.len() {
        if terms.kind(&parts[index].prime) == Kind::Replicate {
            let copy = &terms.body(&parts[index].prime)[0].prime;
            if let Ok(absorbed) = parts.binary_search_by(|part| part.prime.cmp(copy)) {
                parts[absorbed].count = 0;
            }
            parts[index].count = 1;
        }
    }
    parts.retain(|part| part.count > 0);
    parts
}

/// Whether the primes are sorted and distinct, and each has a copy. Every stored body must be so.
pub(crate) fn is_normal<P: Ord>(parts: &[Part<P>]) -> bool {
    parts.is_sorted_by(|a, b| a.prime < b.prime) && parts.iter().all(|part| part.count > 0)
}

pub(crate) fn add_counts<T: Terms>(terms: &T, first: u32, second: u32) -> u32 {
    first.checked_add(second).unwrap_or_else(|| terms.budget().halt(Stop::IdLimit))
}

/// Appends `times` copies of `parts`.
pub(crate) fn extend<T: Terms>(terms: &T, bag: &mut Bag<T>, parts: Bag<T>, times: u32) {
    bag.extend(parts.into_iter().map(|Part { prime, count }| {
        let count = count.checked_mul(times).unwrap_or_else(|| terms.budget().halt(Stop::IdLimit));
        Part { prime, count }
    }));
}

/// `parts` with one copy less at each of the indices in `taken`.
pub(crate) fn without<P: Clone>(parts: &[Part<P>], taken: &[usize]) -> Vec<Part<P>> {
    let mut rest = Vec::with_capacity(parts.len() + 2);
    for (index, part) in parts.iter().enumerate() {
        let gone = taken.iter().filter(|&&other| other == index).count() as u32;
        if part.count > gone {
            rest.push(Part { prime: part.prime.clone(), count: part.count - gone });
        }
    }
    rest
}

pub(crate) fn ambient<T: Terms>(terms: &T, name: T::Msg, body: Bag<T>) -> Part<T::Prime> {
    Part::one(terms.prime(Kind::Ambient, name, compose(terms, body)))
}

/// The process with this kind, head and normal body. It may have any number of parts. Choices and
/// restrictions have constructors of their own.
pub(crate) fn process<T: Terms>(terms: &T, kind: Kind, head: T::Msg, body: Bag<T>) -> Bag<T> {
    match kind {
        Kind::Action if !terms.message_summary(&head).has_letters() => body,
        Kind::Action => vec![Part::one(terms.action(head, body))],
        Kind::Packet if matches!(terms.shape(&head), Message::Nil) => body,
        Kind::Replicate => replicate(terms, body),
        _ => vec![Part::one(terms.prime(kind, head, body))],
    }
}

pub(crate) fn replicate<T: Terms>(terms: &T, body: Bag<T>) -> Bag<T> {
    let replicated = |Part { prime, .. }| match terms.kind(&prime) {
        Kind::Replicate => Part::one(prime),
        _ => Part::one(terms.prime(Kind::Replicate, terms.nil(), vec![Part::one(prime)])),
    };
    compose(terms, body.into_iter().map(replicated).collect())
}

/// A choice between normal processes, each taken some number of times.
pub(crate) fn choice<T: Terms>(terms: &T, branches: impl Iterator<Item = (Bag<T>, u32)>) -> Bag<T> {
    let mut body = Vec::new();
    for (branch, times) in branches {
        let lone = lone_prime(&branch).map(|prime| (prime, terms.kind(prime)));
        let alternatives = match lone {
            Some((inner, Kind::Choice)) => terms.body(inner).to_vec(),
            Some((_, Kind::Call(_))) => branch,
            Some((_, kind)) if kind.is_guard() => branch,
            _ => vec![ambient(terms, terms.message(Message::Eps), branch)],
        };
        extend(terms, &mut body, alternatives, times);
    }
    process(terms, Kind::Choice, terms.nil(), compose(terms, body))
}

/// Rebuilds a choice with `rewrite` applied to each branch.
pub(crate) fn map_choice<T: Terms>(
    terms: &T,
    branches: &Parts<T>,
    mut rewrite: impl FnMut(&Parts<T>) -> Bag<T>,
) -> Bag<T> {
    let rewritten = branches.iter().map(|Part { prime, count }| match terms.kind(prime) {
        Kind::Ambient => (rewrite(terms.body(prime)), *count),
        _ => (rewrite(&[Part::one(prime.clone())]), *count),
    });
    choice(terms, rewritten)
}

pub(crate) fn lone_prime<P>(parts: &[Part<P>]) -> Option<&P> {
    match parts {
        [Part { prime, count: 1 }] => Some(prime),
        _ => None,
    }
}

/// How many primes there are at any depth, unless there are more than `most`.
pub(crate) fn size<T: Terms>(terms: &T, parts: &Parts<T>, most: u64) -> Option<u64> {
    parts.iter().try_fold(0, |sum, part| {
        let left = most.checked_sub(sum + 1)?;
        let each = 1 + descend(|| size(terms, terms.body(&part.prime), left))?;
        Some(sum + each * u64::from(part.count)).filter(|&sum| sum <= most)
    })
}
