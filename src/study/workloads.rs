//! The insides that `benches/` measures. This is not part of the API, and may change at any time.

use crate::api::{Model, Representation};
use crate::base::threads::Threads;
use crate::calculus::term::{Kind, Name, Part, Terms};
use crate::engine::{Engine, Purpose, closure::Closures, load, naive::Naive};
use crate::search::graph::Graph;
use crate::study::families::Family;
use crate::study::qbf::Qbf;
use clap::ValueEnum;
use std::sync::Arc;

const CACHE_BYTES: usize = 32 << 20;

/// A family's instance. A QBF needs an `encoding`.
pub fn instance(family: &str, size: u32, encoding: &str) -> Model {
    let family = Family::from_str(family, false).expect("a family");
    let source = family.generate(size, Default::default()).expect("a size in range");
    let model = match Qbf::parse(&source) {
        Ok(formula) => formula.model(ValueEnum::from_str(encoding, false).expect("an encoding")),
        Err(_) => Model::from_source(source, None),
    };
    model.expect("an instance parses")
}

/// A new term store, and a function that interns the same `count` ambients in it at each call.
pub fn interning(count: u32) -> impl Fn() -> u32 {
    let engine = Closures::new(Arc::default(), 1, CACHE_BYTES);
    let name = engine.name(Name::Public(0));
    let leaf = engine.prime(Kind::Ambient, name, Vec::new());
    move || {
        (1..=count).fold(0, |last, count| {
            last ^ engine.prime(Kind::Ambient, name, vec![Part { prime: leaf, count }])
        })
    }
}

/// A function that finds the successors of every state of `model` again, and counts them.
pub fn successors(model: &Model, representation: Representation) -> Box<dyn Fn() -> usize> {
    fn prepare<E: Engine>(model: &Model) -> Box<dyn Fn() -> usize> {
        let mut engine = E::new(Arc::default(), 1, CACHE_BYTES);
        let (start, ..) = load(&mut engine, &model.script, Purpose::Search);
        let states = Graph::build(&engine, start, &Threads::new(1)).states;
        Box::new(move || {
            let mut found = Vec::new();
            let count = |state| {
                found.clear();
                engine.successors(state, &mut found);
                found.len()
            };
            states.iter().map(count).sum()
        })
    }
    match representation {
        Representation::Closure => prepare::<Closures>(model),
        Representation::Naive => prepare::<Naive>(model),
    }
}
