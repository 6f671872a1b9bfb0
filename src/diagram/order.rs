//! Variable orders of a net's places, the most promising first. A diagram is small if the places that one event
//! or one question relates lie close together.

use super::groups::{Group, groups};
use super::levels::Level;
use super::net::{Change, Net, Place};
use crate::base::budget::Budget;
use itertools::Itertools;
use std::collections::BinaryHeap;

/// A tie of more groups than this says nothing of which should be neighbours.
const WIDEST_TIE: usize = 24;
/// Groups of so many places suggest that few parts recur.
const LARGE_GROUP: usize = 256;
const FORCE_ROUNDS: usize = 40;
/// The fine variable order has a level for each place, unless that would be more than about this many.
const MOST_FINE_LEVELS: usize = 20_000;

/// Each gives the level of every place. Some may be equal.
pub(super) fn variable_orders(
    net: &Net,
    events: &[Vec<Change>],
    questions: &[Vec<Place>],
    budget: &Budget,
) -> [Vec<Level>; 5] {
    let events_and_questions = || {
        let places = |event: &Vec<Change>| event.iter().map(|change| change.place).collect();
        events.iter().map(places).chain(questions.iter().cloned())
    };
    let groups = groups(net, events);
    let [best, upside_down, other] = orders(&groups, events_and_questions(), budget);
    // If the places of a group do hold many tokens at once, they are better apart. If nothing compresses, one
    // level lists the markings in linear time.
    let [fine, ..] = orders(&divided(&groups), events_and_questions(), budget);
    let few_recur =
        net.places > LARGE_GROUP * best.iter().max().map_or(1, |&levels| levels as usize);
    let mut all = [best, upside_down, fine, other, vec![1; net.places]];
    all.rotate_right(usize::from(few_recur));
    all
}

/// Those that suit the [sequences](super::sequences) of a net. The places between a sequence's events share
/// the top level.
pub(super) fn orders_for_sequences(
    net: &Net,
    sequences: &[Vec<Change>],
    questions: &[Vec<Place>],
    budget: &Budget,
) -> [Vec<Level>; 4] {
    // Sequences that read each other's places all over would hide which ones change together.
    let ties = |with_reads: bool| {
        let places = move |sequence: &Vec<Change>| {
            sequence
                .iter()
                .filter(|change| with_reads || change.effect != 0)
                .map(|change| change.place)
                .collect()
        };
        sequences.iter().map(places).chain(questions.iter().cloned())
    };
    let mut is_between = vec![true; net.places];
    sequences.iter().flatten().for_each(|change| is_between[change.place as usize] = false);
    let numbered = is_between.iter().scan(0, |last, &is_between| {
        *last += Group::from(!is_between);
        Some(if is_between { 0 } else { *last })
    });
    let single = numbered.collect_vec();
    let [by_changes, upside_down, _] = orders(&single, ties(false), budget);
    let [grouped, ..] = orders(&groups(net, sequences), ties(true), budget);
    let [fine, ..] = orders(&single, ties(true), budget);
    [grouped, by_changes, fine, upside_down].map(|mut levels| {
        let top = levels.iter().max().map_or(1, |highest| highest + 1);
        levels.iter_mut().zip(&is_between).filter(|both| *both.1).for_each(|both| *both.0 = top);
        levels
    })
}

fn orders(
    groups: &[Group],
    ties: impl Iterator<Item = Vec<Place>>,
    budget: &Budget,
) -> [Vec<Level>; 3] {
    let tie = |places: Vec<Place>| {
        places
            .into_iter()
            .map(|place| groups[place as usize])
            .sorted_unstable()
            .dedup()
            .collect_vec()
    };
    let graph = Graph::new(groups.iter().max().map_or(0, |&last| last + 1), ties.map(tie), budget);
    let outward = graph.breadth_first();
    let mut orders = [graph.greedy(&outward), outward].map(|order| graph.settle(order));
    orders.sort_by_cached_key(|positions| graph.cost(positions));
    let [[best, upside_down], [other, _]] = orders.map(|positions| graph.both_ways_up(positions));
    [best, upside_down, other]
        .map(|positions| groups.iter().map(|&group| positions[group as usize] + 1).collect())
}

fn divided(groups: &[Group]) -> Vec<Group> {
    let places = (0..groups.len()).sorted_by_key(|&place| groups[place]);
    let whole = places.as_slice().chunk_by(|&a, &b| groups[a] == groups[b]);
    let mut divided = vec![0; groups.len()];
    for (share, places) in
        (0..).zip(whole.flat_map(|group| group.chunks(groups.len().div_ceil(MOST_FINE_LEVELS))))
    {
        places.iter().for_each(|&place| divided[place] = share);
    }
    divided
}

/// Of each group, from 0.
type Positions = Vec<u32>;

fn positions(order: impl ExactSizeIterator<Item = Group>) -> Positions {
    let mut positions = vec![0; order.len()];
    (0..).zip(order).for_each(|(position, group)| positions[group as usize] = position);
    positions
}

struct Graph<'a> {
    ties: Vec<Vec<Group>>,
    /// For each group, the indices of its ties.
    incident: Vec<Vec<usize>>,
    budget: &'a Budget,
}

impl<'a> Graph<'a> {
    fn new(groups: Group, ties: impl Iterator<Item = Vec<Group>>, budget: &'a Budget) -> Self {
        let ties = ties.filter(|tie| (2..=WIDEST_TIE).contains(&tie.len())).unique().collect_vec();
        let mut incident = vec![Vec::new(); groups as usize];
        for (index, tie) in ties.iter().enumerate() {
            tie.iter().for_each(|&group| incident[group as usize].push(index));
        }
        Self { ties, incident, budget }
    }

