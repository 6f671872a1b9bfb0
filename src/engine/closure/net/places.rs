//! Places, and how parts become tokens on them.

use super::symmetry::Profile;
use super::{Combination, Frame, Net, ROOT};
use crate::calculus::term::names::local_names;
use crate::calculus::term::summary::{combine, mix};
use crate::calculus::term::{Bag, Kind, Message, Name, Part, Summary, Terms, build, scope};
use crate::engine::closure::{Closures, Id};
use crate::engine::storage::{Interner, Link, pair_key, resident};
use ahash::AHashMap;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use smallvec::{SmallVec, smallvec};
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

/// A part, and the frame that it lies in.
pub(crate) type Spot = (Frame, Part<Id>);

/// Places with their numbers of tokens. A marking has them sorted and distinct.
pub(crate) type Tokens = Vec<Part<Id>>;

/// Each frame has a token on just one of its `Position`, `Absent` and `Twinned` places, and each name
/// that is pinned late on one of its `Pin` places. That token is its *status*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// A prime in a frame. All its private names are bound or pinned.
    Part(Frame, Id),
    /// Parts in several frames that private names tie together. It is a molecule, in which the parts
    /// of each frame are wrapped in an ambient that has the frame's number.
    Tied(Id),
    Position {
        frame: Frame,
        parent: Frame,
    },
    /// No ambient claims the frame.
    Absent(Frame),
    /// Several do, so they are ordinary parts.
    Twinned(Frame),
    Pin {
        name: u32,
        is_taken: bool,
    },
}

impl Place {
    /// The frame whose status it is.
    pub fn status_of(self) -> Option<Frame> {
        match self {
            Self::Position { frame, .. } | Self::Absent(frame) | Self::Twinned(frame) => {
                Some(frame)
            }
            _ => None,
        }
    }

    pub fn prime(self) -> Option<Id> {
        if let Self::Part(_, prime) | Self::Tied(prime) = self { Some(prime) } else { None }
    }

    /// With `term` for what identifies its prime.
    fn hash(self, term: impl Fn(Id) -> u64) -> u64 {
        let (kind, number, detail) = match self {
            Self::Part(frame, prime) => (0, frame, term(prime)),
            Self::Tied(prime) => (1, 0, term(prime)),
            Self::Position { frame, parent } => (2, frame, parent.into()),
            Self::Absent(frame) => (3, frame, 0),
            Self::Twinned(frame) => (4, frame, 0),
            Self::Pin { name, is_taken } => (5, name, is_taken.into()),
        };
        combine(mix(pair_key(kind, number)), detail)
    }
}

