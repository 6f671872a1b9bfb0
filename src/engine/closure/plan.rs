//! Chooses a layout before a search, from a few short random runs.
//!
//! Every plan gives the same answers. A plan that the runs misjudged only costs time.

use super::flat::Track;
use super::rooms::Rooms;
use super::store::Id;
use super::{Closures, State, flat};
use crate::base::deep::descend;
use crate::calculus::term::summary::combine;
use crate::calculus::term::{Bag, Kind, Message, Name, Part, Terms, scope};
use crate::engine::{Engine, Purpose};
use crate::lang::syntax::ast::Op;
use ahash::AHashSet;
use std::collections::BTreeSet;

#[derive(Clone, Default)]
pub(super) struct Plan {
    pub rooms: Rooms,
    /// Whether markings have their private names opened.
    pub opens_names: bool,
    /// Whether states are kept whole, and not as markings.
    pub keeps_whole: bool,
    /// The names of the branches, sorted. If there are any, small states are flat.
    pub branches: Vec<Id>,
    pub tracks: Vec<Track>,
}

/// A system with more active parts than this is not sampled: one state could take too long.
const MOST_PARTS: u64 = 512;
const RUNS: usize = 3;
const STEPS_A_RUN: usize = 96;
/// The sample ends once it has looked at this many steps, or made this many terms.
const MOST_STEPS: usize = 3000;
const MOST_TERMS: usize = 20_000;
/// Where memory is short, its terms may take about as much as the caches.
const BYTES_A_TERM: usize = 200;
/// A molecule with this many steps of its own has independent parts, which are worth laying flat.
const BUSY_MOLECULE: usize = 4;

/// What the runs have shown.
struct Sample {
    /// Every ambient that had a name of its own, in the first state with a choice of steps.
    candidates: Rooms,
    /// For each, its first value, whether it has always been there, and whether it has changed.
    fates: Vec<Fate>,
    /// The names of the ambients that changed with other ambients in them.
    hosts: BTreeSet<Id>,
    /// The long paths that are being run. The ambients that run them count as hosts.
    tracks: Vec<Track>,
    /// A few of the states.
    states: Vec<Bag<Closures>>,
}

#[derive(Clone, Copy)]
struct Fate {
    first: Id,
    stays: bool,
    changes: bool,
}

impl Closures {
    /// Adopts a plan for `system`. Strings and open names cannot be collected, so a bounded search
    /// has neither.
    pub(super) fn choose_plan(&mut self, system: &[Part<Id>], purpose: Purpose) {
        #[cfg(test)]
        if let Some(plan) = super::forced::plan(self, system) {
            return self.adopt(plan, system);
        }
        let budget = self.budget.clone();
        let planned = budget.attempt(|| {
            let opened = self.opened(system, 0).filter(|_| purpose != Purpose::BoundedSearch);
            let most_terms = match purpose {
                Purpose::SharedSearch => MOST_TERMS,
                _ => MOST_TERMS.min(self.cache_bytes / BYTES_A_TERM),
            };
            let start = opened.clone().unwrap_or(system.to_vec());
            let sample = self.sample(start, opened.is_some(), most_terms as u32);
            let public = self.rooms_of(&sample, false);
            let opens_names = opened.is_some()
                && sample.states.iter().any(|state| self.is_better_open(state, &public));
            let rooms = if opens_names { self.rooms_of(&sample, true) } else { public };
            let mut branches = sample.hosts;
            rooms.doors().iter().for_each(|door| _ = branches.remove(&door.name));
            let has_hosts = !branches.is_empty();
            branches.extend(rooms.doors().iter().map(|door| door.name));
            self.adopt(Plan { rooms, opens_names, ..Plan::default() }, system);
            if opens_names || !has_hosts {
                return;
            }
            let (tracks, whole) = (sample.tracks, Plan { keeps_whole: true, ..Plan::default() });
            let recur = || self.places_recur(self.state_of(system));
            // Nested searches step each inside again, and only a term remembers its steps.
            if !matches!(purpose, Purpose::Search | Purpose::SharedSearch) {
                if tracks.len() <= 1 && !recur() {
                    self.adopt(whole, system);
                }
            } else if !(tracks.is_empty() && recur()) {
                let branches = branches.into_iter().take(flat::MOST_BRANCHES).collect();
                self.adopt(Plan { branches, tracks, ..whole }, system);
            }
        });
        if planned.is_none() {
            self.adopt(Plan::default(), system);
        }
    }

