//! Two models in one engine, so that their states can be compared.

use crate::base::budget::Budget;
use crate::base::threads::Threads;
use crate::calculus::lts::{TransitionSystem, Unknowns};
use crate::calculus::term::compile::{Compiler, Symbols};
use crate::calculus::term::readback::{Paths, read_back};
use crate::calculus::term::unfold::unfold;
use crate::calculus::term::{Bag, Program};
use crate::engine::closure::{Closures, State};
use crate::engine::{Engine, Purpose};
use crate::lang::shapes::sibling_clash;
use crate::lang::syntax::Calculus;
use crate::lang::syntax::ast::Script;
use std::sync::Arc;

pub(super) type Process = Bag<Closures>;

/// Far above the names of any model, and of the contexts tried around it.
pub(super) const UNKNOWNS: Unknowns = Unknowns { first_name: 1 << 30, first_call: 1 << 30 };

pub(super) struct Pair {
    pub engine: Closures,
    pub symbols: Symbols,
    pub states: [State; 2],
}

impl Pair {
    pub fn load(
        [first, second]: [&Script; 2],
        purpose: Purpose,
        budget: &Arc<Budget>,
        threads: &Threads,
    ) -> Self {
        const CACHE_BYTES: usize = 32 << 20;
        let mut engine = Closures::new(budget.clone(), threads.count(), CACHE_BYTES);
        let (mut symbols, mut program) = (Symbols::default(), Program::default());
        let left =
            Compiler::new(&engine, first, &mut symbols, &mut program).compile(&first.system, &[]);
        // The files share a recursive definition if it has one name and one body in both. Each round
        // sets aside the names that do not, which may change the bodies that call them.
        let (calls, definitions) = (symbols.calls.len(), program.definitions.clone());
        let right = loop {
            let right = Compiler::new(&engine, second, &mut symbols, &mut program)
                .compile(&second.system, &[]);
            let clashes = Vec::from_iter(
                (0..calls).filter(|&call| program.definitions[call] != definitions[call]),
            );
            if clashes.is_empty() {
                break right;
            }
            symbols.calls.truncate(calls);
            program.definitions.clone_from(&definitions);
            for call in clashes {
                symbols.calls[call].0 = format!("{} (first)", symbols.calls[call].0).into();
            }
        };
        let systems = [left, right].map(|system| unfold(&engine, &program, system));
        engine.install(program, &systems[0], symbols.names.len(), purpose);
        Self { states: systems.map(|system| engine.state(system)), engine, symbols }
    }

    pub fn calculus(&self) -> Calculus {
        self.engine.program().calculus
    }

    /// The labelled transitions that are known to account for every context.
    pub fn system(&self) -> Option<TransitionSystem> {
        match self.calculus() {
            Calculus::Mobile => Some(TransitionSystem::Structural),
            Calculus::Nba => Some(TransitionSystem::Nba),
            Calculus::Safe | Calculus::Robust | Calculus::Boxed | Calculus::Wagon => None,
        }
    }

    /// Whether both are wagon processes that can never have two siblings of one name.
    pub fn has_distinct_siblings(&self) -> bool {
        let tree =
            |state| read_back(&self.engine, &self.symbols, &self.process(state), Paths::WrittenOut);
        self.calculus() == Calculus::Wagon
            && self.states.into_iter().all(|state| sibling_clash(&tree(state)).is_none())
    }

    pub fn process(&self, state: State) -> Process {
        self.engine.parts(&state).into_owned()
    }

    pub fn successors(&self, state: State) -> Vec<State> {
        let mut successors = Vec::new();
        self.engine.successors(&state, &mut successors);
        successors
    }
}
