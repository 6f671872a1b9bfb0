//! A state graph with numbered states, for export and for comparing processes.

use crate::base::budget::{Stop, Tally};
use crate::engine::Engine;
use crate::rules::plain::{self, Place};
use crate::term::compile::Symbols;
use crate::term::readback::show_message;
use ahash::AHashMap;
use std::collections::hash_map::Entry;

/// Edges in compressed rows.
#[derive(Clone)]
pub(crate) struct Edges {
    starts: Vec<usize>,
    targets: Vec<u32>,
}

impl Default for Edges {
    fn default() -> Self {
        Self { starts: vec![0], targets: Vec::new() }
    }
}

impl Edges {
    pub fn states(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn count(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    pub fn from(&self, state: u32) -> &[u32] {
        &self.targets[self.starts[state as usize]..self.starts[state as usize + 1]]
    }

    pub fn push_state(&mut self, targets: impl IntoIterator<Item = u32>) {
        self.targets.extend(targets);
        self.starts.push(self.targets.len());
    }

    pub fn reversed(&self) -> Self {
        let mut starts = vec![0; self.starts.len()];
        self.targets.iter().for_each(|&target| starts[target as usize] += 1);
        for state in 1..starts.len() {
            starts[state] += starts[state - 1];
        }
        let mut targets = vec![0; self.targets.len()];
        for source in 0..self.states() as u32 {
            for &target in self.from(source) {
                starts[target as usize] -= 1;
                targets[starts[target as usize]] = source;
            }
        }
        Self { starts, targets }
    }
}

/// State 0 is the initial one.
pub(crate) struct Graph<S> {
    pub states: Vec<S>,
    pub edges: Edges,
}

impl<S: Clone + Eq + std::hash::Hash> Graph<S> {
    /// Numbers the states breadth first. With `canonical`, the numbers depend on the model alone.
    /// Gives nothing if there are more than `limit` states.
    pub fn build<E: Engine<State = S>>(
        engine: &E,
        start: S,
        canonical: bool,
        limit: usize,
    ) -> Option<Self> {
        let mut tally = Tally::new(engine.budget());
        let mut numbers = AHashMap::from([(start.clone(), 0)]);
        let mut graph = Self { states: vec![start], edges: Edges::default() };
        let mut successors = Vec::new();
        tally.add_states(1);
        while let Some(state) = graph.states.get(graph.edges.states()) {
            engine.successors(state, &mut successors);
            if canonical {
                successors.sort_by_cached_key(|next| engine.state_summary(next).digest);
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
            if graph.states.len() > limit {
                return None;
            }
        }
        tally.flush();
        engine.budget().poll();
        Some(graph)
    }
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
