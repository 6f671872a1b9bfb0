//! All steps of a process, found as the papers' congruence rules state them, with nothing
//! remembered. The naive representation runs on this, and traces get their rule and location from it.

use super::site::{Cast, Site, joined};
use super::{Rule, alone, dead, together};
use crate::base::deep::descend;
use crate::calculus::term::{Bag, Kind, Part, Parts, Program, Terms, build, scope};
use std::cell::Cell;

/// Where a rule fires: the ambients around it, outermost first.
pub(crate) enum Location<'a, M> {
    Here,
    Inside(&'a M, &'a Location<'a, M>),
}

type Report<'a, T> = &'a mut dyn FnMut(Rule, &Location<<T as Terms>::Msg>, Bag<T>);

/// Where the cast of each step is put, if anyone wants it.
type Casting<'a, T> = Option<&'a Cell<Cast<<T as Terms>::Msg>>>;

/// Gives the result of each reduction of `parts`, perhaps more than once.
pub(crate) fn steps<T: Terms>(
    terms: &T,
    program: &Program<T>,
    parts: &Parts<T>,
    cast: Casting<T>,
    step: Report<T>,
) {
    steps_keeping_dead(terms, program, parts, cast, &mut |rule, location, next| {
        step(rule, location, dead::settled(terms, program, next))
    });
}

pub(super) fn steps_keeping_dead<T: Terms>(
    terms: &T,
    program: &Program<T>,
    parts: &Parts<T>,
    cast: Casting<T>,
    step: Report<T>,
) {
    for (index, part) in parts.iter().enumerate() {
        terms.budget().poll();
        if !terms.summary(&part.prime).has_guard() {
            continue;
        }
        let replace = |taken: &[usize], products| {
            build::compose(terms, joined(build::without(parts, taken), products))
        };
        steps_within(terms, program, &part.prime, cast, &mut |rule, location, products| {
            step(rule, location, replace(&[index], products));
        });

        let has_twin = part.count > 1 || terms.kind(&part.prime) == Kind::Replicate;
        for (other, partner) in
            parts.iter().enumerate().filter(|&(other, _)| other != index || has_twin)
        {
            let site =
                &Site::between(terms, program, [&part.prime, &partner.prime]).casting_to(cast);
            together(site, &part.prime, &partner.prime, &mut |rule, products| {
                step(rule, &Location::Here, replace(&[index, other], products));
            });
        }
    }
}

/// A result passes back up through every level, so that way descends too.
fn steps_within<T: Terms>(
    terms: &T,
    program: &Program<T>,
    prime: &T::Prime,
    cast: Casting<T>,
    step: Report<T>,
) {
    let head = terms.head(prime);
    descend(|| match terms.kind(prime) {
        Kind::Ambient if terms.is_name(head) => {
            steps_keeping_dead(
                terms,
                program,
                terms.body(prime),
                cast,
                &mut |rule, location, inside| {
                    let ambient = terms.prime(Kind::Ambient, head.clone(), inside);
                    descend(|| {
                        step(rule, &Location::Inside(head, location), vec![Part::one(ambient)])
                    });
                },
            );
            let site = &Site::new(terms, program, terms.summary(prime).locals).casting_to(cast);
            alone(site, prime, &mut |rule, products| {
                step(rule, &Location::Inside(head, &Location::Here), products);
            });
        }
        Kind::New { .. } => {
            let first = terms.summary(prime).locals;
            steps_keeping_dead(
                terms,
                program,
                &scope::open(terms, prime, first),
                cast,
                &mut |rule, location, result| {
                    descend(|| step(rule, location, scope::close(terms, result, first)));
                },
            );
        }
        Kind::Replicate => steps_within(
            terms,
            program,
            &terms.body(prime)[0].prime,
            cast,
            &mut |rule, location, copy| {
                step(rule, location, joined(copy, [Part::one(prime.clone())]));
            },
        ),
        _ => {}
    });
}
