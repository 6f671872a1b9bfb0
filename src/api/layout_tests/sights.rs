//! States that look alike to a pattern share its verdict. The naive representation shares none.

use super::shifting::{MOMENTS, Shifting};
use super::{ALL_NAMES, LAYOUTS, parse, seeds};
use crate::analysis::logic::{Checker, Context, Formulas, Memos};
use crate::base::threads::Threads;
use crate::calculus::term::readback::show;
use crate::engine::closure::{Closures, forced::Forced};
use crate::engine::{Engine, Purpose, load_with, naive::Naive};
use crate::lang::syntax::ast::Check;
use crate::search::graph::Graph;
use crate::search::specimen::{Largest, Sampler};
use crate::{Model, Options, Verdict};
use fastrand::Rng;
use std::collections::BTreeMap;

/// A formula that looks only at ambients which it names, `depth` levels down.
fn pattern(random: &mut Rng, names: &[&str], depth: u32) -> String {
    let (name, choice) =
        (random.choice(names).unwrap(), random.u32(..if depth > 0 { 12 } else { 4 }));
    let mut inner = || pattern(random, names, depth - 1);
    match choice {
        0 => "0".into(),
        1 => format!("barb {name}"),
        2 => format!("({name}[T] | T)"),
        3 => "(not 0 | not 0 | not 0)".into(),
        4 => format!("{name}[{}]", inner()),
        5 => format!("(not {})", inner()),
        6 => format!("({} or {})", inner(), inner()),
        7 => format!("({name}[{}] | {})", inner(), inner()),
        8 => format!("(somewhere {})", inner()),
        9 => format!("(exists x. x[{}] | T)", inner()),
        _ => format!("({name}[{}] | T)", inner()),
    }
}

/// Each check's verdict at each state, from one checker that remembers what it can.
fn verdicts<E: Engine>(Model { script, .. }: &Model) -> BTreeMap<String, Vec<Verdict>> {
    let (options, threads) = (Options::default(), Threads::new(1));
    let (budget, mut formulas, mut roots) =
        (std::sync::Arc::default(), Formulas::new(), Vec::new());
    let mut engine: E = options.engine(&budget, &threads);
    let (start, symbols) = load_with(&mut engine, script, |engine, compiler| {
        let add = |check: &Check| formulas.add(engine, compiler, script, &check.formula);
        roots.extend(script.checks.iter().map(add));
        Purpose::Search
    });
    let (states, memos) = (Graph::build(&engine, start, &threads).states, Memos::new(&formulas, 1));
    let largest = Largest::default();
    let context = Context {
        formulas: &formulas,
        budget: &budget,
        threads: &threads,
        memos: &memos,
        signals: Default::default(),
        first_fresh: symbols.names.len() as u32,
        terminates: true,
        sampler: Sampler::new(&largest, &symbols),
        meter: None,
        cache_bytes: 1 << 20,
    };
    let mut checker = Checker::new(engine, &context, None);
    let judge = |state| {
        let verdicts = roots.iter().map(|&root| checker.decide(state, root)).collect();
        (show(&checker.engine, &symbols, &checker.engine.parts(state)), verdicts)
    };
    states.iter().map(judge).collect()
}

#[test]
fn a_pattern_has_the_naive_verdict_at_every_state() {
    let (names, mut telling) = (["r0", "r0", "r1", "r2", "a0", "a1", "v", "w"], 0);
    for seed in seeds(24) {
        let mut maker = Shifting { calculus: "mobile", random: Rng::with_seed(seed) };
        let text = maker.model(MOMENTS[seed as usize % MOMENTS.len()], &[3, 2]).unwrap();
        let extra =
            ["0", "(new s)(s[] | v[in r0.in r1.<s>])", "(new s)(w[in r2.<s>] | u[in r2.<s>])"];
        let text = text.replace("system ", &format!("system {} | ", extra[seed as usize % 3]));
        let formulas = Vec::from_iter((0..32).map(|_| pattern(&mut maker.random, &names, 3)));
        let model = parse(&text).with_formulas(&formulas).unwrap();
        let expected = verdicts::<Naive>(&model);
        let varies = |&index: &usize| {
            !itertools::Itertools::all_equal(&mut expected.values().map(|all| all[index]))
        };
        telling += (0..formulas.len()).filter(varies).count();
        for layout in LAYOUTS {
            let forced = Forced { layout, names: [4, ALL_NAMES][seed as usize / 12 % 2] };
            let found = forced.during(|| verdicts::<Closures>(&model));
            assert!(found.keys().eq(expected.keys()), "{forced:?}: {text}");
            for (state, found) in found {
                for (formula, (found, expected)) in
                    formulas.iter().zip(found.iter().zip(&expected[&state]))
                {
                    assert_eq!(found, expected, "{forced:?}: {formula} at {state}");
                }
            }
        }
    }
    assert!(telling > 100, "only {telling} patterns told states apart");
}