    /// Whether a process is small enough to sample.
    pub(super) fn is_small(&self, process: &[Part<Id>]) -> bool {
        let (mut pending, mut parts) = (vec![process], 0);
        while let Some(level) = pending.pop().filter(|_| parts <= MOST_PARTS) {
            parts += level.len() as u64;
            let active = level
                .iter()
                .take(MOST_PARTS as usize)
                .filter(|part| !self.kind(&part.prime).is_guard());
            pending.extend(active.map(|part| self.body(&part.prime)));
        }
        parts <= MOST_PARTS
    }

    fn sample(&self, mut start: Bag<Self>, opens_names: bool, most_terms: u32) -> Sample {
        let successors = |state: &[Part<Id>]| {
            let mut found = Vec::new();
            self.each_step(state, |next| found.push(next));
            found.sort_by_cached_key(|next| self.bag_summary(next).digest);
            found.dedup();
            found
        };
        let open = |state: Bag<Self>| {
            let used = (1u128 << self.bag_summary(&state).locals) - 1;
            self.opened(&state, used as u64).filter(|_| opens_names).unwrap_or(state)
        };
        // What happens before the first choice happens in few states, so it disqualifies no room.
        for _ in 0..STEPS_A_RUN {
            let Ok([only]) = <[_; 1]>::try_from(successors(&start)) else { break };
            if !self.is_small(&only) {
                break;
            }
            start = open(only);
        }
        let mut sample = Sample::of(self, &start);
        let (mut steps, first_term) = (0, self.store.nodes.high_water());
        for run in 0..RUNS {
            let mut state = start.clone();
            for step in 0..STEPS_A_RUN {
                let is_spent =
                    steps > MOST_STEPS || self.store.nodes.high_water() - first_term > most_terms;
                let mut all =
                    if is_spent || !self.is_small(&state) { break } else { successors(&state) };
                all.iter().for_each(|next| sample.watch_rooms(self, next));
                let Some(choice) =
                    (combine(run as u64, step as u64) as usize).checked_rem(all.len())
                else {
                    break;
                };
                steps += all.len();
                let next = open(all.swap_remove(choice));
                sample.watch_hosts(self, &state, &next);
                if run == 0 && (step + 1).is_power_of_two() {
                    sample.states.push(state);
                }
                state = next;
            }
        }
        sample
    }

    /// The candidates that stayed, and either changed or are rooms by their looks.
    fn rooms_of(&self, sample: &Sample, with_private: bool) -> Rooms {
        let opened = AHashSet::from_iter(self.compiled.1.iter().filter_map(|message| {
            match self.shape(message) {
                Message::Cap(Op::Open, target) => {
                    Some(Some(*target).filter(|_| self.message_summary(target).is_ground()))
                }
                _ => None,
            }
        }));
        sample.candidates.kept(self, |room| {
            let (door, fate) = (sample.candidates.door(room), sample.fates[room as usize - 1]);
            let is_inert =
                self.body(&fate.first).iter().all(|part| self.kind(&part.prime) == Kind::Ambient)
                    && !(opened.contains(&None) || opened.contains(&Some(door.name)));
            fate.stays
                && (fate.changes || is_inert)
                && (with_private || self.local_name(door.name).is_none())
        })
    }

