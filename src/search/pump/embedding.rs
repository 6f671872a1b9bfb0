//! One process as part of another: the order that Karp and Miller use on markings, for trees.

use crate::base::deep::{Deep, descend};
use crate::calculus::term::{Bag, Kind, Part, Terms, build};
use crate::engine::closure::{Closures, Id};

/// The tag of the top level.
pub(super) const TOP: u32 = 0;

/// The inside of an ambient, in a process whose restrictions are open and whose ambients each hold a
/// hole with a number of their own, their *tag*.
pub(super) struct Tree {
    pub name: Id,
    pub tag: u32,
    /// The parts that are no ambients, sorted.
    pub leaves: Bag<Closures>,
    /// Sorted by tag.
    pub children: Deep<Vec<Tree>>,
    pub size: u64,
}

/// What an ambient has beyond the one that is mapped to it.
pub(super) struct Surplus<'a> {
    pub host: &'a Tree,
    /// Whether that one is the same ambient.
    pub is_same: bool,
    pub leaves: Bag<Closures>,
    pub children: Vec<&'a Tree>,
}

pub(super) fn is_ambient(terms: &Closures, prime: &Id) -> bool {
    terms.kind(prime) == Kind::Ambient && terms.is_name(terms.head(prime))
}

impl Tree {
    pub fn of(terms: &Closures, name: Id, parts: &[Part<Id>]) -> Self {
        let (mut tag, mut leaves, mut children) = (TOP, Vec::new(), Vec::new());
        for part @ Part { prime, .. } in parts {
            match terms.kind(prime) {
                Kind::Hole(number) => tag = number,
                _ if is_ambient(terms, prime) => children
                    .push(descend(|| Self::of(terms, *terms.head(prime), terms.body(prime)))),
                _ => leaves.push(*part),
            }
        }
        children.sort_by_key(|child| child.tag);
        let sizes = leaves
            .iter()
            .map(|leaf| u64::from(leaf.count))
            .chain(children.iter().map(|child| child.size));
        Self { name, tag, size: 1 + sizes.sum::<u64>(), leaves, children: children.into() }
    }

    /// The inside without tags, and with `more` in the ambient whose tag it gives.
    pub fn process(&self, terms: &Closures, more: Option<(u32, &[Part<Id>])>) -> Bag<Closures> {
        let children = self.children.iter().map(|child| descend(|| child.ambient(terms, more)));
        let added = more.filter(|more| more.0 == self.tag).map_or(&[][..], |more| more.1);
        build::compose(terms, children.chain(self.leaves.iter().chain(added).copied()).collect())
    }

    pub fn ambient(&self, terms: &Closures, more: Option<(u32, &[Part<Id>])>) -> Part<Id> {
        build::ambient(terms, self.name, self.process(terms, more))
    }

    /// This and all the ambients in it, parents first.
    pub fn all(&self) -> Vec<&Self> {
        let mut all = vec![self];
        for next in 0.. {
            let Some(&tree) = all.get(next) else { break };
            all.extend(tree.children.iter());
        }
        all
    }

    /// What `larger` has beyond this, if it is this with parts added. It is greedy, and so misses some.
    pub fn within<'a>(&self, larger: &'a Self) -> Option<Vec<Surplus<'a>>> {
        if self.size > larger.size {
            return None;
        }
        let mut leaves = larger.leaves.clone();
        for own in &self.leaves {
            let index = leaves.binary_search_by_key(&own.prime, |leaf| leaf.prime).ok()?;
            leaves[index].count = leaves[index].count.checked_sub(own.count)?;
        }
        leaves.retain(|leaf| leaf.count > 0);
        let (mut free, mut found) = (Vec::from_iter(larger.children.iter().map(Some)), Vec::new());
        let mut map_to = |child: &Self, index: usize| {
            let other = free[index].filter(|other| other.name == child.name)?;
            found.extend(descend(|| child.within(other))?);
            free[index].take()
        };
        let itself =
            |child: &Self| larger.children.binary_search_by_key(&child.tag, |other| other.tag).ok();
        let mut others = Vec::from_iter(
            self.children
                .iter()
                .filter(|child| itself(child).and_then(|index| map_to(child, index)).is_none()),
        );
        others.sort_by_key(|child| std::cmp::Reverse(child.size));
        for child in others {
            (0..larger.children.len()).find_map(|index| map_to(child, index))?;
        }
        let children = Vec::from_iter(free.into_iter().flatten());
        if !leaves.is_empty() || !children.is_empty() {
            found.push(Surplus { host: larger, is_same: self.tag == larger.tag, leaves, children });
        }
        Some(found)
    }
}

impl Surplus<'_> {
    pub fn parts(&self, terms: &Closures) -> Bag<Closures> {
        self.children
            .iter()
            .map(|child| child.ambient(terms, None))
            .chain(self.leaves.iter().copied())
            .collect()
    }
}
