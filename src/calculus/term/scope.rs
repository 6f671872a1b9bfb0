//! The normal form of restriction.
//!
//! Each private name is pushed as far in as it goes. The names that stay at one level link parts
//! into molecules, and each molecule becomes one prime with its names in canonical order.

use super::names::{local_names, local_names_in};
use super::{Bag, Kind, Part, Parts, Terms, build, label, subst};
use crate::base::deep::descend;
use ahash::AHashMap;
use petgraph::unionfind::UnionFind;
use std::collections::BTreeMap;

/// Opening or making a restriction. Each may have to put the names of those inside in order again, which is slow.
#[derive(Clone, Copy)]
pub(crate) enum Rescoping {
    Open {
        first: u32,
    },
    /// With a bit for each local name.
    Bind {
        names: u64,
    },
    /// Turning the local names of one prime into indices. The key says into which.
    Abstract {
        key: u64,
    },
}

/// Restricts every local name from `first` up.
pub(crate) fn close<T: Terms>(terms: &T, parts: Bag<T>, first: u32) -> Bag<T> {
    if parts.iter().all(|part| terms.summary(&part.prime).locals <= first) {
        return build::compose(terms, parts);
    }
    restrict(terms, parts, first, &|name| name >= first)
}

/// The body of the restriction `prime`, with its names as the local names from `first` up.
pub(crate) fn open<T: Terms>(terms: &T, prime: &T::Prime, first: u32) -> Bag<T> {
    terms.rescoped(&[Part::one(prime.clone())], Rescoping::Open { first }, || {
        subst::open(terms, terms.body(prime), first, terms.kind(prime).binders())
    })
}

/// `parts` with its restrictions opened, but for those under a guard or a `!`. `first_name` hears each
/// restriction, and gives the first of the unused local names that it gets.
pub(crate) fn extrude_with<T: Terms>(
    terms: &T,
    parts: &Parts<T>,
    first_name: &mut dyn FnMut(&T::Prime) -> u32,
) -> Bag<T> {
    let mut result = Vec::with_capacity(parts.len());
    for part @ Part { prime, count } in parts {
        if !terms.summary(prime).has_restriction() || terms.kind(prime) == Kind::Replicate {
            result.push(part.clone());
            continue;
        }
        for _ in 0..*count {
            if terms.kind(prime) == Kind::Ambient {
                let inside = descend(|| extrude_with(terms, terms.body(prime), first_name));
                result.push(build::ambient(terms, terms.head(prime).clone(), inside));
            } else {
                let opened = open(terms, prime, first_name(prime));
                result.extend(descend(|| extrude_with(terms, &opened, first_name)));
            }
        }
    }
    build::compose(terms, result)
}

/// The same with the local names from `next` up, which it moves past them.
pub(crate) fn extrude<T: Terms>(terms: &T, parts: &Parts<T>, next: &mut u32) -> Bag<T> {
    extrude_with(terms, parts, &mut |prime| {
        std::mem::replace(next, *next + terms.kind(prime).binders())
    })
}

/// A part, and which of the names being restricted it uses, sorted.
struct User<P> {
    part: Part<P>,
    names: Vec<u32>,
}

/// Restricts the local names that are `chosen`, of which none is below `least`.
pub(crate) fn restrict<T: Terms>(
    terms: &T,
    parts: Bag<T>,
    least: u32,
    chosen: &dyn Fn(u32) -> bool,
) -> Bag<T> {
    let first_unused = terms.bag_summary(&parts).locals.max(least);
    let names_of = |prime: &T::Prime| {
        let mut names = local_names(terms, prime, least);
        names.retain(|&name| name >= first_unused || chosen(name));
        names
    };
    let mut outside = Vec::new();
    let mut sort_out = |parts: Bag<T>| {
        let mut users = Vec::new();
        for part in build::compose(terms, parts) {
            match names_of(&part.prime) {
                names if names.is_empty() => outside.push(part),
                names => users.push(User { part, names }),
            }
        }
        users
    };
    let is_molecule = |prime: &T::Prime| matches!(terms.kind(prime), Kind::New { .. });
    let mut users = sort_out(parts);
    if users.iter().any(|user| is_molecule(&user.part.prime)) {
        let (mut flat, mut next) = (Vec::new(), first_unused);
        for User { part, .. } in users {
            if !is_molecule(&part.prime) {
                flat.push(part);
                continue;
            }
            for _ in 0..part.count {
                flat.extend(open(terms, &part.prime, next));
                next += terms.kind(&part.prime).binders();
            }
        }
        users = sort_out(flat);
    }
    if sink(terms, &mut users) {
        users = sort_out(users.into_iter().map(|user| user.part).collect());
    }
    absorb_copies(terms, &mut users);
    for molecule in molecules(&users, &[]) {
        outside.push(Part::one(bind(terms, &users, &molecule)));
    }
    build::compose(terms, outside)
}

