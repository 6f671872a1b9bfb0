//! Short random runs of a net before the search. They show whether its plan suits the model, and how its
//! places are [used](super::usage).

use super::usage::Usage;
use crate::calculus::term::Part;
use crate::calculus::term::summary::combine;
use crate::engine::closure::Id;
use crate::engine::closure::net::{
    Address, Combination, Effect, Frame, Net, ROOT, Supply, Tokens, Transition,
};
use ahash::{AHashMap, AHashSet, RandomState};
use indexmap::IndexSet;
use std::rc::Rc;

/// The runs take the first number of steps, and go on towards the second while they find a few new places.
const STEPS: [usize; 2] = [400, 2500];
const STEPS_A_RUN: u64 = 300;
const SHORT_RUN: u64 = 16;
/// A run ends after so many steps in a row to markings that it has been in. Only a clock or the like is left then.
const MOST_RETURNS: u32 = 8;
/// A frame is often upset once, when its system starts.
const FEW_UPSETS: usize = 2;
/// The runs end once they have done about as much as to look at this many combinations.
const MOST_WORK: usize = 20_000;

/// A combination, and the index of one of its transitions.
type Step = (Id, usize);

/// What the runs showed of the plan.
#[derive(Default)]
pub(in crate::engine::closure) struct Pilot {
    /// For each state, how many steps it had, and how many places there were by then.
    progress: Vec<(usize, usize)>,
    /// The markings in which a step upset a frame.
    upsets: AHashSet<Tokens>,
    pub upset_frames: AHashSet<Frame>,
    /// Whether an opening upset a frame while it could have waited. Most states may then have that step, though a
    /// random run takes it soon.
    has_slow_opening: bool,
}

/// The marking in hand.
struct Walk<'a> {
    net: &'a Net,
    usage: Usage,
    offers: AHashMap<Address, Vec<Id>>,
    /// The places with tokens that can start a step.
    actors: IndexSet<Id, RandomState>,
    hash: u64,
    work: usize,
}

/// Where the next run starts.
#[derive(Default)]
struct Restarts {
    /// Each step with the marking in which it was first enabled. Those that were never taken come first.
    enabled: Vec<(Step, Rc<Tokens>)>,
    taken: AHashSet<Step>,
    /// Where most choices end a run, going back to the start would never get far. So the last is tried again.
    ends_early: bool,
    last_choice: Option<Tokens>,
    run_start: u64,
    /// The hashes of this run's markings, and for how many steps it has found no other.
    markings: AHashSet<u64>,
    returns: u32,
}

impl Pilot {
    /// Gives sides to the places that it meets. It ends once it has made `most_terms`.
    pub fn run(net: &Net, system: &[Part<Id>], most_terms: u32) -> Self {
        let (mut pilot, (usage, offers, actors)) = (Self::default(), Default::default());
        let mut walk = Walk { net, usage, offers, actors, hash: 0, work: 0 };
        // A fault of the model, such as a count that overflows, is left for the search to find.
        net.terms.budget.attempt(|| pilot.walk(&mut walk, &net.marking(system), most_terms));
        walk.usage.choose_context(net);
        walk.usage.choose_sides(net);
        pilot
    }

    pub fn is_often_upset(&self) -> bool {
        self.has_slow_opening
            || 200 * self.upsets.len().saturating_sub(FEW_UPSETS) > self.progress.len()
    }

    /// Whether most steps make a place that no state had before.
    pub fn places_are_new(&self) -> bool {
        2 * self.new_places() > self.steps_seen().max(STEPS[0] / 4)
    }

    /// Whether it had far fewer steps for which the rules had to be run.
    pub fn is_far_better_than(&self, other: &Self) -> bool {
        7 * self.slow_steps() < 5 * other.slow_steps()
    }

    fn slow_steps(&self) -> usize {
        let places = |state: Option<&(usize, usize)>| state.map_or(0, |state| state.1);
        places(self.progress.last()) - places(self.progress.first()) + self.upsets.len()
    }

