//! Random mixtures of protocols, namings and surroundings have the counts and verdicts of the naive
//! representation, in every mode. They are what frames and pinned names are for.

#[path = "../../scripts/mixture/generator.rs"]
mod generator;

use crate::support::*;
use ambit::{Exploration, Options, Representation::Naive, Space, Status};
use generator::Mixture;

const MOST_STATES: u64 = 700;

fn explored(text: &str, options: Options) -> Exploration {
    ambit::explore(&model(text), &options).unwrap()
}

fn counts(found: &Exploration) -> (Status, u64, u64, u64) {
    (found.status, found.states, found.transitions, found.terminal)
}

/// The largest size of each mixture that the naive representation explores quickly, with its counts.
fn mixtures(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (String, Exploration)> {
    seeds.filter_map(|seed| {
        // A few idle ambients are as good as many here, and far quicker for the naive representation.
        let sized = |agents| Mixture::of_seed(seed).text(agents).replace("1..300", "1..20");
        let options =
            options! { representation: Naive, max_states: Some(MOST_STATES), terminals: true };
        let all = (2..7).map(sized).map(|text| (explored(&text, options.clone()), text));
        let fitting = all.take_while(|(found, _)| found.status == Status::Complete);
        fitting.last().map(|(found, text)| (text, found))
    })
}

#[test]
fn every_mode_counts_as_naive_does() {
    let (mut states, mut symbolic, mut bounded) = (0, 0, 0);
    for (text, expected) in mixtures(0..160) {
        states += expected.states;
        for threads in [1, 3] {
            assert_eq!(
                explored(&text, options! { threads: Some(threads), terminals: true }),
                expected,
                "{text}"
            );
        }
        let found = explored(&text, options! { space: Space::Symbolic });
        if found.status != Status::Unsupported {
            assert_eq!(counts(&found), counts(&expected), "symbolic: {text}");
            symbolic += 1;
        }
        let in_batches = options! { space: Space::Bounded, batch: Some(1000) };
        if let Ok(found) = ambit::explore(&model(&text), &in_batches) {
            assert_eq!(counts(&found), counts(&expected), "bounded: {text}");
            bounded += 1;
        }
    }
    assert!(states > 25_000 && symbolic > 130 && bounded > 15, "{states}, {symbolic}, {bounded}");
}

/// A state with pinned names has several markings, which must all have one owner.
#[test]
fn a_cluster_counts_hidden_mixtures_as_one_process_does() {
    let hidden = Vec::from_iter(mixtures(0..160).filter(|(text, _)| text.contains("(new ")));
    for (index, (text, _)) in hidden.iter().enumerate() {
        crate::cluster::assert_as_alone(
            text,
            &["sometime stuck".into()],
            2 + index % 2,
            &options! {},
        );
    }
    assert!(hidden.len() > 80, "{}", hidden.len());
}

#[test]
fn sublocations_and_verdicts_are_those_of_naive() {
    let formulas = [
        "sometime somewhere (a[t0[T] | T] | a[t1[T] | T] | T)",
        "everytime not somewhere (srv[req[T] | req[T] | T] | T)",
        "sometime (dock[ship[shop[not 0 | not 0 | not 0] | T] | T] | T)",
        "sometime anywhere (lab[T] | a[T] | T)",
        "everytime sometime stuck",
        "everytime (barb a0 or barb zone or barb home or barb site)",
    ];
    let mut compared = 0;
    for (text, _) in mixtures(160..220) {
        let [closure, naive] = REPRESENTATIONS
            .map(|repr| explored(&text, options! { representation: repr, sublocations: true }));
        assert_eq!(closure, naive, "{text}");
        let expected = verdicts(&text, &formulas, &options! { representation: Naive });
        for (formula, expected) in formulas.into_iter().zip(expected) {
            assert_eq!(
                verdicts(&text, &[formula], &Options::default()),
                [expected],
                "{formula} of {text}"
            );
            let symbolic = verdicts(&text, &[formula], &options! { space: Space::Symbolic })[0];
            assert!(
                [expected, ambit::Verdict::Unknown].contains(&symbolic),
                "symbolic: {formula} of {text}"
            );
            compared += u32::from(symbolic == expected);
        }
    }
    assert!(compared > 200, "only {compared} symbolic verdicts were compared");
}

#[test]
fn either_representation_goes_on_from_the_checkpoints_of_both() {
    let mut resumed = 0;
    for (text, expected) in mixtures(220..250).filter(|mixture| mixture.1.states > 20) {
        let desk = Desk::new();
        desk.write("m.amb", &text);
        for (folder, [first, second]) in
            [["closure"; 2], ["closure", "naive"], ["naive", "closure"]].iter().enumerate()
        {
            let command = format!("explore m.amb --json --checkpoint {folder}");
            let half = expected.states / 2;
            desk.run(&format!("{command} --repr {first} --max-states {half}"))
                .exits(exit::NO_ANSWER);
            let found = desk.run(&format!("{command} --repr {second}")).json();
            let found = ["states", "transitions", "terminal"].map(|count| found[count].as_u64());
            assert_eq!(
                found,
                [expected.states, expected.transitions, expected.terminal].map(Some),
                "{first}, {second}: {text}"
            );
            resumed += 1;
        }
    }
    assert!(resumed > 60, "only {resumed} runs were resumed");
}

/// Swapping the two rooms leaves one state in which no agent has moved, and pairs all others.
#[test]
fn interchangeable_rooms_are_counted_once() {
    for around in ["", "ship", "(new v) v"] {
        let system = "(new r, s)((for i in 1..7) a$i[in r + in s] | r[] | s[])";
        let text = if around.is_empty() { system.into() } else { format!("{around}[{system}]") };
        for space in [Space::Full, Space::Symbolic] {
            let found = explored(&text, options! { space: space });
            assert_eq!(
                (found.states, found.terminal),
                (3u64.pow(7).div_ceil(2), 2u64.pow(6)),
                "{text}"
            );
        }
    }
}

/// All the names of a ring are used alike, so a state is a necklace of the agents' three stages. Burnside's lemma counts those.
#[test]
fn a_ring_of_private_names_is_counted_up_to_rotation() {
    for (rooms, necklaces) in [(5, 51), (6, 130), (8, 834), (9, 2195)] {
        let names = Vec::from_iter((0..rooms).map(|room| format!("r{room}")));
        let part = |room: usize| {
            let (here, next) = (&names[room], &names[(room + 1) % rooms]);
            format!("{here}[sign[<{next}>]] | a[in {here}.out {here}.<{here}, {next}>]")
        };
        let ring = Vec::from_iter((0..rooms).map(part)).join(" | ");
        let text = format!("(new {})({ring})", names.join(", "));
        for threads in [1, 3] {
            assert_eq!(explored(&text, options! { threads: Some(threads) }).states, necklaces);
        }
    }
}

/// The channels in the middle differ only in how far they are from an end.
#[test]
fn a_pipeline_of_private_channels_is_counted_as_naive_does() {
    let cell = "def Cell(i, o) = open i.(x).(o[<x>] | Cell(i, o));";
    let line = "Cell(a, b) | Cell(b, c) | Cell(c, d) | Cell(d, e) | Cell(e, f) | Cell(f, g)";
    for rest in [
        "Cell(g, h) | a[<u>] | a[<v>] | a[<v>]",
        "Cell(g, a) | a[<u>] | d[<u>] | d[<v>] | (new w) a[<w>]",
    ] {
        let text = format!("{cell} system (new a, b, c, d, e, f, g, h)({line} | {rest});");
        let expected = explored(&text, options! { representation: Naive });
        assert!(expected.states > 200, "{text}");
        assert_eq!(explored(&text, Options::default()), expected, "{text}");
        crate::cluster::assert_as_alone(&text, &["sometime stuck".into()], 2, &options! {});
    }
}

/// One step makes a private room and many public ones. After it, each of six agents is in one of three stages.
#[test]
fn a_step_that_makes_many_rooms_and_a_shared_name_is_taken() {
    for rooms in [1, 21, 30, 45, 46, 70] {
        let text = format!(
            "<> | ().(new k)(k[] | (for i in 1..{rooms}) (r$i[] | x[(y).in r$i]) | (for i in 1..6) a$i[in k.out k])"
        );
        for space in [Space::Full, Space::Symbolic] {
            assert_eq!(
                explored(&text, options! { space: space }).states,
                1 + 3u64.pow(6),
                "{text}"
            );
        }
    }
}

/// Each agent is in one of its 7 or 5 stages, whatever the others do.
#[test]
fn symbolic_search_counts_fresh_names_and_moving_rooms() {
    let count = |text: &str| explored(text, options! { space: Space::Symbolic }).states;
    let nonces = "def Ask(me) = (new n)(m[out me.in srv.<me, n>] | open n.Ask(me));
        system srv[!open m | !(c, n).n[out srv.in c]] | (for i in 1..20) c$i[Ask(c$i)];";
    assert_eq!(count(nonces), 7u64.pow(20));
    let anonymous = "r[] | s[] | (for i in 1..40) (new me) me[in r.out r.in s.out s]";
    assert_eq!(count(anonymous), 44 * 43 * 42 * 41 / 24);
    let ship = "def Sail = in dock.out dock.Sail;
        system dock[] | ship[Sail | r[] | s[] | (for i in 1..25) a$i[in r.out r.in s.out s]];";
    assert_eq!(count(ship), 2 * 5u64.pow(25));
}

/// One part goes through more states than a half can spell without a table.
#[test]
fn a_side_with_very_many_quarters_is_counted_and_saved() {
    let desk = Desk::new();
    desk.write("m.amb", "b[in r.out r] | r[] | !open t.u[] | (for i in 1..40000) t[]");
    desk.run("explore m.amb --checkpoint saved --max-states 110000").exits(exit::NO_ANSWER);
    for command in ["explore m.amb --json", "explore m.amb --json --checkpoint saved"] {
        assert_eq!(desk.run(command).json()["states"], 3 * 40_001);
    }
}

/// Nothing tells the two homes apart but what they hold, and a visitor may choose either.
#[test]
fn a_busy_room_is_counted_beside_a_twin_that_nothing_tells_from_it() {
    let agents = "(for i in 1..5) (new a)(a[in a | t$i[]] | a[<> | ().0])";
    for text in [
        format!("home[{agents}] | home[] | v[in home.out home]"),
        format!("home[{agents}] | home[{agents}]").replace("1..5", "1..3"),
        format!("home[<> | ().({agents}) + ().0] | home[] | open home"),
    ] {
        let expected = explored(&text, options! { representation: Naive });
        assert!(expected.states > 1000, "{text}");
        assert_eq!(explored(&text, Options::default()), expected, "{text}");
    }
}

/// The runs before the search see `r` and `s` in different roles. Far from the start, they change places.
#[test]
fn names_that_swap_their_roles_late_are_counted_once() {
    let way = "in r.out r.".repeat(60);
    let text = format!(
        "(new r, s)(r[] | s[] | (for i in 1..4) a[in r.out r.in s.out s]
            | b[{way}(<r, s> | <s, r> | (x, y).((u, v).0 | in x.out x.in x.out x.in y))])"
    );
    assert_eq!(
        explored(&text, Options::default()),
        explored(&text, options! { representation: Naive })
    );
}

/// `b` is busy enough to be a frame. It is in `a` with all five messages read in just one state.
#[test]
fn a_pattern_at_any_depth_sees_all_that_a_moving_frame_holds() {
    let text = "a[] | x[] | b[in a.out a.in x | (for i in 1..5) (<u$i> | (y).0)]";
    let count = vec!["somewhere (a[{b[out a.in x]}] | T)".into()];
    let counted = explored(text, options! { count: count }).counted.unwrap();
    assert_eq!(counted[0].to_string(), "1");
}
