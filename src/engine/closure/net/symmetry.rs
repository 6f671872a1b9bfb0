//! A symmetry-invariant hash of a marking: it depends on the process alone, and not on which names are
//! pinned, how they are spelt, or which ambients are frames.
//!
//! It is the digest of the process with all private names looking alike, plus a *colour* for each
//! name. A colour adds up the name's uses, each multiplied by a hash of every ambient around it. So a
//! place's share is worked out once, and only the frames' multipliers depend on the marking.

use super::copies::Copies;
use super::{Frame, Net, Place, ROOT};
use crate::base::deep::descend;
use crate::calculus::term::summary::{ambient_digest, mix};
use crate::calculus::term::{Kind, Part, Terms, scope};
use crate::engine::closure::{Closures, Id};
use crate::engine::storage::resident;
use itertools::Itertools;
use std::collections::BTreeMap;

/// The digest of any private name, and the weight of being an ambient's name.
const PRIVATE: u64 = 0x2545_f491_4f6c_dd1d;

/// A place's share of the hash.
pub(super) struct Profile<'h> {
    /// What it adds to the digest of the inside of each frame.
    insides: &'h [(Frame, u64)],
    /// Of pinned names, each by its index among them.
    pinned: &'h [Use],
    /// Sorted by name.
    own: &'h [Use],
    copies: Copies,
}
resident!(Profile<'h>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    name: u32,
    frame: Frame,
    weight: u64,
}

#[derive(Clone, Copy, Default)]
struct FrameSums {
    parent: Frame,
    /// How many frames in it have not been added to `inside` yet.
    waiting: u32,
    inside: u64,
    multiplier: u64,
}

/// A hash that is being added up.
#[derive(Default)]
pub(in crate::engine::closure) struct Hasher {
    frames: Vec<FrameSums>,
    /// The frames that are there, each with the digest of its name and its index if that is pinned.
    present: Vec<(Frame, u64, Option<u32>)>,
    pinned: Vec<Use>,
    /// The tokens that have names of their own.
    binders: Vec<Part<Id>>,
    copies: Copies,
    /// Indices into `present`, with children before their parents.
    order: Vec<usize>,
    /// Once it has finished, by the index of each pinned name. Nothing for one that does not occur.
    pub colours: Vec<Option<u64>>,
    /// Those of the other names, each with how many have it.
    own_colours: Vec<(u64, u32)>,
}

impl Hasher {
    pub fn start(&mut self, net: &Net) {
        *self = Self {
            frames: vec![FrameSums::default(); net.plan.frames().end as usize],
            ..Self::default()
        };
    }

    /// Goes on from what `other` has added up.
    pub fn continue_from(&mut self, other: &Self) {
        self.frames.clone_from(&other.frames);
        self.present.clone_from(&other.present);
        self.pinned.clone_from(&other.pinned);
        self.binders.clone_from(&other.binders);
        self.copies = other.copies;
    }

    pub fn add(&mut self, net: &Net, tokens: &[Part<Id>]) {
        for &token @ Part { prime: id, count } in tokens {
            let node = net.node(id);
            let profile = node.profile.get().unwrap_or_else(|| net.learn_profile(id));
            self.copies = self.copies.with(profile.copies);
            if let Place::Position { frame, parent } = node.place {
                let name = net.plan.description(frame).name;
                let pin = net.terms.local_name(name).map(|name| net.pin_index(name));
                let digest =
                    pin.map_or_else(|| net.terms.message_summary(&name).digest, |_| PRIVATE);
                self.present.push((frame, digest, pin));
                self.frames[frame as usize].parent = parent;
                self.frames[parent as usize].waiting += 1;
                continue;
            }
            for &(frame, digest) in profile.insides {
                add(&mut self.frames[frame as usize].inside, digest, count.into());
            }
            let times = |one: &Use| Use { weight: one.weight.wrapping_mul(count.into()), ..*one };
            self.pinned.extend(profile.pinned.iter().map(times));
            if !profile.own.is_empty() {
                self.binders.push(token);
            }
        }
    }

