//! What rules use to take a process apart, so that none of them mentions `new`, `!`, `+` or calls.

use super::key::{Guard, Key, Partner};
use crate::base::deep::descend;
use crate::calculus::term::unfold::unfold;
use crate::calculus::term::{Bag, Kind, Message, Part, Parts, Program, Terms, build, scope};
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::Op;
use std::cell::Cell;

/// Builds the parts beside an active. Most actives match no rule, so it is called late.
pub(crate) type Rest<'a, T> = &'a dyn Fn() -> Bag<T>;

type AmbientVisit<'a, T> = &'a mut dyn FnMut(&<T as Terms>::Msg, &Parts<T>, Rest<T>);

/// Hears the number of each hole that a rule looks in, and what it looks for.
pub(crate) type Listener<'a, T> = &'a dyn Fn(u32, Key<&<T as Terms>::Msg>);

/// The ambient that moves in a step, and the one that it enters, leaves, opens or talks to.
pub(crate) type Cast<M> = [Option<M>; 2];

/// The place of one step. Restrictions opened here are closed again by [`Site::finish`].
pub(crate) struct Site<'a, T: Terms> {
    pub terms: &'a T,
    program: &'a Program<T>,
    first_local: u32,
    next_local: Cell<u32>,
    listener: Option<Listener<'a, T>>,
    cast: Option<&'a Cell<Cast<T::Msg>>>,
}

impl<'a, T: Terms> Site<'a, T> {
    /// The terms taken apart here use no local name from `first_local` up.
    pub fn new(terms: &'a T, program: &'a Program<T>, first_local: u32) -> Self {
        Self {
            terms,
            program,
            first_local,
            next_local: Cell::new(first_local),
            listener: None,
            cast: None,
        }
    }

    /// The place where these two meet.
    pub fn between(terms: &'a T, program: &'a Program<T>, primes: [&T::Prime; 2]) -> Self {
        Self::new(
            terms,
            program,
            terms.summary(primes[0]).locals.max(terms.summary(primes[1]).locals),
        )
    }

    pub fn heard_by(self, listener: Listener<'a, T>) -> Self {
        Self { listener: Some(listener), ..self }
    }

    /// Has the cast of each step put there, just before the step is emitted.
    pub fn casting_to(self, cast: Option<&'a Cell<Cast<T::Msg>>>) -> Self {
        Self { cast, ..self }
    }

    #[inline]
    pub fn name_cast(&self, mover: Option<&T::Msg>, host: &T::Msg) {
        self.cast.inspect(|cast| cast.set([mover.cloned(), Some(host.clone())]));
    }

    pub fn calculus(&self) -> Calculus {
        self.program.calculus
    }

