//! The least set of markings, with endless places, that covers all that a net can reach (Karp and
//! Miller, 1969), and the net's place invariants.

use super::net::{ENDLESS, FILL, Marking, Net, Place, changed, tokens_on};
use crate::base::budget::Budget;
use itertools::Itertools;

fn is_below(lower: &Marking, upper: &Marking) -> bool {
    lower.len() <= upper.len()
        && lower.iter().all(|&(place, tokens)| tokens <= tokens_on(upper, place))
}

/// A sum of tokens, each with its weight, that no transition changes.
pub(crate) struct Invariant {
    pub weights: Vec<(Place, u64)>,
    pub total: u64,
}

impl Net {
    /// Every reachable marking lies below one of these. And for each of these and any number, some reachable
    /// marking has its finite tokens, and at least that number on its endless places. Nothing if that takes
    /// more than `most` markings to find.
    pub fn coverability_set(&self, most: usize, budget: &Budget) -> Option<Vec<Marking>> {
        let events = Vec::from_iter(
            self.transitions.iter().map(|transition| transition.changes().collect_vec()),
        );
        // Each marking with the index of the one that it came from.
        let mut found: Vec<(Marking, Option<usize>)> = vec![(self.initial.clone(), None)];
        let (mut maximal, mut pending) = (vec![0], vec![0]);
        while let Some(index) = pending.pop() {
            for event in &events {
                budget.poll();
                let Some(mut next) = changed(&found[index].0, event) else { continue };
                let is_covered = |next: &Marking| {
                    maximal.iter().rev().any(|&other: &usize| is_below(next, &found[other].0))
                };
                if is_covered(&next) {
                    continue;
                }
                // What led here from a smaller marking can be repeated.
                for earlier in
                    std::iter::successors(Some(index), |&at| found[at].1).map(|at| &found[at].0)
                {
                    if is_below(earlier, &next) {
                        next.iter_mut()
                            .filter(|held| held.1 > tokens_on(earlier, held.0))
                            .for_each(|held| held.1 = ENDLESS);
                    }
                }
                for list in [&mut maximal, &mut pending] {
                    list.retain(|&other| !is_below(&found[other].0, &next));
                    list.push(found.len());
                }
                found.push((next, Some(index)));
            }
            (found.len() <= most).then_some(())?;
        }
        Some(maximal.into_iter().map(|index| found[index].0.clone()).collect())
    }

    /// Some of those on at most `longest` of these places, the shortest first, by the algorithm of Farkas.
    pub fn invariants(&self, places: &[Place], longest: usize, budget: &Budget) -> Vec<Invariant> {
        const MOST_SUMS: usize = 512;
        let mut sums = Vec::from_iter(places.iter().map(|&place| vec![(place, 1u64)]));
        for transition in &self.transitions {
            budget.poll();
            let changes = transition.changes().filter(|change| change.effect != FILL).collect_vec();
            let effect = |sum: &Marking| {
                changes
                    .iter()
                    .map(|change| change.effect * tokens_on(sum, change.place) as i64)
                    .sum::<i64>()
            };
            let (mut kept, changing): (Vec<_>, Vec<_>) =
                sums.into_iter().partition(|sum| effect(sum) == 0);
            let (rising, falling): (Vec<_>, Vec<_>) =
                changing.iter().partition(|sum| effect(sum) > 0);
            for (up, down) in rising.into_iter().cartesian_product(falling) {
                let times = |sum: &Marking, factor: i64| {
                    sum.iter()
                        .map(|&(place, weight)| (place, weight * factor.unsigned_abs()))
                        .collect_vec()
                };
                let mut sum =
                    super::marking([times(up, effect(down)), times(down, effect(up))].concat());
                let divisor = sum.iter().map(|term| term.1).fold(0, gcd);
                sum.iter_mut().for_each(|term| term.1 /= divisor);
                let has_all_of =
                    |other: &Marking| other.iter().all(|term| tokens_on(&sum, term.0) > 0);
                let is_short = sum.len() <= longest && sum.iter().all(|term| term.1 < 1000);
                if is_short && kept.len() < MOST_SUMS && !kept.iter().any(has_all_of) {
                    kept.push(sum);
                }
            }
            sums = kept;
        }
        let invariant = |weights: Marking| Invariant {
            total: weights
                .iter()
                .map(|&(place, weight)| weight * tokens_on(&self.initial, place))
                .sum(),
            weights,
        };
        sums.into_iter().sorted_by_key(Vec::len).map(invariant).collect()
    }
}

fn gcd(first: u64, second: u64) -> u64 {
    if second == 0 { first } else { gcd(second, first % second) }
}
