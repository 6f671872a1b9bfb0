//! Bounded mode with far less memory than a process can have, so that small models do not fit.

use super::dice::{Dice, for_all};
use super::random::{Maker, Power};
use super::shifting::{MOMENTS, Shifting};
use super::{ALL_NAMES, CALCULI, explored, naive, parse, seeds};
use crate::engine::closure::forced::{Forced, Form};
use crate::search::bounded::{Allowance, Evidence};
use crate::{CheckReport, Exploration, Model, Options, Runner, Space, Status, Verdict};
use fastrand::Rng;

/// Bytes, and the most states that they can get through in a short while.
const RATIONS: [(usize, u64); 3] = [(0, 16), (10_000, 32), (40_000, 100)];
/// A naive state is stored whole, so it needs this many times the memory.
const NAIVE_COST: usize = 2;

fn in_full() -> Options {
    let options = Options { threads: Some(2), max_states: Some(200), ..Options::default() };
    Options { sublocations: true, terminals: true, trace: true, ..options }
}

fn in_bounds(options: &Options) -> Runner {
    Runner::new(Options { space: Space::Bounded, ..options.clone() })
}

fn allowance(bytes: usize) -> Allowance {
    Allowance { bytes, ceiling: u64::MAX, batch: None }
}

fn count(model: &Model, options: &Options, bytes: usize) -> (Exploration, Evidence) {
    let runner = in_bounds(options);
    let mut found =
        runner.count_in_bounds(model, || allowance(bytes), Evidence::default()).unwrap();
    found.terminals.iter_mut().for_each(|terminals| runner.respell(model, terminals));
    (Exploration { bounded: None, ..found.clone() }, found.bounded.unwrap())
}

fn check(model: &Model, options: &Options, bytes: usize) -> CheckReport {
    let runner = in_bounds(options);
    let report = runner.work_through(model, |queue| {
        for _ in model.check_names() {
            runner.decide(queue, Some(&|| allowance(bytes)));
        }
    });
    report.unwrap()
}

/// Two random systems side by side, so that paths merge.
fn busy_model(mut dice: Dice) -> (String, Vec<String>) {
    let power = dice.pick(&[Power::Finite, Power::Private]);
    let mut maker = Maker::of_any_calculus(dice, power);
    let system = format!("{} | {}", maker.system(), maker.system());
    let modalities = [
        "sometime",
        "everytime",
        "everytime sometime",
        "sometime everytime",
        "inevitably",
        "next T until",
    ];
    let formulas = modalities.map(|modality| format!("{modality} {}", maker.formula(1)));
    (maker.model_of(&system), formulas.into())
}

#[test]
fn counts_are_those_of_full_mode() {
    let mut recursive = 0;
    for_all(40, |dice| {
        let (text, _) = busy_model(dice);
        let (model, mut options) = (parse(&text), in_full());
        let Some(Exploration { states, .. }) = explored(&model, &options) else { return };
        options.sublocations = states <= 24;
        let expected = explored(&model, &naive(&options)).unwrap();
        for (bytes, _) in RATIONS.into_iter().filter(|&(_, most)| states <= most) {
            for (found, evidence) in [
                count(&model, &options, bytes),
                count(&model, &naive(&options), bytes * NAIVE_COST),
            ] {
                assert_eq!(found, expected, "{bytes} bytes on {text}");
                recursive += u32::from(evidence.recursion_depth > 3);
            }
        }
    });
    assert!(recursive > 15, "only {recursive} counts had to halve");
}

#[test]
fn verdicts_and_the_lengths_of_traces_are_those_of_full_mode() {
    let mut forgetful = 0;
    for_all(40, |dice| {
        let (text, formulas) = busy_model(dice);
        let (model, options) = (parse(&text).with_formulas(&formulas).unwrap(), in_full());
        let Some(Exploration { states, .. }) = explored(&model, &options) else { return };
        let outcomes = |report: &CheckReport| {
            let checks = report.checks.iter();
            Vec::from_iter(checks.map(|check| (check.result, check.trace.as_ref().map(Vec::len))))
        };
        // A check counts each visit, so this ends the few that repeat themselves for very long.
        let options = Options { max_states: Some(1_000), ..options };
        let expected = crate::check(&model, &naive(&options)).unwrap();
        for (bytes, _) in RATIONS.into_iter().filter(|&(_, most)| states <= most) {
            for report in [
                check(&model, &options, bytes),
                check(&model, &naive(&options), bytes * NAIVE_COST),
            ] {
                if [report.status, expected.status] == [Status::Complete; 2] {
                    assert_eq!(
                        outcomes(&report),
                        outcomes(&expected),
                        "{bytes} bytes on {formulas:?} of {text}"
                    );
                    forgetful += u32::from(report.bounded.unwrap().steps > 8 * states);
                }
            }
        }
    });
    assert!(forgetful > 15, "only {forgetful} checks had to repeat themselves");
}

#[test]
fn rooms_that_shift_keep_their_counts_through_collections() {
    let options = Options { max_states: None, sublocations: false, ..in_full() };
    let mut states = 0;
    for seed in seeds(12) {
        let mut maker =
            Shifting { calculus: CALCULI[seed as usize % 6], random: Rng::with_seed(seed) };
        let Some(text) = maker.model(MOMENTS[seed as usize % MOMENTS.len()], &[4, 3, 3]) else {
            continue;
        };
        let model = parse(&text).with_formulas(["everytime sometime stuck"]).unwrap();
        if model.admit(Space::Bounded).is_err() {
            continue;
        }
        let expected = explored(&model, &naive(&options)).unwrap();
        states += expected.states;
        for layout in [Form::Rooms, Form::Terms] {
            Forced { layout, names: ALL_NAMES }.during(|| {
                assert_eq!(count(&model, &options, 250_000).0, expected, "{text}");
                assert_eq!(check(&model, &options, 250_000).checks[0].result, Verdict::Holds);
            });
        }
    }
    assert!(states > 1_000, "the models had only {states} states");
}

#[test]
fn a_deep_graph_is_counted_and_traced_in_nearly_linear_time() {
    let doubler = (0..10).fold("(p).n[p]".to_owned(), |rest, _| format!("(p).(<p.p> | {rest})"));
    let model = parse(&format!("a[] | <in a.out a> | {doubler}"));
    let (states, options) =
        (2048 + 10 + 2, Options { max_states: None, sublocations: false, ..in_full() });
    let (found, evidence) = count(&model, &options, 20_000);
    assert!(found.states == states && evidence.steps < 2 * states, "{evidence:?}");

    let report = check(&model.with_formulas(["sometime stuck"]).unwrap(), &options, 20_000);
    assert_eq!(report.checks[0].trace.as_ref().unwrap().len() as u64, states);
    assert!(
        report.bounded.unwrap().steps < 2 * states * u64::from(states.ilog2()),
        "{:?}",
        report.bounded
    );
}