/// Pushes each name that one ambient alone uses into it. Says whether any moved.
fn sink<T: Terms>(terms: &T, users: &mut [User<T::Prime>]) -> bool {
    let mut uses = AHashMap::<u32, u64>::new();
    for user in users.iter() {
        for &name in &user.names {
            *uses.entry(name).or_default() += u64::from(user.part.count);
        }
    }
    let mut moved = false;
    for User { part: Part { prime, .. }, names } in users {
        if terms.kind(prime) != Kind::Ambient {
            continue;
        }
        let in_head = local_names_in(terms, terms.head(prime), names[0]);
        let own: Vec<u32> = names
            .iter()
            .copied()
            .filter(|name| uses[name] == 1 && !in_head.contains(name))
            .collect();
        if let Some(&least) = own.first() {
            let is_own = |name| own.binary_search(&name).is_ok();
            let body = descend(|| restrict(terms, terms.body(prime).to_vec(), least, &is_own));
            *prime = terms.prime(Kind::Ambient, terms.head(prime).clone(), body);
            moved = true;
        }
    }
    moved
}

/// Applies `!P | P ≡ !P` where `P` is a molecule whose names have merged with those around it.
fn absorb_copies<T: Terms>(terms: &T, users: &mut Vec<User<T::Prime>>) {
    let replicates_molecule = |prime: &T::Prime| {
        terms.kind(prime) == Kind::Replicate
            && matches!(terms.kind(&terms.body(prime)[0].prime), Kind::New { .. })
    };
    let copy_of = |users: &[User<T::Prime>], server: &User<T::Prime>| {
        let original = &terms.body(&server.part.prime)[0].prime;
        molecules(users, &server.names).into_iter().find(|molecule| {
            molecule.names.len() == terms.kind(original).binders() as usize
                && molecule.users.len() == terms.body(original).len()
                && bind(terms, users, molecule) == *original
        })
    };
    while let Some(copy) = users
        .iter()
        .filter(|user| replicates_molecule(&user.part.prime))
        .find_map(|server| copy_of(users, server))
    {
        copy.users.iter().rev().for_each(|&index| drop(users.remove(index)));
    }
}

#[derive(Default)]
struct Molecule {
    users: Vec<usize>,
    names: Vec<u32>,
}

/// The groups of users that are linked by names other than the sorted `shared` ones.
fn molecules<P>(users: &[User<P>], shared: &[u32]) -> Vec<Molecule> {
    let mut links = UnionFind::<usize>::new(users.len());
    let mut first_user = BTreeMap::new();
    for (index, user) in users.iter().enumerate() {
        for name in user.names.iter().filter(|name| shared.binary_search(name).is_err()) {
            links.union(index, *first_user.entry(*name).or_insert(index));
        }
    }
    let mut groups: Vec<Molecule> = users.iter().map(|_| Molecule::default()).collect();
    (0..users.len()).for_each(|index| groups[links.find_mut(index)].users.push(index));
    first_user.into_iter().for_each(|(name, user)| groups[links.find_mut(user)].names.push(name));
    groups.retain(|group| !group.names.is_empty());
    groups
}

fn bind<T: Terms>(terms: &T, users: &[User<T::Prime>], molecule: &Molecule) -> T::Prime {
    let parts: Bag<T> = molecule.users.iter().map(|&index| users[index].part.clone()).collect();
    let bound = || {
        let label::Labelling { body, is_rigid: rigid, .. } =
            label::canonical(terms, &parts, &molecule.names);
        terms.prime(Kind::New { names: molecule.names.len() as u32, rigid }, terms.nil(), body)
    };
    match molecule.names.iter().try_fold(0, |bits, &name| Some(bits | 1u64.checked_shl(name)?)) {
        Some(names) => {
            let work = || vec![Part::one(bound())];
            terms.rescoped(&parts, Rescoping::Bind { names }, work).swap_remove(0).prime
        }
        None => bound(),
    }
}
