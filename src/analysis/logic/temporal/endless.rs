//! `until` on a graph that may have cycles, or no end.
//!
//! The graph inside the fence is built a layer at a time, up to the horizon. A state escapes unless all
//! of its successors are found not to, so whatever stays on a cycle does.

use super::goal::Goal;
use super::trace::Run;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::memo::{Memo, Question};
use crate::base::budget::Stop;
use crate::engine::{Engine, StateSet};
use crate::search::crew::Crew;
use crate::search::edges::Edges;
use crate::search::graph::shortest_path;
use ahash::{AHashMap, AHashSet};
use std::sync::atomic::Ordering::Relaxed;

/// How many states a thread takes at a time, and how many the threads share between two numberings.
const PIECE: usize = 256;
const ROUND: usize = 256 * PIECE;

/// What a state says for itself: whether it escapes as it is, and whether a run may go on from it.
#[derive(Clone, Copy)]
struct Own {
    escapes: Verdict,
    goes_on: Verdict,
}

impl Own {
    fn settled(escapes: Verdict) -> Self {
        Self { escapes, goes_on: Verdict::Fails }
    }
}

impl<E: Engine> Checker<'_, E> {
    pub(super) fn escapes(
        &mut self,
        start: &E::State,
        goal: Goal,
        memo: &Memo<E>,
        question: &Question,
    ) -> Verdict {
        if let Some(known) = memo.get(start) {
            return known;
        }
        let too_far = self.context.memos.beyond_horizon(question);
        let was_nested = std::mem::replace(&mut self.effort.is_nested, true);
        let (states, owns, edges) = self.inside_fence(
            start,
            !was_nested,
            |checker, state, is_beyond, successors| match memo.get(state) {
                Some(known) => Own::settled(known),
                None if too_far.contains(state) => Own::settled(Verdict::Unknown),
                None if is_beyond => {
                    checker.context.signals.cut_short.store(true, Relaxed);
                    Own::settled(Verdict::Unknown)
                }
                None => checker.own(state, goal, successors),
            },
        );
        self.effort.is_nested = was_nested;
        let sources = edges.reversed();
        let [surely, perhaps] = [Verdict::Holds, Verdict::Unknown]
            .map(|least| escaping(&owns, [&edges, &sources], least));
        let verdict = |number: usize| match (surely[number], perhaps[number]) {
            (false, true) => Verdict::Unknown,
            (escapes, _) => Verdict::of(escapes),
        };
        for (number, state) in states.iter().enumerate() {
            self.context.budget.poll();
            // Once the start is decided, nothing widens the horizon for the others.
            if memo.record(state, verdict(number)) == Verdict::Unknown
                && verdict(0) == Verdict::Unknown
            {
                too_far.insert(state);
            }
        }
        verdict(0)
    }

    fn own(&mut self, state: &E::State, goal: Goal, successors: &mut Vec<E::State>) -> Own {
        self.tally.add_states(1);
        let escapes = self.eval(state, goal.formula);
        if escapes == Verdict::Holds {
            return Own::settled(escapes);
        }
        let goes_on = self.is_fenced(state, goal.fence).negated();
        if goes_on != Verdict::Fails {
            self.step(state, successors);
        }
        Own { escapes, goes_on }
    }

    /// `look` is told whether the state is beyond the horizon. That begins with a whole layer, so what is
    /// seen does not depend on the order of successors.
    fn inside_fence(
        &mut self,
        start: &E::State,
        may_share: bool,
        look: impl Fn(&mut Self, &E::State, bool, &mut Vec<E::State>) -> Own + Sync,
    ) -> (Vec<E::State>, Vec<Own>, Edges) {
        let (mut states, mut numbers) = (vec![start.clone()], AHashMap::from([(start.clone(), 0)]));
        let (mut owns, mut edges, mut crew) = (Vec::new(), Edges::default(), None);
        let (mut layer_end, mut is_beyond) = (0, false);
        while owns.len() < states.len() {
            if owns.len() == layer_end {
                (layer_end, is_beyond) = (states.len(), owns.len() as u64 >= self.effort.horizon);
            }
            let look_at = |checker: &mut Self, piece: &[E::State]| {
                let mut successors = Vec::new();
                checker.engine.prefetch(piece.iter());
                let looked =
                    |state| (look(checker, state, is_beyond, &mut successors), successors.len());
                (Vec::from_iter(piece.iter().map(looked)), successors)
            };
            let round = &states[owns.len()..layer_end.min(owns.len() + ROUND)];
            let pieces = match may_share && round.len() > PIECE {
                true => crew
                    .get_or_insert_with(|| {
                        Crew::new(self.context.threads, self.helper(), Self::helper)
                    })
                    .map(round, PIECE, look_at),
                false => Vec::from_iter(round.chunks(PIECE).map(|piece| look_at(self, piece))),
            };
            for (looks, successors) in pieces {
                let (mut successors, mut taken) = (successors.into_iter(), 0);
                for (own, end) in looks {
                    let count = end - std::mem::replace(&mut taken, end);
                    owns.push(own);
                    edges.push_state(successors.by_ref().take(count).map(|next| {
                        *numbers.entry(next).or_insert_with_key(|next| {
                            states.push(next.clone());
                            u32::try_from(states.len() - 1)
                                .unwrap_or_else(|_| self.context.budget.halt(Stop::IdLimit))
                        })
                    }));
                }
            }
        }
        (states, owns, edges)
    }

    /// A shortest run to the goal, or else one that ends in a loop. `start` must be known to escape.
    pub(super) fn run_of_escape(
        &mut self,
        start: &E::State,
        goal: Goal,
        memo: &Memo<E>,
    ) -> Option<Run<E::State>> {
        let onward = |checker: &mut Self, state: &E::State| {
            let mut successors = Vec::new();
            checker.context.budget.poll();
            checker.step_towards(goal, state, &mut successors);
            successors.retain(|next| memo.get(next) == Some(Verdict::Holds));
            checker.engine.sort(&mut successors);
            successors
        };
        let to_goal = shortest_path(start, |state| {
            (self.eval(state, goal.formula) != Verdict::Holds).then(|| onward(self, state))
        });
        if let Some(states) = to_goal {
            return Some(Run { states, loops_to: None });
        }
        let (mut on_cycle, mut seen) = (start.clone(), AHashSet::new());
        while seen.insert(on_cycle.clone()) {
            on_cycle = onward(self, &on_cycle).into_iter().next()?;
        }
        let cycle = shortest_path(&on_cycle, |state| {
            Some(onward(self, state)).filter(|next| !next.contains(&on_cycle))
        })?;
        let positions = AHashMap::from_iter(cycle.iter().zip(0..));
        let mut states = shortest_path(start, |state| {
            (!positions.contains_key(state)).then(|| onward(self, state))
        })?;
        let (entry, loops_to): (usize, _) = (positions[states.last()?], Some(states.len() - 1));
        states.extend(cycle[entry + 1..].iter().chain(&cycle[..entry]).cloned());
        Some(Run { states, loops_to })
    }
}

/// For each state, whether it escapes if a verdict of `least` or more is taken for true.
fn escaping(owns: &[Own], [edges, sources]: [&Edges; 2], least: Verdict) -> Vec<bool> {
    let ways_of = |(state, own): (u32, &Own)| {
        usize::from(own.escapes >= least)
            + if own.goes_on >= least { edges.from(state).len() } else { 0 }
    };
    let mut ways = Vec::from_iter((0..).zip(owns).map(ways_of));
    let mut caught =
        Vec::from_iter((0..owns.len() as u32).filter(|&state| ways[state as usize] == 0));
    while let Some(state) = caught.pop() {
        for &source in
            sources.from(state).iter().filter(|&&source| owns[source as usize].goes_on >= least)
        {
            ways[source as usize] -= 1;
            caught.extend((ways[source as usize] == 0).then_some(source));
        }
    }
    ways.into_iter().map(|ways| ways > 0).collect()
}
