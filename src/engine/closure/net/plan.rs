//! Which ambients are frames, and which private names are pinned.

use super::pins::Pins;
use crate::calculus::term::active::{any_active, any_top_ambient};
use crate::calculus::term::{Kind, Part, Terms, build};
use crate::engine::closure::{Closures, Id};
use ahash::{AHashMap, RandomState};
use indexmap::IndexSet;

/// The number of a [`Description`] in its plan, from 1 up.
pub(crate) type Frame = u32;

/// The top level, which is a frame of every state.
pub(crate) const ROOT: Frame = 0;

/// How to recognise a frame. An ambient that lies in a frame and fits a description *claims* it. It
/// is that frame if no other claims it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Description<M = Id> {
    pub name: M,
    /// Tells it from others of its name: the first of that name's tags that a child of it is called.
    pub tag: Option<M>,
    /// The frame that it must lie in. With none, it may move.
    pub home: Option<Frame>,
    /// Numbers the loose frames of one name, from 0.
    pub index: u32,
}

impl Description {
    /// That of a frame that is known by its name alone.
    pub fn named(name: Id) -> Self {
        Self { name, tag: None, home: None, index: 0 }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Plan {
    /// A home comes before the frames that need it.
    frames: IndexSet<Description, RandomState>,
    /// For each name that a frame has.
    tags: AHashMap<Id, Vec<Id>>,
    has_tags: bool,
    /// The names of the loose frames, each with the size from which an ambient claims it. Such frames are for
    /// busy rooms that nothing tells from their twins. A claimant gets the first that is free, or else is an ordinary part.
    loose: AHashMap<Id, u64>,
    pub(in crate::engine::closure) pins: Pins,
}

impl Plan {
    /// Frames of one name must be given the same `tags`.
    pub(in crate::engine::closure) fn add(&mut self, frame: Description, tags: &[Id]) -> Frame {
        self.has_tags |= !tags.is_empty();
        self.tags.entry(frame.name).or_insert_with(|| tags.to_vec());
        self.frames.insert_full(frame).0 as Frame + 1
    }

    /// The frames of that name must have no tag and no home.
    pub(in crate::engine::closure) fn loosen(&mut self, name: Id, least_size: u64) {
        self.loose.insert(name, least_size);
    }

    pub fn is_loose(&self, name: Id) -> bool {
        self.loose.contains_key(&name)
    }

    pub fn has_loose_frames(&self) -> bool {
        !self.loose.is_empty()
    }

    pub fn is_loose_frame(&self, frame: Frame) -> bool {
        self.is_loose(self.description(frame).name)
    }

    pub fn loose_frames(&self) -> impl Iterator<Item = Frame> {
        self.frames().filter(|&frame| self.is_loose_frame(frame))
    }

    /// Whether one state may have several markings.
    pub fn is_ambiguous(&self) -> bool {
        self.has_pins() || self.has_loose_frames()
    }

    /// The plan with the frames that pass `test`, and whose homes do. They are numbered anew.
    pub fn kept(&self, mut test: impl FnMut(Frame) -> bool) -> Self {
        let mut plan = Self { pins: self.pins.clone(), ..Self::default() };
        let mut numbers = vec![Some(ROOT)];
        for (frame, &old) in (1..).zip(&self.frames) {
            let home = old.home.map_or(Some(None), |home| numbers[home as usize].map(Some));
            let kept = home.filter(|_| test(frame)).map(|home| Description { home, ..old });
            numbers.push(kept.map(|kept| plan.add(kept, self.tags_of(old.name))));
        }
        plan.loose.extend(self.loose.iter().filter(|(name, _)| plan.tags.contains_key(name)));
        plan
    }

    /// All but the root.
    pub fn frames(&self) -> std::ops::Range<Frame> {
        1..self.frames.len() as Frame + 1
    }

    pub fn description(&self, frame: Frame) -> Description {
        self.frames[frame as usize - 1]
    }

    pub fn has_tags(&self) -> bool {
        self.has_tags
    }

    pub fn has_pins(&self) -> bool {
        !self.pins.names.is_empty()
    }

    /// The local names from this one up are not pinned, but belong to a place.
    pub fn first_own_name(&self) -> u32 {
        self.pins.names.last().map_or(0, |last| last + 1)
    }

    pub fn is_frame_name(&self, name: Id) -> bool {
        self.tags.contains_key(&name)
    }

    pub fn tags_of(&self, name: Id) -> &[Id] {
        self.tags.get(&name).map_or(&[], Vec::as_slice)
    }

    pub(super) fn number_of(&self, description: Description) -> Option<Frame> {
        Some(self.frames.get_index_of(&description)? as Frame + 1)
    }

    fn find(&self, parent: Frame, name: Id, tag: Option<Id>) -> Option<Frame> {
        let number = |home| self.number_of(Description { name, tag, home, index: 0 });
        number(Some(parent)).or_else(|| number(None))
    }

    /// Whether `frame` is still itself when it lies in `parent`.
    pub fn allows(&self, frame: Frame, parent: Frame) -> bool {
        let Description { name, tag, .. } = self.description(frame);
        self.is_loose(name) || self.find(parent, name, tag) == Some(frame)
    }

    /// The first frame that `prime` claims in `parent`, if it is an ambient.
    pub fn claim_of(&self, terms: &Closures, parent: Frame, prime: Id) -> Option<Frame> {
        let name = *terms.head(&prime);
        let tags = self.tags.get(&name).filter(|_| terms.kind(&prime) == Kind::Ambient)?;
        let is_small = |&least: &u64| build::size(terms, &[Part::one(prime)], least - 1).is_some();
        let frame = self.find(parent, name, tag_among(terms, tags, prime));
        frame.filter(|_| !self.loose.get(&name).is_some_and(is_small))
    }

    /// The frames that the ambients at the top of `prime` claim, behind any `new` or `!`.
    pub fn claims(&self, terms: &Closures, parent: Frame, prime: Id) -> Vec<Frame> {
        let mut claims = Vec::new();
        any_active(terms, &[Part::one(prime)], &mut |&active| {
            let next = |&frame: &Frame| {
                let known = self.description(frame);
                self.number_of(Description { index: known.index + 1, ..known })
            };
            claims.extend(std::iter::successors(self.claim_of(terms, parent, active), next));
            false
        });
        claims
    }

    /// The tags of `frame` that `prime` shows by lying in it.
    pub fn tags_shown(&self, terms: &Closures, frame: Frame, prime: Id) -> Vec<Id> {
        let tags = if frame == ROOT { &[] } else { self.tags_of(self.description(frame).name) };
        let is_shown = |tag: &Id| any_top_ambient(terms, &[Part::one(prime)], |name| name == tag);
        tags.iter().copied().filter(is_shown).collect()
    }
}

/// The first of `tags` that a child of `ambient` is called.
pub(super) fn tag_among(terms: &Closures, tags: &[Id], ambient: Id) -> Option<Id> {
    let is_shown = |tag: &Id| any_top_ambient(terms, terms.body(&ambient), |name| name == tag);
    tags.iter().copied().find(is_shown)
}
