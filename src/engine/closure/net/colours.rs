//! A hash of a process that does not depend on how its private names are spelt.
//!
//! It is the digest of the process with all private names looking alike, plus a *colour* for each name. A colour adds
//! up the name's uses, each multiplied by a hash of every ambient around it. The channels of a pipeline or a ring all
//! have the same uses, so the colours are then refined by those of the names that they share a guard with.

use crate::base::deep::descend;
use crate::calculus::term::summary::{ambient_digest, mix};
use crate::calculus::term::{Kind, Part, Terms, count_classes, scope};
use crate::engine::closure::{Closures, Id};
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// The digest of any private name, and the weight of being an ambient's name.
pub(super) const PRIVATE: u64 = 0x2545_f491_4f6c_dd1d;
/// A name learns nothing of those that are further away.
const MOST_ROUNDS: usize = 16;

/// A name of a guard that has several. The links of one guard come one after the other.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub name: u32,
    pub is_last: bool,
    /// A hash of the guard, and of what the name does in it.
    pub role: u64,
    /// The same, times the multipliers of the ambients around it.
    pub weight: u64,
}

/// The hash of a process with no copies left to absorb, which all its markings have.
pub(in crate::engine::closure) fn hash_of(terms: &Closures, process: &[Part<Id>]) -> u64 {
    let next = &mut terms.bag_summary(process).locals;
    let (digest, colours) = coloured(terms, &scope::extrude(terms, process, next));
    mix(colours.into_values().map(mix).fold(mix(digest), u64::wrapping_add))
}

/// The digest of a process that has no restriction left to open, and the colour of each local name.
pub(super) fn coloured(terms: &Closures, process: &[Part<Id>]) -> (u64, BTreeMap<u32, u64>) {
    let mut found = Occurrences::default();
    let digest = found.digest_of(terms, process);
    let mut colours = vec![0; terms.bag_summary(process).locals as usize];
    found.uses.iter().for_each(|&(name, weight)| add(&mut colours[name as usize], weight, 1));
    refine(&mut colours, &found.links);
    (digest, found.uses.iter().map(|&(name, _)| (name, colours[name as usize])).collect())
}

#[inline]
pub(super) fn add(sum: &mut u64, term: u64, times: u64) {
    *sum = sum.wrapping_add(term.wrapping_mul(times));
}

/// Mixes the colours of each name's neighbours into its own, until that tells no more names apart. A name that does
/// not occur has the colour 0, and keeps it.
pub(super) fn refine(colours: &mut [u64], links: &[Link]) {
    if links.is_empty() {
        return;
    }
    let (mut known, mut before) = (0, SmallVec::<[u64; 32]>::new());
    for _ in 0..MOST_ROUNDS {
        let classes = count_classes(colours);
        // 0 always counts, so that the rounds do not depend on whether a spelling leaves names out.
        let with_zero = classes + usize::from(!colours.contains(&0));
        if with_zero <= std::mem::replace(&mut known, with_zero) {
            break;
        }
        before.clear();
        before.extend(colours.iter().copied().map(mix));
        for guard in links.split_inclusive(|link| link.is_last) {
            let of_name = |link: &Link| link.role.wrapping_mul(before[link.name as usize]);
            let of_guard = mix(guard.iter().map(of_name).fold(0, u64::wrapping_add));
            guard
                .iter()
                .for_each(|link| add(&mut colours[link.name as usize], link.weight, of_guard));
        }
        // All differed already. The round was needed only to say who is whose neighbour.
        if classes == colours.len() {
            break;
        }
    }
}

/// Where the local names of some parts occur.
#[derive(Default)]
pub(super) struct Occurrences {
    /// Each with its weight.
    pub uses: Vec<(u32, u64)>,
    pub links: Vec<Link>,
}

impl Occurrences {
    /// The digest of `parts` with all local names looking alike. Their occurrences are added.
    pub fn digest_of(&mut self, terms: &Closures, parts: &[Part<Id>]) -> u64 {
        terms.budget().poll();
        let mut sum = 0;
        for &Part { prime, count } in parts {
            let (first_use, first_link) = (self.uses.len(), self.links.len());
            let is_atom = terms.kind(&prime) != Kind::Ambient || terms.summary(&prime).locals == 0;
            let (digest, multiplier) = if is_atom {
                (mix(self.digest_of_atom(terms, prime)), 1)
            } else {
                let name = self.digest_of_name(terms, *terms.head(&prime));
                let inside = descend(|| self.digest_of(terms, terms.body(&prime)));
                let digest = mix(ambient_digest(name, inside));
                (digest, digest | 1)
            };
            let multiplier = u64::wrapping_mul(multiplier, count.into());
            let of_uses = self.uses[first_use..].iter_mut().map(|one| &mut one.1);
            let of_links = self.links[first_link..].iter_mut().map(|link| &mut link.weight);
            of_uses.chain(of_links).for_each(|weight| *weight = weight.wrapping_mul(multiplier));
            add(&mut sum, digest, count.into());
        }
        sum
    }

    fn digest_of_name(&mut self, terms: &Closures, head: Id) -> u64 {
        match terms.local_name(head) {
            Some(name) => {
                self.uses.push((name, PRIVATE));
                PRIVATE
            }
            None if terms.message_summary(&head).locals == 0 => terms.message_summary(&head).digest,
            None => self.digest_of_atom(terms, terms.prime(Kind::Ambient, head, Vec::new())),
        }
    }

    fn digest_of_atom(&mut self, terms: &Closures, atom: Id) -> u64 {
        let ((digest, roles), first) = (&*terms.roles(atom), self.uses.len());
        self.uses.extend(roles.iter().map(|&(name, role)| (name, mix(role ^ digest))));
        self.links.extend(links_in(&self.uses[first..]));
        *digest
    }
}

/// The links of a guard whose names have these roles.
fn links_in(roles: &[(u32, u64)]) -> impl Iterator<Item = Link> {
    let linked = (1..).zip(roles).filter(|_| roles.len() > 1);
    linked.map(|(number, &(name, role))| Link {
        name,
        is_last: number == roles.len(),
        role,
        weight: role,
    })
}
