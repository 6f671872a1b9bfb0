//! Weak barbed bisimilarity. States on one cycle are bisimilar, so one pass up the acyclic graph of
//! components is enough: a class is the barbs that it can reach, and the classes that it can reach.

use super::barbs::Observations;
use super::difference::{Difference, Formula};
use super::numbering::Numbering;
use super::observed::Observed;
use crate::base::budget::Budget;
use crate::base::deep::descend;
use crate::calculus::term::summary::mix;
use ahash::{AHashMap, AHashSet};

/// A formula true of the first root and false of the second, unless they are bisimilar.
pub(super) fn distinguish(graph: &mut Observed, difference: &mut Difference) -> Option<Formula> {
    const UNCLASSED: u32 = u32::MAX;
    let Observed { edges, barbs, sets, roots, .. } = graph;
    let mut classes =
        Classes { all: Numbering::default(), ranks: Vec::new(), budget: difference.budget() };
    let (mut class_of, mut seen) = (vec![UNCLASSED; barbs.len()], AHashMap::<Vec<u32>, u32>::new());
    let (mut below, mut of_state) = (Vec::new(), Vec::new());
    edges.each_component(difference.budget(), |component| {
        let mut own = barbs[component[0] as usize];
        below.clear();
        for &state in component {
            own = sets.union(own, barbs[state as usize]);
            edges.signature(state, &class_of, &mut of_state);
            below.extend(of_state.iter().filter(|&&class| class != UNCLASSED));
        }
        below.sort_unstable();
        below.dedup();
        below.push(own);
        let class = seen.get(&below).copied().unwrap_or_else(|| {
            let class = classes.class(own, &below[..below.len() - 1], sets);
            *seen.entry(below.clone()).or_insert(class)
        });
        component.iter().for_each(|&state| class_of[state as usize] = class);
    });
    let [first, second] = roots.map(|root| class_of[root as usize]);
    (first != second).then(|| {
        classes.rank(sets);
        classes.explain(sets, [first, second], difference)
    })
}

struct Classes<'a> {
    /// For each class, the nearest classes below it and then its barbs. Lower ones are numbered first.
    all: Numbering,
    /// Each one's height and a digest, which order them whatever their numbers.
    ranks: Vec<(u32, u64)>,
    budget: &'a Budget,
}

impl Classes<'_> {
    fn parts(&self, class: u32) -> (u32, &[u32]) {
        let (&barbs, nearest) = self.all.list(class).split_last().expect("a class has barbs");
        (barbs, nearest)
    }

    /// The classes from `least` up that lie strictly below one of `tops`.
    fn beneath(&self, tops: &[u32], least: u32) -> AHashSet<u32> {
        let (mut found, mut pending) = (AHashSet::new(), tops.to_vec());
        while let Some(class) = pending.pop() {
            self.budget.poll();
            pending.extend(
                self.parts(class).1.iter().filter(|&&next| next >= least && found.insert(next)),
            );
        }
        found
    }

    /// The class of a component with these barbs, whose steps lead to the sorted classes `below`.
    fn class(&mut self, own: u32, below: &[u32], sets: &mut Observations) -> u32 {
        let barbs = below.iter().fold(own, |barbs, &class| sets.union(barbs, self.parts(class).0));
        let implied = self.beneath(below, below.first().copied().unwrap_or(0));
        let mut nearest =
            Vec::from_iter(below.iter().copied().filter(|class| !implied.contains(class)));
        match nearest[..] {
            [only] if self.parts(only).0 == barbs => only,
            _ => {
                nearest.push(barbs);
                self.all.number(&nearest)
            }
        }
    }

    fn rank(&mut self, sets: &Observations) {
        for class in 0..self.all.len() as u32 {
            let (barbs, nearest) = self.parts(class);
            let below = nearest.iter().map(|&next| self.ranks[next as usize]);
            let rank = below.fold((0, sets.digest(barbs)), |(height, sum), (lower, digest)| {
                (height.max(lower + 1), sum.wrapping_add(mix(digest)))
            });
            self.ranks.push(rank);
        }
    }

    /// The classes that `class` reaches, itself last, the lowest first.
    fn reach(&self, class: u32) -> Vec<u32> {
        let mut reached = Vec::from_iter(self.beneath(&[class], 0).into_iter().chain([class]));
        reached.sort_unstable_by_key(|&class| self.order(class));
        reached
    }

    fn order(&self, class: u32) -> ((u32, u64), u32) {
        (self.ranks[class as usize], class)
    }

    fn explain(
        &self,
        sets: &Observations,
        classes: [u32; 2],
        difference: &mut Difference,
    ) -> Formula {
        if let Some(&known) = difference.known.get(&classes.into()) {
            return known;
        }
        let barbs = classes.map(|class| self.parts(class).0);
        let formula = difference.by_barb(sets, barbs, "sometime ").unwrap_or_else(|| {
            let reached = classes.map(|class| self.reach(class));
            let formula = difference.by_move("sometime", reached, |difference, own, answers| {
                let is_unanswered = |&class: &u32| {
                    let order = |&answer: &u32| self.order(answer);
                    answers.binary_search_by_key(&self.order(class), order).is_err()
                };
                // The lowest class that only one of the two reaches gives the shortest explanation.
                let target = own[..own.len() - 1].iter().copied().find(is_unanswered)?;
                let refute = |&answer| descend(|| self.explain(sets, [target, answer], difference));
                Some(answers.iter().map(refute).collect())
            });
            formula.expect("the classes differ")
        });
        difference.known.insert(classes.into(), formula);
        formula
    }
}
