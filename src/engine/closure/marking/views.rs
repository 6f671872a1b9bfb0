//! What the logic asks of a marking, answered without folding all of it.

use super::Markings;
use super::packing::{Code, Pair};
use super::quarters::{CONTEXT, EMPTY, NO_EDIT};
use crate::base::cache::{Cache, remembered};
use crate::calculus::term::active::any_top_ambient;
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::{Kind, Message, Name, Part, Terms};
use crate::engine::closure::net::{Changes, Frame, Place, ROOT, Spot, settle};
use crate::engine::cone::{Cone, Detail, Position};
use crate::engine::portable::Half;
use crate::engine::step::Step;
use crate::engine::storage::{Id, pair_key};
use crate::engine::{Codec, Observe, State, Visited, view};
use itertools::Itertools;
use std::cell::RefCell;
use std::sync::Arc;

/// The numbers of views. Those of cones are even, and those of the frames at the top are odd.
pub(super) const POSITIONS: u32 = 0;
const LOOSE_PARTS: u32 = 1;

/// What a projection keeps beside the parts and frames that a cone sees.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    /// Nothing, so it only says whether there are any.
    Seen,
    /// All that matters in a state with no private names.
    Untied,
    /// Also the ties between frames, and so every position.
    Ties,
}

/// Where a context says that the frames lie.
#[derive(Default)]
pub(super) struct Skeleton {
    /// By frame.
    parents: Vec<Option<Frame>>,
    at_top: Vec<Frame>,
    /// Whether it has the status of every frame.
    pub is_complete: bool,
}

impl Skeleton {
    /// `frame` and the frames around it, as far as they are known, but not the root.
    fn way_out(&self, frame: Frame) -> impl Iterator<Item = Frame> {
        std::iter::successors(Some(frame), |&inner| self.parents[inner as usize])
            .filter(|&frame| frame != ROOT)
    }
}

impl Observe for Markings {
    fn digest(&self, state: State) -> u64 {
        self.net.terms.bag_summary(&self.process(state)).digest
    }

    fn quick_hash(&self, state: State) -> u64 {
        self.marking_summary(state).digest
    }

    fn has_barb(&self, state: State, name: u32) -> bool {
        let block = name / u64::BITS;
        (0..2).any(|half| {
            let barbs = self.of_half(&self.own.barbs, (half, state), block, |[first, second]| {
                self.quarter_barbs(2 * half, first, block)
                    | self.quarter_barbs(2 * half + 1, second, block)
            });
            barbs >> (name % u64::BITS) & 1 == 1
        })
    }

    fn may_surface(&self, state: State, name: u32) -> bool {
        self.marking_summary(state).may_surface(name)
    }

    fn only_grows(&self, state: State) -> bool {
        self.marking_summary(state).only_grows()
    }

    fn interiors(&self, state: State, name: Option<u32>) -> Vec<State> {
        if name.is_some_and(|name| !self.has_barb(state, name)) {
            return Vec::new();
        }
        let process = self.process(state);
        let (terms, known) = (&self.net.terms, &self.own.insides);
        let state = |inside: &[Part<Id>]| {
            remembered(known, terms.group(inside).into(), || self.state_of(inside))
        };
        view::interiors(terms, &process, name).map(state).collect()
    }

    fn may_have_new_sublocations(&self, state: State, asked: &Visited) -> bool {
        let skeleton = self.skeleton(self.context_of(self.unpack(state)));
        if self.net.plan.has_pins() || !skeleton.is_complete {
            return true;
        }
        let is_loose = |_, id| matches!(self.net.place(id), Place::Part(ROOT, _)).then_some(id);
        let loose = self.unpack(self.view(state, LOOSE_PARTS, is_loose));
        let mut is_new =
            loose.into_iter().fold(false, |is_new, code| is_new | asked.insert(State([code, 0])));
        for &top in &skeleton.at_top {
            let is_within = |frame| skeleton.way_out(frame).any(|outer| outer == top);
            is_new |= asked.insert(self.view(state, 2 * top + 1, |_, id| {
                let (place, next) = (self.net.place(id), &mut 0);
                let spots = self.net.spots(place, next).into_iter().map(|spot| spot.0);
                spots.chain(place.status_of()).any(is_within).then_some(id)
            }));
        }
        is_new
    }

