//! Which places have tokens at the same time.

use super::forest::{Node, UNIT};
use super::levels::Level;
use super::net::Place;
use super::reachable::Reachable;
use super::saturate::Diagrams;
use ahash::AHashMap;
use itertools::Itertools;

/// A place that is on one of the two sides of a channel.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Interest {
    pub channel: u32,
    pub side: usize,
    pub place: Place,
}

/// Those of the sorted `interests` that are across the channel from `one`.
fn opposite(interests: &[Interest], one: Interest) -> impl Iterator<Item = &Interest> {
    let (wanted, end) =
        ((one.channel, 1 - one.side), |other: &Interest| (other.channel, other.side));
    let from = &interests[interests.partition_point(|other| end(other) < wanted)..];
    from.iter().take_while(move |other| end(other) == wanted)
}

impl Reachable<'_> {
    /// Gives each channel with each two places that face each other across it, and have a token each in some marking.
    /// A pair may come more than once.
    pub fn meetings(&self, interests: &[Interest], mut meet: impl FnMut(u32, [Place; 2])) {
        let Diagrams { forest, relations, .. } = &self.diagrams;
        let (mut of_place, mut highest) =
            (AHashMap::<Place, Vec<Interest>>::new(), AHashMap::new());
        for &interest in interests {
            of_place.entry(interest.place).or_default().push(interest);
            let level: &mut Level = highest.entry((interest.channel, interest.side)).or_default();
            *level = relations.levels.of(interest.place).max(*level);
        }
        let mut layers = vec![vec![self.all.node()]];
        while layers[layers.len() - 1] != [UNIT] {
            let edges = layers[layers.len() - 1].iter().flat_map(|&node| forest.edges(node));
            layers.push(edges.map(|edge| edge.child).sorted_unstable().dedup().collect());
        }
        // For each node of the level below, the interests in its paths that something above may answer.
        let mut below = AHashMap::<Node, Vec<Interest>>::from([(UNIT, Vec::new())]);
        for (level, layer) in (1..).zip(layers.iter().rev().skip(1)) {
            let mut gather = |&node: &Node| {
                let mut all = Vec::new();
                for edge in forest.edges(node) {
                    forest.budget.poll();
                    let tokens = relations.levels.tokens(edge.value);
                    let own = tokens.iter().filter_map(|held| of_place.get(&held.0)).flatten();
                    let own = own.copied().sorted_unstable().collect_vec();
                    for &one in &own {
                        let is_other = |other: &&Interest| {
                            other.place != one.place || !tokens.contains(&(one.place, 1))
                        };
                        for other in opposite(&own, one)
                            .filter(is_other)
                            .chain(opposite(&below[&edge.child], one))
                        {
                            meet(
                                one.channel,
                                if one.side == 0 {
                                    [one.place, other.place]
                                } else {
                                    [other.place, one.place]
                                },
                            );
                        }
                    }
                    all.extend(own);
                }
                let children =
                    forest.edges(node).iter().map(|edge| edge.child).sorted_unstable().dedup();
                all.extend(children.flat_map(|child| &below[&child]));
                all.sort();
                all.dedup();
                all.retain(|one| highest.get(&(one.channel, 1 - one.side)) > Some(&level));
                (node, all)
            };
            below = layer.iter().map(&mut gather).collect();
        }
    }
}
