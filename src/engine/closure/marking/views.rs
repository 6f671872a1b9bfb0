//! What the logic asks of a marking, answered without folding all of it.

use super::Markings;
use super::packing::{Code, Pair, Quarters};
use super::quarters::CONTEXT;
use crate::base::cache::{Cache, remembered};
use crate::calculus::term::active::any_top_ambient;
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::{Message, Name, Part, Terms};
use crate::engine::closure::net::{Frame, Place, ROOT};
use crate::engine::cone::Cone;
use crate::engine::step::Step;
use crate::engine::storage::{Id, pair_key};
use crate::engine::{Codec, Observe, State, Visited, view};
use std::cell::RefCell;
use std::sync::Arc;

/// The numbers of views. Those of cones are even, and those of the frames at the top are odd.
pub(super) const POSITIONS: u32 = 0;
const LOOSE_PARTS: u32 = 1;

/// Where a context says that the frames lie.
#[derive(Default)]
pub(super) struct Skeleton {
    /// By frame.
    pub parents: Vec<Option<Frame>>,
    at_top: Vec<Frame>,
    /// Whether it has the status of every frame.
    pub is_complete: bool,
    /// The marking that has the context and nothing else.
    pub bare: Quarters,
}

impl Skeleton {
    /// `frame` and the frames around it, as far as they are known, but not the root.
    pub fn way_out(&self, frame: Frame) -> impl Iterator<Item = Frame> {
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
        let is_loose = |id| matches!(self.net.place(id), Place::Part(ROOT, _));
        let loose = self.unpack(self.selection(state, LOOSE_PARTS, is_loose));
        let mut is_new =
            loose.into_iter().fold(false, |is_new, code| is_new | asked.insert(State([code, 0])));
        for &top in &skeleton.at_top {
            let is_within = |frame| skeleton.way_out(frame).any(|outer| outer == top);
            is_new |= asked.insert(self.selection(state, 2 * top + 1, |id| {
                let (place, next) = (self.net.place(id), &mut 0);
                let spots = self.net.spots(place, next).into_iter().map(|spot| spot.0);
                spots.chain(place.status_of()).any(is_within)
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
        Some(cone.map_or(state.key(), |cone| self.cone_key(state, cone)))
    }
}

impl Markings {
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
        let bare = std::array::from_fn(|side| self.intern_quarter(side, context, &[]));
        Skeleton { parents, at_top, is_complete, bare }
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
}
