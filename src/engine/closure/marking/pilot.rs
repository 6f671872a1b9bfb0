//! Random runs of the net, from which places get their sides.
//!
//! A good choice gives each side a quarter of the model's freedom, and keeps the places that a step changes
//! together, so that few quarters make many states.

use super::partition::{Vertex, in_four};
use super::quarters::CONTEXT;
use super::sides::{assign, known_side};
use crate::calculus::term::summary::combine;
use crate::calculus::term::Part;
use crate::engine::closure::Id;
use crate::engine::closure::net::{Address, Combination, Effect, Frame, Net, ROOT, Supply, Tokens, Transition};
use ahash::{AHashMap, AHashSet, RandomState};
use indexmap::IndexSet;
use itertools::Itertools;
use std::rc::Rc;

/// The runs take the first number of steps, and go on towards the second while they find a few new places.
const STEPS: [u64; 2] = [400, 4000];
const STEPS_A_RUN: u64 = 300;
/// The runs end once they have looked at this many combinations.
const MOST_WORK: usize = 40_000;
/// The context may take about this many values.
const CONTEXTS: usize = 6;
/// So many places that always change together are worth a context of their own.
const MANY_PLACES: usize = 8;

/// What the runs showed of one place.
#[derive(Clone, Default)]
struct Record {
    tokens: u32,
    is_met: bool,
    /// The step since which it has had these tokens.
    since: u64,
    /// For how many steps until then it had any, and the most that it had.
    steps_marked: u64,
    most_tokens: u32,
    /// The steps at which it changed, hashed, and the most changes that one run saw.
    history: u64,
    changes: (u64, u32),
    most_changes: u32,
    /// The places that a step changes with it, and how strongly that binds them.
    neighbours: Vec<(Id, f32)>,
}

#[derive(Default)]
struct Walk {
    /// By place.
    records: Vec<Record>,
    offers: AHashMap<Address, Vec<Id>>,
    /// The places with tokens that can start a step.
    actors: IndexSet<Id, RandomState>,
    run: u64,
    step: u64,
}

/// How well a net suits its model.
#[derive(Default)]
pub(in crate::engine::closure) struct Pilot {
    /// In the second half of the runs, how many steps were enabled, and how many places were new.
    steps_seen: usize,
    new_places: usize,
    /// In how many states out of all a step upset a frame.
    upsets: [usize; 2],
    pub upset_frames: AHashSet<Frame>,
}

impl Supply for Walk {
    fn each_offering(&self, address: Address, visit: impl FnMut(Id)) {
        let known = self.offers.get(&address).into_iter().flatten().copied();
        known.filter(|&place| self.tokens_on(place) > 0).for_each(visit);
    }

    fn tokens_on(&self, place: Id) -> u32 {
        self.records[place as usize].tokens
    }
}

impl Pilot {
    /// Gives sides to the places that it meets. It ends once it has made `most_terms`.
    pub fn fly(net: &Net, system: &[Part<Id>], most_terms: u32) -> Self {
        let (mut pilot, mut walk) = (Self::default(), Walk::default());
        // A fault of the model, such as a count that overflows, is left for the search to find.
        net.terms.budget.attempt(|| pilot.walk(net, &mut walk, &net.marking(system), most_terms));
        walk.choose_context(net);
        walk.choose_sides(net);
        pilot
    }

    pub fn is_often_upset(&self) -> bool {
        200 * self.upsets[0] > self.upsets[1]
    }

    pub fn places_recur(&self) -> bool {
        8 * self.new_places < self.steps_seen
    }