    /// It fails if the marking may have copies that its state lacks. That needs [`hash_of`].
    pub fn finish(&mut self, net: &Net) -> Result<u64, Copies> {
        let Self { frames, present, pinned, binders, copies, order, colours, own_colours } = self;
        if copies.are_possible() {
            return Err(*copies);
        }
        own_colours.clear();
        order.clear();
        while order.len() < present.len() {
            for (index, &(frame, name, _)) in present.iter().enumerate().rev() {
                let own = &mut frames[frame as usize];
                if own.waiting == 0 {
                    let digest = mix(ambient_digest(name, own.inside));
                    (own.waiting, own.multiplier) = (u32::MAX, digest | 1);
                    let parent = own.parent as usize;
                    add(&mut frames[parent].inside, digest, 1);
                    frames[parent].waiting -= 1;
                    order.push(index);
                }
            }
        }
        frames[ROOT as usize].multiplier = 1;
        colours.clear();
        colours.resize(net.plan.pins.names.len(), None);
        for &(frame, _, pin) in order.iter().rev().map(|&index| &present[index]) {
            let outer = frames[frames[frame as usize].parent as usize].multiplier;
            let multiplier = &mut frames[frame as usize].multiplier;
            *multiplier = multiplier.wrapping_mul(outer);
            pin.inspect(|&pin| add(colours[pin as usize].get_or_insert(0), PRIVATE, *multiplier));
        }
        let add_use =
            |sum: &mut u64, one: &Use| add(sum, one.weight, frames[one.frame as usize].multiplier);
        pinned.iter().for_each(|one| add_use(colours[one.name as usize].get_or_insert(0), one));
        let mut hash = mix(frames[ROOT as usize].inside);
        colours.iter().flatten().for_each(|&colour| add(&mut hash, mix(colour), 1));
        for &Part { prime: id, count } in &*binders {
            let own = net.node(id).profile.get().map_or(&[][..], |profile| profile.own);
            for uses in own.chunk_by(|a, b| a.name == b.name) {
                let mut colour = 0;
                uses.iter().for_each(|one| add_use(&mut colour, one));
                add(&mut hash, mix(colour), count.into());
                own_colours.push((colour, count));
            }
        }
        Ok(mix(hash))
    }

    /// Once it has finished, appends a colour for each loose frame to those of the pins.
    pub fn colour_loose_frames(&mut self, net: &Net) {
        self.colours.extend(net.plan.loose_frames().map(|frame| {
            let (name, multiplier) =
                (net.plan.description(frame).name, self.frames[frame as usize].multiplier);
            Some(if multiplier == 0 { name.into() } else { multiplier })
        }));
    }

    /// Nothing unless just one name has each `wanted` colour. Then, if those names are the pinned ones, the
    /// index that each pin must get for its colour.
    pub fn pins_for(&self, wanted: &[Option<u64>]) -> Option<Option<Vec<u32>>> {
        let all = || {
            self.colours
                .iter()
                .flatten()
                .map(|&colour| (colour, 1))
                .chain(self.own_colours.iter().copied())
        };
        let is_unique = |&colour: &u64| {
            let names =
                all().filter(|one| one.0 == colour).map(|one| u64::from(one.1)).sum::<u64>();
            names == 1 && wanted.iter().flatten().filter(|&&other| other == colour).count() == 1
        };
        wanted.iter().flatten().all(is_unique).then(|| {
            let mut is_taken = vec![false; wanted.len()];
            let mut index_of = |&colour: &Option<u64>| {
                let index =
                    (0..wanted.len()).find(|&index| wanted[index] == colour && !is_taken[index])?;
                is_taken[index] = true;
                Some(index as u32)
            };
            self.colours.iter().map(&mut index_of).collect()
        })
    }

    /// Each way to give every pin the index of a `wanted` colour that is its own.
    pub fn matchings(&self, wanted: &[Option<u64>]) -> impl Iterator<Item = Vec<u32>> + use<> {
        let by_colour = |colours: &[Option<u64>]| {
            Vec::from_iter((0..colours.len() as u32).sorted_by_key(|&pin| colours[pin as usize]))
        };
        let (from, to) = (by_colour(&self.colours), by_colour(wanted));
        let classes = to.chunk_by(|&a, &b| wanted[a as usize] == wanted[b as usize]);
        let orders = classes.map(|class| Vec::from(class).into_iter().permutations(class.len()));
        orders.multi_cartesian_product().map(move |order| {
            from.iter().zip(order.concat()).sorted_unstable().map(|pair| pair.1).collect()
        })
    }
}

