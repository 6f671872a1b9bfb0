//! One step of each calculus.
//!
//! Every rule involves one prime of a composition, or two. So a calculus is two functions: what an
//! ambient does [`alone`], and what an actor does [`together`] with a partner.
//!
//! Engines rely on how little a step needs: the actor's guard, at most two ambients deep in its
//! prime, and at most one other guard, which the rule finds by its [`key`].

mod boxed;
pub(crate) mod dead;
pub(crate) mod key;
mod mobile;
mod nba;
pub(crate) mod plain;
mod rule;
mod safe;
pub(crate) mod site;
pub(crate) mod talk;
mod wagon;

pub(crate) use rule::{Emit, Rule};

use crate::calculus::term::Terms;
use crate::lang::syntax::Calculus;
use key::Partner;
use site::Site;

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

/// The steps that an active of `actor` starts with an active of its sibling `partner`.
pub(crate) fn together<T: Terms>(
    site: &Site<T>,
    actor: &T::Prime,
    partner: &T::Prime,
    emit: Emit<T>,
) {
    site.actives_of(actor, &mut |actor, beside_actor| {
        site.actives_of(partner, &mut |partner, beside_partner| {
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