    /// In the second half of the runs.
    fn steps_seen(&self) -> usize {
        self.progress[self.progress.len() / 2..].iter().map(|state| state.0).sum()
    }

    /// In the second half of the runs.
    fn new_places(&self) -> usize {
        self.progress.last().map_or(0, |last| last.1 - self.progress[self.progress.len() / 2].1)
    }

    fn is_worth_going_on(&self) -> bool {
        let steps = self.progress.len();
        steps < STEPS[0] || steps < STEPS[1] && (1..steps / 8).contains(&self.new_places())
    }

    fn walk(&mut self, walk: &mut Walk, start: &Tokens, most_terms: u32) {
        let (net, mut restarts, mut seen) = (walk.net, Restarts::default(), AHashSet::new());
        let last_term = net.terms.store.nodes.high_water() + most_terms;
        walk.restart(start);
        while self.is_worth_going_on()
            && walk.work < MOST_WORK
            && net.terms.store.nodes.high_water() < last_term
        {
            let enabled = walk.enabled();
            self.note(walk, &enabled);
            let mut here = None;
            for &step in enabled.iter().filter(|&&step| seen.insert(step)) {
                walk.usage.link(net, walk.transition(step));
                restarts
                    .enabled
                    .push((step, here.get_or_insert_with(|| Rc::new(walk.marking())).clone()));
            }
            if restarts.ends_early && enabled.len() > 1 {
                restarts.last_choice = Some(walk.marking());
            }
            walk.usage.step += 1;
            let chance = combine(walk.usage.step, 0) as usize;
            let choice = chance.checked_rem(enabled.len()).filter(|_| restarts.may_go_on(walk));
            match choice
                .map(|choice| enabled[choice])
                .or_else(|| restarts.restart(walk, start, chance))
            {
                Some(step) => {
                    restarts.taken.insert(step);
                    let upset = walk.fire(step, chance);
                    self.has_slow_opening |= !upset.is_empty() && enabled.len() > 1;
                    self.upset_frames.extend(upset);
                }
                None if seen.is_empty() => break,
                None => {}
            }
        }
    }

    fn note(&mut self, walk: &mut Walk, enabled: &[Step]) {
        let upset = enabled.iter().filter_map(|&step| match walk.transition(step).1.effect {
            Effect::Upsets(frame) => Some(frame),
            _ => None,
        });
        let upset = Vec::from_iter(upset);
        self.upsets.extend((!upset.is_empty()).then(|| walk.marking()));
        self.upset_frames.extend(upset);
        self.progress.push((enabled.len(), walk.net.place_count()));
    }
}

impl Restarts {
    fn may_go_on(&mut self, walk: &Walk) -> bool {
        self.returns = if self.markings.insert(walk.hash) { 0 } else { self.returns + 1 };
        self.returns < MOST_RETURNS && walk.usage.step - self.run_start < STEPS_A_RUN
    }

    /// Gives the step that the new run is to start with, if there is one.
    fn restart(&mut self, walk: &mut Walk, start: &Tokens, chance: usize) -> Option<Step> {
        self.ends_early =
            walk.usage.step - std::mem::replace(&mut self.run_start, walk.usage.step) < SHORT_RUN;
        self.markings.clear();
        let untaken =
            std::iter::from_fn(|| self.enabled.pop()).find(|(step, _)| !self.taken.contains(step));
        let retried =
            self.last_choice.take().filter(|_| self.ends_early && !chance.is_multiple_of(64));
        walk.restart(
            untaken.as_ref().map(|(_, marking)| &**marking).or(retried.as_ref()).unwrap_or(start),
        );
        Some(untaken?.0)
    }
}

impl Supply for Walk<'_> {
    fn each_offering(&self, address: Address, visit: impl FnMut(Id)) {
        let known = self.offers.get(&address).into_iter().flatten().copied();
        known.filter(|&place| self.tokens_on(place) > 0).for_each(visit);
    }

    fn tokens_on(&self, place: Id) -> u32 {
        self.usage.records[place as usize].tokens
    }
}

