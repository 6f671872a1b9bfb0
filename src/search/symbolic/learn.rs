//! Learns a whole net, by firing each new transition once.
//!
//! Places are combined only when some reachable marking has them all. Combining any that could lie side
//! by side would make up new places without end.

use super::molecules::Molecules;
use super::net_model::NetModel;
use super::{Needs, Refusal};
use crate::diagram::{ENDLESS, Interest, Marking, Numbered, Place, Transition, marking};
use crate::engine::Codec;
use crate::engine::closure::net::{self, Address, Combination, Effect, Frame, Plan, Supply};
use crate::engine::closure::{Closures, Id};
use crate::search::largest::Sampler;
use ahash::{AHashMap, AHashSet, RandomState};
use indexmap::IndexMap;
use itertools::Itertools;
use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;

const TOO_MANY_PLACES: Refusal = "new kinds of part keep appearing";

/// The combinations that seek one address, and the places that offer it.
#[derive(Default)]
struct Channel {
    seekers: Vec<Id>,
    offers: Vec<Place>,
    /// Those of them that have tokens in the marking in hand.
    present: Numbered<Place>,
    /// How many of the seekers' extensions have been tried.
    tried: usize,
}

enum Task {
    Fire(usize),
    Restore(Vec<(Place, u64)>),
}

pub(super) enum Setback {
    /// With a plan that has only the other frames.
    FramesUpset(Box<Plan>),
    NamesAlike,
    Refused(Refusal),
}

impl From<Refusal> for Setback {
    fn from(reason: Refusal) -> Self {
        Self::Refused(reason)
    }
}

/// The channels at which some seeker has not been tried with some place.
pub(super) struct Unsettled {
    pub interests: Vec<Interest>,
    /// By channel and by the place that stands for them among the interests.
    seekers: AHashMap<(u32, Place), Vec<Id>>,
    is_constant: Vec<bool>,
}

pub(super) struct Learner<'a> {
    engine: &'a Closures,
    pub net_model: NetModel,
    needs: Needs,
    /// The frames that must become ordinary parts.
    upset: AHashSet<Frame>,
    places_at_next_review: usize,
    /// It gives up on a net with more places than this.
    pub most_places: usize,
    channels: IndexMap<Address, Channel, RandomState>,
    /// The combinations whose transitions are in the net.
    tried: AHashSet<Id>,
    /// A combination, and a place that it has been extended with.
    extended: AHashSet<[Id; 2]>,
    /// The marking in hand, by place.
    tokens: Vec<u64>,
    /// Each transition here is enabled when its turn comes.
    tasks: Vec<Task>,
    /// How many steps have led to a new place, and so to a new state.
    discoveries: u64,
    molecules: Molecules,
    sampler: Sampler<'a>,
}

impl Supply for Learner<'_> {
    fn each_offering(&self, address: Address, visit: impl FnMut(Id)) {
        let present = self.channels.get(&address).into_iter().flat_map(|channel| &channel.present);
        present.map(|&place| self.net_model.places[place as usize]).for_each(visit);
    }

    fn tokens_on(&self, id: Id) -> u32 {
        self.tokens[self.index(id) as usize].try_into().unwrap_or(u32::MAX)
    }
}

impl<'a> Learner<'a> {
    pub fn new(
        engine: &'a Closures,
        net_model: NetModel,
        sampler: Sampler<'a>,
        needs: Needs,
    ) -> Self {
        let (upset, channels, tried, extended, tokens, tasks, molecules) = Default::default();
        let places_at_next_review = 1024 + 16 * net_model.net.places;
        Self {
            engine,
            net_model,
            needs,
            upset,
            places_at_next_review,
            most_places: usize::MAX,
            channels,
            tried,
            extended,
            tokens,
            tasks,
            discoveries: 0,
            molecules,
            sampler,
        }
    }

    fn index(&self, id: Id) -> Place {
        self.net_model.places.get_index_of(&id).expect("the place has had a token") as Place
    }

    /// What a combination takes.
    fn take(&self, combination: Id) -> Marking {
        marking(
            self.net_model
                .source
                .combination(combination)
                .places
                .iter()
                .map(|&id| (self.index(id), 1)),
        )
    }

    /// Goes depth first from each start, for as long as steps are new. Some reachable marking must have its
    /// tokens. The statuses that have never changed are added to it.
    pub fn walk_from_each(&mut self, starts: &[Marking]) -> Result<(), Setback> {
        let (net_model, is_constant) = (&self.net_model, self.net_model.is_constant());
        let is_status = |held: &(Place, u64)| {
            is_constant[held.0 as usize] && net_model.place(held.0).prime().is_none()
        };
        self.advance(net_model.net.initial.iter().copied().filter(is_status).collect())?;
        for start in starts {
            let outer = self.tasks.len();
            self.advance(start.clone())?;
            self.work_until(outer)?;
        }
        self.work_until(0)
    }

