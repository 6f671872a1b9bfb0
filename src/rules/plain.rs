//! All steps of a process, found as the papers' congruence rules state them, with nothing
//! remembered. The naive representation runs on this, and traces get their rule and place from it.

use super::site::{Site, joined};
use super::{Rule, alone, together};
use crate::base::deep::descend;
use crate::term::{Bag, Kind, Part, Parts, Program, Terms, build, scope};

/// Where a rule fires: the ambients around it, outermost first.
pub(crate) enum Place<'a, M> {
    Here,
    Inside(&'a M, &'a Place<'a, M>),
}

type Step<'a, T> = &'a mut dyn FnMut(Rule, &Place<<T as Terms>::Msg>, Bag<T>);

/// Gives the result of each reduction of `parts`, perhaps more than once.
pub(crate) fn steps<T: Terms>(terms: &T, program: &Program<T>, parts: &Parts<T>, step: Step<T>) {
    for (index, part) in parts.iter().enumerate() {
        terms.budget().poll();
        let replace = |taken: &[usize], products| {
            build::compose(terms, joined(build::without(parts, taken), products))
        };
        steps_within(terms, program, &part.prime, &mut |rule, place, products| {
            step(rule, place, replace(&[index], products));
        });
        if terms.kind(&part.prime) == Kind::Ambient && terms.body(&part.prime).is_empty() {
            continue;
        }
        let has_twin = part.count > 1 || terms.kind(&part.prime) == Kind::Replicate;
        for (other, partner) in
            parts.iter().enumerate().filter(|&(other, _)| other != index || has_twin)
        {
            let site = &Site::between(terms, program, [&part.prime, &partner.prime]);
            together(site, &part.prime, &partner.prime, &mut |rule, products| {
                step(rule, &Place::Here, replace(&[index, other], products));
            });
        }
    }
}

/// A result passes back up through every level, so that way descends too.
fn steps_within<T: Terms>(terms: &T, program: &Program<T>, prime: &T::Prime, step: Step<T>) {
    let (head, body) = (terms.head(prime), terms.body(prime));
    descend(|| match terms.kind(prime) {
        Kind::Ambient if terms.is_name(head) => {
            steps(terms, program, body, &mut |rule, place, inside| {
                let ambient = terms.prime(Kind::Ambient, head.clone(), inside);
                descend(|| step(rule, &Place::Inside(head, place), vec![Part::one(ambient)]));
            });
            let site = &Site::new(terms, program, terms.summary(prime).locals);
            alone(site, prime, &mut |rule, products| {
                step(rule, &Place::Inside(head, &Place::Here), products);
            });
        }
        Kind::New { .. } => {
            let first = terms.summary(prime).locals;
            steps(terms, program, &scope::open(terms, prime, first), &mut |rule, place, result| {
                descend(|| step(rule, place, scope::close(terms, result, first)));
            });
        }
        Kind::Replicate => {
            steps_within(terms, program, &body[0].prime, &mut |rule, place, copy| {
                step(rule, place, joined(copy, [Part::one(prime.clone())]));
            })
        }
        _ => {}
    });
}
