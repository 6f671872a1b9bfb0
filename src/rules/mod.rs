//! One step of each calculus.
//!
//! Every rule involves one prime of a composition, or two. So a calculus is two functions: what an
//! ambient does [`alone`], and what an actor does [`together`] with a partner.
//!
//! Engines rely on how little a step needs: the actor's guard, at most two ambients deep in its
//! prime, and at most one other guard, which the rule finds by its [`key`].

mod boxed;
pub(crate) mod key;
mod mobile;
mod nba;
pub(crate) mod plain;
mod safe;
pub(crate) mod site;
pub(crate) mod talk;
mod wagon;

use crate::syntax::Calculus;
use crate::term::{Bag, Terms};
use key::Partner;
use site::Site;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rule {
    In,
    Out,
    Open,
    Comm,
    /// A message from a child to its parent.
    CommUp,
    CommDown,
    GetPut,
}

impl Rule {
    pub fn name(self) -> &'static str {
        ["in", "out", "open", "comm", "comm-up", "comm-down", "get-put"][self as usize]
    }
}

/// Takes a rule and the parts that replace its reactants.
pub(crate) type Emit<'a, T> = &'a mut dyn FnMut(Rule, Bag<T>);

/// The steps in which something leaves the ambient `host`.
pub(crate) fn alone<T: Terms>(site: &Site<T>, host: &T::Prime, emit: Emit<T>) {
    let emit: Emit<T> = &mut |rule, products| emit(rule, site.finish(products));
    match site.calculus() {
        Calculus::Mobile | Calculus::Boxed => mobile::exit(site, host, mobile::unasked, emit),
        Calculus::Safe => mobile::exit(site, host, safe::host_consents, emit),
        Calculus::Robust => mobile::exit(site, host, safe::visitor_is_named, emit),
        Calculus::Wagon => wagon::exit(site, host, emit),
        Calculus::Nba => {}
    }
}

/// The steps that a thread of `actor` starts with a thread of its sibling `partner`.
pub(crate) fn together<T: Terms>(
    site: &Site<T>,
    actor: &T::Prime,
    partner: &T::Prime,
    emit: Emit<T>,
) {
    site.threads_of(actor, &mut |actor, beside_actor| {
        site.threads_of(partner, &mut |partner, beside_partner| {
            let partner = &Partner::new(partner);
            let emit: Emit<T> = &mut |rule, mut products| {
                products.extend(beside_actor());
                products.extend(beside_partner());
                emit(rule, site.finish(products));
            };
            match site.calculus() {
                Calculus::Mobile => mobile::meet(site, actor, partner, mobile::unasked, emit),
                Calculus::Safe => mobile::meet(site, actor, partner, safe::host_consents, emit),
                Calculus::Robust => {
                    mobile::meet(site, actor, partner, safe::visitor_is_named, emit)
                }
                Calculus::Boxed => boxed::meet(site, actor, partner, emit),
                Calculus::Nba => nba::meet(site, actor, partner, emit),
                Calculus::Wagon => wagon::meet(site, actor, partner, emit),
            }
        });
    });
}
