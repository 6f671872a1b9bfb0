//! A run of a net in words.

use super::atlas::Atlas;
use crate::calculus::term::compile::Symbols;
use crate::calculus::term::readback::show;
use crate::diagram::{Marking, Run, Transition};
use crate::engine::Engine;
use crate::engine::closure::Closures;
use crate::lang::syntax::ast::Script;
use crate::search::step::steps_between;
use crate::search::story::{Story, tell};

/// Keeping the spellings of private names takes every step of each state, and reads each result back.
const MOST_WORK_FOR_SPELLINGS: usize = 1 << 21;

impl Atlas {
    pub fn tell(&self, engine: &Closures, script: &Script, symbols: &Symbols, run: &Run) -> Story {
        let transitions = run.transitions.iter().map(|&index| &self.net.transitions[index]);
        let mut markings = vec![self.net.initial.clone()];
        for transition in transitions.clone() {
            markings.extend(transition.fire(&markings[markings.len() - 1]));
        }
        let state = |marking: &Marking| engine.state(self.process(engine, marking));
        let work = |marking: &Marking| (marking.len() + self.frames.doors().len()).pow(2);
        if markings.iter().map(work).sum::<usize>() <= MOST_WORK_FOR_SPELLINGS {
            return tell(engine, script, symbols, &Vec::from_iter(markings.iter().map(state)));
        }
        let text = |marking: &Marking| show(engine, symbols, &self.process(engine, marking));
        // The parts that take no part are left out.
        let step = |Transition { take, give }: &Transition| {
            steps_between(engine, symbols, &state(take), [state(give)].iter())
        };
        (markings.iter().map(text).collect(), transitions.flat_map(step).collect())
    }
}
