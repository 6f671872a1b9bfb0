//! The wagon calculus's laws. Locations never move and nothing can stop a packet on its way, so one
//! that can take its next hop equals one that has.

use super::pair::Process;
use crate::base::deep::descend;
use crate::calculus::term::unfold::unfold;
use crate::calculus::term::{Kind, Message, Name, Part, Parts, Terms, build, scope};
use crate::engine::Engine;
use crate::engine::closure::Closures;
use crate::lang::syntax::ast::Op;
use ahash::AHashSet;

/// `parts` once each packet has left a location at their top, or entered one. Entering is a choice
/// unless `names_are_distinct` among siblings.
pub(super) fn one_hop(terms: &Closures, parts: &Process, names_are_distinct: bool) -> Process {
    let mut locals = 0..;
    let open = scope::extrude(terms, parts, &mut || locals.next()).unwrap_or_else(|| parts.clone());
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

/// Whether two sibling locations have one public name.
pub(super) fn has_twins(terms: &Closures, parts: &Parts<Closures>) -> bool {
    fn among(
        terms: &Closures,
        parts: &Parts<Closures>,
        is_copied: bool,
        names: &mut AHashSet<u32>,
    ) -> bool {
        parts.iter().any(|Part { prime, count }| {
            let (is_copied, body) = (is_copied || *count > 1, terms.body(prime));
            descend(|| match (terms.kind(prime), terms.shape(terms.head(prime))) {
                (Kind::Ambient, Message::Name(Name::Public(name)))
                    if is_copied || !names.insert(name) =>
                {
                    true
                }
                (Kind::Ambient, _) => has_twins(terms, body),
                (Kind::New { .. }, _) => among(terms, body, is_copied, names),
                (Kind::Replicate, _) => among(terms, body, true, names),
                _ => false,
            })
        })
    }
    among(terms, parts, false, &mut AHashSet::new())
}
