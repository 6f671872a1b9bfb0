//! `sometime` and `until` on a graph that may have cycles, or no end, by the labelling algorithm of CTL.
//!
//! The graph is built from the start, up to the state bound. The verdicts then flow back along its
//! edges, and are remembered for every state that they reach.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::memo::Memo;
use crate::base::per_thread::{Fork, PerThread};
use crate::engine::State;
use crate::search::edges::Edges;
use crate::search::graph::{BreadthFirst, Graph, PIECE};
use std::sync::atomic::Ordering::Relaxed;

/// What is known of a state without its successors.
#[derive(Clone, Copy)]
struct Local {
    /// Whether the run that is sought can end here.
    succeeds: Verdict,
    /// Whether it can pass through.
    goes_on: Verdict,
}

impl Local {
    fn settled(succeeds: Verdict) -> Self {
        Self { succeeds, goes_on: Verdict::Fails }
    }
}

impl Checker<'_> {
    pub(super) fn breadth_first(&mut self, start: State, goal: Goal, memo: &Memo) -> Verdict {
        if let Some(known) = memo.get(start) {
            return known;
        }
        let was_nested = std::mem::replace(&mut self.effort.is_nested, true);
        // A search that stops at its first witness settles few of the states that it has seen, and the
        // next one sees them again. So it goes on for as many states as have been visited in vain.
        // That number doubles, which keeps all the searches together linear in the graph.
        let credit = memo.visits_in_vain.swap(0, Relaxed);
        let (Graph { states, edges }, locals) =
            self.graph_around(start, goal, memo, credit, !was_nested);
        let sources = edges.reversed();
        let is_exact = |local: &Local| ![local.succeeds, local.goes_on].contains(&Verdict::Unknown);
        let mut are_exact = locals.iter().all(is_exact);
        let mut solve = |least, are_exact: &mut bool| {
            let mut succeeds = Vec::from_iter(locals.iter().map(|local| local.succeeds >= least));
            if goal.may_be_endless {
                let may_pass = locals.iter().map(|local| local.goes_on >= least).collect();
                let cycles = self.fair_components(&states, &edges, may_pass, least);
                *are_exact &= cycles.is_exact;
                cycles
                    .members
                    .into_iter()
                    .flatten()
                    .for_each(|state| succeeds[state as usize] = true);
            }
            leading_to(succeeds, &locals, &sources, least)
        };
        let surely = solve(Verdict::Holds, &mut are_exact);
        let perhaps =
            if are_exact { surely.clone() } else { solve(Verdict::Unknown, &mut are_exact) };
        self.effort.is_nested = was_nested;
        let verdict = |number: usize| match (surely[number], perhaps[number]) {
            (false, true) => Verdict::Unknown,
            (holds, _) => Verdict::of(holds),
        };
        let mut undecided = Vec::new();
        for (number, state) in states.into_iter().enumerate() {
            self.context.budget.poll();
            if memo.record(state, verdict(number)) == Verdict::Unknown {
                undecided.push(state);
            }
        }
        memo.visits_in_vain.fetch_add(credit + undecided.len() as u64, Relaxed);
        // Once the start is decided, nothing raises the bound for the others.
        if verdict(0) == Verdict::Unknown {
            memo.put_beyond_bound(undecided.into_iter());
        }
        verdict(0)
    }

    /// The part of the graph that decides `start`, and up to `credit` states if that is fewer. It ends with a
    /// whole layer, so that it does not depend on the order of successors.
    fn graph_around(
        &mut self,
        start: State,
        goal: Goal,
        memo: &Memo,
        credit: u64,
        may_share: bool,
    ) -> (Graph, Vec<Local>) {
        let mut search = BreadthFirst::new(start, self.context.budget);
        let (mut locals, mut successors, mut workers) = (Vec::<Local>::new(), Vec::new(), None);
        let has_given_up = memo.has_states_beyond_bound();
        let look = |checker: &mut Self, state: State, successors: &mut Vec<State>| match memo
            .get(state)
        {
            Some(known) => Local::settled(known),
            None if has_given_up && memo.is_beyond_bound(state) => Local::settled(Verdict::Unknown),
            None => checker.look_at(state, goal, successors),
        };
        let mut has_witness = false;
        let is_done = |has_witness, visited: usize| has_witness && visited as u64 >= credit;
        while let layer @ 1.. = search.queue().len()
            && !is_done(has_witness, locals.len())
        {
            if locals.len() as u64 >= self.effort.state_bound {
                self.context.signals.cut_short.fetch_or(!has_witness, Relaxed);
                break;
            }
            if may_share && layer > PIECE {
                let workers = workers
                    .get_or_insert_with(|| PerThread::new(self.context.threads, self.fork()));
                let pieces = search.expand_many(workers, layer, |checker, piece, next| {
                    let expand = |&state| {
                        let before = next.states.len();
                        let local = look(checker, state, &mut next.states);
                        next.end_state(next.states.len() - before);
                        local
                    };
                    Vec::from_iter(piece.iter().map(expand))
                });
                locals.extend(pieces.into_iter().flatten());
                continue;
            }
            for _ in 0..layer {
                let local = look(self, search.queue()[0], &mut successors);
                search.expand_next(&successors);
                successors.clear();
                locals.push(local);
                // The run behind an `until` must be a shortest one, so its search does not end early.
                has_witness |= !goal.may_be_endless && local.succeeds == Verdict::Holds;
                if is_done(has_witness, locals.len()) {
                    break;
                }
            }
        }
        while let Some(&state) = search.queue().first() {
            locals.push(Local::settled(memo.get(state).unwrap_or(Verdict::Unknown)));
            search.expand_next(&[]);
        }
        (search.graph, locals)
    }

    #[inline]
    fn look_at(&mut self, state: State, goal: Goal, successors: &mut Vec<State>) -> Local {
        if !goal.may_be_endless && !goal.may_follow(&*self.engine, state) {
            return Local::settled(Verdict::Fails);
        }
        self.tally.add_states(1);
        let succeeds = self.eval(state, goal.formula);
        if succeeds == Verdict::Holds {
            return Local::settled(succeeds);
        }
        let goes_on = self.is_avoided(state, goal.avoid).negated();
        if goes_on != Verdict::Fails {
            self.step(state, successors);
        }
        Local { succeeds, goes_on }
    }
}

/// Marks each state that leads to a marked one, if a verdict of `least` or more counts as true.
fn leading_to(
    mut leads: Vec<bool>,
    locals: &[Local],
    sources: &Edges,
    least: Verdict,
) -> Vec<bool> {
    let mut pending =
        Vec::from_iter((0..leads.len() as u32).filter(|&state| leads[state as usize]));
    while let Some(state) = pending.pop() {
        let is_new = |&source: &u32| {
            locals[source as usize].goes_on >= least
                && !std::mem::replace(&mut leads[source as usize], true)
        };
        pending.extend(sources.from(state).iter().copied().filter(is_new));
    }
    leads
}
