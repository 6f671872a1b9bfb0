//! Keys that stand for a part of a marking, such as what a formula's cone of influence sees of it.
//!
//! A *view* keeps something of each place. That of a quarter is remembered, and is stored as the edit that would add
//! its tokens.

use super::Markings;
use super::packing::Code;
use super::quarters::{CONTEXT, EMPTY, NO_EDIT};
use super::views::Skeleton;
use crate::base::cache::{Cache, remembered};
use crate::calculus::term::{Kind, Part, Terms, build};
use crate::engine::State;
use crate::engine::closure::net::{Change, Changes, Frame, Place, ROOT, Spot, settle};
use crate::engine::cone::{Cone, Detail, Position};
use crate::engine::portable::Half;
use crate::engine::storage::{Id, pair_key};
use ahash::AHashMap;
use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

/// What a view keeps of one token.
pub(super) type Image = SmallVec<[Part<Id>; 2]>;

/// What a projection keeps beside the parts and frames that a cone sees.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    /// Nothing, so it only says whether there are any.
    Seen,
    /// All that matters if there are no private names, or if the cone ignores them.
    Untied,
    /// Also the ties between frames, and so every position.
    Ties,
}

/// The tokens of four quarters' views, the view of their context, and the number of the cone.
type Sum = (Changes, Id, u32);

/// The keys of sums. Agents that look alike to a formula lie on different sides, so there are far fewer sums than views.
pub(super) struct Sums {
    /// By the view and the number of the cone.
    by_view: Cache<(u64, u64), u64>,
    keys: AHashMap<Sum, State>,
    /// Once these are used up, no more sums are kept.
    spare_bytes: usize,
}

impl Sums {
    pub fn new(bytes: usize) -> Self {
        Self { by_view: Cache::new(bytes / 2), keys: AHashMap::new(), spare_bytes: bytes / 2 }
    }

    /// A new sum gets the key that `make` gives, or else one of its own while there is room.
    fn key(&mut self, sum: Sum, make: impl FnOnce(&Sum) -> Option<State>) -> Option<State> {
        self.keys.get(&sum).copied().or_else(|| {
            let (made, bytes) = (make(&sum), 2 * size_of_val(&sum) + size_of_val(&*sum.0));
            let Some(spare_bytes) = self.spare_bytes.checked_sub(bytes) else { return made };
            // No half is 0, so no view has such a key.
            let key = made.unwrap_or(State([0, self.keys.len() as u32 + 1]));
            self.keys.insert(sum, key);
            self.spare_bytes = spare_bytes;
            Some(key)
        })
    }
}

impl Markings {
    /// States with one key look the same to `cone`.
    #[inline]
    pub(super) fn cone_key(&self, state: State, cone: &Cone) -> u64 {
        let has_ties = || self.net.plan.has_pins() || self.marking_summary(state).has_restriction();
        let kept = if cone.ignores_ties || !has_ties() { Kept::Untied } else { Kept::Ties };
        // Ties and positions matter only beside something that is seen, and an invariant often names what never comes.
        let seen = (kept == Kept::Ties || cone.looks_anywhere())
            .then(|| self.projected(state, cone, Kept::Seen));
        let view = match seen {
            Some(seen) if self.unpack(seen) == [EMPTY; 4] => seen,
            _ => self.projected(state, cone, kept),
        };
        let known = self.own.sums.borrow().by_view.get((view.key(), cone.number.into())).copied();
        known.unwrap_or_else(|| self.sum_key(view, cone, kept))
    }

    #[inline(never)]
    fn sum_key(&self, view: State, cone: &Cone, kept: Kept) -> u64 {
        let (mut tokens, mut context) = (Changes::new(), NO_EDIT);
        for id in self.unpack(view).map(edit_of).into_iter().filter(|&id| id != NO_EDIT) {
            let edit = self.shared.edits.directory.get(id);
            tokens.extend_from_slice(edit.changes);
            context = context.max(edit.context);
        }
        settle(&mut tokens);
        let sums = &mut *self.own.sums.borrow_mut();
        let is_plain = kept == Kept::Untied && !cone.ignores_ties;
        let make = |sum: &Sum| is_plain.then(|| self.projected_in_place(sum, cone)).flatten();
        let key = sums.key((tokens, context, cone.number), make).unwrap_or(view).key();
        sums.by_view.put((view.key(), cone.number.into()), key);
        key
    }

    /// A quarter's view keeps all that `cone` could see of a frame that moves, wherever that lay. A sum says where it
    /// does lie, so its process can be projected again. Nothing if it has no such frame.
    fn projected_in_place(&self, (tokens, context, _): &Sum, cone: &Cone) -> Option<State> {
        let (net, edits) = (&self.net, &self.shared.edits.directory);
        tokens.iter().find(|token| matches!(net.place(token.0), Place::Position { .. }))?;
        let still = if *context == NO_EDIT { &[] } else { edits.get(*context).changes };
        let token = |&(prime, count): &Change| Some(Part { prime, count: count.try_into().ok()? });
        let all: Vec<_> = tokens.iter().chain(still).map(token).collect::<Option<_>>()?;
        let seen = net.fold(all, ROOT).into_iter().filter_map(|part| {
            Some(Part { prime: cone.projection(&net.terms, cone.top, &part.prime)?, ..part })
        });
        Some(State::of_term(net.terms.group(&build::compose(&net.terms, seen.collect()))))
    }