    fn work_until(&mut self, tasks_left: usize) -> Result<(), Setback> {
        while let Some(task) = (self.tasks.len() > tasks_left).then(|| self.tasks.pop()).flatten() {
            self.engine.budget().poll();
            if self.net_model.net.places > self.most_places {
                self.review()?;
                return Err(TOO_MANY_PLACES.into());
            }
            if self.net_model.net.places > self.places_at_next_review {
                self.places_at_next_review *= 2;
                self.review()?;
            }
            match task {
                Task::Restore(old) => _ = self.exchange(old),
                Task::Fire(index) => {
                    let held = |place| self.tokens.get(place as usize).copied().unwrap_or(0);
                    self.advance(self.net_model.net.transitions[index].leaves(held))?;
                    let (net_model, tokens) = (&self.net_model, &self.tokens);
                    self.sampler.note(self.engine, || {
                        let held = (0..).zip(tokens.iter().copied()).filter(|held| held.1 > 0);
                        // No process has an endless supply of tied parts, and a sample needs only a few.
                        let is_tied = |place| matches!(net_model.place(place), net::Place::Tied(_));
                        let held = held.map(|(place, tokens)| {
                            (place, if is_tied(place) && tokens == ENDLESS { 2 } else { tokens })
                        });
                        self.engine.state(net_model.process(&Vec::from_iter(held)))
                    });
                }
            }
        }
        Ok(())
    }

    /// Whether the net is still worth going on with. It is asked seldom, so that many frames are struck at once.
    pub fn review(&mut self) -> Result<(), Setback> {
        if self.needs.sees_frames {
            self.upset.extend(frames_on_cycles(&self.net_model));
        }
        let NetModel { source, places, .. } = &self.net_model;
        if !self.upset.is_empty() {
            return Err(Setback::FramesUpset(
                source.plan.kept(|frame| !self.upset.contains(&frame)).into(),
            ));
        }
        let known = || places.iter().copied().zip(self.net_model.is_constant()).collect_vec();
        let are_alike =
            self.needs.counts && source.plan.has_pins() && !source.keeps_names_apart(&known());
        if are_alike { Err(Setback::NamesAlike) } else { Ok(()) }
    }

    /// Gives some places new numbers of tokens, and learns what that enables.
    fn advance(&mut self, new: Vec<(Place, u64)>) -> Result<(), Refusal> {
        self.tokens.resize(self.net_model.net.places, 0);
        new.iter().try_for_each(|held| self.introduce(held.0))?;
        let old = self.exchange(new);
        let (source, mut found) = (&self.net_model.source, Vec::new());
        let mut note =
            |id: Id, _: &Combination| found.extend((!self.tried.contains(&id)).then_some(id));
        // No step takes more than two tokens from a place.
        for &(place, _) in
            old.iter().filter(|&&(place, before)| before < self.tokens[place as usize].min(2))
        {
            let id = self.net_model.places[place as usize];
            source.grow(id, self, &mut note);
            for address in source.combination(id).offers {
                let seekers = self.channels[address].seekers.iter().copied();
                for seeker in seekers.filter(|&seeker| self.has_tokens_of(seeker)) {
                    source.grow_with(seeker, id, self, &mut note);
                }
            }
        }
        self.tasks.push(Task::Restore(old));
        found.into_iter().try_for_each(|id| self.learn(id))
    }

    fn has_tokens_of(&self, combination: Id) -> bool {
        let places = self.net_model.source.combination(combination).places;
        places.iter().all(|&id| {
            self.tokens_on(id) as usize >= places.iter().filter(|&&other| other == id).count()
        })
    }

    fn introduce(&mut self, place: Place) -> Result<(), Refusal> {
        let (source, id) = (&self.net_model.source, self.net_model.places[place as usize]);
        if !self.extended.insert([0, id]) {
            return Ok(());
        }
        self.molecules.admit(self.engine, place, source.place(id).prime(), &[])?;
        for &address in source.combination(id).offers {
            self.channels.entry(address).or_default().offers.push(place);
        }
        match source.place(id) {
            tied @ net::Place::Tied(_) if self.needs.sees_frames => {
                self.upset.extend(source.frames_within_tie(tied));
            }
            net::Place::Twinned(frame) => _ = self.upset.insert(frame),
            _ => {}
        }
        Ok(())
    }

    /// Gives what the places held before.
    fn exchange(&mut self, mut tokens: Vec<(Place, u64)>) -> Vec<(Place, u64)> {
        for (place, count) in &mut tokens {
            let is_present = *count > 0;
            std::mem::swap(count, &mut self.tokens[*place as usize]);
            for address in
                self.net_model.source.combination(self.net_model.places[*place as usize]).offers
            {
                let present = &mut self.channels[address].present;
                _ = if is_present { present.insert(*place) } else { present.swap_remove(place) };
            }
        }
        tokens
    }

