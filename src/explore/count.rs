//! Counts states, transitions, terminal states and sublocations, in either mode.

use super::parallel::{Order, Traversal, Walker};
use super::savitch::{self, Host};
use super::shelf::{Shelf, is_measured};
use crate::base::budget::{Budget, Tally};
use crate::base::threads::{Threads, drop_in_background};
use crate::engine::{Engine, StateSet};
use ahash::AHashSet;
use std::borrow::Cow;
use std::ops::ControlFlow::{self, Continue};

/// What to find besides the three counts that go to the budget.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wanted {
    pub sublocations: bool,
    pub terminals: bool,
    pub state_size: bool,
}

pub(crate) struct Found<S> {
    /// Nothing if they were not wanted, or the run stopped first.
    pub sublocations: Option<u64>,
    pub terminals: Vec<S>,
    pub largest_state_bytes: Option<u64>,
}

impl<S> Default for Found<S> {
    fn default() -> Self {
        Self { sublocations: None, terminals: Vec::new(), largest_state_bytes: None }
    }
}

struct Counter<'a, E: Engine> {
    engine: E,
    /// The proper sublocations seen, and the pieces of states whose sublocations are among them.
    places: Option<&'a [E::Set; 2]>,
    terminals: Option<Vec<E::State>>,
    /// The states expanded, and the size of the largest one measured.
    sizes: Option<(u64, u64)>,
}

impl<E: Engine> Walker<E::State> for Counter<'_, E> {
    fn fork(&self) -> Self {
        let terminals = self.terminals.as_ref().map(|_| Vec::new());
        Self { engine: self.engine.fork(), places: self.places, terminals, sizes: self.sizes }
    }

    #[inline]
    fn prefetch(&self, states: &[E::State]) {
        self.engine.prefetch(states.iter());
    }

    #[inline]
    fn expand(&mut self, state: &E::State, successors: &mut Vec<E::State>) -> ControlFlow<()> {
        let before = successors.len();
        self.engine.successors(state, successors);
        if let Some(terminals) = self.terminals.as_mut().filter(|_| successors.len() == before) {
            terminals.push(state.clone());
        }
        if let Some((expanded, largest)) = &mut self.sizes {
            if is_measured(*expanded) {
                *largest = (*largest).max(self.engine.state_bytes(state) as u64);
            }
            *expanded += 1;
        }
        if let Some([places, searched]) = self.places {
            let mut is_new = false;
            let has_pieces =
                self.engine.each_recurring_piece(state, |piece| is_new |= searched.insert(piece));
            if is_new || !has_pieces {
                each_place(&self.engine, state, |place| places.insert(place));
            }
        }
        Continue(())
    }
}

/// Offers each proper sublocation of `state`, and goes below those that are accepted.
fn each_place<E: Engine>(engine: &E, state: &E::State, mut accept: impl FnMut(&E::State) -> bool) {
    let mut pending = engine.interiors(state, None);
    while let Some(place) = pending.pop() {
        engine.budget().poll();
        match place {
            _ if !accept(&place) => {}
            Cow::Borrowed(place) => pending.extend(engine.interiors(place, None)),
            Cow::Owned(place) => {
                let inner = engine.interiors(&place, None);
                pending.extend(inner.into_iter().map(|inner| Cow::Owned(inner.into_owned())));
            }
        }
    }
}

pub(crate) fn count_in_full<E: Engine>(
    engine: &E,
    start: E::State,
    wanted: Wanted,
    threads: &Threads,
) -> Found<E::State> {
    let (budget, new_set) = (engine.budget(), || E::Set::new(threads.count()));
    let (visited, places) = (new_set(), wanted.sublocations.then(|| [new_set(), new_set()]));
    let mut found = Found::default();
    let mut counter = Counter {
        engine: engine.fork(),
        places: places.as_ref(),
        terminals: wanted.terminals.then(Vec::new),
        sizes: wanted.state_size.then_some((0, 0)),
    };
    // The reason for a stop stays in the budget, and what was found until then is kept.
    let _ = budget.guard(|| {
        let helpers = Traversal { visited: &visited, budget, threads, order: Order::Newest }
            .run(start, &mut counter);
        found.largest_state_bytes = helpers.iter().filter_map(|helper| Some(helper.sizes?.1)).max();
        found.terminals.extend(helpers.into_iter().flat_map(|helper| helper.terminals).flatten());
        let others = places.as_ref().map(|[places, _]| places.count_outside(&visited, budget));
        found.sublocations = others.map(|others| budget.counts().states + others);
    });
    found.largest_state_bytes = found.largest_state_bytes.max(counter.sizes.map(|sizes| sizes.1));
    found.terminals.extend(counter.terminals.into_iter().flatten());
    if budget.counts().states > 10_000 || budget.stopped().is_some() {
        drop_in_background((visited, places));
    }
    found
}

