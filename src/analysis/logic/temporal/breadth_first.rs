//! `sometime` on any graph, up to the horizon. What it learns flows back along the edges that it saw.

use super::goal::Goal;
use crate::analysis::logic::Verdict;
use crate::analysis::logic::checker::Checker;
use crate::analysis::logic::memo::{Memo, Question};
use crate::engine::{Engine, StateSet};
use crate::search::edges::Edges;
use ahash::AHashMap;
use std::sync::atomic::Ordering::Relaxed;

impl<E: Engine> Checker<'_, E> {
    pub(super) fn breadth_first(
        &mut self,
        start: &E::State,
        goal: Goal,
        memo: &Memo<E>,
        question: &Question,
    ) -> Verdict {
        if let Some(known) = memo.get(start) {
            return known;
        }
        let too_far = self.context.memos.beyond_horizon(question);
        let (mut states, mut numbers) = (vec![start.clone()], AHashMap::from([(start.clone(), 0)]));
        let (mut edges, mut undecided, mut witness) = (Edges::default(), Vec::new(), None);
        while let Some(state) = states.get(edges.states()).cloned() {
            let number = edges.states() as u32;
            let (verdict, is_final) = match memo.get(&state) {
                Some(known) => (known, true),
                None if !goal.may_follow(&self.engine, &state) => (Verdict::Fails, true),
                None if witness.is_some() || too_far.contains(&state) => (Verdict::Unknown, true),
                None if u64::from(number) >= self.effort.horizon => {
                    self.context.signals.cut_short.store(true, Relaxed);
                    (Verdict::Unknown, true)
                }
                None => {
                    self.tally.add_states(1);
                    (self.eval(&state, goal.formula), false)
                }
            };
            match verdict {
                Verdict::Holds => witness.get_or_insert_with(Vec::new).push(number),
                Verdict::Unknown => undecided.push(number),
                Verdict::Fails => {}
            }
            let successors =
                if is_final || witness.is_some() { Vec::new() } else { self.successors(&state) };
            edges.push_state(successors.into_iter().map(|next| {
                *numbers.entry(next).or_insert_with_key(|next| {
                    states.push(next.clone());
                    states.len() as u32 - 1
                })
            }));
        }
        let found = witness.is_some();
        let mut verdicts = vec![Verdict::Fails; states.len()];
        let sources = edges.reversed();
        for (verdict, mut pending) in
            [(Verdict::Holds, witness.unwrap_or_default()), (Verdict::Unknown, undecided)]
        {
            while let Some(state) = pending.pop() {
                if verdicts[state as usize] < verdict {
                    verdicts[state as usize] = verdict;
                    pending.extend(sources.from(state));
                }
            }
        }
        for (state, &verdict) in states.iter().zip(&verdicts) {
            if memo.record(state, verdict) == Verdict::Unknown && !found {
                too_far.insert(state);
            }
        }
        verdicts[0]
    }
}