    fn remembered_steps(
        &self,
        state: State,
        successors: &[State],
        symbols: &Symbols,
    ) -> Option<Vec<Arc<Step>>> {
        self.labels(state, successors, symbols)
    }

    #[inline]
    fn key(&self, state: State, cone: Option<&Cone>) -> Option<u64> {
        let Some(cone) = cone else { return Some(state.key()) };
        if !(self.net.plan.has_pins() || self.marking_summary(state).has_restriction()) {
            return Some(self.projected(state, cone, Kept::Untied).key());
        }
        // Ties can only hide what the cone would see, and an invariant often names something that never comes.
        let seen = self.projected(state, cone, Kept::Seen);
        Some(
            if self.unpack(seen) == [EMPTY; 4] {
                seen
            } else {
                self.projected(state, cone, Kept::Ties)
            }
            .key(),
        )
    }
}

impl Markings {
    #[inline(always)]
    fn projected(&self, state: State, cone: &Cone, kept: Kept) -> State {
        let number = 2 * (3 * cone.number + kept as u32);
        self.view(state, number, |context, id| {
            remembered(&self.own.projections, (pair_key(id, number), context.into()), || {
                self.project(&self.skeleton(context), id, cone, kept)
            })
        })
    }

    /// A bit for each name of one block of 64.
    #[inline(always)]
    fn quarter_barbs(&self, side: usize, code: Code, block: u32) -> u64 {
        remembered(&self.own.barbs, pair_key(code, block << 3 | side as u32), || {
            self.find_barbs(side, code, block)
        })
    }

    /// The first side answers for its context too.
    #[inline(never)]
    fn find_barbs(&self, side: usize, code: Code, block: u32) -> u64 {
        let (net, quarter) = (&self.net, self.quarter(side, code));
        let mut barbs =
            if side == 0 { self.quarter_barbs(CONTEXT, quarter.context, block) } else { 0 };
        let mut note = |name: &Id| {
            if let Message::Name(Name::Public(name)) = net.terms.shape(name) {
                barbs |= u64::from(name / u64::BITS == block) << (name % u64::BITS);
            }
            false
        };
        for member in quarter.members {
            match net.place(member.prime) {
                Place::Position { frame, parent: ROOT } => {
                    _ = note(&net.plan.description(frame).name)
                }
                Place::Position { .. } => {}
                place => {
                    for (_, part) in net
                        .spots(place, &mut net.plan.first_own_name())
                        .into_iter()
                        .filter(|spot| spot.0 == ROOT)
                    {
                        any_top_ambient(&net.terms, &[part], &mut note);
                    }
                }
            }
        }
        barbs
    }

    pub(super) fn skeleton(&self, context: Code) -> Arc<Skeleton> {
        remembered(&self.own.skeletons, context.into(), || self.find_skeleton(context).into())
    }

    fn find_skeleton(&self, context: Code) -> Skeleton {
        let places = self
            .quarter(CONTEXT, context)
            .members
            .iter()
            .map(|member| self.net.place(member.prime));
        let (mut parents, mut at_top) =
            (vec![None; self.net.plan.frames().end as usize], Vec::new());
        for place in places.clone() {
            if let Place::Position { frame, parent } = place {
                parents[frame as usize] = Some(parent);
                at_top.extend((parent == ROOT).then_some(frame));
            }
        }
        let is_complete =
            places.filter_map(Place::status_of).count() == self.net.plan.frames().len();
        Skeleton { parents, at_top, is_complete }
    }

