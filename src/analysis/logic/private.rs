//! The processes behind `hide` and `reveal`.

use crate::base::deep::descend;
use crate::calculus::term::names::public_names;
use crate::calculus::term::{Bag, Kind, Name, Part, Parts, Terms, build, scope, subst};

/// `(new name) parts`
pub(super) fn hide<T: Terms>(terms: &T, parts: &Parts<T>, name: u32) -> Bag<T> {
    scope::close(terms, subst::replace(terms, parts, Name::Public(name), Name::Local(0)), 0)
}

/// Every Q with `parts ≡ (new name) Q`.
pub(super) fn reveal<T: Terms>(terms: &T, parts: &Parts<T>, name: u32) -> Vec<Bag<T>> {
    if public_names(terms, parts).contains(&name) {
        return Vec::new();
    }
    let mut locals = 0;
    let opened = extrude(terms, parts, &mut locals);
    let revealing = |local| {
        scope::close(
            terms,
            subst::replace(terms, &opened, Name::Local(local), Name::Public(name)),
            0,
        )
    };
    let mut bodies: Vec<Bag<T>> = (0..locals).map(revealing).chain([parts.to_vec()]).collect();
    bodies.sort_unstable();
    bodies.dedup();
    bodies
}

/// Opens the restrictions that can move to the top, in one copy of each part.
fn extrude<T: Terms>(terms: &T, parts: &Parts<T>, locals: &mut u32) -> Bag<T> {
    let mut result = Vec::new();
    for Part { prime, count } in parts {
        let (kind, first) = (terms.kind(prime), *locals);
        let copy = descend(|| match kind {
            Kind::New { names, .. } => {
                *locals += names;
                extrude(terms, &scope::open(terms, prime, first), locals)
            }
            Kind::Ambient => {
                let inside = extrude(terms, terms.body(prime), locals);
                vec![build::ambient(terms, terms.head(prime).clone(), inside)]
            }
            Kind::Replicate => extrude(terms, terms.body(prime), locals),
            _ => Vec::new(),
        });
        let opened = *locals > first;
        let left = count - u32::from(opened && kind != Kind::Replicate);
        result.extend((left > 0).then(|| Part { prime: prime.clone(), count: left }));
        result.extend(copy.into_iter().filter(|_| opened));
    }
    build::compose(terms, result)
}
