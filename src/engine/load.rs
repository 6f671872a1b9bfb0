//! From a model's syntax to an engine and its initial state.

use super::closure::{Closures, layout};
use super::naive::Naive;
use super::paper::Paper;
use super::view::count_parts;
use super::{Codec, ENDLESS_PARTS, Engine, State};
use crate::base::budget::Budget;
use crate::base::deep::descend;
use crate::calculus::rules::dead;
use crate::calculus::term::compile::{Compiler, Symbols};
use crate::calculus::term::names::public_names;
use crate::calculus::term::unfold::unfold;
use crate::calculus::term::{Bag, Name, Parts, Program, Terms};
use crate::lang::syntax::ast::{Process, Script, Text};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// How states are stored.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Representation {
    /// As `cached`, with each state stored as places in a compressed set.
    #[default]
    Closure,
    /// Owned trees with eager substitution.
    Naive,
    /// The closures of "The Complexity of Model Checking Mobile Ambients", each stored whole.
    Paper,
    /// Closures that are hash-consed.
    Shared,
    /// As `shared`, with remembered steps.
    Cached,
}

/// What an engine may use.
#[derive(Clone)]
pub(crate) struct Resources {
    pub budget: Arc<Budget>,
    /// How many threads will share its tables.
    pub threads: usize,
    /// The most that one thread's caches may take together. The terms' caches get up to a quarter
    /// of it, the layout's five eighths, and the checker's verdicts an eighth.
    pub cache_bytes: usize,
}

impl Resources {
    /// For work on a few processes, on this thread.
    pub fn modest(budget: &Arc<Budget>) -> Self {
        Self { budget: budget.clone(), threads: 1, cache_bytes: 2 << 20 }
    }
}

/// What an engine is loaded for. It decides which layouts are worth trying.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Work on a few processes, for which no layout is worth choosing.
    Terms,
    /// Searches that keep all their states.
    Search,
    /// A search that other processes share or go on with. Its layout depends on the model alone.
    SharedSearch,
    /// A search that collects garbage.
    BoundedSearch,
}

pub(crate) struct Loaded {
    pub engine: Box<dyn Engine>,
    pub start: State,
    pub symbols: Symbols,
}

/// Compiles the names and processes that occur in formulas, beside the model.
pub(crate) trait PatternCompiler {
    fn budget(&self) -> &Budget;
    fn name(&mut self, name: &Text) -> u32;
    /// `scope` says what the names that the formula binds stand for.
    fn pattern(&mut self, process: &Process, scope: &[(Text, Name)]) -> Pattern;
}

/// What the logic knows of the process in a `{Q}`. [`View::pattern`](super::View::pattern) has its
/// parts, by its number in the order of compiling.
pub(crate) struct Pattern {
    pub names: Vec<u32>,
    /// It uses no quantified variable from this depth on.
    pub variables: u32,
    /// How many parts it has. Nothing if unfolding a call could change that.
    pub parts: Option<u64>,
    /// A bound on how many equal parts stand side by side in it, outside guards.
    pub copies: u64,
    /// Whether it has finitely many parts, and no restriction outside guards.
    pub is_plain: bool,
}

struct Patterns<'a, T: Terms> {
    terms: &'a T,
    compiler: Compiler<'a, T>,
    compiled: &'a mut Vec<Bag<T>>,
}

impl<T: Terms> PatternCompiler for Patterns<'_, T> {
    fn budget(&self) -> &Budget {
        self.terms.budget()
    }

    fn name(&mut self, name: &Text) -> u32 {
        self.compiler.symbols().intern(name)
    }

    fn pattern(&mut self, process: &Process, scope: &[(Text, Name)]) -> Pattern {
        let (terms, parts) = (self.terms, self.compiler.compile(process, scope));
        let summary = terms.bag_summary(&parts);
        let pattern = Pattern {
            names: public_names(terms, &parts),
            variables: summary.bound,
            parts: (!summary.has_unguarded_call()).then(|| count_parts(terms, &parts)),
            copies: copies_in(terms, &parts),
            is_plain: !summary.has_unguarded_call()
                && !summary.has_restriction()
                && count_parts(terms, &parts) < ENDLESS_PARTS,
        };
        self.compiled.push(parts);
        pattern
    }
}

fn copies_in<T: Terms>(terms: &T, parts: &Parts<T>) -> u64 {
    let inside = |prime| match terms.kind(prime).is_guard() {
        true => 0,
        false => descend(|| copies_in(terms, terms.body(prime))),
    };
    parts.iter().map(|part| u64::from(part.count) + inside(&part.prime)).sum()
}

/// Gives the program, the initial process, and the spelling of the names in both.
fn compile<T: Terms>(
    terms: &T,
    script: &Script,
    formulas: &mut dyn FnMut(&mut dyn PatternCompiler),
) -> (Program<T>, Bag<T>, Symbols) {
    let (mut symbols, mut program) = (Symbols::default(), Program::default());
    let mut compiler = Compiler::new(terms, script, &mut symbols, &mut program);
    let system = compiler.compile(&script.system, &[]);
    formulas(&mut Patterns { terms, compiler, compiled: &mut program.patterns });
    program.drops_dead = script.drops_dead;
    let system = dead::settled(terms, &program, unfold(terms, &program, system));
    (program, system, symbols)
}

impl Representation {
    /// All of them, each with one idea more than the one before.
    pub const LADDER: &[Self] =
        &[Self::Naive, Self::Paper, Self::Shared, Self::Cached, Self::Closure];

    pub(crate) fn load(self, script: &Script, resources: Resources, purpose: Purpose) -> Loaded {
        self.load_with(script, resources, &mut |_| purpose)
    }

    /// `formulas` compiles what the checks need, and then says what the engine is for.
    pub(crate) fn load_with(
        self,
        script: &Script,
        resources: Resources,
        formulas: &mut dyn FnMut(&mut dyn PatternCompiler) -> Purpose,
    ) -> Loaded {
        if self == Self::Naive {
            let mut engine = Naive::new(resources.budget, resources.threads);
            let (program, system, symbols) =
                compile(&engine, script, &mut |compiler| _ = formulas(compiler));
            engine.program = program.into();
            return Loaded { start: engine.state(system), engine: Box::new(engine), symbols };
        }
        let (threads, mut terms, mut purpose) =
            (resources.threads, Closures::new(resources), Purpose::Terms);
        let (program, system, symbols) =
            compile(&terms, script, &mut |compiler| purpose = formulas(compiler));
        terms.install(program, symbols.names.len());
        terms.remembers_steps = self != Self::Shared;
        if self == Self::Paper {
            let engine = Paper::new(terms, threads);
            return Loaded { start: engine.state(system), engine: Box::new(engine), symbols };
        }
        let engine = if self == Self::Closure {
            layout::choose(terms, &system, purpose)
        } else {
            Box::new(terms)
        };
        Loaded { start: engine.state(system), engine, symbols }
    }
}

impl Closures {
    /// A model's terms and its initial process, for work that takes processes apart.
    pub fn load(script: &Script, resources: Resources) -> (Self, Bag<Self>, Symbols) {
        let mut terms = Self::new(resources);
        let (program, system, symbols) = compile(&terms, script, &mut |_| {});
        terms.install(program, symbols.names.len());
        (terms, system, symbols)
    }
}
