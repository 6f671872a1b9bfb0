//! A run of a net in words.

use super::net_model::NetModel;
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::show;
use crate::diagram::{Marking, Place, Run, Transition, marking};
use crate::engine::closure::Closures;
use crate::engine::narration::Narration;
use crate::engine::{Codec, View};
use crate::lang::syntax::ast::Script;

/// Keeping the spellings of private names takes every step of each state, and reads each result back.
const MOST_WORK_FOR_SPELLINGS: usize = 1 << 21;

impl NetModel {
    pub fn tell(
        &self,
        engine: &Closures,
        script: &Script,
        symbols: &Symbols,
        run: &Run,
    ) -> Narration {
        let transitions = run.transitions.iter().map(|&index| &self.net.transitions[index]);
        let mut markings = vec![self.net.initial.clone()];
        for transition in transitions.clone() {
            markings.extend(transition.fire(&markings[markings.len() - 1]));
        }
        let state = |marking: &Marking| engine.state(self.process(marking));
        let work = |marking: &Marking| marking.len().pow(2);
        if markings.iter().map(work).sum::<usize>() <= MOST_WORK_FOR_SPELLINGS {
            return engine.tell(&Vec::from_iter(markings.iter().map(state)), script, symbols);
        }
        let text = |marking: &Marking| show(engine, symbols, &self.process(marking));
        // The parts that take no part are left out.
        let step = |(transition, before): (&Transition, &Marking)| {
            let is_position = |held: &&(Place, u64)| {
                self.place(held.0).status_of().is_some() && !transition.take.contains(held)
            };
            let positions = before.iter().filter(is_position);
            let with_frames =
                |tokens: &Marking| state(&marking(tokens.iter().chain(positions.clone()).copied()));
            engine.steps(with_frames(&transition.take), &[with_frames(&transition.give)], symbols)
        };
        (markings.iter().map(text).collect(), transitions.zip(&markings).flat_map(step).collect())
    }
}
