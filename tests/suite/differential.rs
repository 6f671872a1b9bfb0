//! Every representation, and every number of threads, give one answer.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{ErrorKind, Representation, Representation::Naive, Space, Verdict};

fn representations_agree(power: Power) {
    let (mut busy, mut compared, mut unknown) = (0, 0, 0);
    for_all(400, |dice| {
        let mut maker = Maker::of_any_calculus(dice, power);
        let (text, formulas) = (maker.model(), maker.formulas(4));
        let [closure, naive] = REPRESENTATIONS
            .map(|repr| explore_small(&text, set! { representation: repr, terminals: true }));
        assert_eq!(closure, naive, "{text}");
        // An infinite graph has no counts to compare, but it has a beginning.
        let early = [
            "stuck",
            "next stuck",
            "next next stuck",
            "next not next not barb a",
            "next next (a[a[T] | T] | T)",
        ];
        let [first, second] =
            REPRESENTATIONS.map(|repr| verdicts(&text, &early, &options! { representation: repr }));
        assert_eq!(first, second, "{text}");
        let Some(found) = closure else { return };
        busy += u64::from(found.states > 3);
        let [closure, naive] = REPRESENTATIONS.map(|repr| {
            verdicts(&text, &formulas, &options! { representation: repr, max_states: Some(300) })
        });
        for (closure, naive) in closure.into_iter().zip(naive) {
            if closure == Verdict::Unknown || naive == Verdict::Unknown {
                unknown += 1;
            } else {
                assert_eq!(closure, naive, "{formulas:?} of {text}");
                compared += 1;
            }
        }
    });
    assert!(busy > 40, "only {busy} models had much to do");
    assert!(compared > 800 && unknown * 20 < compared, "{compared} compared, {unknown} unknown");
}

#[test]
fn representations_agree_on_the_finite_calculi() {
    representations_agree(Power::Finite);
}

#[test]
fn representations_agree_with_restriction_and_choice() {
    representations_agree(Power::Private);
}

#[test]
fn representations_agree_with_replication_and_recursion() {
    representations_agree(Power::Full);
}

/// The counts and verdicts of each rung above naive that takes the model.
fn ladder_agrees(text: &str, formulas: &[impl AsRef<str>], threads: usize, space: Space) -> usize {
    let model = model(text).with_formulas(formulas).unwrap();
    let answers = |representation| {
        let options = options! { representation: representation, threads: Some(threads), space: space, trace: true };
        let checks = ambit::check(&model, &options)?.checks.into_iter().map(|check| check.result);
        Ok::<_, ambit::Error>((counts(&ambit::explore(&model, &options)?), Vec::from_iter(checks)))
    };
    let expected = answers(Naive).unwrap();
    let agrees = |rung: &&Representation| match answers(**rung) {
        Err(error) if **rung == Representation::Paper && error.kind() == ErrorKind::Unsupported => {
            false
        }
        found => {
            assert_eq!(found.unwrap(), expected, "{rung:?}, {threads} threads, {space:?}: {text}");
            true
        }
    };
    Representation::LADDER[1..].iter().filter(agrees).count()
}

#[test]
fn the_ladder_agrees_in_full_and_bounded_mode() {
    let (mut by_all, mut by_all_but_paper) = (0, 0);
    for_all(120, |mut dice| {
        let (threads, space) = (dice.pick(&[1, 3]), dice.pick(&[Space::Full, Space::Bounded]));
        let mut maker = match dice.one_in(3) {
            true => Maker::of_any_calculus(dice, Power::Private),
            false => Maker::new(dice, "mobile", Power::Finite),
        };
        // Most random models have something that the paper's calculus lacks.
        let is_in_paper = |text: &String| {
            ambit::explore(
                &model(text),
                &options! { representation: Representation::Paper, max_states: Some(1) },
            )
            .is_ok()
        };
        let tries = Vec::from_iter((0..8).map(|_| maker.model()));
        let (text, formulas) = (
            tries.iter().find(|text| is_in_paper(text)).unwrap_or(&tries[0]).clone(),
            maker.formulas(3),
        );
        if explore_small(&text, set! {}).is_some() {
            let rungs = ladder_agrees(&text, &formulas, threads, space);
            by_all += u32::from(rungs == 4);
            by_all_but_paper += u32::from(rungs == 3);
        }
    });
    assert!(by_all > 40 && by_all_but_paper > 20, "{by_all} and {by_all_but_paper} were compared");
}

#[test]
fn the_ladder_agrees_where_values_go_into_large_code() {
    let desk = Desk::new();
    let lines = |line: &str| format!("(for i in 1..40) {line}");
    let models = [
        desk.generate("forms 4"),
        desk.generate("doubling 4"),
        // The order of the values does not matter, so different closures denote one process.
        format!("<a> | <b> | <c> | (x).(y).(z).f[{}]", lines("l$i[x[] | y[] | z[]]")),
        // The same process is also written out.
        format!("<a> | <b> | (x).f[{}] | f[{}] | open f", lines("l$i[x[]]"), lines("l$i[a[]]")),
        format!(
            "<in r.out r> | <eps> | <r> | r[] | (x).g[x.x.(<x> | (y).y.f[{}])]",
            lines("l$i[<x.y>]")
        ),
    ];
    for text in models {
        for (threads, space) in [(1, Space::Full), (4, Space::Full), (2, Space::Bounded)] {
            let formulas = ["sometime somewhere (a[] | b[] | T)", "everytime sometime stuck"];
            assert_eq!(ladder_agrees(&text, &formulas, threads, space), 4, "{text}");
        }
    }
}

