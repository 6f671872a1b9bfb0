//! Labelled transitions, in the three systems of the papers.
//!
//! Each system derives its own τ steps from its labelled ones and never calls the reduction rules,
//! so the theorem that the two agree can be tested.

mod hardening;
pub(crate) mod listing;
mod nba;
mod structural;
mod talk;

use crate::rules::site::Site;
use crate::syntax::ast::Op;
use crate::term::names::{local_names_in_order, public_names};
use crate::term::{Bag, Kind, Message, Name, Part, Parts, Program, Terms, subst};
use std::cell::RefCell;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum System {
    /// Gordon and Cardelli's hardenings and capability transitions, for mobile
    Hardening,
    /// Rathke and Sobociński's, with the context's part as parameters, for mobile
    Structural,
    /// The commitments of New Boxed Ambients
    Nba,
}

/// Where a message is sent or received.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Port<M> {
    Local,
    Parent,
    Child(M),
    /// From inside this top-level ambient, to its parent.
    Through(M),
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Label<M> {
    Tau,
    /// A thread exercises a capability. The argument is a name, or in NBA a name and a password.
    Act(Op, M),
    /// A top-level ambient does.
    Move(Op, M),
    /// The ambient with this name is entered, or opened.
    Host(Op, M),
    Input(Port<M>, u32),
    /// The private names among the values are fresh names here.
    Output(Port<M>, Vec<M>),
    /// A co-capability with its password.
    Accept(Op, M),
    /// An ambient lets in a visitor with this password.
    Admit(M, M),
    /// An ambient comes out of a top-level one with this password.
    Pop(M),
}

/// What the context supplies stands in `result` as variables and as the process parameters.
pub(crate) struct Transition<T: Terms> {
    pub label: Label<T::Msg>,
    pub result: Bag<T>,
}

/// Names and parameters that no model has.
#[derive(Clone, Copy)]
pub(crate) struct Unknowns {
    /// From this public name up, fresh names and variables alternate.
    pub first_name: u32,
    /// The process parameters are the calls with this number and the next.
    pub first_call: u32,
}

impl Unknowns {
    pub fn name(self, index: u32) -> Name {
        Name::Public(self.first_name + 2 * index)
    }

    /// Stands for any message.
    pub fn variable(self, index: u32) -> Name {
        Name::Public(self.first_name + 2 * index + 1)
    }

    pub fn is_variable(self, name: u32) -> bool {
        name.checked_sub(self.first_name).is_some_and(|offset| offset % 2 == 1)
    }

    /// The least index above those of the fresh names and variables in `parts`.
    pub fn unused_in<T: Terms>(self, terms: &T, parts: &Parts<T>) -> u32 {
        let greatest =
            public_names(terms, parts).last().and_then(|name| name.checked_sub(self.first_name));
        greatest.map_or(0, |offset| offset / 2 + 1)
    }
}

/// Derives the transitions of one closed process.
pub(crate) struct Deriver<'a, T: Terms> {
    site: Site<'a, T>,
    unknowns: Unknowns,
    /// The first index of `unknowns` that the process does not use.
    unused: u32,
    found: RefCell<Vec<Transition<T>>>,
}

/// Takes what a process becomes.
type Outcome<'o, T> = &'o mut dyn FnMut(Bag<T>);

impl<'a, T: Terms> Deriver<'a, T> {
    pub fn new(terms: &'a T, program: &'a Program<T>, unknowns: Unknowns, unused: u32) -> Self {
        Self { site: Site::new(terms, program, 0), unknowns, unused, found: RefCell::default() }
    }

    /// The transitions other than τ.
    pub fn visible(&self, system: System, parts: &Parts<T>) -> Vec<Transition<T>> {
        match system {
            System::Hardening => hardening::visible(self, parts),
            System::Structural => structural::visible(self, parts),
            System::Nba => nba::visible(self, parts),
        }
        self.found.take()
    }

    pub fn silent(&self, system: System, parts: &Parts<T>) -> Vec<Transition<T>> {
        let record: Outcome<T> = &mut |result| self.record(Label::Tau, result);
        match system {
            System::Hardening => hardening::silent(&self.site, parts, record),
            System::Structural => structural::silent(&self.site, parts, record),
            System::Nba => nba::silent(&self.site, parts, record),
        }
        self.found.take()
    }

    fn record(&self, label: Label<T::Msg>, result: Bag<T>) {
        self.found.borrow_mut().push(Transition { label, result: self.site.finish(result) });
    }

    /// Whether a context can name `message`: it is a public name, or a pair of them.
    fn is_public(&self, message: &T::Msg) -> bool {
        match self.site.terms.shape(message) {
            Message::Pair(name, password) => self.is_public(name) && self.is_public(password),
            shape => matches!(shape, Message::Name(Name::Public(_))),
        }
    }

    fn variables(&self, count: u32) -> Vec<T::Msg> {
        (0..count)
            .map(|index| self.site.terms.name(self.unknowns.variable(self.unused + index)))
            .collect()
    }

    /// The first or second process parameter, which may learn a name.
    fn parameter(&self, which: u32, learns: Option<&T::Msg>) -> Part<T::Prime> {
        let terms = self.site.terms;
        let arguments = terms.tuple(learns.into_iter().cloned().collect());
        Part::one(terms.prime(Kind::Call(self.unknowns.first_call + which), arguments, Vec::new()))
    }

    /// Gives the private names in `shown` fresh public ones, there and in `rest`.
    fn extrude(&self, mut shown: Bag<T>, mut rest: Bag<T>) -> (u32, Bag<T>, Bag<T>) {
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
