//! Every layout of the closure representation gives the naive one's answers, also where it stops
//! fitting. A chosen layout would avoid most such moments, so these tests force one.

#[allow(dead_code)]
#[path = "../../../tests/suite/support/dice.rs"]
mod dice;
#[allow(dead_code)]
#[path = "../../../scripts/mixture/generator.rs"]
mod mixture;
mod pumps;
#[allow(dead_code)]
#[path = "../../../tests/suite/support/random.rs"]
mod random;
mod scarcity;
mod shifting;
mod shortcuts;
mod twins;
mod walks;

use crate::engine::closure::forced::{Forced, Form};
use crate::{Exploration, Model, Options, Representation, Space, Status, Verdict};
use dice::for_all;
use fastrand::Rng;
use random::{CALCULI, Maker, Power};
use shifting::{MOMENTS, Moment, Shifting};

const LAYOUTS: [Form; 7] = [
    Form::Rooms,
    Form::RoomsWithPins,
    Form::Frames,
    Form::TaggedFrames,
    Form::LooseFrames,
    Form::Outlines,
    Form::Terms,
];
const ALL_NAMES: u32 = 100;

/// The shifting models must be large, so they come from seeds and do not shrink.
fn seeds(count: u32) -> std::ops::Range<u64> {
    0..u64::from(count * dice::effort())
}

fn parse(text: &str) -> Model {
    Model::parse(text).unwrap_or_else(|error| panic!("{error}\nin {text}"))
}

fn naive(options: &Options) -> Options {
    Options { representation: Representation::Naive, ..options.clone() }
}

fn explored(model: &Model, options: &Options) -> Option<Exploration> {
    let found = crate::explore(model, options).unwrap();
    (found.status == Status::Complete).then_some(Exploration { bounded: None, ..found })
}

#[test]
fn random_models_have_one_graph_and_one_verdict_in_every_layout() {
    let (mut busy, mut compared) = (0, 0);
    for_all(500, |mut dice| {
        let power =
            dice.pick(&[Power::Finite, Power::Private, Power::Private, Power::Full, Power::Full]);
        let mut maker = Maker::of_any_calculus(dice, power);
        let (text, mut formulas) = (maker.model(), maker.formulas(3));
        formulas.extend(
            ["sometime (a[a[T] | T] | b[T] | T)", "everytime not somewhere (a[0] | T)"]
                .map(String::from),
        );
        let model = parse(&text).with_formulas(&formulas).unwrap();
        let options = Options {
            threads: Some(1),
            max_states: Some(if text.contains('!') { 40 } else { 400 }),
            sublocations: true,
            terminals: true,
            trace: true,
            ..Options::default()
        };
        let Some(expected) = explored(&model, &naive(&options)) else { return };
        busy += u32::from(expected.states > 3);
        let checks = crate::check(&model, &naive(&options)).unwrap().checks;
        for forced in LAYOUTS
            .into_iter()
            .flat_map(|layout| [1, ALL_NAMES].map(|names| Forced { layout, names }))
        {
            forced.during(|| {
                assert_eq!(
                    explored(&model, &options).as_ref(),
                    Some(&expected),
                    "{forced:?}: {text}"
                );
                let own = crate::check(&model, &options).unwrap().checks;
                for (own, expected) in itertools::zip_eq(&own, &checks) {
                    let is_known =
                        own.result != Verdict::Unknown && expected.result != Verdict::Unknown;
                    compared += u32::from(is_known);
                    let has_traces = own.trace.is_some() == expected.trace.is_some();
                    assert!(
                        !is_known || own.result == expected.result,
                        "{forced:?}: {own:?} of {text}"
                    );
                    assert!(
                        !(is_known && has_traces) || own == expected,
                        "{forced:?}: {own:?} of {text}"
                    );
                }
            });
        }
    });
    assert!(busy > 60, "only {busy} models had much to do");
    assert!(compared > 10_000, "only {compared} verdicts were compared");
}

