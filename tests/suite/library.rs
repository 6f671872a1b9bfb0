//! What only a program can ask: states, visits, progress, and sweeps from outside the command.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::sweep::{Event, Records, Setup, Sweep};
use ambit::{Family, Model, Randomness, Relation, Representation, Runner, State, Status};
use std::collections::{BTreeSet, HashSet};
use std::sync::Mutex;

const ENDLESS: &str = "!a[in b] | b[]";

fn member(family: Family, size: u32) -> Model {
    Model::from_source(family.generate(size, Randomness::default()).unwrap(), None).unwrap()
}

fn visited(runner: &Runner, model: &Model) -> Vec<State> {
    let states = Mutex::new(Vec::new());
    runner.visit(model, |state| states.lock().unwrap().push(state.clone())).unwrap();
    states.into_inner().unwrap()
}

#[test]
// A state's hash and equality do not depend on the caches that it shares.
#[allow(clippy::mutable_key_type)]
fn stepping_and_visiting_find_the_naive_graph() {
    let mut busy = 0;
    for_all(200, |dice| {
        let mut maker = Maker::of_any_calculus(dice, Power::Full);
        let text = maker.model();
        let naive = set! { representation: Representation::Naive, terminals: true };
        let Some(expected) = explore_small(&text, naive) else { return };
        busy += u32::from(expected.states > 3);

        let start = model(&text).initial_state().unwrap();
        let (mut stepped, mut pending) = (HashSet::from([start.clone()]), vec![start]);
        let (mut transitions, mut stuck) = (0, Vec::new());
        while let Some(state) = pending.pop() {
            let successors = state.successors().unwrap();
            transitions += successors.len() as u64;
            stuck.extend(successors.is_empty().then(|| state.to_string()));
            let states = successors.into_iter().map(|(_, next)| next);
            pending.extend(states.filter(|next| stepped.insert(next.clone())));
        }
        let (counted, listed) =
            ((stepped.len() as u64, transitions, stuck.len()), expected.terminals.unwrap());
        assert_eq!(counted, (expected.states, expected.transitions, listed.len()), "{text}");
        // The listed ones spell their private names as the model does.
        let any_listed =
            listed.iter().fold("F".to_owned(), |any, one| format!("{any} or {{{one}}}"));
        for state in &stuck {
            assert!(holds(&maker.model_of(state), &any_listed), "{state} of {text}");
        }

        let visited = visited(&Runner::new(options! {}), &model(&text));
        assert_eq!(visited.len(), stepped.len(), "{text}");
        assert_eq!(HashSet::from_iter(visited), stepped, "{text}");
    });
    assert!(busy > 20, "only {busy} models had much to do");
}

#[test]
fn each_state_is_visited_once_in_every_layout_and_on_many_threads() {
    for (family, size) in [(Family::Couriers, 5), (Family::Sessions, 3), (Family::Nest, 5)] {
        let states = visited(&Runner::new(options! { threads: Some(8) }), &member(family, size));
        let texts = BTreeSet::from_iter(states.iter().map(State::to_string));
        let known = family.known_states(size).unwrap() as usize;
        assert_eq!((states.len(), texts.len()), (known, known), "{family:?}");
    }
}

#[test]
fn a_state_can_be_stepped_after_its_run_is_cancelled() {
    let (runner, kept) = (Runner::new(options! {}), Mutex::new(None));
    let found = runner.visit(&model(ENDLESS), |state| {
        *kept.lock().unwrap() = Some(state.clone());
        runner.cancel();
    });
    assert_eq!(found.unwrap().status, Status::Interrupted);
    let successors = kept.into_inner().unwrap().unwrap().successors().unwrap();
    assert_eq!(successors[0].1.to_string().matches("b[a[]]").count(), 1, "{successors:?}");
}

