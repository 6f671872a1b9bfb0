//! Barbed bisimilarity of two finite graphs.

use super::barbs::Observations;
use super::difference::Difference;
use super::pair::Pair;
use super::{Answer, Comparison, Side, Strength, strong, weak};
use crate::base::threads::Threads;
use crate::engine::Engine;
use crate::engine::closure::{Closures, State};
use crate::explore::edges::Edges;
use crate::explore::graph::Graph;
use crate::term::Terms;

/// Both graphs side by side.
pub(super) struct Observed {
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
    let build = |engine: &Closures, start| Graph::build(engine, start, false);
    let [first, second] = match threads.pool() {
        Some(pool) => {
            let [left, right] = starts.map(|start| (pair.engine.fork(), start));
            pool.join(move || build(&left.0, left.1), move || build(&right.0, right.1)).into()
        }
        None => starts.map(|start| build(&pair.engine, start)),
    };
    let method = format!(
        "partition refinement on {} and {} states",
        first.states.len(),
        second.states.len()
    );
    let mut sets = Observations::default();
    let states = first.states.iter().chain(&second.states).inspect(|_| pair.engine.budget().poll());
    let barbs = states.map(|&state| sets.of(&pair.engine, state)).collect();
    let roots = [0, first.states.len() as u32];
    let mut observed = Observed {
        edges: first.edges.beside(&second.edges, pair.engine.budget()),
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
