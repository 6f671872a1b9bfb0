//! A state graph with numbered states, for export and for comparing processes.

use super::edges::Edges;
use crate::base::budget::{Stop, Tally};
use crate::engine::Engine;
use crate::rules::plain::{self, Place};
use crate::term::compile::Symbols;
use crate::term::readback::show_message;
use ahash::{AHashMap, AHashSet};
use std::collections::hash_map::Entry;
use std::hash::Hash;

/// State 0 is the initial one.
pub(crate) struct Graph<S> {
    pub states: Vec<S>,
    pub edges: Edges,
}

impl<S: Clone + Eq + Hash> Graph<S> {
    /// Numbers the states breadth first. With `canonical`, the numbers depend on the model alone.
    pub fn build<E: Engine<State = S>>(engine: &E, start: S, canonical: bool) -> Self {
        let mut tally = Tally::new(engine.budget());
        let mut numbers = AHashMap::from([(start.clone(), 0)]);
        let mut graph = Self { states: vec![start], edges: Edges::default() };
        let mut successors = Vec::new();
        tally.add_states(1);
        while let Some(state) = graph.states.get(graph.edges.states()) {
            if graph.edges.states().is_multiple_of(32) {
                engine.prefetch(graph.states[graph.edges.states()..].iter().take(32));
            }
            engine.successors(state, &mut successors);
            if canonical {
                successors.sort_by_cached_key(|next| engine.digest(next));
            }
            tally.counts.transitions += successors.len() as u64;
            tally.counts.terminal += u64::from(successors.is_empty());
            let known = graph.states.len();
            graph.edges.push_state(successors.drain(..).map(|next| match numbers.entry(next) {
                Entry::Occupied(seen) => *seen.get(),
                Entry::Vacant(new) => {
                    let number = u32::try_from(graph.states.len())
                        .unwrap_or_else(|_| engine.budget().halt(Stop::IdLimit));
                    graph.states.push(new.key().clone());
                    *new.insert(number)
                }
            }));
            tally.add_states((graph.states.len() - known) as u64);
        }
        tally.flush();
        engine.budget().poll();
        graph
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

/// A reduction's rule, and the names of the ambients around the place where it fires.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[non_exhaustive]
pub struct Step {
    /// `in`, `out`, `open`, `comm`, `comm-up`, `comm-down` or `get-put`.
    pub rule: &'static str,
    /// Outermost first, and empty at the top level.
    pub place: Vec<String>,
}

impl std::fmt::Display for Step {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} at /{}", self.rule, self.place.join("/"))
    }
}

/// How `state` reaches each of its successors. Where there are several ways, the least is kept.
pub(crate) fn steps_from<E: Engine>(
    engine: &E,
    symbols: &Symbols,
    state: &E::State,
) -> AHashMap<E::State, Step> {
    let mut steps = AHashMap::<E::State, Step>::new();
    plain::steps(engine, engine.program(), &engine.parts(state), &mut |rule, mut around, next| {
        let mut step = Step { rule: rule.name(), place: Vec::new() };
        while let Place::Inside(name, inner) = around {
            step.place.push(show_message(engine, symbols, name));
            around = inner;
        }
        let kept = steps.entry(engine.state(next)).or_insert_with(|| step.clone());
        *kept = step.min(kept.clone());
    });
    steps
}
