//! How the pilot's runs used each place, and the sides that follow from it.
//!
//! A good choice gives each side a quarter of the model's freedom, and keeps the places that a step changes
//! together, so that few quarters make many states.

use super::partition::{Vertex, in_four};
use super::quarters::CONTEXT;
use super::sides::{assign, known_side};
use crate::calculus::term::summary::combine;
use crate::engine::closure::Id;
use crate::engine::closure::net::{Combination, Net, Transition};
use itertools::Itertools;

/// The context may take about this many values.
const CONTEXTS: usize = 6;
/// So many places that always change together are worth a context of their own.
pub(super) const MANY_PLACES: usize = 8;

/// What the runs showed of one place.
#[derive(Clone, Default)]
pub(super) struct Record {
    pub tokens: u32,
    pub is_met: bool,
    /// The step since which it has had these tokens.
    since: u64,
    /// For how many steps until then it had any, and the most that it had.
    steps_marked: u64,
    most_tokens: u32,
    /// The steps at which it changed, hashed, and the most changes that one run saw.
    history: u64,
    changes: (u64, u32),
    most_changes: u32,
    /// How many transitions take, give or read it. One that only moves it, by opening its frame, does not count.
    uses: u32,
    /// The places that a step changes with it, and how strongly that binds them.
    neighbours: Vec<(Id, f32)>,
}

#[derive(Default)]
pub(super) struct Usage {
    /// By place.
    pub records: Vec<Record>,
    pub run: u64,
    pub step: u64,
}

impl Usage {
    pub fn record(&mut self, place: Id) -> &mut Record {
        self.records.resize(self.records.len().max(place as usize + 1), Record::default());
        &mut self.records[place as usize]
    }

    /// Notes that a place has another number of tokens, by a step or because a run starts.
    pub fn set(&mut self, place: Id, tokens: u32, is_step: bool) {
        let (run, step) = (self.run, self.step);
        let record = self.record(place);
        record.note_until(step);
        (record.tokens, record.is_met) = (tokens, true);
        if is_step {
            record.history = combine(record.history, step);
            record.changes = (run, 1 + if record.changes.0 == run { record.changes.1 } else { 0 });
            record.most_changes = record.most_changes.max(record.changes.1);
        }
    }

    /// Binds the places that a transition changes, and more weakly those that it only reads.
    pub fn link(&mut self, net: &Net, (combination, transition): (&Combination, &Transition)) {
        let changed = combination.changes(transition).into_iter().map(|change| (change.0, 1.0));
        let read = combination
            .places
            .iter()
            .filter(|&&place| transition.give.iter().any(|one| one.prime == place));
        let read =
            read.filter(|&&place| net.node(place).copy.is_none()).map(|&place| (place, 0.25));
        let places = changed.chain(read).collect_vec();
        // A step that starts a system of its own says nothing of what belongs together.
        if places.len() <= MANY_PLACES {
            places.iter().for_each(|&(place, _)| self.record(place).uses += 1);
            for [&(first, own), &(second, other)] in places.iter().array_combinations() {
                self.bind(first, second, own * other / (places.len() - 1) as f32);
            }
        }
    }

    pub fn bind(&mut self, first: Id, second: Id, strength: f32) {
        if first != second {
            self.record(first).neighbours.push((second, strength));
            self.record(second).neighbours.push((first, strength));
        }
    }

    /// The context gets the places that no step seems to change, and then those that change once in a run.
    pub fn choose_context(&mut self, net: &Net) {
        let met =
            (0..).zip(&self.records).filter(|(_, record)| record.is_met && record.most_changes < 2);
        let met =
            met.map(|(place, record)| (record.history, place)).sorted_unstable().collect_vec();
        let mut contexts = 1;
        for class in
            met.chunk_by(|a, b| a.0 == b.0).sorted_by_key(|class| (class[0].0 != 0, !class.len()))
        {
            let is_status = |place| net.place(place).prime().is_none();
            // A guard that has not fired yet soon may, unless it is replicated.
            let is_still = |&place: &Id| {
                let is_inert =
                    !net.node(place).summary.has_guard() && self.records[place as usize].uses == 0;
                is_status(place)
                    || net.node(place).copy.is_some()
                    || is_inert && class.len() >= MANY_PLACES
            };
            let still = class.iter().map(|one| one.1).filter(is_still).collect_vec();
            let is_worth =
                still.len() >= MANY_PLACES || still.iter().any(|&place| is_status(place));
            if class[0].0 == 0 || is_worth && contexts < CONTEXTS && still.len() > 1 {
                contexts += usize::from(class[0].0 != 0);
                still.into_iter().for_each(|place| _ = assign(net, place, CONTEXT));
            }
        }
    }

    pub fn choose_sides(self, net: &Net) {
        let is_free = |&(place, record): &(Id, &Record)| {
            (record.is_met || !record.neighbours.is_empty()) && known_side(net, place).is_none()
        };
        let places = (0..).zip(&self.records).filter(is_free).map(|one| one.0).collect_vec();
        let vertices = self.into_vertices(&places);
        for (side, places) in in_four(&vertices, &places).into_iter().enumerate() {
            places.into_iter().for_each(|place| _ = assign(net, place, side));
        }
    }

    /// A place that many transitions use, such as a lock, says little about what belongs together. Left as it is, it
    /// would draw a stage of each agent to its side, and an agent that lies on several sides multiplies the quarters of each.
    fn weaken_hubs(&mut self) {
        let uses = self.records.iter().map(|record| record.uses.max(1)).collect_vec();
        for (record, &own) in self.records.iter_mut().zip(&uses) {
            for (other, strength) in &mut record.neighbours {
                *strength /= (own.max(uses[*other as usize]) as f32).powi(2);
            }
        }
    }

    /// By place. Only those of `places` mean anything.
    fn into_vertices(mut self, places: &[Id]) -> Vec<Vertex> {
        self.weaken_hubs();
        let together = places.iter().counts_by(|&place| self.records[place as usize].history);
        let (mut vertices, mut shares) = (vec![Vertex::default(); self.records.len()], Vec::new());
        for &place in places {
            let record = &mut self.records[place as usize];
            // Many places that always change together tell no more than one of them does.
            let share = match (record.history, together[&record.history]) {
                (0, _) => f64::from(record.uses > 0),
                (_, ..MANY_PLACES) => 1.0,
                (_, many) => 1.0 / many as f64,
            };
            let weight = share * record.entropy(self.step.max(1));
            vertices[place as usize] =
                Vertex { weight, neighbours: std::mem::take(&mut record.neighbours) };
            shares.push(share);
        }
        // The search will come to the places that the runs seldom saw, so some weight is spread evenly. The
        // more steps they left untaken, the more is.
        let total = vertices.iter().map(|vertex| vertex.weight).sum::<f64>();
        let mean = total / shares.iter().sum::<f64>().max(1.0);
        let unseen = places.iter().map(|&place| &self.records[place as usize]);
        let unseen = unseen.filter(|record| record.history == 0 && record.uses > 0).count();
        let even = mean * (0.5 + 8.0 * unseen as f64 / places.len() as f64);
        for (&place, share) in places.iter().zip(shares) {
            vertices[place as usize].weight += 1e-3 + share * even;
        }
        vertices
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
        self.note_until(steps);
        let share = (self.steps_marked as f64 / steps as f64).max(1e-9);
        let crowd =
            if self.most_changes > 0 { f64::from(self.most_tokens.max(1)).ln() } else { 0.0 };
        crowd * share.sqrt() - share * share.ln()
    }
}