    fn walk(&mut self, net: &Net, walk: &mut Walk, start: &Tokens, most_terms: u32) {
        let (mut enabled, mut linked) = (Vec::<(Id, usize)>::new(), AHashSet::new());
        let (mut work, mut run_start, first_term) = (0, 0, net.terms.store.nodes.high_water());
        // Where a transition was first enabled and not fired. A run that gets stuck goes on from there.
        let (mut progress, mut fired, mut turnings) = (Vec::new(), AHashSet::new(), Vec::new());
        walk.restart(net, start);
        let is_worth_going_on = |progress: &[(usize, usize)]| {
            let (steps, places) = (progress.len(), |step: usize| progress[step].1);
            steps < STEPS[0] as usize || steps < STEPS[1] as usize && (1..steps / 8).contains(&(places(steps - 1) - places(steps / 2)))
        };
        while is_worth_going_on(&progress) && work < MOST_WORK && net.terms.store.nodes.high_water() - first_term < most_terms {
            enabled.clear();
            for &actor in &walk.actors {
                net.grow(actor, walk, &mut |id, combination: &Combination| {
                    work += 1;
                    enabled.extend((0..combination.transitions.len()).map(|index| (id, index)));
                });
            }
            let transition = |(id, index): (Id, usize)| (net.combination(id), &net.combination(id).transitions[index]);
            let upset = enabled.iter().filter_map(|&one| match transition(one).1.effect {
                Effect::Upsets(frame) => Some(frame),
                _ => None,
            });
            self.upsets[0] += usize::from(upset.clone().next().is_some());
            self.upsets[1] += 1;
            self.upset_frames.extend(upset);
            let mut here = None;
            for &one in enabled.iter().filter(|&&one| linked.insert(one)) {
                walk.link(net, transition(one));
                turnings.push((one, here.get_or_insert_with(|| Rc::new(walk.marking())).clone()));
            }
            work += here.map_or(0, |_| walk.records.len() / 32);
            progress.push((enabled.len(), net.place_count()));
            walk.step += 1;
            let chance = combine(walk.step, 0) as usize;
            let choice = chance.checked_rem(enabled.len()).filter(|_| walk.step - run_start < STEPS_A_RUN);
            let next = choice.map(|choice| enabled[choice]).or_else(|| {
                (run_start, work) = (walk.step, work + walk.records.len() / 16);
                let turning = std::iter::from_fn(|| turnings.pop()).find(|turning| !fired.contains(&turning.0));
                walk.restart(net, turning.as_ref().map_or(start, |turning| &turning.1));
                Some(turning?.0)
            });
            match next {
                Some(next) => {
                    fired.insert(next);
                    work += walk.fire(net, transition(next), chance);
                }
                None if walk.step == 1 => break,
                None => {}
            }
        }
        let later = &progress[progress.len() / 2..];
        self.steps_seen = later.iter().map(|step| step.0).sum();
        self.new_places = later.first().map_or(0, |first| net.place_count() - first.1);
    }
}

impl Walk {
    fn record(&mut self, place: Id) -> &mut Record {
        self.records.resize(self.records.len().max(place as usize + 1), Record::default());
        &mut self.records[place as usize]
    }

    fn set(&mut self, net: &Net, place: Id, tokens: u32, is_step: bool) {
        let (run, step) = (self.run, self.step);
        let record = self.record(place);
        if record.tokens == tokens {
            return;
        }
        record.note_until(step);
        record.tokens = tokens;
        if is_step {
            record.history = combine(record.history, step);
            record.changes = (run, 1 + if record.changes.0 == run { record.changes.1 } else { 0 });
            record.most_changes = record.most_changes.max(record.changes.1);
        }
        let combination = net.combination(place);
        if !std::mem::replace(&mut record.is_met, true) {
            combination.offers.iter().for_each(|&address| self.offers.entry(address).or_default().push(place));
        }
        if combination.transitions.len() + combination.seeks.len() > 0 {
            _ = if tokens > 0 { self.actors.insert(place) } else { self.actors.swap_remove(&place) };
        }
    }

    fn marking(&self) -> Tokens {
        let all = (0..).zip(&self.records).map(|(prime, record)| Part { prime, count: record.tokens });
        all.filter(|token| token.count > 0).collect()
    }

    fn set_all(&mut self, net: &Net, marking: &Tokens, is_step: bool) {
        let is_gone = |old: &Part<Id>| marking.binary_search_by_key(&old.prime, |new| new.prime).is_err();
        self.marking().into_iter().filter(is_gone).for_each(|old| self.set(net, old.prime, 0, is_step));
        marking.iter().for_each(|new| self.set(net, new.prime, new.count, is_step));
    }

    fn restart(&mut self, net: &Net, start: &Tokens) {
        self.run += 1;
        self.set_all(net, start, false);
    }

