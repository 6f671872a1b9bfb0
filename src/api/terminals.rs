//! Stuck states with their private names as the model spells them.
//!
//! A state has forgotten those, so it takes a run that leads there. This looks for such runs among so many
//! states, in the same way in every mode. The stuck states that it misses keep their numbered names.

use super::model::Model;
use super::runner::Runner;
use crate::engine::{Loaded, Purpose, Representation, Resources};
use ahash::AHashMap;
use std::collections::VecDeque;

const MOST_STATES: usize = 100_000;
/// Of all the runs together.
const MOST_STEPS: usize = 5_000;

impl Runner {
    pub(super) fn respell(&self, model: &Model, terminals: &mut [String]) {
        let mut wanted = AHashMap::from_iter(
            (0..)
                .zip(&*terminals)
                .filter(|(_, text)| text.contains("(new "))
                .map(|(index, text)| (text.clone(), index)),
        );
        if wanted.is_empty() {
            return;
        }
        let Loaded { engine, start, symbols } = Representation::Closure.load(
            &model.script,
            Resources::modest(self.budget()),
            Purpose::Search,
        );
        let (mut before, mut pending, mut steps) =
            (AHashMap::from([(start, None)]), VecDeque::from([start]), 0);
        // Depth first comes to a stuck state soonest, but on a graph with cycles its runs are long.
        let is_deep = model.script.source_of_loops().is_none();
        while let Some(state) = if is_deep { pending.pop_back() } else { pending.pop_front() }
            && !wanted.is_empty()
            && before.len() < MOST_STATES
        {
            self.budget().poll();
            let mut successors = engine.successors_of(state);
            if successors.is_empty()
                && let Some(index) = wanted.remove(&engine.text(state, &symbols))
            {
                let mut run =
                    Vec::from_iter(std::iter::successors(Some(state), |state| before[state]));
                run.reverse();
                steps += run.len();
                if steps > MOST_STEPS {
                    break;
                }
                terminals[index] =
                    engine.tell(&run, &model.script, &symbols).0.swap_remove(run.len() - 1);
            }
            successors.retain(|next| !before.contains_key(next));
            engine.sort(&mut successors);
            before.extend(successors.iter().map(|&next| (next, Some(state))));
            pending.extend(successors);
        }
        terminals.sort();
    }
}
