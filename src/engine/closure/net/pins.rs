//! Private names that are kept open, as if they were public, since they would tie many parts together.
//!
//! Any restriction may be given any pin that the process does not use. So one state can have several
//! markings, and a layout must [tell](super::symmetry) when it has. That is rare if each restriction
//! always gets the same pin, so pins are recognised by the *roles* that they had in the planner's runs.

use crate::base::deep::descend;
use crate::calculus::term::summary::{combine, mix};
use crate::calculus::term::{Bag, Kind, Part, Terms, scope, subst};
use crate::engine::closure::{Closures, Id};
use ahash::{AHashMap, AHashSet};
use itertools::Itertools;
use std::collections::BTreeMap;

#[derive(Clone, Default)]
pub(in crate::engine::closure) struct Pins {
    /// Local names, sorted.
    pub names: Vec<u32>,
    /// Those that the initial state lacks.
    pub late: Vec<u32>,
    /// The roles that only pinned names had, with those names.
    by_role: AHashMap<u64, Vec<u32>>,
    /// Those whose first uses were just like those of another.
    alike: Vec<u32>,
    /// The roles in the copies of the replicated restrictions that the runs had, as [`Roles::inside`] finds them.
    in_copies: AHashSet<u64>,
}

/// Finds the roles of local names: hashes of each use, in which all private names look alike.
pub(super) struct Roles<'a> {
    is_atom: Box<dyn Fn(Id) -> bool + 'a>,
    /// The name of the ambient around the process, if roles depend on the ambients that they lie in.
    host: Option<Id>,
}

/// How a process uses one name.
#[derive(Default)]
pub(super) struct Uses {
    /// One for each occurrence, and one for each child of an ambient of that name.
    pub roles: Vec<u64>,
    /// A hash of the occurrences, and of the children that never act.
    pub kind: u64,
}

impl Uses {
    /// Each role, and one that stands for them all, with how much a match of it counts.
    fn clues(&self) -> impl Iterator<Item = (u64, u64)> {
        let all = self.roles.iter().copied().map(mix).fold(0, u64::wrapping_add);
        self.roles.iter().map(|&role| (role, 1 << 16)).chain([(all, 1 << 40)])
    }
}

impl Default for Roles<'_> {
    fn default() -> Self {
        Self::with_atoms(|_| false)
    }
}

impl<'a> Roles<'a> {
    /// By name.
    pub fn of(&self, terms: &Closures, process: &[Part<Id>]) -> BTreeMap<u32, Uses> {
        let mut found = BTreeMap::new();
        self.add(terms, process, self.host, &mut found);
        found
    }

    /// Those that the copies of each replicated restriction would add. `next` is the first unused name.
    pub fn of_copies(&self, terms: &Closures, process: &[Part<Id>], next: &mut u32) -> Vec<u64> {
        let (mut found, mut pending) = (BTreeMap::new(), vec![(process.to_vec(), self.host)]);
        while let Some((parts, around)) = pending.pop() {
            for Part { prime, .. } in
                parts.iter().filter(|part| terms.summary(&part.prime).replicates_restriction())
            {
                if terms.kind(prime) == Kind::Replicate {
                    let copy = scope::extrude(terms, terms.body(prime), next);
                    self.add(terms, &copy, around, &mut found);
                    pending.push((copy, around));
                } else {
                    pending.push((terms.body(prime).to_vec(), Some(*terms.head(prime))));
                }
            }
        }
        found.into_values().flat_map(|uses| uses.roles).collect()
    }

    /// Each guard is one use, and so is each ambient that passes `is_atom`.
    pub fn with_atoms(is_atom: impl Fn(Id) -> bool + 'a) -> Self {
        Self { is_atom: Box::new(is_atom), host: None }
    }

    /// For a process in an ambient called `host`, or at the top if that is nil. The same use is then
    /// another role in an ambient with another public name.
    pub fn inside(host: Id) -> Self {
        Self { host: Some(host), ..Self::default() }
    }

    fn add(
        &self,
        terms: &Closures,
        parts: &[Part<Id>],
        host: Option<Id>,
        found: &mut BTreeMap<u32, Uses>,
    ) {
        terms.budget().poll();
        let around = host.and_then(|host| terms.local_name(host));
        let summary = self.host.and(host).map(|host| terms.message_summary(&host));
        let location = summary.filter(|host| host.locals == 0).map_or(0, |host| host.digest);
        for &Part { prime, .. } in parts {
            if around.is_none() && terms.summary(&prime).locals == 0
                || matches!(terms.kind(&prime), Kind::Hole(_))
            {
                continue;
            }
            let head = *terms.head(&prime);
            let is_ambient = terms.kind(&prime) == Kind::Ambient && !(self.is_atom)(prime);
            let atom =
                if is_ambient { terms.prime(Kind::Ambient, head, Vec::new()) } else { prime };
            let (look, uses) = &*terms.roles(atom);
            for &(name, role) in uses {
                let uses = found.entry(name).or_default();
                uses.roles.push(combine(*look, role) ^ location);
                uses.kind = uses.kind.wrapping_add(combine(role, *look));
            }
            if let Some(uses) = around.map(|name| found.entry(name).or_default()) {
                uses.roles.push(mix(*look));
                let is_tag = is_ambient && !terms.summary(&prime).has_guard();
                uses.kind = uses.kind.wrapping_add(if is_tag { mix(*look) } else { 0 });
            }
            if is_ambient {
                descend(|| self.add(terms, terms.body(&prime), Some(head), found));
            }
        }
    }
}