    /// Says how much work it took, beyond that of an ordinary step.
    fn fire(&mut self, net: &Net, (combination, transition): (&Combination, &Transition), chance: usize) -> usize {
        if matches!(transition.effect, Effect::Upsets(_)) {
            let mut all = Vec::new();
            net.terms.each_step(&net.fold(self.marking(), ROOT), |next| all.push(next));
            if let Some(choice) = (chance >> 32).checked_rem(all.len()) {
                self.set_all(net, &net.marking(&all[choice]), true);
            }
            return 64 * all.len() + self.records.len();
        }
        for (place, gain) in combination.changes(transition) {
            let most = net.node(place).copy.map_or(u32::MAX, |_| 1);
            let tokens = (i64::from(self.record(place).tokens) + gain).min(most.into());
            self.set(net, place, tokens as u32, true);
        }
        let Effect::Opens(frames) = transition.effect else { return 0 };
        let mut tokens = Vec::new();
        for old in self.marking() {
            for new in net.transferred(old.prime, frames).unwrap_or_default() {
                self.bind(old.prime, new.prime, 1.0);
                tokens.push(Part { count: old.count, ..new });
            }
        }
        net.normalise(&mut tokens);
        self.set_all(net, &tokens, true);
        self.records.len()
    }

    /// Binds the places that a transition changes, and more weakly those that it only reads.
    fn link(&mut self, net: &Net, (combination, transition): (&Combination, &Transition)) {
        let changed = combination.changes(transition).into_iter().map(|change| (change.0, 1.0));
        let read = combination.places.iter().filter(|&&place| transition.give.iter().any(|one| one.prime == place));
        let read = read.filter(|&&place| net.node(place).copy.is_none()).map(|&place| (place, 0.25));
        let places = changed.chain(read).collect_vec();
        // A step that starts a system of its own says nothing of what belongs together.
        if places.len() <= MANY_PLACES {
            for [&(first, own), &(second, other)] in places.iter().array_combinations() {
                self.bind(first, second, own * other / (places.len() - 1) as f32);
            }
        }
    }

    fn bind(&mut self, first: Id, second: Id, strength: f32) {
        if first != second {
            self.record(first).neighbours.push((second, strength));
            self.record(second).neighbours.push((first, strength));
        }
    }

    /// The context gets the places that no step seems to change, and then those that change once in a run.
    fn choose_context(&mut self, net: &Net) {
        let met = (0..).zip(&self.records).filter(|(_, record)| record.is_met && record.most_changes < 2);
        let met = met.map(|(place, record)| (record.history, place)).sorted_unstable().collect_vec();
        let mut contexts = 1;
        for class in met.chunk_by(|a, b| a.0 == b.0).sorted_by_key(|class| (class[0].0 != 0, !class.len())) {
            let is_status = |place| net.place(place).prime().is_none();
            // A guard that has not fired yet soon may, unless it is replicated.
            let is_still = |&place: &Id| {
                let is_inert = !net.node(place).summary.has_guard() && self.records[place as usize].neighbours.is_empty();
                is_status(place) || net.node(place).copy.is_some() || is_inert && class.len() >= MANY_PLACES
            };
            let still = class.iter().map(|one| one.1).filter(is_still).collect_vec();
            let is_worth = still.len() >= MANY_PLACES || still.iter().any(|&place| is_status(place));
            if class[0].0 == 0 || is_worth && contexts < CONTEXTS && still.len() > 1 {
                contexts += usize::from(class[0].0 != 0);
                still.into_iter().for_each(|place| _ = assign(net, place, CONTEXT));
            }
        }
    }

    fn choose_sides(self, net: &Net) {
        let is_free = |&(place, record): &(Id, &Record)| {
            (record.is_met || !record.neighbours.is_empty()) && known_side(net, place).is_none()
        };
        let places = (0..).zip(&self.records).filter(is_free).map(|one| one.0).collect_vec();
        let vertex = |mut record: Record| Vertex { weight: record.entropy(self.step.max(1)), neighbours: record.neighbours };
        let vertices = self.records.into_iter().map(vertex).collect_vec();
        for (side, places) in in_four(&vertices, &places).into_iter().enumerate() {
            places.into_iter().for_each(|place| _ = assign(net, place, side));
        }
    }
}

impl Record {
    fn note_until(&mut self, step: u64) {
        let steps = step - std::mem::replace(&mut self.since, step);
        self.steps_marked += if self.tokens > 0 { steps } else { 0 };
        self.most_tokens = self.most_tokens.max(self.tokens);
    }

    /// A guess at what it adds to the logarithm of the number of markings. Of the places that one token
    /// passes through, the entropies add up to that of the token.
    fn entropy(&mut self, steps: u64) -> f64 {
        const LEAST: f64 = 0.02;
        self.note_until(steps);
        let share = (self.steps_marked as f64 / steps as f64).max(1e-9);
        let crowd = if self.most_changes > 0 { f64::from(self.most_tokens.max(1)).ln() } else { 0.0 };
        LEAST - share * share.ln() + crowd * share.sqrt()
    }
}
