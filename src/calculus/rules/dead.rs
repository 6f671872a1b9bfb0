//! Parts that no step can ever involve, because nothing else knows the private name that they need.
//!
//! Dropping them leaves the graph strongly bisimilar, with the same barbs. `docs/unbounded.md` has the
//! definition.

use super::plain;
use super::talk::address;
use crate::base::deep::descend;
use crate::calculus::term::active::any_active;
use crate::calculus::term::names::{local_names, local_names_in};
use crate::calculus::term::{
    Bag, Channel, Kind, Message, Name, Part, Parts, Program, Terms, build, scope,
};
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::Op;
use ahash::AHashMap;

/// `parts` as a state has them, which is without the dead ones if the program says so. The local names
/// in them count as public, and a hole may hold anything.
#[inline]
pub(crate) fn settled<T: Terms>(terms: &T, program: &Program<T>, parts: Bag<T>) -> Bag<T> {
    if !program.drops_dead || !terms.bag_summary(&parts).has_restriction() {
        return parts;
    }
    let first = terms.bag_summary(&parts).locals;
    let open = scope::extrude(terms, &parts, &mut { first });
    match Dead::new(terms, program, first, true).dropped_from(&open) {
        Some(left) => scope::close(terms, left, first),
        None => parts,
    }
}

/// What is left of a process whose private names are all open, and whose holes are empty. Nothing if no
/// part is dead.
pub(crate) fn without_dead<T: Terms>(
    terms: &T,
    program: &Program<T>,
    open: &Parts<T>,
) -> Option<Bag<T>> {
    Dead::new(terms, program, 0, false).dropped_from(open)
}

struct Dead<'a, T: Terms> {
    terms: &'a T,
    program: &'a Program<T>,
    /// The local names from this one up are private.
    first: u32,
    may_holes_act: bool,
    /// In how many guards, choices, replications and names of ambients each occurs.
    uses: AHashMap<u32, u64>,
}

impl<'a, T: Terms> Dead<'a, T> {
    fn new(terms: &'a T, program: &'a Program<T>, first: u32, may_holes_act: bool) -> Self {
        Self { terms, program, first, may_holes_act, uses: AHashMap::new() }
    }

    fn dropped_from(&mut self, parts: &Parts<T>) -> Option<Bag<T>> {
        let mut left: Option<Bag<T>> = None;
        loop {
            let parts = left.as_deref().unwrap_or(parts);
            self.uses.clear();
            self.count_uses(parts, 1);
            match self.pass(parts) {
                Some(fewer) => left = Some(fewer),
                None => return left,
            }
        }
    }

    fn has_private_names(&self, prime: &T::Prime) -> bool {
        self.terms.summary(prime).locals > self.first
    }

    fn is_room(&self, prime: &T::Prime) -> bool {
        self.terms.kind(prime) == Kind::Ambient && self.terms.is_name(self.terms.head(prime))
    }

    fn count_uses(&mut self, parts: &Parts<T>, copies: u64) {
        let terms = self.terms;
        for Part { prime, count } in parts {
            let copies = copies.saturating_mul((*count).into());
            let names = if self.has_private_names(prime) && self.is_room(prime) {
                descend(|| self.count_uses(terms.body(prime), copies));
                local_names_in(terms, terms.head(prime), self.first)
            } else {
                local_names(terms, prime, self.first)
            };
            for name in names {
                let uses = self.uses.entry(name).or_default();
                *uses = uses.saturating_add(copies);
            }
        }
    }

    /// Nothing if it drops none.
    fn pass(&self, parts: &Parts<T>) -> Option<Bag<T>> {
        let (terms, mut left, mut has_dropped) = (self.terms, Vec::new(), false);
        terms.budget().poll();
        for part @ Part { prime, count } in parts {
            if !self.has_private_names(prime) {
                left.push(part.clone());
            } else if self.is_dead(prime) {
                has_dropped = true;
            } else if let Some(inside) =
                self.is_room(prime).then(|| descend(|| self.pass(terms.body(prime)))).flatten()
            {
                has_dropped = true;
                left.push(Part {
                    count: *count,
                    ..build::ambient(terms, terms.head(prime).clone(), inside)
                });
            } else {
                left.push(part.clone());
            }
        }
        has_dropped.then(|| build::compose(terms, left))
    }

    /// Whether it is a private name that just one part uses.
    fn is_unshared(&self, message: &T::Msg) -> bool {
        matches!(self.terms.shape(message), Message::Name(Name::Local(name)) if self.uses.get(&name) == Some(&1))
    }

    fn is_dead(&self, prime: &T::Prime) -> bool {
        let (terms, head) = (self.terms, self.terms.head(prime));
        match (terms.kind(prime), terms.shape(head)) {
            (Kind::Ambient, _) => self.is_unshared(head) && self.is_shut_in(prime),
            (Kind::Action, Message::Cap(_, target)) => match terms.shape(target) {
                Message::Pair(ambient, password) => {
                    self.is_unshared(ambient) || self.is_unshared(password)
                }
                _ => self.is_unshared(target),
            },
            (Kind::Accept(_), _) => self.is_unshared(head),
            (Kind::Packet, Message::Pair(first_hop, _)) => self.is_unshared(first_hop),
            _ => address(terms, prime).is_some_and(|(channel, child)| {
                channel == Channel::Child && self.is_unshared(child)
            }),
        }
    }

    /// Whether an ambient has no step of its own, and nothing that needs no name to reach past its wall.
    fn is_shut_in(&self, ambient: &T::Prime) -> bool {
        let terms = self.terms;
        let reaches_out =
            &mut |active: &T::Prime| match (terms.kind(active), terms.shape(terms.head(active))) {
                (Kind::Action, Message::Cap(op, _)) => matches!(op, Op::In | Op::Out),
                (Kind::Input(Channel::Parent, _) | Kind::Output(Channel::Parent), _) => {
                    self.program.calculus == Calculus::Boxed
                }
                _ => false,
            };
        if self.may_holes_act && terms.summary(ambient).has_hole()
            || any_active(terms, terms.body(ambient), reaches_out)
        {
            return false;
        }
        let mut has_step = false;
        plain::steps_keeping_dead(
            terms,
            self.program,
            &[Part::one(ambient.clone())],
            None,
            &mut |_, _, _| has_step = true,
        );
        !has_step
    }
}