#[test]
fn mixtures_have_one_graph_under_plans_that_do_not_suit_them() {
    let (mut states, options) =
        (0, Options { max_states: Some(300), terminals: true, ..Options::default() });
    for seed in seeds(150) {
        let text =
            mixture::Mixture::of_seed(seed).text(2 + seed as usize % 2).replace("1..300", "1..3");
        let model = parse(&text);
        let Some(expected) = explored(&model, &naive(&options)) else { continue };
        states += expected.states;
        for forced in LAYOUTS.map(|layout| Forced { layout, names: ALL_NAMES + seed as u32 % 2 }) {
            assert_eq!(
                forced.during(|| explored(&model, &options)).as_ref(),
                Some(&expected),
                "{forced:?}: {text}"
            );
        }
    }
    assert!(states > 5000, "only {states} states were compared");
}

/// Says how many states there are.
fn shifts_exactly(text: &str, layouts: &[Forced]) -> u64 {
    let options =
        Options { threads: Some(2), terminals: true, sublocations: true, ..Options::default() };
    let model = parse(text);
    let expected = explored(&model, &naive(&options)).unwrap();
    assert_eq!(explored(&model, &options).as_ref(), Some(&expected), "{text}");
    for forced in layouts {
        assert_eq!(
            forced.during(|| explored(&model, &options)).as_ref(),
            Some(&expected),
            "{forced:?}: {text}"
        );
    }
    expected.states
}

fn shifts_exactly_in_every_calculus(moment: Moment) {
    for (calculus, seed) in CALCULI.into_iter().cycle().zip(seeds(6)) {
        let mut maker = Shifting { calculus, random: Rng::with_seed(seed) };
        let layouts = LAYOUTS.map(|layout| Forced { layout, names: maker.room_names(moment) });
        if let Some(text) = maker.model(moment, &[8, 8, 7, 7]) {
            assert!(shifts_exactly(&text, &layouts) >= 10_000, "{text}");
        }
    }
}

#[test]
fn a_room_is_opened_in_mid_run() {
    shifts_exactly_in_every_calculus(Moment::Opens);
}

#[test]
fn a_room_starts_to_move_in_mid_run() {
    shifts_exactly_in_every_calculus(Moment::Moves);
}

#[test]
fn a_room_gains_a_twin_in_mid_run() {
    shifts_exactly_in_every_calculus(Moment::GainsTwin);
}

#[test]
fn two_private_names_become_interchangeable_in_mid_run() {
    shifts_exactly_in_every_calculus(Moment::NamesMerge);
}

#[test]
fn shifting_rooms_stay_exact_when_private_and_through_collections() {
    let layouts = LAYOUTS.map(|layout| Forced { layout, names: ALL_NAMES });
    for seed in seeds(48) {
        let mut maker =
            Shifting { calculus: CALCULI[seed as usize % 6], random: Rng::with_seed(seed) };
        let moment = MOMENTS[seed as usize / 6 % MOMENTS.len()];
        let Some(text) = maker.model(moment, &[3, 2, 2]) else { continue };
        shifts_exactly(
            &(text.replace("system ", "system (new r0, r1, r2)(").trim_end_matches(';').to_owned()
                + ");"),
            &layouts,
        );
    }
    let text = Shifting { calculus: "mobile", random: Rng::with_seed(1) }
        .model(Moment::Moves, &[6, 6, 6, 6])
        .unwrap();
    let (model, full) = (parse(&text), Options { sublocations: true, ..Options::default() });
    let bounded = Options { space: Space::Bounded, ..full.clone() };
    let expected = explored(&model, &naive(&full)).unwrap();
    for layout in [Form::Rooms, Form::Terms] {
        let found = Forced { layout, names: 3 }.during(|| explored(&model, &bounded));
        assert_eq!(found.as_ref(), Some(&expected), "{layout:?}");
    }
}

#[test]
fn names_that_steps_release_are_told_apart_exactly() {
    let client = |name: &str| format!("<> | ().(new s) {name}[in hub.(s[] | open s.out hub)]");
    let looping = "def Loop(c) = open c.(new s)(s[in hub.out hub.c[]] | open s.Loop(c));";
    let crowd = ["(new n) n[in hub]"; 62].join(" | ");
    for text in [
        format!("hub[] | {} | {} | {}", client("a"), client("a"), client("b")),
        format!("hub[] | (new k)(k[] | {} | {})", client("k"), client("k")),
        format!("{looping} system hub[] | a[] | b[] | Loop(a) | Loop(b);"),
        format!("hub[(new n)(n[] | open n) | (new n, m)(n[m[]] | open n.open m)] | {crowd}"),
        "hub[] | (new k)(!(new n) n[k[]] | <> | ().(new n) n[in hub.k[]] | <> | ().(new n) n[k[]])"
            .into(),
    ] {
        assert!(
            shifts_exactly(&text, &LAYOUTS.map(|layout| Forced { layout, names: 1 })) > 4,
            "{text}"
        );
    }
}

