//! How a prime uses its private names, whatever they are called.

use super::names::local_names;
use super::refine::Sketch;
use super::{Part, Terms};

/// A hash of a prime in which all local names look alike, and each of them with a hash of its uses.
pub(crate) type RolesOfPrime = (u64, Vec<(u32, u64)>);

pub(crate) fn roles<T: Terms>(terms: &T, prime: &T::Prime) -> RolesOfPrime {
    let names = local_names(terms, prime, 0);
    if names.is_empty() {
        return (terms.summary(prime).digest, Vec::new());
    }
    let (sketch, mut colours) =
        (Sketch::new(terms, &[Part::one(prime.clone())], &names, false), vec![0; names.len()]);
    let whole = sketch.recolour(&mut colours, &mut Vec::new());
    sketch.refine(&mut colours, terms);
    (whole, names.into_iter().zip(colours).collect())
}