    /// Whether closing the names of `state` would tie up a room, or several independent parts.
    fn is_better_open(&self, state: &[Part<Id>], rooms: &Rooms) -> bool {
        if self.bag_summary(state).locals == 0 {
            return false;
        }
        let (mut frames, mut pending) = (0, Vec::new());
        rooms.survey(
            self,
            &scope::close(self, state.to_vec(), 0),
            |_, _| frames += 1,
            |(_, part)| pending.push(part.prime),
        );
        while let Some(prime) = pending.pop().filter(|_| frames == rooms.doors().len()) {
            match self.kind(&prime) {
                Kind::New { .. } if self.behaviour(prime).steps().len() >= BUSY_MOLECULE => {
                    return true;
                }
                Kind::Ambient => pending.extend(self.body(&prime).iter().map(|part| part.prime)),
                _ => {}
            }
        }
        frames < rooms.doors().len()
    }

    /// Whether random runs soon find many new states for each new place.
    fn places_recur(&self, start: State) -> bool {
        const ROUNDS: u64 = 8;
        const STEPS_A_ROUND: u64 = 64;
        const STATES_A_PLACE: usize = 6;
        let (mut state, mut successors, mut seen) = (start, Vec::new(), AHashSet::new());
        for round in 0..ROUNDS {
            let before = (self.place_count(), seen.len());
            for step in 0..STEPS_A_ROUND {
                successors.clear();
                self.successors(&state, &mut successors);
                seen.extend(successors.iter().copied());
                let choice = (combine(round, step) as usize).checked_rem(successors.len());
                state = choice.map_or(start, |choice| successors[choice]);
            }
            let (places, states) = (self.place_count() - before.0, seen.len() - before.1);
            if places * STATES_A_PLACE <= states.max(STEPS_A_ROUND as usize) {
                return true;
            } else if round > 1 && 2 * places > states {
                break;
            }
        }
        false
    }
}

impl Sample {
    fn of(terms: &Closures, start: &[Part<Id>]) -> Self {
        let mut fates = Vec::new();
        let candidates = Rooms::of_every_name(terms, start, |first| {
            fates.push(Fate { first, stays: true, changes: false })
        });
        let mut sample = Self {
            candidates,
            fates,
            hosts: BTreeSet::new(),
            tracks: Vec::new(),
            states: Vec::new(),
        };
        sample.watch_rooms(terms, start);
        sample
    }

    fn watch_rooms(&mut self, terms: &Closures, state: &[Part<Id>]) {
        let mut now = vec![None; self.fates.len()];
        self.candidates.survey(
            terms,
            state,
            |room, ambient| now[room as usize - 1] = Some(ambient),
            |_| {},
        );
        for (fate, now) in self.fates.iter_mut().zip(now) {
            fate.stays &= now.is_some();
            fate.changes |= now != Some(fate.first);
        }
    }

    fn watch_hosts(&mut self, terms: &Closures, before: &[Part<Id>], after: &[Part<Id>]) {
        fn each_ambient(terms: &Closures, parts: &[Part<Id>], visit: &mut impl FnMut(Id) -> bool) {
            for part in parts {
                if terms.kind(&part.prime) == Kind::Ambient && visit(part.prime) {
                    descend(|| each_ambient(terms, terms.body(&part.prime), visit));
                }
            }
        }
        let (mut old, mut old_names) = (AHashSet::new(), AHashSet::new());
        each_ambient(terms, before, &mut |ambient| {
            old_names.insert(*terms.head(&ambient));
            old.insert(ambient)
        });
        each_ambient(terms, after, &mut |ambient| {
            let (name, is_new) = (terms.head(&ambient), old.insert(ambient));
            let holds_ambient =
                terms.body(&ambient).iter().any(|part| terms.kind(&part.prime) == Kind::Ambient);
            let mut is_runner = false;
            for part in terms.body(&ambient).iter().filter(|_| is_new) {
                is_runner |= Track::lay(&mut self.tracks, terms, part.prime);
            }
            if is_new
                && (holds_ambient || is_runner)
                && old_names.contains(name)
                && matches!(terms.shape(name), Message::Name(Name::Public(_)))
            {
                self.hosts.insert(*name);
            }
            is_new
        });
    }
}