#[test]
fn a_step_that_unfolds_for_ever_is_an_error() {
    let start = model("def P(m) = m.P(m); system <eps> | (x).P(x)").initial_state().unwrap();
    for _ in 0..2 {
        assert!(start.successors().unwrap_err().to_string().contains("unfolds for ever"));
    }
}

#[test]
fn a_runner_counts_each_job_afresh_and_refuses_two_at_once() {
    let runner = Runner::new(options! { max_states: Some(100) });
    assert_eq!(runner.explore(&model(ENDLESS)).unwrap().status, Status::StateLimit);
    let small = member(Family::Couriers, 2);
    let found = runner.visit(&small, |_| {
        assert!(runner.explore(&small).unwrap_err().to_string().contains("busy"));
    });
    assert_eq!((counts(&found.unwrap()).states, runner.stopped()), (5 * 5, None));
}

#[test]
fn a_job_with_nothing_to_show_says_what_stopped_it() {
    let runner = Runner::new(options! { max_states: Some(100) });
    let other = model(&format!("{ENDLESS} | in c"));
    assert!(runner.compare(&model(ENDLESS), &other, Relation::WeakBarbed).is_err());
    assert_eq!(runner.stopped().unwrap().status, Status::StateLimit);

    assert!(runner.compare(&other, &model("calculus safe; system 0"), Relation::Barbed).is_err());
    assert_eq!(runner.stopped(), None);
}

#[test]
fn an_error_has_a_line_and_a_column_if_it_has_a_place() {
    let in_formula = model("a[]").with_formulas(["sometime\n  (é[] |)"]).unwrap_err();
    assert_eq!((in_formula.line(), in_formula.column()), (Some(2), Some("  (e[] |)".len())));
    assert_eq!(Model::read("no such file", None).unwrap_err().line(), None);
}

#[test]
fn a_random_formula_needs_a_block() {
    let mut random = Randomness::default();
    random.blocks = Some(0);
    assert!(Family::RandomQbf.generate(3, random).is_err());
}

#[test]
fn a_program_runs_a_sweep_and_reads_its_records() {
    let desk = Desk::new();
    desk.write("plan.toml", "[[runs]]\nfamily = 'couriers'\nsizes = [2, 3]");
    let mut setup = Setup::default();
    setup.program = env!("CARGO_BIN_EXE_ambit").into();
    let open = || Sweep::open(desk.path("plan.toml"), desk.path("out"), setup.clone()).unwrap();

    let mut ran = 0;
    let left = open().run(&false.into(), |event| ran += u32::from(matches!(event, Event::Ran(_))));
    assert_eq!((ran, left, open().pending().len()), (2, Ok(0), 0));

    let records = Records::read(desk.path("out")).unwrap();
    let states = records.all().iter().map(|record| record.get("states").unwrap());
    assert_eq!(Vec::from_iter(states), ["25", "125"]);
    assert_eq!(records.all()[0].get("encoding"), None);
}

#[test]
fn errors_have_a_kind() {
    use ambit::{ErrorKind, Model, Relation, Runner, Space};
    let endless = model("!a[in b] | b[]");
    let limited = Runner::new(options! { max_states: Some(10) });
    let errors = [
        (Model::parse("a[").unwrap_err(), ErrorKind::Input),
        (Model::read("no/such/file.amb", None).unwrap_err(), ErrorKind::Io),
        (Model::parse(&"a[".repeat(60_000)).unwrap_err(), ErrorKind::Limit),
        (
            limited.compare(&endless, &model("0"), Relation::WeakBarbed).unwrap_err(),
            ErrorKind::Limit,
        ),
        (
            ambit::explore(&endless, &options! { space: Space::Bounded }).unwrap_err(),
            ErrorKind::Unsupported,
        ),
        (Runner::default().typecheck(&endless).unwrap_err(), ErrorKind::Unsupported),
    ];
    for (error, kind) in errors {
        assert_eq!(error.kind(), kind, "{error}");
    }
}