#[test]
fn the_papers_closures_refuse_what_the_paper_lacks() {
    let options = options! { representation: Representation::Paper };
    for (text, cause) in [
        ("(new a) a[]", "`new`"),
        ("!a[]", "`!`"),
        ("in a + in b", "`+`"),
        ("<a, b>", "tuples"),
        ("<a>.b[]", "after an output"),
        ("def P = in a.P; system P;", "recursion"),
        ("calculus safe; system a[];", "safe"),
    ] {
        let error = ambit::explore(&model(text), &options).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Unsupported && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn two_copies_of_a_lone_replication_meet() {
    assert!(holds("!a[in a]", "next {a[a[] | in a] | !a[in a]}"));
    assert!(holds("b[] | !((x).x[] + <v>)", "next barb v"));
}

#[test]
fn families_have_their_known_counts_at_every_thread_count() {
    let desk = Desk::new();
    // Each of some independent agents goes through its stages in turn.
    let agents = |count: u32, stages: u64| {
        (stages.pow(count), Some(u64::from(count) * (stages - 1) * stages.pow(count - 1)))
    };
    // docs/commands.md has the closed forms of the others, or Maude's counts.
    let known = [
        ("couriers 6", agents(6, 5)),
        ("handshakes 5", agents(5, 5)),
        ("walled-couriers 5", agents(5, 5)),
        ("deep-couriers 5", agents(5, 5)),
        ("private-couriers 5", agents(5, 5)),
        ("carriers 5", agents(5, 5)),
        ("walkers 4", agents(4, 7)),
        ("clients 4", agents(4, 9)),
        ("sessions 3", agents(3, 9)),
        ("readers 4", (1473, None)),
        ("passengers 3", (4808, None)),
        ("crowd 16", (4845, None)),
        ("nest 5", (5156, None)),
        ("forms 5", (326, Some(325))),
        ("doubling 7", (256 + 7 + 2, Some(256 + 7 + 1))),
        ("philosophers 9", (2786, None)),
    ];
    for (instance, (states, transitions)) in known {
        let model = model(&desk.generate(instance));
        let explore = |repr, threads| {
            counts(
                &ambit::explore(
                    &model,
                    &options! { representation: repr, threads: Some(threads), sublocations: true },
                )
                .unwrap(),
            )
        };
        let reference = explore(Naive, 3);
        assert_eq!(reference.states, states, "{instance}");
        assert!(transitions.is_none_or(|known| known == reference.transitions), "{instance}");
        for threads in [1, 2, 8, 64] {
            assert_eq!(
                explore(Default::default(), threads),
                reference,
                "{instance} with {threads} threads"
            );
        }
    }
}

#[test]
fn nested_modalities_agree_at_every_thread_count() {
    use Verdict::{Fails, Holds};
    let desk = Desk::new();
    let cases = [
        ("couriers 6", "everytime sometime stuck", Holds),
        ("couriers 6", "everytime sometime (r[a1[T] | T] | T)", Fails),
        ("couriers 6", "sometime (not stuck and everytime not (s[a2[T] | T] | T))", Holds),
        ("philosophers 9", "everytime sometime stuck", Holds),
        ("philosophers 9", "everytime sometime barb eats1", Fails),
        ("philosophers 9", "everytime (barb eats1 => sometime barb eats2)", Holds),
    ];
    for (instance, formula, expected) in cases {
        for threads in [1, 2, 8] {
            let found = verdicts(
                &desk.generate(instance),
                &[formula],
                &options! { threads: Some(threads) },
            );
            assert_eq!(found, [expected], "{formula} of {instance} with {threads} threads");
        }
    }
}

#[test]
fn traces_graphs_and_differences_are_the_same_at_every_thread_count() {
    let desk = Desk::new();
    for (instance, goal) in [
        ("couriers 6", "stuck"),
        ("sessions 4", "stuck"),
        ("passengers 4", "south[bus[p1[T] | p4[T] | T] | T] | T"),
    ] {
        let text = desk.generate(instance);
        desk.write("m.amb", &text).write("other.amb", text.replacen("out", "in", 1));
        let outputs = |threads: u32| {
            let printed = [
                "explore m.amb --graph g.dot > /dev/null; cat g.dot".into(),
                format!("check m.amb -f 'sometime ({goal})' --trace"),
                "equiv m.amb other.amb --relation barbed; test $? = 1".into(),
            ];
            printed.map(|line: String| {
                let line = line.replacen("m.amb", &format!("--threads {threads} m.amb"), 1);
                desk.shell(&format!("ambit {line}")).exits(exit::YES).out
            })
        };
        let alone = outputs(1);
        assert!(alone.iter().all(|output| output.lines().count() > 1), "{instance}");
        assert!(outputs(8) == alone, "{instance}");
    }
}