struct Census<'a, 'b, E: Engine> {
    engine: &'a mut E,
    shelf: &'a mut Shelf<'b, E>,
}

impl<'b, E: Engine> Host<'b> for Census<'_, 'b, E> {
    type Engine = E;

    fn equipment(&mut self) -> (&mut E, &mut Shelf<'b, E>) {
        (self.engine, self.shelf)
    }
}

/// The layers of a graded graph are disjoint, and are added up. In any other, one state can lie at
/// two depths, so each pass over the graph keeps the next batch in digest order, and counts those.
pub(crate) fn count_in_bounds<E: Engine>(
    engine: &mut E,
    shelf: &mut Shelf<E>,
    budget: &Budget,
    (start, is_graded): (&E::State, bool),
    wanted: Wanted,
) -> Found<E::State> {
    let mut found = Found::default();
    let mut census = Census { engine, shelf };
    let _ = budget.guard(|| {
        let mut tally = Tally::new(budget);
        let mut terminals = wanted.terminals.then_some(&mut found.terminals);
        if is_graded {
            savitch::each_layer(&mut census, start, &mut |census, slot| {
                tally.add_states(census.shelf.batch(slot).len() as u64);
                census.count_steps(slot, &mut tally, &mut terminals);
            });
        } else {
            census.each_batch(start, false, &mut tally, |census, slot, tally| {
                census.count_steps(slot, tally, &mut terminals)
            });
        }
        tally.flush();
        budget.poll();
        if wanted.sublocations {
            let (mut total, uncounted) = (0, Budget::default());
            census.each_batch(start, true, &mut Tally::new(&uncounted), |census, slot, _| {
                total += census.shelf.batch(slot).len() as u64;
            });
            found.sublocations = Some(total);
        }
    });
    found
}

impl<E: Engine> Census<'_, '_, E> {
    fn count_steps(
        &mut self,
        slot: usize,
        tally: &mut Tally,
        terminals: &mut Option<&mut Vec<E::State>>,
    ) {
        let mut successors = Vec::new();
        for index in 0..self.shelf.batch(slot).len() {
            let state = self.shelf.batch(slot).state(index).clone();
            self.shelf.step(self.engine, &state, &mut successors);
            tally.counts.transitions += successors.len() as u64;
            tally.counts.terminal += u64::from(successors.is_empty());
            if let Some(terminals) = terminals.as_mut().filter(|_| successors.is_empty()) {
                self.shelf.pins.push(state.clone());
                terminals.push(state);
            }
            successors.clear();
            self.shelf.tidy(self.engine);
        }
    }

    /// Delivers the states, and their sublocations if asked, in disjoint batches.
    fn each_batch(
        &mut self,
        start: &E::State,
        with_places: bool,
        tally: &mut Tally,
        mut deliver: impl FnMut(&mut Self, usize, &mut Tally),
    ) {
        let (mut after, mut delivered, mut counted) = (None, 0, 0);
        // States known to be distinct are counted at once, so that a stopped run has figures.
        let mut report = |distinct: usize, tally: &mut Tally| {
            tally.add_states(distinct.saturating_sub(counted) as u64);
            counted = counted.max(distinct);
        };
        loop {
            let slot = self.shelf.open_census(after);
            let _ = savitch::search(self, start, &|_, _| true, &mut |census, state| {
                census.shelf.offer(census.engine, slot, state.clone());
                if with_places {
                    let mut seen = AHashSet::new();
                    each_place(census.engine, state, |place| seen.insert(place.clone()));
                    seen.into_iter()
                        .for_each(|place| census.shelf.offer(census.engine, slot, place));
                }
                report(delivered + census.shelf.batch(slot).distinct(), tally);
                Continue(())
            });
            self.shelf.finish(slot);
            delivered += self.shelf.batch(slot).len();
            report(delivered, tally);
            deliver(self, slot, tally);
            after = self.shelf.batch(slot).resume_after();
            self.shelf.close(slot);
            if after.is_none() {
                return;
            }
        }
    }
}
