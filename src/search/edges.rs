//! The edges of a graph with numbered states.

use crate::base::budget::{Budget, Stop};
use ahash::AHashMap;
use std::collections::VecDeque;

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

    /// Adds an edge to the state that is pushed next.
    #[inline]
    pub fn push_target(&mut self, target: u32) {
        self.targets.push(target);
    }

    /// Both graphs as one, with the states of `other` numbered after these.
    pub fn beside(mut self, other: &Self, budget: &Budget) -> Self {
        let fits =
            u32::try_from(self.states() + other.states()).is_ok_and(|total| total < u32::MAX);
        let (states, edges) =
            if fits { (self.states() as u32, self.count()) } else { budget.halt(Stop::IdLimit) };
        self.targets.extend(other.targets.iter().map(|target| target + states));
        self.starts.extend(other.starts[1..].iter().map(|start| start + edges));
        self
    }

    /// Sets `signature` to the distinct `classes` of the successors of `state`, sorted.
    #[inline]
    pub fn signature(&self, state: u32, classes: &[u32], signature: &mut Vec<u32>) {
        signature.clear();
        signature.extend(self.from(state).iter().map(|&next| classes[next as usize]));
        signature.sort_unstable();
        signature.dedup();
    }

    /// Gives each strongly connected component after all those that it reaches. This is Tarjan's
    /// algorithm with a stack of its own, since a path may be millions of states long.
    pub fn each_component(&self, budget: &Budget, mut component: impl FnMut(&[u32])) {
        const UNSEEN: u32 = 0;
        const DONE: u32 = u32::MAX;
        // The least height on `open` that each state is known to reach, from 1.
        let mut lowest = vec![UNSEEN; self.states()];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in 0..self.states() as u32 {
            let mut entered = Some(root).filter(|&root| lowest[root as usize] == UNSEEN);
            loop {
                if let Some(state) = entered.take() {
                    budget.poll();
                    open.push(state);
                    lowest[state as usize] = open.len() as u32;
                    path.push((state, open.len(), self.from(state)));
                }
                let Some((state, height, rest)) = path.last_mut() else { break };
                match rest.split_first() {
                    Some((&next, _)) if lowest[next as usize] == UNSEEN => entered = Some(next),
                    Some((&next, later)) => {
                        lowest[*state as usize] =
                            lowest[*state as usize].min(lowest[next as usize]);
                        *rest = later;
                    }
                    None => {
                        if lowest[*state as usize] as usize == *height {
                            component(&open[*height - 1..]);
                            open.drain(*height - 1..)
                                .for_each(|member| lowest[member as usize] = DONE);
                        }
                        path.pop();
                    }
                }
            }
        }
    }

    /// Those whose ends are both kept.
    pub fn among(&self, is_kept: &[bool]) -> Self {
        let mut kept = Self::default();
        for state in 0..self.states() {
            let targets = if is_kept[state] { self.from(state as u32) } else { &[] };
            kept.push_state(targets.iter().copied().filter(|&target| is_kept[target as usize]));
        }
        kept
    }

    /// The states of a shortest path from `start` to a goal, without `start`. It has at least one step.
    pub fn path(&self, start: u32, is_goal: impl Fn(u32) -> bool) -> Option<Vec<u32>> {
        let (mut before, mut queue) = (AHashMap::new(), VecDeque::from([start]));
        while let Some(state) = queue.pop_front() {
            for &next in self.from(state) {
                if is_goal(next) {
                    let back =
                        std::iter::successors(Some(state), |state| before.get(state).copied());
                    let mut path = Vec::from_iter(
                        [next].into_iter().chain(back.take_while(|&state| state != start)),
                    );
                    path.reverse();
                    return Some(path);
                } else if next != start && !before.contains_key(&next) {
                    before.insert(next, state);
                    queue.push_back(next);
                }
            }
        }
        None
    }

    pub fn reversed(&self) -> Self {
        debug_assert!(self.targets.iter().all(|&target| (target as usize) < self.states()));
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
