//! The rule and the location of a marking's steps, for `--graph`.
//!
//! Nothing affects a step's label but the places that it takes and the positions of the frames. So the
//! label is worked out once, on a marking that has only those.

use super::Markings;
use super::quarters::EMPTY;
use super::views::POSITIONS;
use crate::base::cache::remembered;
use crate::calculus::term::Part;
use crate::calculus::term::compile::Symbols;
use crate::engine::closure::Layout;
use crate::engine::closure::net::{Combination, Place};
use crate::engine::step::{Step, steps_from};
use crate::engine::storage::{Id, pair_key};
use crate::engine::{State, TermStore};
use std::sync::Arc;

impl Markings {
    /// Nothing if a step upsets a frame.
    pub(super) fn labels(
        &self,
        state: State,
        successors: &[State],
        symbols: &Symbols,
    ) -> Option<Vec<Arc<Step>>> {
        let (quarters, mut enabled) = (self.unpack(state), Vec::new());
        let supply = self.supply(quarters, self.all_moves(quarters));
        for actor in self.tokens(state) {
            self.net.grow(actor.prime, &supply, &mut |id, combination: &Combination| {
                enabled.extend((0..combination.transitions.len()).map(|index| (id, index)));
            });
        }
        let positions = self.selection(state, POSITIONS, |id| self.is_position(id));
        let mut steps = Vec::with_capacity(enabled.len());
        for (id, index) in enabled {
            let combination = self.net.combination(id);
            let mut next =
                [self.pack(self.fire(quarters, combination, &combination.transitions[index])?)];
            self.represent_all(&mut next);
            steps.push((next[0], self.label(state, positions, (id, index), symbols)?));
        }
        steps.sort_unstable();
        let least = |next| Some(steps.get(steps.partition_point(|step| step.0 < next))?.1.clone());
        successors.iter().copied().map(least).collect()
    }

    fn is_position(&self, place: Id) -> bool {
        matches!(self.net.place(place), Place::Position { .. })
    }

    fn label(
        &self,
        state: State,
        positions: State,
        (id, index): (Id, usize),
        symbols: &Symbols,
    ) -> Option<Arc<Step>> {
        remembered(&self.own.labels, (pair_key(id, index as u32), positions.key()), || {
            let (terms, combination) = (&self.net.terms, self.net.combination(id));
            let taken = combination
                .places
                .iter()
                .copied()
                .filter(|&id| !self.is_position(id))
                .map(Part::one);
            let tokens = Vec::from_iter(
                taken.chain(self.tokens(state).filter(|one| self.is_position(one.prime))),
            );
            let alone = self.with_tokens([EMPTY; 4], &tokens, |_| None);
            let transition = &combination.transitions[index];
            let next = self.open_process(self.pack(self.fire(alone, combination, transition)?));
            // A step that pins a name gives a process that the rules spell otherwise.
            let process = self.open_process(self.pack(alone));
            steps_from(terms, terms.program(), symbols, &process).remove(&next).map(Arc::new)
        })
    }
}
