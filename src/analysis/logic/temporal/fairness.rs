//! The cycles that a fair run can stay on, by the algorithm for Streett automata of Emerson and Lei.
//!
//! A strongly connected component is fair if, for each `fair A when B`, it has a state with A or none
//! with B. One that is not loses its states with B, and what remains is split again. Each item does
//! that once at most to any state's component, so the work is linear in the graph for each item.

use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::engine::State;
use crate::search::edges::Edges;

pub(super) struct FairComponents {
    pub members: Vec<Vec<u32>>,
    /// Whether no verdict that was asked for was unknown.
    pub is_exact: bool,
}

impl Checker<'_> {
    /// Those among the states that are `allowed`. With `least` as `Holds` each is surely fair, and with
    /// `Unknown` it may be.
    pub(super) fn fair_components(
        &mut self,
        states: &[State],
        edges: &Edges,
        mut allowed: Vec<bool>,
        least: Verdict,
    ) -> FairComponents {
        let (context, mut found) =
            (self.context, FairComponents { members: Vec::new(), is_exact: true });
        while allowed.contains(&true) {
            let inner = edges.among(&allowed);
            allowed.fill(false);
            inner.each_component(context.budget, |component| {
                if matches!(*component, [only] if !inner.from(only).contains(&only)) {
                    return;
                }
                let mut holds = |state: u32, formula| {
                    let verdict = self.eval(states[state as usize], formula);
                    found.is_exact &= verdict != Verdict::Unknown;
                    verdict >= least
                };
                let mut kept = component.to_vec();
                for &[often, trigger] in &context.formulas.fairness {
                    if !kept.iter().any(|&state| holds(state, often)) {
                        kept.retain(|&state| holds(state, !trigger));
                    }
                }
                match kept.len() == component.len() {
                    true => found.members.push(kept),
                    false => kept.into_iter().for_each(|state| allowed[state as usize] = true),
                }
            });
        }
        found
    }
}
