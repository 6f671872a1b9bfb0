//! Barbed bisimilarity of two finite graphs.

use super::answer::{Answer, Comparison, Strength};
use super::difference::Difference;
use super::observed::Observed;
use super::pair::Pair;
use super::{strong, weak};
use crate::engine::closure::State;
use crate::search::graph::Graph;

pub(super) fn compare(pair: &Pair, graphs: [Graph<State>; 2], strength: Strength) -> Comparison {
    let [first, second] = graphs.each_ref().map(|graph| graph.states.len());
    let method = format!("partition refinement on {first} and {second} states");
    let (mut observed, mut difference) =
        (Observed::new(&pair.engine, graphs), Difference::new(pair));
    let formula = match strength {
        Strength::Strong => strong::distinguish(&observed, &mut difference),
        Strength::Weak | Strength::May => weak::distinguish(&mut observed, &mut difference),
    };
    match formula {
        None => Comparison::new(Answer::Equivalent, method),
        Some(formula) => difference.shown_by(formula, method),
    }
}