    #[inline(always)]
    fn projected(&self, state: State, cone: &Cone, kept: Kept) -> State {
        let number = 2 * (3 * cone.number + kept as u32);
        self.view(state, number, |context, id| {
            remembered(&self.own.projections, (pair_key(id, number), context.into()), || {
                self.project(&self.skeleton(context), id, cone, kept)
            })
        })
    }

    /// Tokens that look the same to `cone` as one on this place, with less in them.
    fn project(&self, skeleton: &Skeleton, id: Id, cone: &Cone, kept: Kept) -> Image {
        let (net, place) = (&self.net, self.net.place(id));
        let position = |frame| self.position(skeleton, cone, frame);
        if let Place::Position { frame, parent } = place {
            let around = position(parent);
            let inside = cone.enter(&net.terms, around, &net.plan.description(frame).name);
            let is_seen = inside.detail != Detail::None || around.detail >= Detail::Parts;
            let is_needed = kept == Kept::Ties || kept == Kept::Untied && cone.looks_anywhere();
            return (is_seen || is_needed).then_some(Part::one(id)).into_iter().collect();
        }
        let spots = net.spots(place, &mut net.plan.first_own_name()).into_iter();
        if cone.ignores_ties {
            let tokens = spots.flat_map(|(frame, part)| {
                let seen = cone.untied_projection(&net.terms, position(frame), &part).into_iter();
                seen.map(move |part| Part {
                    prime: net.intern(Place::Part(frame, part.prime)),
                    ..part
                })
            });
            return tokens.collect();
        }
        let seen = spots.filter_map(|(frame, part)| {
            let prime = cone.projection(&net.terms, position(frame), &part.prime)?;
            Some((frame, Part { prime, ..part }))
        });
        let mut tokens = Vec::new();
        net.tie(seen, &mut tokens);
        tokens.retain(|token| kept != Kept::Seen || !self.is_only_a_tie(token.prime));
        tokens.into()
    }

    fn is_only_a_tie(&self, id: Id) -> bool {
        let (net, next) = (&self.net, &mut self.net.plan.first_own_name());
        let is_hole = |(_, part): Spot| matches!(net.terms.kind(&part.prime), Kind::Hole(_));
        net.node(id).summary.has_hole() && net.spots(net.place(id), next).into_iter().all(is_hole)
    }

    /// Where the inside of a frame lies in `cone`, or a position that sees more.
    fn position(&self, skeleton: &Skeleton, cone: &Cone, frame: Frame) -> Position {
        let (terms, name) = (&self.net.terms, |frame| self.net.plan.description(frame).name);
        let mut way = skeleton.way_out(frame).collect_vec();
        let unplaced = way.pop_if(|outermost| skeleton.parents[*outermost as usize].is_none());
        let start =
            unplaced.map_or(cone.top, |frame| cone.enter_from_anywhere(terms, &name(frame)));
        way.into_iter().rfold(start, |at, frame| cone.enter(terms, at, &name(frame)))
    }

    /// A key for the tokens of `state` whose places pass `test`. `number` identifies that.
    #[inline(always)]
    pub(super) fn selection(&self, state: State, number: u32, test: impl Fn(Id) -> bool) -> State {
        self.view(
            state,
            number,
            |_, id| if test(id) { smallvec![Part::one(id)] } else { smallvec![] },
        )
    }

    /// `keep` hears each place with its context.
    #[inline(always)]
    fn view(&self, state: State, number: u32, keep: impl Fn(Code, Id) -> Image) -> State {
        let view = |half: usize| {
            self.of_half(&self.own.views, (half, state), number, |[first, second]| {
                let view = |side, code| self.quarter_view(side, code, number, &keep);
                self.pack_half(half, [view(2 * half, first), view(2 * half + 1, second)])
            })
        };
        State([view(0), view(1)])
    }

    #[inline(always)]
    fn quarter_view(
        &self,
        side: usize,
        code: Code,
        number: u32,
        keep: &dyn Fn(Code, Id) -> Image,
    ) -> Code {
        let key = pair_key(code, number << 3 | side as u32);
        remembered(&self.own.views, key, || self.view_anew(side, code, number, keep))
    }

    /// That of the first side takes in the context.
    #[inline(never)]
    fn view_anew(
        &self,
        side: usize,
        code: Code,
        number: u32,
        keep: &dyn Fn(Code, Id) -> Image,
    ) -> Code {
        let quarter = self.quarter(side, code);
        let context = if side == CONTEXT { code } else { quarter.context };
        let mut kept = Changes::new();
        for member in quarter.members {
            let copies =
                |one: Part<Id>| (one.prime, i64::from(one.count) * i64::from(member.count));
            kept.extend(keep(context, member.prime).into_iter().map(copies));
        }
        settle(&mut kept);
        // One hole ties as much as many.
        kept.iter_mut().filter(|token| self.is_only_a_tie(token.0)).for_each(|token| token.1 = 1);
        let of_context =
            (side == 0).then(|| edit_of(self.quarter_view(CONTEXT, context, number, keep)));
        Half::code(self.checked(self.intern_edit(&kept, of_context.unwrap_or(NO_EDIT)) + 1))
    }
}

fn edit_of(view: Code) -> Id {
    Half::number(view) - 1
}
