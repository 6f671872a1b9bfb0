//! The [symmetry-invariant hash](super::colours) of a marking: it depends on the process alone, and not on which
//! names are pinned, how they are spelt, or which ambients are frames.
//!
//! A place's share is worked out once, and only the frames' multipliers depend on the marking.

use super::colours::{Link, Occurrences, PRIVATE, add, refine};
use super::copies::Copies;
use super::{Frame, Net, Place, ROOT};
use crate::calculus::term::summary::{ambient_digest, mix};
use crate::calculus::term::{Part, Terms};
use crate::engine::closure::Id;
use crate::engine::storage::resident;
use itertools::Itertools;

/// A place's share of the hash.
pub(super) struct Profile<'h> {
    /// What it adds to the digest of the inside of each frame.
    insides: &'h [(Frame, u64)],
    /// Of pinned names, each by its index among them.
    pinned: &'h [Use],
    /// Of its own names, which are numbered on from the pins. Sorted by name.
    own: &'h [Use],
    links: &'h [(Frame, Link)],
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
    /// The tokens that have links, or names of their own.
    binders: Vec<Part<Id>>,
    copies: Copies,
    /// Indices into `present`, with children before their parents.
    order: Vec<usize>,
    /// Once it has finished, by the index of each pinned name. Nothing for one that does not occur.
    pub colours: Vec<Option<u64>>,
    /// Those of the pins and then of the other names, and how many names each stands for.
    all_colours: Vec<u64>,
    counts: Vec<u32>,
    links: Vec<Link>,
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
            if !profile.own.is_empty() || !profile.links.is_empty() {
                self.binders.push(token);
            }
        }
    }

    /// It fails if the marking may have copies that its state lacks. That needs [`hash_of`](super::colours::hash_of).
    pub fn finish(&mut self, net: &Net) -> Result<u64, Copies> {
        if self.copies.are_possible() {
            return Err(self.copies);
        }
        self.finish_frames();
        self.colour_pins(net);
        self.colour_own_names(net);
        net.terms.work().add(self.links.len() as u64 / 2);
        refine(&mut self.all_colours, &self.links);
        let pins = self.counts.iter().zip(&self.all_colours).take(net.plan.pins.names.len());
        self.colours.clear();
        self.colours.extend(pins.map(|(&count, &colour)| (count > 0).then_some(colour)));
        let mut hash = mix(self.frames[ROOT as usize].inside);
        self.names().for_each(|(colour, count)| add(&mut hash, mix(colour), count.into()));
        Ok(mix(hash))
    }

    /// Each colour, with a number of names that have it.
    fn names(&self) -> impl Iterator<Item = (u64, u32)> {
        self.all_colours.iter().copied().zip(self.counts.iter().copied())
    }

    /// Works out the digest and the multiplier of each frame.
    fn finish_frames(&mut self) {
        let Self { frames, present, order, .. } = self;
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
        for frame in order.iter().rev().map(|&index| present[index].0 as usize) {
            let outer = frames[frames[frame].parent as usize].multiplier;
            frames[frame].multiplier = frames[frame].multiplier.wrapping_mul(outer);
        }
    }

    fn colour_pins(&mut self, net: &Net) {
        let Self { frames, present, pinned, all_colours, counts, .. } = self;
        all_colours.clear();
        all_colours.resize(net.plan.pins.names.len(), 0);
        counts.clear();
        counts.resize(net.plan.pins.names.len(), 0);
        let of_frames = present
            .iter()
            .filter_map(|&(frame, _, pin)| Some(Use { name: pin?, frame, weight: PRIVATE }));
        for Use { name, frame, weight } in of_frames.chain(pinned.iter().copied()) {
            add(&mut all_colours[name as usize], weight, frames[frame as usize].multiplier);
            counts[name as usize] = 1;
        }
    }

    /// It gathers the links too. The tokens on one place are alike, so the names of one stand for those of all.
    fn colour_own_names(&mut self, net: &Net) {
        let Self { frames, binders, all_colours, counts, links, .. } = self;
        let pins = net.plan.pins.names.len() as u32;
        let multiplier = |frame: Frame| frames[frame as usize].multiplier;
        links.clear();
        for &Part { prime: id, count } in &*binders {
            let profile = net.node(id).profile.get().expect("its token has been added");
            let earlier = all_colours.len() as u32 - pins;
            for uses in profile.own.chunk_by(|a, b| a.name == b.name) {
                let mut colour = 0;
                uses.iter().for_each(|one| add(&mut colour, one.weight, multiplier(one.frame)));
                all_colours.push(colour);
                counts.push(count);
            }
            links.extend(profile.links.iter().map(|&(frame, link)| {
                let (name, copies) = match link.name < pins {
                    true => (link.name, count.into()),
                    false => (link.name + earlier, 1),
                };
                let weight = link.weight.wrapping_mul(multiplier(frame)).wrapping_mul(copies);
                Link { name, weight, ..link }
            }));
        }
    }

    /// Once it has finished, appends a colour for each loose frame to those of the pins.
    pub fn colour_loose_frames(&mut self, net: &Net) {
        self.colours.truncate(net.plan.pins.names.len());
        self.colours.extend(net.plan.loose_frames().map(|frame| {
            let (name, multiplier) =
                (net.plan.description(frame).name, self.frames[frame as usize].multiplier);
            Some(if multiplier == 0 { name.into() } else { multiplier })
        }));
    }

    /// Nothing unless just one name has each `wanted` colour. Then, if those names are the pinned ones, the
    /// index that each pin must get for its colour.
    pub fn pins_for(&self, wanted: &[Option<u64>]) -> Option<Option<Vec<u32>>> {
        let is_unique = |&colour: &u64| {
            let names =
                self.names().filter(|one| one.0 == colour).map(|one| u64::from(one.1)).sum::<u64>();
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

impl Net {
    fn pin_index(&self, name: u32) -> u32 {
        self.plan.pins.names.binary_search(&name).expect("an open name is pinned") as u32
    }

    #[inline(never)]
    fn learn_profile(&self, id: Id) -> &Profile<'_> {
        let (terms, first_own) = (&self.terms, self.plan.first_own_name());
        let (mut insides, mut pinned, mut own, mut links): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
            Default::default();
        let number = |name: u32| match name.checked_sub(first_own) {
            Some(own) => self.plan.pins.names.len() as u32 + own,
            None => self.pin_index(name),
        };
        let spots = self.place(id).prime().map_or(Vec::new(), |_| self.opened_spots(id).0);
        for (frame, parts) in spots {
            let mut found = Occurrences::default();
            insides.push((frame, found.digest_of(terms, &parts)));
            for (name, weight) in found.uses {
                let uses = if name < first_own { &mut pinned } else { &mut own };
                uses.push(Use { name: number(name), frame, weight });
            }
            let numbered = |link: Link| Link { name: number(link.name), ..link };
            links.extend(found.links.into_iter().map(|link| (frame, numbered(link))));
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
            let (insides, links) = (arena.alloc_slice(&insides), arena.alloc_slice(&links));
            arena.alloc(Profile { insides, pinned, own, links, copies })
        })
    }
}