impl<'a> Walk<'a> {
    fn transition(&self, (id, index): Step) -> (&'a Combination<'a>, &'a Transition<'a>) {
        (self.net.combination(id), &self.net.combination(id).transitions[index])
    }

    fn enabled(&mut self) -> Vec<Step> {
        let (mut enabled, mut work) = (Vec::new(), 0);
        for &actor in &self.actors {
            self.net.grow(actor, self, &mut |id, combination: &Combination| {
                work += 1;
                enabled.extend((0..combination.transitions.len()).map(|index| (id, index)));
            });
        }
        self.work += work;
        enabled
    }

    fn set(&mut self, place: Id, tokens: u32, is_step: bool) {
        let (combination, record) = (self.net.combination(place), self.usage.record(place));
        if record.tokens == tokens {
            return;
        }
        let gain = u64::from(tokens).wrapping_sub(record.tokens.into());
        self.hash = self.hash.wrapping_add(gain.wrapping_mul(combine(place.into(), 0)));
        for &address in combination.offers.iter().filter(|_| !record.is_met) {
            self.offers.entry(address).or_default().push(place);
        }
        self.usage.set(place, tokens, is_step);
        if combination.transitions.len() + combination.seeks.len() > 0 {
            _ = if tokens > 0 {
                self.actors.insert(place)
            } else {
                self.actors.swap_remove(&place)
            };
        }
    }

    fn marking(&mut self) -> Tokens {
        self.work += self.usage.records.len() / 32;
        let all = (0..)
            .zip(&self.usage.records)
            .map(|(prime, record)| Part { prime, count: record.tokens });
        all.filter(|token| token.count > 0).collect()
    }

    fn set_all(&mut self, marking: &Tokens, is_step: bool) {
        let is_gone =
            |old: &Part<Id>| marking.binary_search_by_key(&old.prime, |new| new.prime).is_err();
        self.marking().into_iter().filter(is_gone).for_each(|old| self.set(old.prime, 0, is_step));
        marking.iter().for_each(|new| self.set(new.prime, new.count, is_step));
    }

    fn restart(&mut self, start: &Tokens) {
        self.usage.run += 1;
        self.set_all(start, false);
    }

    /// Gives the frames that an opening has upset.
    fn fire(&mut self, step: Step, chance: usize) -> Vec<Frame> {
        let (net, (combination, transition)) = (self.net, self.transition(step));
        let upset = match transition.effect {
            Effect::Opens(frames) => Vec::from_iter(
                self.marking().iter().flat_map(|token| net.upset_by_transfer(token.prime, frames)),
            ),
            _ => Vec::new(),
        };
        match upset.is_empty() && !matches!(transition.effect, Effect::Upsets(_)) {
            true => self.fire_in_net(combination, transition),
            false => self.step_whole(chance),
        }
        upset
    }

    fn step_whole(&mut self, chance: usize) {
        /// How many combinations could be looked at in the time of one step of a whole term.
        const SLOW_STEP: usize = 64;
        let (net, mut all) = (self.net, Vec::new());
        net.terms.each_step(&net.fold(self.marking(), ROOT), |next| all.push(next));
        self.work += SLOW_STEP * all.len();
        let choice = (chance >> 32).checked_rem(all.len());
        choice.into_iter().for_each(|choice| self.set_all(&net.marking(&all[choice]), true));
    }

    fn fire_in_net(&mut self, combination: &Combination, transition: &Transition) {
        let net = self.net;
        for (place, gain) in combination.changes(transition) {
            let most = net.absorbed_by(place).map_or(u32::MAX, |_| 1);
            let tokens = (i64::from(self.usage.record(place).tokens) + gain).min(most.into());
            self.set(place, tokens as u32, true);
        }
        let Effect::Opens(frames) = transition.effect else { return };
        let mut tokens = Vec::new();
        for old in self.marking() {
            for new in net.transferred(old.prime, frames).unwrap_or_default() {
                self.usage.bind(old.prime, new.prime, 1.0);
                tokens.push(Part { count: old.count, ..new });
            }
        }
        self.work += tokens.len();
        net.normalise(&mut tokens);
        self.set_all(&tokens, true);
    }
}