    /// A place that looks the same to `cone`, with less in it. Nothing if it can be left out.
    fn project(&self, skeleton: &Skeleton, id: Id, cone: &Cone, kept: Kept) -> Option<Id> {
        let (net, place) = (&self.net, self.net.place(id));
        let position = |frame| self.position(skeleton, cone, frame);
        if let Place::Position { frame, parent } = place {
            let is_seen =
                position(frame).detail != Detail::None || position(parent).detail >= Detail::Parts;
            return (is_seen
                || kept == Kept::Ties
                || kept == Kept::Untied && cone.looks_anywhere())
            .then_some(id);
        }
        let spots = net.spots(place, &mut net.plan.first_own_name()).into_iter().filter_map(
            |(frame, part)| {
                Some((
                    frame,
                    Part {
                        prime: cone.projection(&net.terms, position(frame), &part.prime)?,
                        ..part
                    },
                ))
            },
        );
        let mut tokens = Vec::new();
        net.tie(spots, &mut tokens);
        match tokens[..] {
            [] => None,
            [Part { prime, count: 1 }] => {
                Some(prime).filter(|&one| kept != Kept::Seen || !self.is_only_a_tie(one))
            }
            _ => Some(id),
        }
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

    /// A key for the places that `keep` gives for those of `state`, which it hears with their context.
    /// `number` identifies it.
    #[inline(always)]
    pub(super) fn view(
        &self,
        state: State,
        number: u32,
        keep: impl Fn(Code, Id) -> Option<Id>,
    ) -> State {
        let view = |half: usize| {
            self.of_half(&self.own.views, (half, state), number, |[first, second]| {
                let view = |side, code| self.quarter_view(side, code, number, &keep);
                self.pack_half(half, [view(2 * half, first), view(2 * half + 1, second)])
            })
        };
        State([view(0), view(1)])
    }

    /// What `answer` says of the quarters of one half. That is remembered for the halves that have numbers,
    /// as if they were two more sides.
    #[inline(always)]
    pub(super) fn of_half<V: Copy + Default>(
        &self,
        cache: &RefCell<Cache<u64, V>>,
        (half, state): (usize, State),
        question: u32,
        answer: impl FnOnce(Pair) -> V,
    ) -> V {
        let (word, side) = (state.0[half], (CONTEXT + 1 + half) as u32);
        let find = || answer(self.unpack_half(half, word));
        if word < self.numbered {
            remembered(cache, pair_key(word, question << 3 | side), find)
        } else {
            find()
        }
    }

    #[inline(always)]
    fn quarter_view(
        &self,
        side: usize,
        code: Code,
        number: u32,
        keep: &dyn Fn(Code, Id) -> Option<Id>,
    ) -> Code {
        let key = pair_key(code, number << 3 | side as u32);
        remembered(&self.own.views, key, || self.view_anew(side, code, number, keep))
    }

    /// It is stored as the edit that would add its tokens. That of the first side takes in the context.
    #[inline(never)]
    fn view_anew(
        &self,
        side: usize,
        code: Code,
        number: u32,
        keep: &dyn Fn(Code, Id) -> Option<Id>,
    ) -> Code {
        let quarter = self.quarter(side, code);
        let context = if side == CONTEXT { code } else { quarter.context };
        let kept = quarter
            .members
            .iter()
            .filter_map(|one| Some((keep(context, one.prime)?, one.count.into())));
        let mut kept = Changes::from_iter(kept);
        settle(&mut kept);
        // One hole ties as much as many.
        kept.iter_mut().filter(|token| self.is_only_a_tie(token.0)).for_each(|token| token.1 = 1);
        let of_context = (side == 0)
            .then(|| Half::number(self.quarter_view(CONTEXT, context, number, keep)) - 1);
        Half::code(self.checked(self.intern_edit(&kept, of_context.unwrap_or(NO_EDIT)) + 1))
    }
}
