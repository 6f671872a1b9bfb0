//! What the systems share in deriving transitions.

use super::label::{Label, Transition, Unknowns};
use crate::calculus::rules::site::Site;
use crate::calculus::term::names::local_names_in_order;
use crate::calculus::term::{Bag, Kind, Message, Name, Part, Parts, Program, Terms, subst};
use std::cell::RefCell;

/// Derives the transitions of one closed process.
pub(crate) struct Deriver<'a, T: Terms> {
    pub(super) site: Site<'a, T>,
    unknowns: Unknowns,
    /// The first index of `unknowns` that the process does not use.
    unused: u32,
    found: RefCell<Vec<Transition<T>>>,
}

/// Takes what a process becomes.
pub(super) type Outcome<'o, T> = &'o mut dyn FnMut(Bag<T>);

impl<'a, T: Terms> Deriver<'a, T> {
    pub fn new(terms: &'a T, program: &'a Program<T>, unknowns: Unknowns, unused: u32) -> Self {
        Self { site: Site::new(terms, program, 0), unknowns, unused, found: RefCell::default() }
    }

    pub(super) fn take_found(&self) -> Vec<Transition<T>> {
        self.found.take()
    }

    pub(super) fn record(&self, label: Label<T::Msg>, result: Bag<T>) {
        self.found.borrow_mut().push(Transition { label, result: self.site.finish(result) });
    }

    /// Whether a context can name `message`: it is a public name, or a pair of them.
    pub(super) fn is_public(&self, message: &T::Msg) -> bool {
        match self.site.terms.shape(message) {
            Message::Pair(name, password) => self.is_public(name) && self.is_public(password),
            shape => matches!(shape, Message::Name(Name::Public(_))),
        }
    }

    pub(super) fn variables(&self, count: u32) -> Vec<T::Msg> {
        (0..count)
            .map(|index| self.site.terms.name(self.unknowns.variable(self.unused + index)))
            .collect()
    }

    /// The first or second process parameter, which may learn a name.
    pub(super) fn parameter(&self, which: u32, learns: Option<&T::Msg>) -> Part<T::Prime> {
        let terms = self.site.terms;
        let arguments = terms.tuple(learns.into_iter().cloned().collect());
        Part::one(terms.prime(Kind::Call(self.unknowns.first_call + which), arguments, Vec::new()))
    }

    /// Gives the private names in `shown` fresh public ones, there and in `rest`.
    pub(super) fn extrude(&self, mut shown: Bag<T>, mut rest: Bag<T>) -> (u32, Bag<T>, Bag<T>) {
        let terms = self.site.terms;
        let private = local_names_in_order(terms, &shown);
        for (&local, index) in private.iter().zip(self.unused..) {
            let reveal = |parts: &Parts<T>| {
                subst::replace(terms, parts, Name::Local(local), self.unknowns.name(index))
            };
            (shown, rest) = (reveal(&shown), reveal(&rest));
        }
        (private.len() as u32, shown, rest)
    }
}