#[test]
fn new_names_that_look_alike_get_a_pin_each() {
    let layouts = LAYOUTS.map(|layout| Forced { layout, names: ALL_NAMES });
    let visit = "(for i in 1..3) a$i[in s.out s]";
    for text in [
        format!("(for j in 1..2) (open go.(new s)(s[] | {visit}) | go[])"),
        format!("(for j in 1..2) (open go$j.(new s)(s[t$j[]] | {visit}) | go$j[])"),
        format!("go[] | open go.(new s, t)(s[] | t[] | {visit} | (for i in 1..3) a$i[in t.out t])"),
    ] {
        assert!(shifts_exactly(&text, &layouts) > 300, "{text}");
    }
}

#[test]
fn rooms_that_hold_only_rooms_have_sublocations_of_their_own() {
    let layouts = LAYOUTS.map(|layout| Forced { layout, names: ALL_NAMES });
    assert_eq!(shifts_exactly("a[] | b[c[] | <> | ().0] | d[<> | ().0]", &layouts), 2 * 2);
}

#[test]
fn two_spellings_of_a_long_path_have_one_position_on_its_track() {
    let doubled = |times: u32, last: &str| {
        let stages: String = (1..=times).rev().map(|k| format!("(n{k}).(<n{k}.n{k}> | ")).collect();
        format!("<in q.out q> | {stages}(n0).p[{last}]{}", ")".repeat(times as usize))
    };
    // The second branch joins the first after two steps, and the third after 256.
    let text = format!(
        "q[] | <> | ().({}) + ().({}) + ().({})",
        doubled(8, "n0"),
        doubled(8, "in q.out q.n0"),
        doubled(7, "n0.n0.n0")
    );
    let (chosen, positions) = (9 + 9 + 8, 3 * 256 + 1);
    assert_eq!(shifts_exactly(&text, &[]), 1 + chosen + positions);
}

#[test]
fn a_long_path_is_run_beside_other_agents_and_into_a_twin() {
    let stages: String = (1..=8).rev().map(|k| format!("(n{k}).(<n{k}.n{k}> | ")).collect();
    let with = |last: &str, beside: &str| {
        format!("<in q.out q> | {stages}(n0).({last}){} | q[] | {beside}", ")".repeat(8))
    };
    for text in [
        with("p[n0]", "a[in q.out q]"),
        with("p[n0.b[]]", "open p"),
        with("p[n0]", "<a, b> | (x, y).q[]"),
        with("(new k)(p[n0 | k[]] | <a, b> | (x, y).k[in p])", "0"),
    ] {
        let states = shifts_exactly(&text, &[]);
        let bounded = Options { space: Space::Bounded, batch: Some(64), ..Options::default() };
        assert!(
            states > 512 && explored(&parse(&text), &bounded).unwrap().states == states,
            "{text}"
        );
    }
}

#[test]
fn remembered_labels_are_those_of_the_rules() {
    let (mut edges, file) = (0, tempfile::Builder::new().suffix(".dot").tempfile().unwrap());
    for_all(300, |mut dice| {
        let power = dice.pick(&[Power::Finite, Power::Private, Power::Full]);
        let text = Maker::of_any_calculus(dice, power).model();
        let options =
            Options { max_states: Some(40), graph: Some(file.path().into()), ..Options::default() };
        let graph = |options: &Options| {
            explored(&parse(&text), options).map(|_| std::fs::read_to_string(file.path()).unwrap())
        };
        let Some(expected) = graph(&naive(&options)) else { return };
        edges += expected.matches("->").count();
        for (layout, names) in
            [(Form::Rooms, 1), (Form::RoomsWithPins, ALL_NAMES), (Form::Frames, ALL_NAMES)]
        {
            let found = Forced { layout, names }.during(|| graph(&options));
            assert_eq!(found.as_ref(), Some(&expected), "{text}");
        }
    });
    assert!(edges > 300, "only {edges} edges were compared");
}
