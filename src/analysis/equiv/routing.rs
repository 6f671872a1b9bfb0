//! The wagon calculus's laws. Locations never move and nothing can stop a packet on its way, so one
//! that can take its next hop equals one that has.

use super::pair::{Pair, Process};
use crate::base::deep::descend;
use crate::calculus::term::readback::{Paths, read_back};
use crate::calculus::term::unfold::unfold;
use crate::calculus::term::{Kind, Message, Part, Parts, Terms, build, scope};
use crate::engine::State;
use crate::engine::TermStore;
use crate::engine::closure::Closures;
use crate::lang::shapes::sibling_clash;
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::Op;
use ahash::AHashSet;
use std::iter::repeat_n;

/// `parts` once each packet has left a location at their top, or entered one. Entering is a choice
/// unless `names_are_distinct` among siblings.
pub(super) fn one_hop(terms: &Closures, parts: &Process, names_are_distinct: bool) -> Process {
    let open = scope::extrude(terms, parts, &mut 0);
    let (locations, mut outside): (Process, Process) =
        open.into_iter().partition(|part| terms.kind(&part.prime) == Kind::Ambient);
    let mut result = Vec::new();
    for Part { prime, count } in locations {
        let (name, mut inside) = (*terms.head(&prime), terms.body(&prime).to_vec());
        let left = take(terms, &mut inside, &|hop| match hop {
            Message::Cap(Op::Up, rest) => Some(rest),
            _ => None,
        });
        inside.extend(take(terms, &mut outside, &|hop| match hop {
            Message::Pair(target, rest) if names_are_distinct && target == name => Some(rest),
            _ => None,
        }));
        let moved = [left, vec![build::ambient(terms, name, inside)]].concat();
        build::extend(terms, &mut result, moved, count);
    }
    unfold(terms, terms.program(), scope::close(terms, [result, outside].concat(), 0))
}

/// Gives the rest of a header whose first hop is the one wanted.
type Hop<'a> = &'a dyn Fn(Message<u32>) -> Option<u32>;

/// Takes from `parts` the packets with this first hop, and gives them without it.
fn take(terms: &Closures, parts: &mut Process, hop: Hop) -> Process {
    let mut taken = Vec::new();
    parts.retain(|part| {
        let Some(packet) = forwarded(terms, &part.prime, hop) else { return true };
        build::extend(terms, &mut taken, packet, part.count);
        false
    });
    taken
}

fn forwarded(terms: &Closures, prime: &u32, hop: Hop) -> Option<Process> {
    let (kind, body) = (terms.kind(prime), terms.body(prime));
    match kind {
        Kind::Replicate => Some(build::replicate(terms, forwarded(terms, &body[0].prime, hop)?)),
        Kind::Packet => {
            let rest = hop(terms.shape(terms.head(prime)).map(|inner| **inner))?;
            Some(build::process(terms, kind, rest, body.to_vec()))
        }
        _ => None,
    }
}

/// Whether both are wagon processes that are known never to have twins by themselves.
pub(super) fn has_distinct_siblings(pair: &Pair) -> bool {
    const STATES: usize = 4000;
    let is_distinct = |start| {
        let tree = read_back(&pair.engine, &pair.symbols, &pair.process(start), Paths::WrittenOut);
        sibling_clash(&tree).is_none() || {
            let reached = pair.reach(start, STATES);
            reached.is_whole() && !has_twins(pair, &reached.states)
        }
    };
    pair.calculus() == Calculus::Wagon && pair.states.into_iter().all(is_distinct)
}

/// Whether two sibling locations have one name in any of these states.
pub(super) fn has_twins(pair: &Pair, states: &[State]) -> bool {
    states
        .iter()
        .any(|&state| among(&pair.engine, &pair.process(state), &mut AHashSet::new(), &mut 0))
}

/// `names` are those of the siblings so far, and local names from `unused` up are free.
fn among(
    terms: &Closures,
    parts: &Parts<Closures>,
    names: &mut AHashSet<u32>,
    unused: &mut u32,
) -> bool {
    let mut copies =
        parts.iter().flat_map(|part| repeat_n(&part.prime, part.count.min(2) as usize));
    copies.any(|prime| {
        let body = terms.body(prime);
        descend(|| match terms.kind(prime) {
            Kind::Ambient => {
                !names.insert(*terms.head(prime))
                    || among(terms, body, &mut AHashSet::new(), unused)
            }
            Kind::New { names: count, .. } => {
                *unused += count;
                among(terms, &scope::open(terms, prime, *unused - count), names, unused)
            }
            Kind::Replicate => among(terms, &[body, body].concat(), names, unused),
            _ => false,
        })
    })
}
