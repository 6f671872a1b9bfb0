//! Compares layouts by short searches, where the first choice proves slow.
//!
//! Cost is counted in [work](super::work) and not in time, so that the choice depends on the model alone.

use super::{Closures, Id, Layout};
use crate::calculus::term::Part;
use crate::calculus::term::summary::combine;
use crate::engine::{State, Successors};
use ahash::AHashSet;
use std::collections::VecDeque;

/// The work of a transition that is only looked up.
const LEAST_COST: u64 = 4;
/// A search goes on in stages, and each may do this fraction of the work that is given.
const STAGES: [u64; 3] = [16, 4, 1];
const STEPS_OF_THE_RUN: usize = 48;

pub(super) trait Candidate: Layout {
    /// Another handle on the same states, whose caches may take so much.
    fn with_caches(&self, bytes: usize) -> Box<dyn Layout>;

    /// Whether each new state must be hashed, to find out if it has been met in another spelling.
    fn hashes_states(&self) -> bool {
        false
    }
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
    /// A layout that takes less for each transition is good enough.
    low_cost: u64,
    best: Box<dyn Candidate>,
    /// Its work for each transition, by stage.
    costs: Vec<u64>,
    /// The cheapest of the others that hashes no states, with its last cost.
    runner_up: Option<(u64, Box<dyn Candidate>)>,
}

impl<'a> Comparison<'a> {
    pub fn new(
        first: Box<dyn Candidate>,
        system: &'a [Part<Id>],
        work: u64,
        low_cost: u64,
    ) -> Self {
        // Most layouts show at once that they are good enough. A short stage must show it by a wide margin.
        let costs =
            costs(&*first, system, work, |stage, cost| 4 * cost >= (2 + stage as u64) * low_cost);
        Self { system, work, low_cost, best: first, costs, runner_up: None }
    }

    pub fn is_settled(&self) -> bool {
        self.costs.last().is_none_or(|&cost| cost < self.low_cost)
    }

    /// It becomes the best if it is clearly faster. Says whether it was at least about as fast.
    pub fn try_out(&mut self, rival: Box<dyn Candidate>) -> bool {
        let keeps_up = |stage: usize, cost: u64| 4 * cost <= 5 * self.costs[stage];
        // The first stage is too short to show any but a large loss.
        let costs = costs(&*rival, self.system, self.work, |stage, cost| {
            keeps_up(stage, if stage == 0 { cost / 5 } else { cost })
        });
        let (stage, cost) = (costs.len() - 1, costs[costs.len() - 1]);
        let has_kept_up = keeps_up(stage, cost);
        let loser = match 3 * cost < 2 * self.costs[stage] {
            true => self.replace_best(rival, costs),
            false => (cost, rival),
        };
        let others = self.runner_up.take().into_iter().chain([loser]);
        self.runner_up = others.filter(|one| !one.1.hashes_states()).min_by_key(|one| one.0);
        has_kept_up
    }

    /// Gives the old one, with its last cost.
    fn replace_best(
        &mut self,
        new: Box<dyn Candidate>,
        costs: Vec<u64>,
    ) -> (u64, Box<dyn Candidate>) {
        let old_costs = std::mem::replace(&mut self.costs, costs);
        (old_costs[old_costs.len() - 1], std::mem::replace(&mut self.best, new))
    }

    /// Hashing costs the same all through a search, while learning may end. So the runner-up has a longer search.
    pub fn retry_runner_up(&mut self) {
        const LONGER: u64 = 8;
        let best = self.costs[self.costs.len() - 1];
        let has_chance = |cost: u64| self.best.hashes_states() && cost < 4 * best;
        let Some((_, rival)) = self.runner_up.take().filter(|one| has_chance(one.0)) else {
            return;
        };
        let costs = costs(&*rival, self.system, LONGER * self.work, |stage, cost| {
            stage == 0 || cost < 2 * best
        });
        if costs[costs.len() - 1] < best {
            self.replace_best(rival, costs);
        }
    }

    /// A net pays by using again what it has learnt. So if the best only gets dearer as its search goes on, whole
    /// `terms` need just be about as cheap. Their work takes less time, and less memory.
    pub fn fall_back_on(&mut self, terms: Box<dyn Candidate>) {
        let Some(&last) = self.costs.last().filter(|_| !self.is_settled()) else { return };
        let is_rising = self.costs.iter().all(|&cost| cost <= last);
        let is_cheap =
            |cost: u64| if is_rising { 8 * cost <= 9 * last } else { 3 * cost < 2 * last };
        let costs = costs(&*terms, self.system, self.work, |_, cost| is_cheap(cost));
        if costs.iter().copied().all(is_cheap) {
            self.replace_best(terms, costs);
        }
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
    let mut costs = Vec::new();
    // A fault of the model, such as a count that overflows, is left for the real search to find.
    let has_ended = layout.budget().attempt(|| {
        let mut search = ShortSearch::new(layout, system, work);
        for (stage, fraction) in STAGES.into_iter().enumerate() {
            let Some(cost) = search.go_on(work / fraction) else { return true };
            costs.push(cost);
            if !go_on(stage, cost) {
                break;
            }
        }
        false
    });
    costs.extend(has_ended.unwrap_or(true).then_some(0));
    costs
}

/// Goes breadth first from the start, which shows only early states, and from the later states of a random run, which
/// soon leaves behind any step that can wait.
struct ShortSearch<'a> {
    layout: &'a dyn Candidate,
    seen: AHashSet<State>,
    queues: [VecDeque<State>; 2],
    /// A state that takes more work is given up. It may be too wide for the memory, or one that no answer needs.
    most_a_state: u64,
}

impl<'a> ShortSearch<'a> {
    fn new(layout: &'a dyn Candidate, system: &[Part<Id>], most_a_state: u64) -> Self {
        let mut run = vec![layout.state(system.to_vec())];
        layout.terms().work().within(most_a_state / STAGES[1], || {
            for step in 0..STEPS_OF_THE_RUN {
                let next = layout.successors_of(run[step]);
                let Some(choice) = (combine(step as u64, 0) as usize).checked_rem(next.len())
                else {
                    break;
                };
                run.push(next[choice]);
            }
        });
        let firsts = [&run[..1], &run[run.len() / 3..]];
        let seen = firsts.iter().copied().flatten().copied().collect();
        Self {
            layout,
            seen,
            queues: firsts.map(|states| states.iter().copied().collect()),
            most_a_state,
        }
    }

    /// The mean work of a transition. Nothing if the search ends.
    fn go_on(&mut self, work: u64) -> Option<u64> {
        let costs = Vec::from_iter((0..2).filter_map(|queue| self.go_on_in(queue, work / 2)));
        costs.iter().sum::<u64>().checked_div(costs.len() as u64)
    }

    fn go_on_in(&mut self, queue: usize, work: u64) -> Option<u64> {
        let (meter, queue) = (self.layout.terms().work(), &mut self.queues[queue]);
        let (start, mut next, mut transitions) = (meter.done(), Successors::default(), 0);
        let done = |transitions| meter.done() - start + LEAST_COST * transitions;
        while done(transitions) < work {
            let state = *queue.front()?;
            next.clear();
            if meter.within(self.most_a_state, || self.layout.expand(&[state], &mut next)).is_none()
            {
                break;
            }
            queue.pop_front();
            transitions += next.states.len() as u64;
            queue.extend(next.states.iter().filter(|&&state| self.seen.insert(state)));
        }
        Some(done(transitions) / transitions.max(1))
    }
}
