//! The checker's shortcuts change no verdict, at any state.

use super::dice::{Dice, for_all};
use super::random::{Maker, Power};
use super::shifting::{MOMENTS, Shifting};
use super::{ALL_NAMES, LAYOUTS, explored, parse, seeds};
use crate::analysis::logic::{Checker, Context, Formulas, Memos, Shortcut};
use crate::base::threads::Threads;
use crate::engine::Representation::{self, Closure, Naive};
use crate::engine::closure::forced::Forced;
use crate::engine::{Loaded, Purpose};

use crate::search::graph::Graph;
use crate::search::largest::{Largest, Sampler};
use crate::{Model, Options, Verdict};
use fastrand::Rng;
use itertools::Itertools;
use std::collections::BTreeMap;
use std::fmt::Debug;

/// A formula that looks only at ambients which it names, `depth` levels down.
fn pattern(random: &mut Rng, names: &[&str], depth: u32) -> String {
    let (name, choice) =
        (random.choice(names).unwrap(), random.u32(..if depth > 0 { 14 } else { 4 }));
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
        10 => format!("(anywhere {})", inner()),
        11 => format!("(somewhere ({name}[{}] | T))", inner()),
        _ => format!("({name}[{}] | T)", inner()),
    }
}

/// Each check's verdict at each state.
type Verdicts = BTreeMap<String, Vec<Verdict>>;

/// With every shortcut left out, nothing is remembered from one state to the next either.
fn verdicts(
    representation: Representation,
    Model { script, .. }: &Model,
    left_out: &[Shortcut],
) -> Verdicts {
    let (options, threads) = (Options::default(), Threads::new(1));
    let (budget, mut formulas, mut roots) =
        (std::sync::Arc::default(), Formulas::new(), Vec::new());
    let resources = options.resources(&budget, &threads);
    let Loaded { engine, start, symbols } =
        representation.load_with(script, resources, &mut |compiler| {
            (formulas, roots) = Formulas::of(compiler, script);
            Purpose::Search
        });
    left_out.iter().for_each(|&shortcut| formulas.do_without(shortcut));
    let (states, largest) = (Graph::build(&*engine, start, &threads).states, Largest::default());
    let mut verdicts = Verdicts::new();
    for states in states.chunks(if left_out.len() == Shortcut::ALL.len() { 1 } else { usize::MAX })
    {
        let context = Context {
            formulas: &formulas,
            budget: &budget,
            threads: &threads,
            memos: &Memos::new(&formulas, 1),
            signals: Default::default(),
            first_fresh: symbols.names.len() as u32,
            terminates: script.source_of_loops().is_none(),
            sampler: Sampler::new(&largest, &symbols),
            meter: None,
            cache_bytes: 1 << 20,
        };
        let mut checker = Checker::new(engine.fork(), &context, None);
        for &state in states {
            let own = roots.iter().map(|&root| checker.decide(state, root)).collect();
            verdicts.insert(engine.text(state, &symbols), own);
        }
    }
    verdicts
}

#[track_caller]
fn assert_same(found: Verdicts, expected: &Verdicts, formulas: &[String], setting: impl Debug) {
    assert!(found.keys().eq(expected.keys()), "{setting:?}");
    for (state, found) in found {
        for (formula, (found, expected)) in formulas.iter().zip(found.iter().zip(&expected[&state]))
        {
            assert_eq!(found, expected, "{setting:?}: {formula} at {state}");
        }
    }
}

/// How many of the formulas hold at some states and fail at others.
fn telling(verdicts: &Verdicts) -> usize {
    let count = verdicts.values().next().map_or(0, Vec::len);
    (0..count).filter(|&index| !verdicts.values().map(|all| all[index]).all_equal()).count()
}

/// Agents that hold private names, and gather in rooms, where they tie those names together.
fn gathering(dice: &mut Dice) -> String {
    let holding = |dice: &mut Dice| dice.pick(&["<r>", "<s>", "<t>", "<r> | <s>", "0"]);
    let agents = (0..dice.within(4..7)).map(|_| {
        let name = dice.pick(&["a", "b", "c", "x", "y", "z", "r"]);
        let path = dice.pick(&["0", "0", "in k", "in k", "in k.in j", "in k.out k", "in a"]);
        format!("{name}[{path} | {}]", holding(dice))
    });
    format!("(new r, s, t)(k[j[]] | {})", agents.collect_vec().join(" | "))
}