    fn groups(&self) -> std::ops::Range<Group> {
        0..self.incident.len() as Group
    }

    /// Each component, outwards from one of its far ends.
    fn breadth_first(&self) -> Vec<Group> {
        let (mut order, mut sweeps) = (Vec::new(), vec![0; self.incident.len()]);
        for first in self.groups() {
            let start = order.len();
            for sweep in sweeps[first as usize] + 1..=3 {
                let end = order.drain(start..).next_back().unwrap_or(first);
                sweeps[end as usize] = sweep;
                order.push(end);
                for index in start.. {
                    let Some(&group) = order.get(index) else { break };
                    for &next in
                        self.incident[group as usize].iter().flat_map(|&tie| &self.ties[tie])
                    {
                        order.extend(
                            (std::mem::replace(&mut sweeps[next as usize], sweep) < sweep)
                                .then_some(next),
                        );
                    }
                }
            }
        }
        order
    }

    /// Takes next whichever neighbour does most to close the ties that are open, and opens fewest. Unlike a
    /// search by breadth, this finishes one client of a hub before it starts another.
    fn greedy(&self, starts: &[Group]) -> Vec<Group> {
        const WHOLE: i64 = 720_720;
        let mut left = self.ties.iter().map(Vec::len).collect_vec();
        let worth = |tie: usize, left: usize| match left == self.ties[tie].len() {
            true => -WHOLE,
            false => WHOLE / left.max(1) as i64,
        };
        let mut gains =
            self.incident.iter().map(|ties| Some(-WHOLE * ties.len() as i64)).collect_vec();
        let (mut order, mut heap) = (Vec::new(), BinaryHeap::new());
        for &start in starts {
            heap.extend(gains[start as usize].map(|gain| (gain, 0, start)));
            while let Some((gain, _, group)) = heap.pop() {
                if gains[group as usize].take_if(|now| *now == gain).is_none() {
                    continue;
                }
                self.budget.poll();
                order.push(group);
                for &tie in &self.incident[group as usize] {
                    let change = worth(tie, left[tie] - 1) - worth(tie, left[tie]);
                    left[tie] -= 1;
                    for &other in &self.ties[tie] {
                        if let Some(gain) = &mut gains[other as usize] {
                            *gain += change;
                            heap.push((*gain, order.len(), other));
                        }
                    }
                }
            }
        }
        order
    }

    /// Moves each group to the mean centre of its ties, again and again, and keeps the best order that it
    /// passes. This is FORCE (Aloul, Markov and Sakallah, 2003).
    fn settle(&self, order: Vec<Group>) -> Positions {
        let pull = |now: &Positions| {
            self.budget.poll();
            let centre = |tie: &Vec<Group>| {
                tie.iter().map(|&group| f64::from(now[group as usize])).sum::<f64>()
                    / tie.len() as f64
            };
            let centres = self.ties.iter().map(centre).collect_vec();
            let goal = |(ties, &own): (&Vec<usize>, &u32)| match ties.len() {
                0 => f64::from(own),
                count => ties.iter().map(|&tie| centres[tie]).sum::<f64>() / count as f64,
            };
            let goals = self.incident.iter().zip(now).map(goal).collect_vec();
            let next = positions(
                self.groups().sorted_by(|&a, &b| goals[a as usize].total_cmp(&goals[b as usize])),
            );
            (next != *now).then_some(next)
        };
        let passed =
            std::iter::successors(Some(positions(order.into_iter())), pull).take(FORCE_ROUNDS);
        passed.min_by_key(|positions| self.cost(positions)).expect("the first is among them")
    }

    /// The lowest and highest position of each tie.
    fn extents(&self, positions: &Positions) -> impl Iterator<Item = (u64, u64)> {
        let position = |&group: &Group| u64::from(positions[group as usize]);
        self.ties.iter().filter_map(move |tie| tie.iter().map(position).minmax().into_option())
    }

    /// What crosses a cut is no more than the groups on either side that are tied across it. The cost is the
    /// sum of the squares of those numbers, and then the length of the ties.
    fn cost(&self, positions: &Positions) -> (i64, u64) {
        let (extents, cuts) = (self.extents(positions).collect_vec(), positions.len());
        let (mut from_below, mut from_above) = (vec![0; cuts], vec![0; cuts]);
        for (ties, &own) in self.incident.iter().zip(positions) {
            let ends = ties.iter().flat_map(|&tie| <[u64; 2]>::from(extents[tie]));
            let (lowest, highest) = ends.minmax().into_option().unwrap_or((own.into(), own.into()));
            from_below[own as usize] += 1;
            from_below[highest as usize] -= 1;
            from_above[lowest as usize] += 1;
            from_above[own as usize] -= 1;
        }
        let widths = from_below.iter().zip(from_above).scan(
            (0, 0),
            |open: &mut (i64, i64), (below, above)| {
                *open = (open.0 + below, open.1 + above);
                Some(open.0.min(open.1))
            },
        );
        (
            widths.map(|width| width * width).sum(),
            extents.iter().map(|(low, high)| high - low).sum(),
        )
    }

    /// Saturation does best where events start low, so that way comes first.
    fn both_ways_up(&self, positions: Positions) -> [Positions; 2] {
        let reversed =
            positions.iter().map(|position| positions.len() as u32 - 1 - position).collect();
        let mut both = [positions, reversed];
        both.sort_by_key(|positions| self.extents(positions).map(|extent| extent.1).sum::<u64>());
        both
    }
}