impl Pins {
    /// The first sample is the initial state.
    pub(super) fn new<'a>(
        terms: &Closures,
        mut names: Vec<u32>,
        samples: impl Iterator<Item = &'a Bag<Closures>>,
    ) -> Self {
        names.sort_unstable();
        let (roles, mut by_role) = (Roles::default(), AHashMap::<u64, Vec<u32>>::new());
        let (mut of_others, mut late, mut kinds) = (AHashSet::new(), Vec::new(), AHashMap::new());
        let mut in_copies = AHashSet::new();
        for (index, sample) in samples.enumerate().take_while(|_| !names.is_empty()) {
            let found = roles.of(terms, sample);
            let next = &mut terms.bag_summary(sample).locals;
            in_copies.extend(Roles::inside(terms.nil()).of_copies(terms, sample, next));
            if index == 0 {
                late.extend(names.iter().filter(|name| !found.contains_key(name)));
            }
            for (name, uses) in found {
                kinds.entry(name).or_insert(uses.kind);
                let roles = uses.clues().map(|clue| clue.0);
                match names.binary_search(&name) {
                    Ok(_) => roles.for_each(|role| by_role.entry(role).or_default().push(name)),
                    Err(_) => of_others.extend(roles),
                }
            }
        }
        by_role.retain(|role, _| !of_others.contains(role));
        by_role
            .values_mut()
            .for_each(|pins| *pins = pins.iter().copied().sorted().dedup().collect());
        let with_kind = names.iter().filter_map(|&name| Some((*kinds.get(&name)?, name)));
        let alike = with_kind.into_group_map().into_values().filter(|all| all.len() > 1).concat();
        Self { names, late, by_role, alike, in_copies }
    }

    pub(super) fn is_role_in_copy(&self, role: u64) -> bool {
        self.in_copies.contains(&role)
    }

    pub fn has_late_look_alikes(&self) -> bool {
        self.late.iter().any(|pin| self.alike.contains(pin))
    }

    pub(super) fn is_unlike_others(&self, pin: u32) -> bool {
        !self.alike.contains(&pin)
    }

    /// Each local name of `process` that is not pinned, with each pin that it is like. The best matches come first.
    pub(super) fn matches(&self, terms: &Closures, process: &[Part<Id>]) -> Vec<(u32, u32)> {
        let mut votes = BTreeMap::<(u32, u32), u64>::new();
        for (name, uses) in Roles::default().of(terms, process) {
            for (role, weight) in uses.clues().filter(|_| Some(&name) > self.names.last()) {
                let pins = self.by_role.get(&role).map_or(&[][..], Vec::as_slice);
                for &pin in pins {
                    *votes.entry((name, pin)).or_default() += weight / pins.len() as u64;
                }
            }
        }
        votes.into_iter().sorted_by_key(|&(_, votes)| !votes).map(|(pair, _)| pair).collect()
    }

    /// Pairs those names with the free pins that they are most like.
    pub(super) fn recognise(
        &self,
        terms: &Closures,
        process: &[Part<Id>],
        is_free: impl Fn(u32) -> bool,
    ) -> Vec<(u32, u32)> {
        let (mut pairs, mut paired) = (Vec::new(), AHashSet::new());
        for (name, pin) in self.matches(terms, process).into_iter().filter(|pair| is_free(pair.1)) {
            if !paired.contains(&name) && !paired.contains(&pin) {
                paired.extend([name, pin]);
                pairs.push((name, pin));
            }
        }
        pairs
    }
}

/// `process` with the first name of each pair respelt as the second, which it does not use.
pub(in crate::engine::closure) fn pin(
    terms: &Closures,
    process: &[Part<Id>],
    pairs: &[(u32, u32)],
) -> Bag<Closures> {
    if pairs.is_empty() {
        return process.to_vec();
    }
    let mut numbers = Vec::from_iter(0..terms.bag_summary(process).locals);
    pairs.iter().for_each(|&(name, pin)| numbers[name as usize] = pin);
    subst::rename(terms, process, &numbers)
}
