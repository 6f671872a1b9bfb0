//! Barbed bisimilarity of two finite graphs.

use super::answer::{Answer, Comparison, Strength};
use super::difference::Difference;
use super::observed::Observed;
use super::pair::Pair;
use super::{strong, weak};
use crate::base::threads::Threads;
use crate::engine::closure::{Layout, layout};
use crate::engine::{Engine, Purpose};
use crate::search::graph::Graph;

pub(super) fn explore_and_compare(
    pair: &Pair,
    threads: &Threads,
    strength: Strength,
) -> Comparison {
    let systems = pair.states.map(|start| pair.process(start));
    let engine = &*layout::choose(pair.engine.share(), &systems[0], Purpose::Search);
    let [first, second] = systems.map(|system| {
        let (engine, start) = ((engine as &dyn Engine).fork(), engine.state(system));
        move || Graph::build(&*engine, start, threads)
    });
    // Each graph is numbered on one thread, so the two are built side by side.
    let graphs = match threads.pool() {
        Some(pool) => pool.join(first, second).into(),
        None => [first(), second()],
    };
    compare(pair, engine, graphs, strength, threads)
}

/// The states of the graphs are those of `engine`.
pub(super) fn compare(
    pair: &Pair,
    engine: &dyn Layout,
    graphs: [Graph; 2],
    strength: Strength,
    threads: &Threads,
) -> Comparison {
    let [first, second] = graphs.each_ref().map(|graph| graph.states.len());
    let method = format!("partition refinement on {first} and {second} states");
    let (mut observed, mut difference) = (Observed::new(engine, graphs), Difference::new(pair));
    let formula = match strength {
        Strength::Strong => strong::distinguish(&observed, &mut difference, threads),
        Strength::Weak | Strength::May => weak::distinguish(&mut observed, &mut difference),
    };
    match formula {
        None => Comparison::new(Answer::Equivalent, method),
        Some(formula) => difference.shown_by(formula, method),
    }
}
