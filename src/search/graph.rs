//! A state graph with numbered states, for export and for comparing processes.

use super::crew::Crew;
use super::edges::Edges;
use super::parallel::{Fork, Order, Traversal, Walker};
use crate::base::budget::Stop;
use crate::base::threads::Threads;
use crate::engine::{Engine, StateSet};
use ahash::{AHashMap, AHashSet, RandomState};
use hashbrown::HashTable;
use std::hash::Hash;
use std::ops::ControlFlow;

/// How many states a thread takes at a time.
pub(crate) const PIECE: usize = 1024;

/// State 0 is the initial one. The other numbers depend on how the threads raced.
#[derive(Clone)]
pub(crate) struct Graph<S> {
    pub states: Vec<S>,
    pub edges: Edges,
}

struct Collector<E: Engine> {
    engine: E,
    states: Vec<E::State>,
}

impl<E: Engine> Fork for Collector<E> {
    fn fork(&self) -> Self {
        Self { engine: self.engine.fork(), states: Vec::new() }
    }
}

impl<E: Engine> Walker<E::State> for Collector<E> {
    fn prefetch(&self, states: &[E::State]) {
        self.engine.prefetch(states.iter());
    }

    fn expand(&mut self, state: &E::State, successors: &mut Vec<E::State>) -> ControlFlow<()> {
        self.states.push(state.clone());
        self.engine.successors(state, successors);
        ControlFlow::Continue(())
    }
}

impl<S: Clone + Eq + Hash + Send + Sync> Graph<S> {
    /// Finds the states first, so that the edges can then be numbered with nothing shared to write.
    pub fn build<E: Engine<State = S>>(engine: &E, start: S, threads: &Threads) -> Self {
        let budget = engine.budget();
        let mut first = Collector { engine: engine.fork(), states: Vec::new() };
        let helpers = Traversal {
            visited: &E::Set::new(threads.count()),
            budget,
            threads,
            order: Order::Oldest,
        }
        .run(start, &mut first);
        let Collector { engine, mut states } = first;
        states.extend(helpers.into_iter().flat_map(|helper| helper.states));
        if states.len() >= u32::MAX as usize {
            budget.halt(Stop::IdLimit);
        }
        let (mut crew, hasher) = (Crew::new(threads, engine, E::fork), RandomState::new());
        let shards = Vec::from_iter(0..threads.count().min(1 + states.len() / PIECE) as u64);
        let shard_of = |hash: u64| ((hash >> 24 & 0xffff) * shards.len() as u64) >> 16;
        let numbers = crew.map(&shards, 1, |_, shard| {
            let mut table = HashTable::with_capacity(states.len() / shards.len());
            for (number, hash) in (0u32..).zip(states.iter().map(|state| hasher.hash_one(state))) {
                budget.poll();
                if shard_of(hash) == shard[0] {
                    table.insert_unique(hash, number, |&number| {
                        hasher.hash_one(&states[number as usize])
                    });
                }
            }
            table
        });
        let number = |state: &S| {
            let hash = hasher.hash_one(state);
            let found = numbers[shard_of(hash) as usize]
                .find(hash, |&number| states[number as usize] == *state);
            *found.expect("the traversal has found every successor")
        };
        let pieces = crew.map(&states, PIECE, |engine, piece| {
            let (mut edges, mut successors) = (Edges::default(), Vec::new());
            budget.poll();
            for state in piece {
                engine.successors(state, &mut successors);
                edges.push_state(successors.drain(..).map(|next| number(&next)));
            }
            edges
        });
        Self { states, edges: Edges::joined(pieces) }
    }

    /// The states nearest to `start`, on this thread. `expand` is told how many have been found, and
    /// gives a state's successors, or nothing to end there.
    pub fn nearest(start: S, mut expand: impl FnMut(&S, usize) -> Option<Vec<S>>) -> Self {
        let mut numbers = AHashMap::from([(start.clone(), 0)]);
        let (mut states, mut edges) = (vec![start], Edges::default());
        while let Some(state) = states.get(edges.states())
            && let Some(successors) = expand(state, states.len())
        {
            edges.push_state(successors.into_iter().map(|next| {
                *numbers.entry(next).or_insert_with_key(|next| {
                    states.push(next.clone());
                    states.len() as u32 - 1
                })
            }));
        }
        Self { states, edges }
    }

    /// Whether every state has its edges.
    pub fn is_whole(&self) -> bool {
        self.edges.states() == self.states.len()
    }

    /// Renumbers the states breadth first, in the order of their digests. The numbers then depend on
    /// the model alone.
    pub fn canonical<E: Engine<State = S>>(self, crew: &mut Crew<E>) -> Self {
        let digests = crew
            .map(&self.states, PIECE, |engine, piece| {
                Vec::from_iter(piece.iter().map(|state| engine.digest(state)))
            })
            .concat();
        let mut numbers = vec![None; self.states.len()];
        let (mut order, mut edges) = (vec![0], Edges::default());
        numbers[0] = Some(0);
        while let Some(&state) = order.get(edges.states()) {
            let mut targets = self.edges.from(state).to_vec();
            targets.sort_by_key(|&target| digests[target as usize]);
            edges.push_state(targets.into_iter().map(|target| {
                *numbers[target as usize].get_or_insert_with(|| {
                    order.push(target);
                    order.len() as u32 - 1
                })
            }));
        }
        let mut states = Vec::from_iter(self.states.into_iter().map(Some));
        Self {
            states: order.iter().filter_map(|&old| states[old as usize].take()).collect(),
            edges,
        }
    }
}

/// A breadth-first search. `expand` gives a state's successors, or nothing if it is the one sought.
pub(crate) fn shortest_path<S: Clone + Eq + Hash>(
    start: &S,
    mut expand: impl FnMut(&S) -> Option<Vec<S>>,
) -> Option<Vec<S>> {
    let mut seen = AHashSet::from([start.clone()]);
    // Each state with the index of the one that it was reached from.
    let (mut queue, mut index) = (vec![(start.clone(), 0)], 0);
    while let Some(successors) = expand(&queue.get(index)?.0) {
        queue.extend(
            successors
                .into_iter()
                .filter(|next| seen.insert(next.clone()))
                .map(|next| (next, index)),
        );
        index += 1;
    }
    let back = std::iter::successors(Some(index), |&index| (index > 0).then(|| queue[index].1));
    let mut path: Vec<_> = back.map(|index| queue[index].0.clone()).collect();
    path.reverse();
    Some(path)
}
