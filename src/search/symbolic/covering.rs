//! Finitely many markings that cover all states of a model, however many agents those have.

use super::learn::{Learner, Setback};
use super::net_model::NetModel;
use super::{Needs, Refusal};
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::{show, show_message};
use crate::calculus::term::{Bag, Name, Part, Terms, scope};
use crate::diagram::{self, ENDLESS, Invariant, Marking};
use crate::engine::closure::layout::MOST_TERMS;
use crate::engine::closure::net::{Frame, Net, Pinning, Place, Plan, ROOT, Runs};
use crate::engine::closure::{Closures, Id};
use crate::search::largest::Sampler;
use itertools::Itertools;

/// Beyond those of the initial state.
const MOST_PLACES: usize = 1500;
const MOST_MARKINGS: usize = 20_000;
const LONGEST_INVARIANT: usize = 8;

const TOO_MANY_MARKINGS: Refusal = "its bounded parts have too many states to list";
const ENDLESS_PLACES: Refusal = "it is no Petri net with few places: new kinds of part keep appearing, \
    as when nesting deepens, a message grows, or one of many like ambients fills up";

pub(crate) struct Covering {
    net_model: NetModel,
    /// See [`diagram::Net::coverability_set`].
    pub markings: Vec<Marking>,
}

impl Covering {
    /// No frame has one of the public names `whole`, so those ambients get no more parts from a larger marking.
    pub fn of(
        engine: &Closures,
        system: &[Part<Id>],
        whole: &[u32],
        sampler: Sampler,
    ) -> Result<Self, Refusal> {
        let runs = Runs::of(engine, system, MOST_TERMS as u32);
        let whole = Vec::from_iter(whole.iter().map(|&name| engine.name(Name::Public(name))));
        let with = |pinning, has_all_frames| {
            let needs = Needs { pinning, counts: false, ..Needs::COUNTING }.of(engine);
            let plan = if has_all_frames {
                runs.plan_all_frames(engine, needs.pinning)
            } else {
                runs.plan(engine, needs.pinning, false)
            };
            Self::under(
                engine,
                &runs,
                plan.kept(|frame| !whole.contains(&plan.description(frame).name)),
                needs,
                sampler,
            )
        };
        // The usual plan has names that are made late, and tells rooms of one name apart.
        with(Pinning::All, true).or_else(|reason| {
            if reason == TOO_MANY_MARKINGS { Err(reason) } else { with(Pinning::Shared, false) }
        })
    }

    fn under(
        engine: &Closures,
        runs: &Runs,
        mut plan: Plan,
        needs: Needs,
        sampler: Sampler,
    ) -> Result<Self, Refusal> {
        loop {
            let start = runs.start(engine, &plan);
            let net_model = NetModel::new(Net::new(engine.share(), plan), &start);
            plan = match Self::learn(engine, Learner::new(engine, net_model, sampler, needs)) {
                Ok(covering) => return Ok(covering),
                Err(Setback::FramesUpset(fewer)) => *fewer,
                Err(Setback::Refused(TOO_MANY_MARKINGS)) => return Err(TOO_MANY_MARKINGS),
                Err(_) => return Err(ENDLESS_PLACES),
            };
        }
    }

    /// The net is whole once no marking of its coverability set enables a step that it lacks.
    fn learn(engine: &Closures, mut learner: Learner) -> Result<Self, Setback> {
        learner.most_places = learner.net_model.net.places + MOST_PLACES;
        let mut markings = vec![learner.net_model.net.initial.clone()];
        loop {
            let known = learner.net_model.net.transitions.len();
            learner.walk_from_each(&markings)?;
            learner.review()?;
            if learner.net_model.net.transitions.len() == known {
                return Ok(Self { net_model: learner.net_model, markings });
            }
            markings = learner
                .net_model
                .net
                .coverability_set(MOST_MARKINGS, engine.budget())
                .ok_or(TOO_MANY_MARKINGS)?;
        }
    }

    fn places(&self) -> std::ops::Range<diagram::Place> {
        0..self.net_model.net.places as diagram::Place
    }

    /// How many places are parts, and not the statuses of frames.
    pub fn kinds_of_part(&self) -> usize {
        self.places().filter(|&place| self.net_model.place(place).prime().is_some()).count()
    }