    #[inline]
    fn ask<'p>(&self, partner: &Partner<'p, T>, key: Key<&T::Msg>) -> Option<&'p T::Prime> {
        partner.with_key(self.terms, key, |hole| {
            // No hole can hold a name that was opened here.
            let is_private = |name| self.terms.message_summary(name).locals > self.first_local;
            if !matches!(key, Key::Ambient(name) if is_private(name)) {
                self.listener.inspect(|listener| listener(hole, key));
            }
        })
    }

    /// The partner's inside, if it is an ambient called `name`.
    pub fn partner_ambient<'p>(
        &'p self,
        partner: &Partner<'p, T>,
        name: &T::Msg,
    ) -> Option<&'p Parts<T>> {
        self.ask(partner, Key::Ambient(name)).map(|ambient| self.terms.body(ambient))
    }

    pub fn partner_guard<'p>(&self, partner: &Partner<'p, T>, kind: Guard) -> Option<&'p T::Prime> {
        self.ask(partner, Key::Guard(kind))
    }

    /// Each guard of this kind at the top of `parts`. A rule finds all guards but its actor's so.
    pub fn guards(&self, parts: &Parts<T>, kind: Guard, visit: &mut dyn FnMut(&T::Prime, Rest<T>)) {
        self.actives(parts, &mut |active, rest| {
            if let Some(guard) = self.partner_guard(&Partner::new(active), kind) {
                visit(guard, rest);
            }
        });
    }

    pub fn finish(&self, products: Bag<T>) -> Bag<T> {
        scope::close(self.terms, products, self.first_local)
    }

    /// Each way to single out an ambient or a guard at the top of `parts`.
    pub fn actives(&self, parts: &Parts<T>, visit: &mut dyn FnMut(&T::Prime, Rest<T>)) {
        for (index, part) in parts.iter().enumerate() {
            self.actives_of(&part.prime, &mut |active, beside| {
                visit(active, &|| joined(build::without(parts, &[index]), beside()));
            });
        }
    }

    pub fn actives_of(&self, prime: &T::Prime, visit: &mut dyn FnMut(&T::Prime, Rest<T>)) {
        let terms = self.terms;
        match terms.kind(prime) {
            Kind::Replicate => descend(|| {
                self.actives(terms.body(prime), &mut |active, beside| {
                    descend(|| {
                        visit(active, &|| joined(descend(beside), [Part::one(prime.clone())]))
                    });
                });
            }),
            Kind::Choice => {
                let branches = terms.body(prime).iter().map(|branch| &branch.prime);
                branches.filter(|&b| terms.kind(b).is_guard()).for_each(|b| visit(b, &Vec::new));
            }
            Kind::New { names, .. } => {
                let first = self.next_local.replace(self.next_local.get() + names);
                descend(|| self.actives(&scope::open(terms, prime, first), visit));
                self.next_local.set(first);
            }
            _ => visit(prime, &Vec::new),
        }
    }

    /// Each ambient at the top of `parts`: its name, its inside, and the parts beside it.
    pub fn ambients(&self, parts: &Parts<T>, visit: AmbientVisit<T>) {
        self.actives(parts, &mut |active, rest| {
            self.terms.budget().poll();
            if let Some((name, inside)) = self.as_ambient(active) {
                visit(name, inside, rest);
            }
        });
    }

    /// The name and the inside, if `prime` is an ambient whose head is a name.
    pub fn as_ambient<'p>(&'p self, prime: &'p T::Prime) -> Option<(&'p T::Msg, &'p Parts<T>)> {
        let terms = self.terms;
        (terms.kind(prime) == Kind::Ambient && terms.is_name(terms.head(prime)))
            .then(|| (terms.head(prime), terms.body(prime)))
    }

    /// The argument, if `prime` is an action that starts with the capability `op`.
    pub fn as_action<'p>(&'p self, prime: &'p T::Prime, op: Op) -> Option<&'p T::Msg> {
        if self.terms.kind(prime) != Kind::Action {
            return None;
        }
        match self.terms.shape(self.terms.head(prime)) {
            Message::Cap(found, argument) if found == op => Some(argument),
            _ => None,
        }
    }

    /// Each action `op` at the top of `parts`: its argument, and what `parts` is once it has fired.
    pub fn actions(&self, parts: &Parts<T>, op: Op, visit: &mut dyn FnMut(&T::Msg, Rest<T>)) {
        self.actives(parts, &mut |active, rest| {
            if let Some(argument) = self.as_action(active, op) {
                visit(argument, &|| joined(rest(), self.release(active, &[])));
            }
        });
    }

    /// What a guard goes on as, given the `values` that it binds.
    pub fn release(&self, guard: &T::Prime, values: &[T::Msg]) -> Bag<T> {
        self.activate(match self.terms.kind(guard) {
            Kind::Action => self.terms.fire(guard),
            _ if values.is_empty() => self.terms.body(guard).to_vec(),
            _ => self.terms.receive(guard, values),
        })
    }

    /// `parts`, now that no guard stands before them.
    pub fn activate(&self, parts: Bag<T>) -> Bag<T> {
        unfold(self.terms, self.program, parts)
    }

    pub fn ambient(&self, name: &T::Msg, inside: Bag<T>) -> Part<T::Prime> {
        build::ambient(self.terms, name.clone(), inside)
    }

    pub fn is_bare(&self, argument: &T::Msg) -> bool {
        matches!(self.terms.shape(argument), Message::Nil)
    }
}

pub(crate) fn joined<P>(mut parts: Vec<P>, more: impl IntoIterator<Item = P>) -> Vec<P> {
    parts.extend(more);
    parts
}
