//! Barbed bisimilarity of two finite graphs.

use super::barbs::Observations;
use super::difference::Difference;
use super::pair::Pair;
use super::{Answer, Comparison, Side, Strength, strong, weak};
use crate::base::threads::Threads;
use crate::engine::closure::State;
use crate::explore::edges::Edges;
use crate::explore::graph::Graph;
use crate::term::Terms;

/// Both graphs side by side. No explanation may depend on how their states are numbered.
pub(super) struct Observed {
    pub states: Vec<State>,
    pub edges: Edges,
    /// Each state's set of barbs.
    pub barbs: Vec<u32>,
    pub sets: Observations,
    pub roots: [u32; 2],
}

pub(super) fn compare(
    pair: &Pair,
    starts: [State; 2],
    strength: Strength,
    threads: &Threads,
) -> Comparison {
    let [first, second] = starts.map(|start| Graph::build(&pair.engine, start, threads));
    let method = format!(
        "partition refinement on {} and {} states",
        first.states.len(),
        second.states.len()
    );
    let mut sets = Observations::default();
    let roots = [0, first.states.len() as u32];
    let states = [first.states, second.states].concat();
    let barbs = states
        .iter()
        .inspect(|_| pair.engine.budget().poll())
        .map(|&state| sets.of(&pair.engine, state))
        .collect();
    let mut observed = Observed {
        edges: first.edges.beside(&second.edges, pair.engine.budget()),
        states,
        barbs,
        sets,
        roots,
    };
    let mut difference = Difference::new(pair);
    let formula = match strength {
        Strength::Strong => strong::distinguish(&observed, &mut difference),
        Strength::Weak | Strength::May => weak::distinguish(&mut observed, &mut difference),
    };
    match formula.map(|formula| difference.write(formula)) {
        None => Comparison::new(Answer::Equivalent, method),
        Some((formula, props)) => Comparison {
            formula: Some(formula),
            props,
            holds_for: Some(Side::First),
            ..Comparison::new(Answer::Different, method)
        },
    }
}
