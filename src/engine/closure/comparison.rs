//! Compares layouts by short searches, where the first choice proves slow.
//!
//! Cost is counted in *work* and not in time, so that the choice depends on the model alone. A unit is a few times what a
//! bare hash table takes for one transition.

use super::{Closures, Id, Layout};
use crate::calculus::term::Part;
use crate::calculus::term::summary::combine;
use crate::engine::{State, Successors};
use ahash::AHashSet;
use std::collections::VecDeque;

/// The work of a transition that is only looked up.
const LEAST_COST: u64 = 4;
/// A layout that takes less for each transition is good enough.
const LOW_COST: u64 = 24;
/// A search goes on in stages, and each may do this fraction of the work that is given.
const STAGES: [u64; 3] = [16, 4, 1];
/// The searches start from each state of a random run, so that they see all depths.
const STEPS_OF_THE_RUN: u64 = 48;

pub(super) trait Candidate: Layout {
    /// Another handle on the same states, whose caches may take so much.
    fn with_caches(&self, bytes: usize) -> Box<dyn Layout>;
}

impl Candidate for Closures {
    fn with_caches(&self, bytes: usize) -> Box<dyn Layout> {
        Box::new(self.share_with_caches(bytes))
    }
}

/// What the best layout has learnt serves the real search.
pub(super) struct Comparison<'a> {
    system: &'a [Part<Id>],
    work: u64,
    best: Box<dyn Candidate>,
    /// Its work for each transition, by stage.
    costs: Vec<u64>,
}

impl<'a> Comparison<'a> {
    pub fn new(first: Box<dyn Candidate>, system: &'a [Part<Id>], work: u64) -> Self {
        // Most layouts show at once that they are good enough.
        let costs = costs(&*first, system, work, |_, cost| 2 * cost >= LOW_COST);
        Self { system, work, best: first, costs }
    }

    pub fn is_settled(&self) -> bool {
        self.costs.last().is_none_or(|&cost| cost < LOW_COST)
    }

    /// It becomes the best if it is clearly faster. Says whether it was at least about as fast.
    pub fn try_out(&mut self, rival: Box<dyn Candidate>) -> bool {
        let keeps_up = |stage: usize, cost: u64| 4 * cost <= 5 * self.costs[stage];
        // The first stage is too short to tell.
        let costs = costs(&*rival, self.system, self.work, |stage, cost| {
            stage == 0 || keeps_up(stage, cost)
        });
        let (stage, cost) = (costs.len() - 1, costs[costs.len() - 1]);
        let has_kept_up = keeps_up(stage, cost);
        if 3 * cost < 2 * self.costs[stage] {
            (self.best, self.costs) = (rival, costs);
        }
        has_kept_up
    }

    pub fn best(self) -> Box<dyn Candidate> {
        self.best
    }
}

/// The work of a transition in each stage, for as long as `go_on` says so. It is 0 if the search has ended.
fn costs(
    layout: &dyn Candidate,
    system: &[Part<Id>],
    work: u64,
    go_on: impl Fn(usize, u64) -> bool,
) -> Vec<u64> {
    let (mut search, mut costs) =
        (ShortSearch { layout, seen: AHashSet::new(), queue: VecDeque::new() }, Vec::new());
    // A fault of the model, such as a count that overflows, is left for the real search to find.
    let ended = layout.budget().attempt(|| {
        search.add_random_run(system, work / STAGES[1]);
        for (stage, fraction) in STAGES.into_iter().enumerate() {
            let Some(cost) = search.go_on(work / fraction) else { return true };
            costs.push(cost);
            if !go_on(stage, cost) {
                break;
            }
        }
        false
    });
    costs.extend(ended.unwrap_or(true).then_some(0));
    costs
}

/// A breadth-first search.
struct ShortSearch<'a> {
    layout: &'a dyn Candidate,
    seen: AHashSet<State>,
    queue: VecDeque<State>,
}

impl ShortSearch<'_> {
    fn add_random_run(&mut self, system: &[Part<Id>], work: u64) {
        let (layout, terms) = (self.layout, self.layout.terms());
        let (mut state, most_work) = (layout.state(system.to_vec()), terms.work() + work);
        for step in 0..STEPS_OF_THE_RUN {
            self.queue.extend(self.seen.insert(state).then_some(state));
            let next = layout.successors_of(state);
            if next.is_empty() || terms.work() > most_work {
                break;
            }
            state = next[combine(step, 0) as usize % next.len()];
        }
    }

    /// The work of each transition. Nothing if the search ends.
    fn go_on(&mut self, work: u64) -> Option<u64> {
        let (terms, mut next, mut transitions) = (self.layout.terms(), Successors::default(), 0);
        let start = terms.work();
        let done = |transitions| terms.work() - start + LEAST_COST * transitions;
        while done(transitions) < work {
            next.clear();
            self.layout.expand(&[self.queue.pop_front()?], &mut next);
            transitions += next.states.len() as u64;
            self.queue.extend(next.states.iter().filter(|&&state| self.seen.insert(state)));
        }
        Some(done(transitions) / transitions.max(1))
    }
}