pub(in crate::engine::closure) struct PlaceNode<'h> {
    pub place: Place,
    /// That of its parts, where they lie. The digest is the place's own.
    pub summary: Summary,
    /// For `!P`, the place of `P`, which it absorbs.
    pub copy: Option<Id>,
    /// Whether it is the `copy` of another.
    pub is_absorbable: AtomicBool,
    /// For the layout to say where it keeps these tokens. It is 0 until then.
    pub side: AtomicU8,
    pub(super) alone: Link<Combination<'h>>,
    pub(super) profile: Link<Profile<'h>>,
}
resident!(PlaceNode<'h>);

impl Net {
    #[inline]
    pub(in crate::engine::closure) fn node(&self, id: Id) -> &PlaceNode<'_> {
        self.shared.places.directory.get(id)
    }

    #[inline]
    pub fn place(&self, id: Id) -> Place {
        self.node(id).place
    }

    /// For `!P`, the place of `P`.
    pub fn absorbed_by(&self, id: Id) -> Option<Id> {
        self.node(id).copy
    }

    /// The frames of a tied place, but for the one that is likely to be outermost.
    pub fn frames_within_tie(&self, place: Place) -> impl Iterator<Item = Frame> {
        let frames =
            self.spots(place, &mut self.plan.first_own_name()).into_iter().map(|spot| spot.0);
        // The planner numbers an ambient before those in it.
        frames.sorted_unstable().dedup().skip(1)
    }

    pub fn intern(&self, place: Place) -> Id {
        let terms = &self.terms;
        let copy = match place {
            Place::Part(frame, prime) if terms.kind(&prime) == Kind::Replicate => {
                Some(self.intern(Place::Part(frame, terms.body(&prime)[0].prime)))
            }
            _ => None,
        };
        copy.inspect(|&copy| self.node(copy).is_absorbable.store(true, Relaxed));
        let (hash, ids) = (place.hash(u64::from), terms.supply(&self.place_ids));
        self.shared.places.intern(
            hash,
            ids,
            |node| node.place == place,
            |arena| {
                let summary = match place.prime().map(|prime| terms.summary(&prime)) {
                    Some(summary) if matches!(place, Place::Part(ROOT, _)) => summary,
                    // A wrapper hides the names of the frames.
                    Some(summary) if matches!(place, Place::Tied(_)) => {
                        summary.in_unknown_ambients()
                    }
                    summary => summary.unwrap_or(Summary::VOID).in_some_ambient(),
                };
                arena.alloc(PlaceNode {
                    place,
                    summary: summary.with_digest(place.hash(|prime| terms.summary(&prime).digest)),
                    copy,
                    is_absorbable: false.into(),
                    side: 0.into(),
                    alone: Link::empty(),
                    profile: Link::empty(),
                })
            },
        )
    }

    pub(super) fn copy_place(&self, id: Id, places: &Interner<PlaceNode<'static>>) {
        let old = self.node(id);
        assert!(old.copy.is_none(), "a search that collects has no replication");
        places.restore(old.place.hash(u64::from), id, &self.terms.arena, |arena| {
            arena.alloc(PlaceNode {
                is_absorbable: false.into(),
                side: old.side.load(Relaxed).into(),
                alone: Link::empty(),
                profile: Link::empty(),
                ..*old
            })
        });
    }

    /// It is exact while only this thread has made any.
    pub fn place_count(&self) -> usize {
        self.shared.places.high_water() as usize - self.place_ids.borrow().len()
    }

    pub fn place_ids(&self) -> Vec<Id> {
        self.shared.places.ids().into_iter().sorted_unstable().collect()
    }

    /// The parts of a place by frame, with their restrictions opened. Then the first unused name.
    pub(super) fn opened_spots(&self, id: Id) -> (Vec<(Frame, Bag<Closures>)>, u32) {
        let mut next = self.plan.first_own_name();
        let spots = self.spots(self.place(id), &mut next).into_iter();
        (
            spots
                .map(|(frame, part)| (frame, scope::extrude(&self.terms, &[part], &mut next)))
                .collect(),
            next,
        )
    }

    /// The same as a process, in which each part lies in the ambient of its frame.
    pub(super) fn opened(&self, id: Id) -> (Bag<Closures>, u32) {
        let (spots, next) = self.opened_spots(id);
        let wrapped = |(frame, parts)| match frame {
            ROOT => parts,
            _ => vec![build::ambient(&self.terms, self.plan.description(frame).name, parts)],
        };
        (spots.into_iter().flat_map(wrapped).collect(), next)
    }

    /// The ambient of a frame, with a hole for all that it holds beside `inner`.
    pub fn frame_around(&self, frame: Frame, inner: Option<Id>) -> Id {
        self.terms.around(self.plan.description(frame).name, inner, self.terms.hole(frame))
    }

    /// What one token stands for. The names that tie its frames become the local names from `next` up.
    pub fn spots(&self, place: Place, next: &mut u32) -> SmallVec<[Spot; 4]> {
        let terms = &self.terms;
        match place {
            Place::Part(frame, prime) => smallvec![(frame, Part::one(prime))],
            Place::Position { frame, parent } => {
                smallvec![(parent, Part::one(self.frame_around(frame, None)))]
            }
            Place::Tied(prime) => {
                let first = std::mem::replace(next, *next + terms.kind(&prime).binders());
                let mut spots = SmallVec::new();
                for Part { prime: wrapper, .. } in scope::open(terms, &prime, first) {
                    let frame = self.wrapped_frame(wrapper);
                    spots.extend(terms.body(&wrapper).iter().map(|&part| (frame, part)));
                }
                spots
            }
            Place::Absent(_) | Place::Twinned(_) | Place::Pin { .. } => SmallVec::new(),
        }
    }

    fn wrapper(&self, frame: Frame, parts: Vec<Part<Id>>) -> Part<Id> {
        let (terms, number) = (&self.terms, self.terms.name(Name::Public(frame)));
        build::ambient(terms, terms.message(Message::Pair(terms.nil(), number)), parts)
    }

    fn wrapped_frame(&self, wrapper: Id) -> Frame {
        match self.terms.shape(self.terms.head(&wrapper)) {
            Message::Pair(_, frame)
                if let Message::Name(Name::Public(frame)) = self.terms.shape(frame) =>
            {
                frame
            }
            _ => unreachable!("a tied place has only wrappers"),
        }
    }

    /// Appends the tokens of some parts, with the local names that are not pinned bound.
    pub fn tie(&self, spots: impl IntoIterator<Item = Spot>, tokens: &mut Tokens) {
        let (terms, first_own) = (&self.terms, self.plan.first_own_name());
        let token = |(frame, Part { prime, count }): Spot| Part {
            prime: self.intern(Place::Part(frame, prime)),
            count,
        };
        let mut tied = Vec::new();
        for spot in spots {
            match terms.summary(&spot.1.prime).locals > first_own {
                true => tied.push(spot),
                false => tokens.push(token(spot)),
            }
        }
        if tied.is_empty() {
            return;
        }
        let (mut links, mut first_user) = (UnionFind::new(tied.len()), AHashMap::new());
        for (index, (_, part)) in tied.iter().enumerate() {
            for name in local_names(terms, &part.prime, first_own) {
                links.union(index, *first_user.entry(name).or_insert(index));
            }
        }
        let labelled = links.into_labeling().into_iter().zip(tied).sorted_unstable().collect_vec();
        for group in labelled.chunk_by(|a, b| a.0 == b.0) {
            let parts = |some: &[(usize, Spot)]| Vec::from_iter(some.iter().map(|one| one.1.1));
            let (frame, last_frame) = (group[0].1.0, group[group.len() - 1].1.0);
            if frame == last_frame {
                let closed = scope::close(terms, parts(group), first_own);
                tokens.extend(closed.into_iter().map(|part| token((frame, part))));
            } else {
                let frames = group.chunk_by(|a, b| a.1.0 == b.1.0);
                let wrappers = frames.map(|some| self.wrapper(some[0].1.0, parts(some))).collect();
                let closed = scope::close(terms, wrappers, first_own);
                let molecule = build::lone_prime(&closed).expect("the names tie all the frames");
                tokens.push(Part::one(self.intern(Place::Tied(*molecule))));
            }
        }
    }

    /// Sorts tokens, merges those of one place, and lets `!P` absorb `P` and `!P`.
    pub fn normalise(&self, tokens: &mut Tokens) {
        tokens.sort_by_key(|token| token.prime);
        tokens.dedup_by(|later, kept| {
            let is_same = later.prime == kept.prime;
            if is_same {
                kept.count = build::add_counts(&self.terms, kept.count, later.count);
            }
            is_same
        });
        if self.terms.may_replicate() {
            for index in 0..tokens.len() {
                let Some(copy) = self.node(tokens[index].prime).copy else { continue };
                tokens[index].count = 1;
                if let Ok(absorbed) = tokens.binary_search_by_key(&copy, |token| token.prime) {
                    tokens[absorbed].count = 0;
                }
            }
            tokens.retain(|token| token.count > 0);
        }
    }
}