    /// Whether one more token may tie other parts together, by a private name.
    pub fn has_ties(&self) -> bool {
        self.net_model.source.plan.has_pins()
            || self.places().any(|place| matches!(self.net_model.place(place), Place::Tied(_)))
    }

    /// With so many `copies` for each endless place.
    pub fn process(&self, marking: &Marking, copies: u64) -> Bag<Closures> {
        let finite = marking
            .iter()
            .map(|&(place, tokens)| (place, if tokens == ENDLESS { copies } else { tokens }));
        self.net_model.process(&finite.collect_vec())
    }

    /// The shortest invariant which is enough: `is_safe` holds however many parts the other places have.
    /// Nothing if it holds with no invariant at all.
    pub fn invariant(&self, mut is_safe: impl FnMut(&Marking) -> bool) -> Option<Invariant> {
        const MOST_TRIES: usize = 400;
        let NetModel { net, source, .. } = &self.net_model;
        let is_bounded = |place: &diagram::Place| {
            !self.markings.iter().any(|marking| marking.contains(&(*place, ENDLESS)))
        };
        let bounded = self.places().filter(is_bounded).collect_vec();
        let mut tries = 0..if net.places > 200 { 0 } else { MOST_TRIES };
        let mut is_enough = |invariant: &Invariant| {
            let mut cases =
                self.markings.iter().map(|marking| self.filled(marking, invariant)).unique();
            cases.all(|case| tries.next().is_some() && is_safe(&case))
        };
        if is_enough(&Invariant { weights: Vec::new(), total: 0 }) {
            return None;
        }
        net.invariants(&bounded, LONGEST_INVARIANT, source.terms.budget())
            .into_iter()
            .find(is_enough)
    }

    /// `marking` with endless tokens on every place that the invariant leaves free.
    fn filled(&self, marking: &Marking, invariant: &Invariant) -> Marking {
        let (net_model, source) = (&self.net_model, &self.net_model.source);
        let is_there = |frame: Frame| {
            frame == ROOT || marking.iter().any(|held| matches!(net_model.place(held.0), Place::Position { frame: own, .. } if own == frame))
        };
        let is_free = |&place: &diagram::Place| {
            let own = net_model.place(place);
            own.prime().is_some()
                && invariant.weights.iter().all(|term| term.0 != place)
                && source
                    .spots(own, &mut source.plan.first_own_name())
                    .iter()
                    .all(|spot| is_there(spot.0))
        };
        diagram::marking(
            self.places()
                .filter(is_free)
                .map(|place| (place, ENDLESS))
                .chain(marking.iter().copied()),
        )
    }

    /// Such as `#(lock[]) + #(cs[]) = 1`.
    pub fn describe(&self, invariant: &Invariant, symbols: &Symbols) -> String {
        let (source, terms) = (&self.net_model.source, &self.net_model.source.terms);
        let name = |frame: Frame| match source.plan.description(frame).name {
            name if terms.message_summary(&name).is_ground() => show_message(terms, symbols, &name),
            _ => "a private ambient".into(),
        };
        let lying = |frame: Frame| {
            if frame == ROOT { String::new() } else { format!(" in {}", name(frame)) }
        };
        let term = |&(place, weight): &(diagram::Place, u64)| {
            let words = match self.net_model.place(place) {
                Place::Position { frame, parent } => format!("{}[…]{}", name(frame), lying(parent)),
                Place::Absent(frame) | Place::Twinned(frame) => format!("no {}", name(frame)),
                Place::Pin { is_taken, .. } => {
                    format!("a private name, {}made", if is_taken { "" } else { "not yet " })
                }
                own => {
                    let spots = source.spots(own, &mut source.plan.first_own_name()).into_iter();
                    spots
                        .map(|(frame, part)| {
                            show(terms, symbols, &scope::close(terms, vec![part], 0))
                                + &lying(frame)
                        })
                        .join(" with ")
                }
            };
            if weight == 1 { format!("#({words})") } else { format!("{weight} × #({words})") }
        };
        format!("{} = {}", invariant.weights.iter().map(term).sorted().join(" + "), invariant.total)
    }
}