#[test]
fn no_shortcut_changes_a_verdict_where_names_are_private() {
    let mut told_apart = 0;
    for_all(120, |mut dice| {
        let (gathers, mut random) = (dice.one_in(2), Rng::with_seed(dice.below(1 << 16) as u64));
        let mut maker = Maker::of_any_calculus(dice, Power::Private);
        let text = if gathers { gathering(&mut maker.dice) } else { maker.model() };
        let mut formulas = maker.formulas(3);
        formulas.extend(["barb a | barb b", "sometime (barb b | barb c)"].map(String::from));
        formulas.extend((0..6).map(|_| pattern(&mut random, &["a", "b", "c", "k", "j"], 2)));
        let model = parse(&text).with_formulas(&formulas).unwrap();
        if explored(&model, &Options { max_states: Some(60), ..Options::default() }).is_none() {
            return;
        }
        let expected = verdicts(Naive, &model, &Shortcut::ALL);
        told_apart += telling(&expected);
        assert_same(verdicts(Naive, &model, &[]), &expected, &formulas, &text);
        for layout in LAYOUTS {
            let forced = Forced { layout, names: ALL_NAMES };
            let each_absent = Shortcut::ALL.iter().map(std::slice::from_ref);
            for left_out in each_absent.chain([&[][..]]) {
                let found = forced.during(|| verdicts(Closure, &model, left_out));
                assert_same(found, &expected, &formulas, (layout, left_out, &text));
            }
        }
    });
    assert!(told_apart > 100, "only {told_apart} formulas told states apart");
}

#[test]
fn a_pattern_has_the_naive_verdict_at_every_state() {
    let (names, mut told_apart) = (["r0", "r0", "r1", "r2", "a0", "a1", "v", "w"], 0);
    for seed in seeds(24) {
        let mut maker = Shifting { calculus: "mobile", random: Rng::with_seed(seed) };
        let text = maker.model(MOMENTS[seed as usize % MOMENTS.len()], &[3, 2]).unwrap();
        let extra =
            ["0", "(new s)(s[] | v[in r0.in r1.<s>])", "(new s)(w[in r2.<s>] | u[in r2.<s>])"];
        let text = text.replace("system ", &format!("system {} | ", extra[seed as usize % 3]));
        let formulas = Vec::from_iter((0..32).map(|_| pattern(&mut maker.random, &names, 3)));
        let model = parse(&text).with_formulas(&formulas).unwrap();
        let expected = verdicts(Naive, &model, &[]);
        told_apart += telling(&expected);
        for layout in LAYOUTS {
            let forced = Forced { layout, names: [4, ALL_NAMES][seed as usize / 12 % 2] };
            let found = forced.during(|| verdicts(Closure, &model, &[]));
            assert_same(found, &expected, &formulas, (forced, &text));
        }
    }
    assert!(told_apart > 100, "only {told_apart} patterns told states apart");
}

#[test]
fn a_nested_pattern_is_found_at_any_depth_among_ambients_that_enter_each_other() {
    const SHAPES: [&str; 11] = [
        "X[X[Y[T] | T] | T] | T",
        "X[X[c[T] | T] | T] | Y[X[not 0 | not 0] | T] | T",
        "X[Y[X[T] | T] | T] | T",
        "X[Y[c[T] | T] | T] | T",
        "somewhere (X[{Y[c[]]} | T] | T)",
        "somewhere (X[Y[T] | T] | T)",
        "somewhere (X[Y[c[T] | T] | T] | T)",
        "somewhere (X[somewhere (Y[T] | T)] | T)",
        "somewhere (X[Y[T] | T] | c[T] | T)",
        "anywhere (X[Y[c[T] | T] | T] | T)",
        "anywhere (X[barb Y and not barb c] | T)",
    ];
    let pairs = ["a", "b", "x"].into_iter().permutations(2);
    let formulas = Vec::from_iter(
        pairs
            .cartesian_product(SHAPES)
            .map(|(names, shape)| shape.replace('X', names[0]).replace('Y', names[1])),
    );
    // The first three shapes need two ambients of one name, which the last model lacks.
    for (text, shapes) in [
        ("a[in x] | b[in a + in x] | c[in b + in x] | x[in a + in b] | a[in b]", SHAPES.len()),
        (
            "a[in a + in b | c[] | t[]] | a[in a + in x | u[]] | b[in a + in b | v[]] | b[in x | c[]] | x[in a + in b]",
            SHAPES.len(),
        ),
        (
            "(new p)(a[in x | <p>] | b[in a + in x + in p] | c[in b + in p] | x[in a + in p] | p[in a + in b])",
            SHAPES.len() - 3,
        ),
    ] {
        let model = parse(text).with_formulas(&formulas).unwrap();
        let expected = verdicts(Naive, &model, &[]);
        let can_hold = formulas.len() / SHAPES.len() * shapes;
        assert!(telling(&expected) > can_hold / 3, "{text}");
        for (layout, names) in LAYOUTS.into_iter().cartesian_product([0, 2, ALL_NAMES]) {
            let found = Forced { layout, names }.during(|| verdicts(Closure, &model, &[]));
            assert_same(found, &expected, &formulas, (layout, names, text));
        }
    }
}
