//! Ways to prove two processes related from smaller pairs, since the relations are congruences.

use super::laws::{awaits_context, open_binders};
use super::pair::{Process, UNKNOWNS};
use crate::calculus::term::{Kind, Part, Parts, Terms, build};
use crate::engine::closure::Closures;

/// The goal holds if both pairs do.
#[derive(Default)]
pub(super) struct Split {
    /// Lies beside something that both sides have, so it may rest on what a play has assumed.
    pub rest: Option<[Process; 2]>,
    /// Needs a proof of its own.
    pub lemma: Option<[Process; 2]>,
    /// The head of the ambient that they lie in, if the split has gone into one.
    pub inside: Option<u32>,
}

pub(super) fn splits(terms: &Closures, sides: [Process; 2]) -> Vec<Split> {
    let [left, right] = &sides;
    let is_replicated = |part: &Part<u32>| terms.kind(&part.prime) == Kind::Replicate;
    let beside =
        |parts: &Process, more: &Process| build::compose(terms, [&parts[..], more].concat());
    let only = |rest| Split { rest: Some(rest), ..Split::default() };
    let own = [difference(left, right), difference(right, left)];
    if own[0] != *left {
        // What is replicated may be needed again.
        let kept = Vec::from_iter(difference(left, &own[0]).into_iter().filter(is_replicated));
        let with_kept = own.each_ref().map(|side| beside(side, &kept));
        let helps = !kept.is_empty() && with_kept != sides;
        return [only(own)].into_iter().chain(helps.then(|| only(with_kept))).collect();
    }
    if let (Some(&first), Some(&second)) = (build::lone_prime(left), build::lone_prime(right)) {
        return Vec::from_iter(below(terms, [first, second]));
    }
    let divide = |test: &dyn Fn(&Part<u32>) -> bool| {
        let [(a, b), (c, d)] =
            sides.clone().map(|side| side.into_iter().partition::<Process, _>(test));
        ([a, c], [b, d])
    };
    let is_empty = |sides: &[Process; 2]| sides.iter().all(Vec::is_empty);
    let (open, closed) = divide(&|part| awaits_context(terms, &[*part]));
    if !open[0].is_empty() && !is_empty(&closed) {
        return vec![Split { lemma: Some(open), ..only(closed) }];
    }
    // If the replicated parts are related, either side's can stand for both, and absorb the others.
    let (replicated, single) = divide(&is_replicated);
    if replicated.iter().any(Vec::is_empty) || is_empty(&single) {
        return Vec::new();
    }
    let [by_left, by_right] =
        replicated.each_ref().map(|copies| single.each_ref().map(|side| beside(side, copies)));
    let is_absorbed = by_left[0] == by_left[1] || by_right[0] == by_right[1];
    vec![Split { lemma: (!is_absorbed).then_some(by_right), ..only(replicated) }]
}

/// The bodies of two primes that start alike.
fn below(terms: &Closures, primes: [u32; 2]) -> Option<Split> {
    let [first, second] = primes.map(|prime| match terms.kind(&prime) {
        Kind::New { names, .. } => (Kind::New { names, rigid: true }, *terms.head(&prime)),
        kind => (kind, *terms.head(&prime)),
    });
    let unused = UNKNOWNS.unused_in(terms, &primes.map(Part::one));
    let bodies = match first.0 {
        _ if first != second => return None,
        // The laws do not hold just behind a branch's guard if that may become `eps`.
        Kind::Call(_) | Kind::Choice => return None,
        Kind::Action => primes.map(|prime| terms.fire(&prime)),
        _ => primes.map(|prime| open_binders(terms, prime, unused).1),
    };
    let inside = (first.0 == Kind::Ambient).then_some(first.1);
    Some(Split { rest: None, lemma: Some(bodies), inside })
}

/// The parts of `parts` that `other` does not have.
fn difference(parts: &Parts<Closures>, other: &Parts<Closures>) -> Process {
    let shared = |prime| {
        other.binary_search_by_key(&prime, |part| part.prime).map_or(0, |index| other[index].count)
    };
    let left = parts
        .iter()
        .map(|&Part { prime, count }| Part { prime, count: count.saturating_sub(shared(prime)) });
    left.filter(|part| part.count > 0).collect()
}
