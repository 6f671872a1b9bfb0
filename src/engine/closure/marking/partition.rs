//! Cuts a graph into four parts of about equal weight, across few edges.

use crate::engine::storage::Id;

use std::collections::BinaryHeap;

/// What cutting all edges would cost, where putting all the weight in one part costs three quarters.
const CUT_WEIGHT: f64 = 1.0;
/// What it costs to cut any at all. A state whose quarters are independent is stepped several times as fast.
const FIRST_CUT: f64 = 0.1;
/// How many cuts are tried. One that grows from the middle of a star is poor.
const STARTS: usize = 12;

#[derive(Clone, Default)]
pub(super) struct Vertex {
    pub weight: f64,
    /// Each with the strength of the edge.
    pub neighbours: Vec<(Id, f32)>,
}

/// The parts of `members`, which are indices into `vertices`.
pub(super) fn in_four(vertices: &[Vertex], members: &[Id]) -> [Vec<Id>; 4] {
    let [[first, second], [third, fourth]] =
        in_two(vertices, members).map(|half| in_two(vertices, &half));
    [first, second, third, fourth]
}

/// The best cut that grows from one of a few vertices.
fn in_two(vertices: &[Vertex], members: &[Id]) -> [Vec<Id>; 2] {
    let starts = members.iter().step_by(members.len() / STARTS + 1);
    let cuts = starts.map(|&start| grown_from(start, vertices, members));
    cuts.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
}

/// Grows one part from a vertex, always by the vertex that is most bound to it, and stops where the cut is
/// weakest and the parts are about equal. It gives the cost too.
fn grown_from(start: Id, vertices: &[Vertex], members: &[Id]) -> (f64, [Vec<Id>; 2]) {
    let mut is_waiting = vec![false; vertices.len()];
    members.iter().for_each(|&member| is_waiting[member as usize] = true);
    let (mut degrees, mut pull) = (vec![0f32; vertices.len()], vec![0f32; vertices.len()]);
    for &member in members {
        let edges =
            vertices[member as usize].neighbours.iter().filter(|edge| is_waiting[edge.0 as usize]);
        degrees[member as usize] = edges.map(|edge| edge.1).sum();
    }
    let total = members.iter().map(|&member| vertices[member as usize].weight).sum::<f64>();
    let all_edges = f64::from(degrees.iter().sum::<f32>()) / 2.0 + 1e-9;
    // The bits of a positive float sort as it does.
    let mut queue = BinaryHeap::from_iter(members.iter().map(|&member| (0, !member)));
    queue.push((1, !start));
    let (mut order, mut weight, mut cut, mut best) = (Vec::new(), 0.0, 0.0, (f64::MAX, 0));
    while let Some(next) = queue.pop().map(|(_, next)| !next as usize) {
        if !std::mem::take(&mut is_waiting[next]) {
            continue;
        }
        order.push(next as Id);
        weight += vertices[next].weight;
        cut += f64::from(degrees[next] - 2.0 * pull[next]);
        for &(other, strength) in
            vertices[next].neighbours.iter().filter(|edge| is_waiting[edge.0 as usize])
        {
            pull[other as usize] += strength;
            queue.push(((pull[other as usize] / degrees[other as usize]).to_bits(), !other));
        }
        let cut_cost = if cut < 1e-3 { 0.0 } else { FIRST_CUT + CUT_WEIGHT * cut / all_edges };
        let imbalance = (weight / total - 0.5).abs();
        // Two crowded places would otherwise share a side, however many quarters that makes.
        let cost = imbalance + 3.0 * imbalance * imbalance + cut_cost;
        best = if cost < best.0 { (cost, order.len()) } else { best };
    }
    let rest = order.split_off(best.1);
    (best.0, [order, rest])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separate_chains_of_equal_weight_are_not_cut() {
        // Vertex v is in chain v % 8, next to v - 8 and v + 8.
        let neighbours =
            |v: Id| [v.checked_sub(8), Some(v + 8).filter(|&next| next < 40)].into_iter().flatten();
        let vertices = Vec::from_iter((0..40).map(|v| Vertex {
            weight: 1.0,
            neighbours: neighbours(v).map(|n| (n, 1.0)).collect(),
        }));
        for part in in_four(&vertices, &Vec::from_iter(0..40)) {
            assert_eq!(part.len(), 10);
            assert!(part.iter().all(|&v| neighbours(v).all(|next| part.contains(&next))));
        }
    }
}