/// The hash of a process with no copies left to absorb, which all its markings have.
pub(in crate::engine::closure) fn hash_of(terms: &Closures, process: &[Part<Id>]) -> u64 {
    let next = &mut terms.bag_summary(process).locals;
    let (digest, colours) = coloured(terms, &scope::extrude(terms, process, next));
    mix(colours.into_values().map(mix).fold(mix(digest), u64::wrapping_add))
}

/// The digest of a process that has no restriction left to open, and the colour of each local name.
pub(super) fn coloured(terms: &Closures, process: &[Part<Id>]) -> (u64, BTreeMap<u32, u64>) {
    let (mut uses, mut colours) = (Vec::new(), BTreeMap::new());
    let digest = digest_of(terms, process, &mut uses);
    uses.into_iter().for_each(|(name, weight)| add(colours.entry(name).or_default(), weight, 1));
    (digest, colours)
}

#[inline]
fn add(sum: &mut u64, term: u64, times: u64) {
    *sum = sum.wrapping_add(term.wrapping_mul(times));
}

impl Net {
    fn pin_index(&self, name: u32) -> u32 {
        self.plan.pins.names.binary_search(&name).expect("an open name is pinned") as u32
    }

    #[inline(never)]
    fn learn_profile(&self, id: Id) -> &Profile<'_> {
        let (terms, first_own) = (&self.terms, self.plan.first_own_name());
        let (mut insides, mut pinned, mut own) = (Vec::new(), Vec::new(), Vec::new());
        let spots = self.place(id).prime().map_or(Vec::new(), |_| self.opened_spots(id).0);
        for (frame, parts) in spots {
            let mut uses = Vec::new();
            insides.push((frame, digest_of(terms, &parts, &mut uses)));
            for (name, weight) in uses {
                match name < first_own {
                    true => pinned.push(Use { name: self.pin_index(name), frame, weight }),
                    false => own.push(Use { name, frame, weight }),
                }
            }
        }
        for uses in [&mut pinned, &mut own] {
            uses.sort_unstable();
            uses.dedup_by(|later, kept| {
                let is_same = (later.name, later.frame) == (kept.name, kept.frame);
                add(&mut kept.weight, later.weight, is_same.into());
                is_same
            });
        }
        let copies =
            if terms.may_replicate() { Copies::in_place(self, id) } else { Copies::default() };
        self.shared.places.directory.fill(id, &self.node(id).profile, &terms.arena, |arena| {
            let (pinned, own) = (arena.alloc_slice(&pinned), arena.alloc_slice(&own));
            arena.alloc(Profile { insides: arena.alloc_slice(&insides), pinned, own, copies })
        })
    }
}

/// The digest of `parts` with all local names looking alike. Each use of one is appended, with its weight.
fn digest_of(terms: &Closures, parts: &[Part<Id>], uses: &mut Vec<(u32, u64)>) -> u64 {
    terms.budget().poll();
    let mut sum = 0;
    for &Part { prime, count } in parts {
        let (start, head) = (uses.len(), *terms.head(&prime));
        let add_roles = |atom, uses: &mut Vec<_>| {
            let (digest, ref roles) = *terms.roles(atom);
            uses.extend(roles.iter().map(|&(name, role)| (name, mix(role ^ digest))));
            digest
        };
        let (digest, multiplier) = if terms.kind(&prime) != Kind::Ambient
            || terms.summary(&prime).locals == 0
        {
            (mix(add_roles(prime, uses)), 1)
        } else {
            let name = match terms.local_name(head) {
                Some(name) => {
                    uses.push((name, PRIVATE));
                    PRIVATE
                }
                None if terms.message_summary(&head).locals == 0 => {
                    terms.message_summary(&head).digest
                }
                None => add_roles(terms.prime(Kind::Ambient, head, Vec::new()), uses),
            };
            let digest =
                mix(ambient_digest(name, descend(|| digest_of(terms, terms.body(&prime), uses))));
            (digest, digest | 1)
        };
        let multiplier = u64::wrapping_mul(multiplier, count.into());
        uses[start..].iter_mut().for_each(|one| one.1 = one.1.wrapping_mul(multiplier));
        add(&mut sum, digest, count.into());
    }
    sum
}
