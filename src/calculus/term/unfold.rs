//! Replaces the recursive calls that no longer stand under a guard by their bodies.

use super::{Bag, Kind, Parts, Program, Terms, build, scope, subst};
use crate::base::budget::Stop;
use crate::base::deep::descend;

/// Guarded recursion never nests deeper than the number of definitions. The slack is for guards
/// that an argument has made `eps`.
const SLACK: usize = 1000;

pub(crate) fn unfold<T: Terms>(terms: &T, program: &Program<T>, parts: Bag<T>) -> Bag<T> {
    if program.definitions.is_empty() || !terms.bag_summary(&parts).has_unguarded_call() {
        return parts;
    }
    unfold_within(terms, program, &parts, program.definitions.len() + SLACK)
}

fn unfold_within<T: Terms>(
    terms: &T,
    program: &Program<T>,
    parts: &Parts<T>,
    calls_left: usize,
) -> Bag<T> {
    let inside = |body: &Parts<T>| descend(|| unfold_within(terms, program, body, calls_left));
    let mut result = Vec::with_capacity(parts.len());
    for part in parts {
        let (prime, summary) = (&part.prime, terms.summary(&part.prime));
        if !summary.has_unguarded_call() {
            result.push(part.clone());
            continue;
        }
        let process = match terms.kind(prime) {
            Kind::Call(_) if calls_left == 0 => terms.budget().halt(Stop::Unguarded),
            Kind::Call(number) => {
                let arguments: Vec<T::Msg> = terms.items(terms.head(prime)).cloned().collect();
                let body =
                    subst::instantiate(terms, &program.definitions[number as usize], &arguments);
                descend(|| unfold_within(terms, program, &body, calls_left - 1))
            }
            Kind::Choice => build::map_choice(terms, terms.body(prime), inside),
            Kind::New { .. } => {
                let opened = scope::open(terms, prime, summary.locals);
                scope::close(terms, inside(&opened), summary.locals)
            }
            kind => {
                build::process(terms, kind, terms.head(prime).clone(), inside(terms.body(prime)))
            }
        };
        build::extend(terms, &mut result, process, part.count);
    }
    build::compose(terms, result)
}