    /// Adds the transitions of a combination that the marking in hand has.
    fn learn(&mut self, id: Id) -> Result<(), Refusal> {
        if !self.tried.insert(id) {
            return Ok(());
        }
        let (take, source) = (self.take(id), self.net_model.source.clone());
        let combination = source.combination(id);
        combination
            .seeks
            .iter()
            .for_each(|&address| self.channels.entry(address).or_default().seekers.push(id));
        if let [.., _, last] = *combination.places {
            self.extended.insert([combination.shorter, last]);
            let sought = source.combination(combination.shorter).seeks;
            for address in
                source.combination(last).offers.iter().filter(|address| sought.contains(address))
            {
                self.channels[address].tried += 1;
            }
        }
        for transition in combination.transitions {
            if let Effect::Opens([frame, _]) | Effect::Upsets(frame) = transition.effect {
                self.upset.insert(frame);
                continue;
            }
            let known_places = self.net_model.net.places;
            let give = self.net_model.marking(transition.give);
            for place in (known_places..self.net_model.net.places).map(|place| place as Place) {
                self.molecules.admit(
                    self.engine,
                    place,
                    self.net_model.place(place).prime(),
                    &take,
                )?;
            }
            if self.needs.steps_insides {
                let gone = take.iter().filter(|held| !give.contains(held));
                let moved = gone.map(|held| self.net_model.place(held.0));
                self.upset.extend(moved.filter_map(net::Place::status_of));
            }
            self.discoveries += u64::from(self.net_model.net.places > known_places);
            self.engine.budget().at_least(self.discoveries + 1);
            self.tasks.push(Task::Fire(self.net_model.sites.len()));
            self.net_model.net.transitions.push(Transition { take: take.clone(), give });
            self.net_model.sites.push(transition.site);
        }
        Ok(())
    }

    /// The last place of a combination that is not a constant status stands for it.
    pub fn unsettled(&self) -> Unsettled {
        let (interests, seekers) = Default::default();
        let mut found = Unsettled { interests, seekers, is_constant: self.net_model.is_constant() };
        for (channel, Channel { seekers, offers, tried, .. }) in (0..).zip(self.channels.values()) {
            if *tried < seekers.len() * offers.len() {
                found.interests.extend(offers.iter().map(|&place| Interest {
                    channel,
                    side: 1,
                    place,
                }));
                for &seeker in seekers {
                    let places = self
                        .net_model
                        .source
                        .combination(seeker)
                        .places
                        .iter()
                        .map(|&id| self.index(id));
                    let place = places
                        .rev()
                        .find_or_last(|&place| !self.is_implied(&found, place))
                        .expect("there is an actor");
                    let alike = found.seekers.entry((channel, place)).or_default();
                    found.interests.extend(alike.is_empty().then_some(Interest {
                        channel,
                        side: 0,
                        place,
                    }));
                    alike.push(seeker);
                }
            }
        }
        found
    }

    /// Whether every walk has a token there.
    fn is_implied(&self, unsettled: &Unsettled, place: Place) -> bool {
        unsettled.is_constant[place as usize] && self.net_model.place(place).prime().is_none()
    }

    /// The tokens of each combination that two places of a channel suggest, and that has not been tried.
    pub fn untried(
        &self,
        unsettled: &Unsettled,
        channel: u32,
        [seeking, offering]: [Place; 2],
    ) -> impl Iterator<Item = Marking> {
        let is_untried = move |&&seeker: &&Id| {
            !self.extended.contains(&[seeker, self.net_model.places[offering as usize]])
        };
        unsettled.seekers[&(channel, seeking)].iter().filter(is_untried).filter_map(
            move |&seeker| {
                let tokens = marking(self.take(seeker).into_iter().chain([(offering, 1)]));
                let is_twice = tokens
                    .iter()
                    .any(|held| held.1 > 1 && self.net_model.place(held.0).prime().is_none());
                let needed = tokens.into_iter().filter(|held| !self.is_implied(unsettled, held.0));
                (!is_twice).then(|| needed.collect())
            },
        )
    }
}

/// The frames that could come to lie in themselves, to judge by their positions one at a time.
fn frames_on_cycles(net_model: &NetModel) -> Vec<Frame> {
    let edges =
        (0..net_model.net.places as Place).filter_map(|place| match net_model.place(place) {
            net::Place::Position { frame, parent } => Some((parent, frame)),
            _ => None,
        });
    let components = tarjan_scc(&DiGraph::<(), ()>::from_edges(edges));
    components
        .into_iter()
        .filter(|frames| frames.len() > 1)
        .flatten()
        .map(|frame| frame.index() as Frame)
        .collect()
}
