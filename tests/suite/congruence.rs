//! States are equal exactly when they are congruent.

use crate::support::random::{Maker, Power};
use crate::support::*;
use itertools::Itertools;

#[test]
fn shuffling_and_renaming_change_no_count() {
    for_all(500, |mut dice| {
        let seed = dice.below(1000) as u64;
        let maker = || Maker::of_any_calculus(dice.clone(), Power::Full);
        let (plain, noisy) = (maker().model(), maker().with_noise(seed).renamed().model());
        let [first, second] =
            [&plain, &noisy].map(|text| explore_small(text, set! {}).map(|found| counts(&found)));
        assert_eq!(first, second, "{plain}\n{noisy}");
    });
}

#[test]
fn two_spellings_of_a_process_are_one_state() {
    for_all(500, |mut dice| {
        let seed = dice.below(1000) as u64;
        let maker = || Maker::of_any_calculus(dice.clone(), Power::Full);
        let noisy = maker().with_noise(seed).system();
        assert!(
            holds(&maker().model(), &format!("{{{noisy}}} and not {{{noisy} | extra[]}}")),
            "{noisy}"
        );
    });
}

#[test]
fn a_printed_process_parses_back_to_itself() {
    for_all(500, |dice| {
        let mut maker = Maker::of_any_calculus(dice, Power::Full);
        let text = maker.model();
        let report = ambit::check(
            &model(&text).with_formulas(["sometime T"]).unwrap(),
            &options! { trace: true },
        )
        .unwrap();
        let printed = &report.checks[0].trace.as_ref().unwrap()[0];
        assert!(holds(&text, &format!("{{{printed}}}")), "{text} was printed as {printed}");
    });
}

#[test]
fn the_laws_hold_and_no_others() {
    let cases = [
        ("eps.a[]", "a[]", true),
        ("(in a.out a).open b", "in a.(out a.open b)", true),
        ("<(a.b).c>", "<a.(b.c)>", false),
        ("(x).(y).x[]", "(y).(x).y[]", true),
        ("(x).(y).x[]", "(x).(y).y[]", false),
        ("(new n)(a[n[]] | b[])", "a[(new m) m[]] | b[]", true),
        ("(new n) in a.n[]", "in a.(new n) n[]", false),
        ("(new n) !n[]", "!(new n) n[]", false),
        ("!(a[] | b[]) | a[] | !!a[]", "!a[] | !b[]", true),
        ("a[] | a[]", "a[]", false),
        ("in a + in a", "in a", false),
        (
            "(new k)(k[] | !(new n) n[in k] | (new m) m[in k])",
            "(new k)(k[] | !(new n) n[in k])",
            true,
        ),
    ];
    for (first, second, congruent) in cases {
        assert_eq!(holds(first, &format!("{{{second}}}")), congruent, "{first} and {second}");
    }
}

/// Private names as the nodes of a directed graph.
fn graph(edges: &[(usize, usize)], names: &[usize]) -> String {
    let parts =
        edges.iter().map(|&(from, to)| format!("n{}[in n{}]", names[from], names[to])).join(" | ");
    format!("(new {})({parts})", (0..names.len()).map(|name| format!("n{name}")).join(", "))
}

#[test]
fn molecules_are_equal_exactly_when_their_graphs_are_isomorphic() {
    let mut isomorphic = 0;
    for_all(300, |mut dice| {
        // Every node has two edges in and two out, so refinement alone tells nothing apart.
        let [first, second] = [(); 2].map(|()| {
            let mut targets = [0, 0, 1, 1, 2, 2, 3, 3];
            dice.shuffle(&mut targets);
            targets
                .into_iter()
                .enumerate()
                .map(|(index, to)| (index / 2, to))
                .sorted()
                .collect_vec()
        });
        let maps = |names: Vec<usize>| {
            first
                .iter()
                .map(|&(from, to)| (names[from], names[to]))
                .sorted()
                .eq(second.iter().copied())
        };
        let expected = (0..4).permutations(4).any(maps);
        isomorphic += u32::from(expected);
        assert_eq!(
            holds(&graph(&first, &[0, 1, 2, 3]), &format!("{{{}}}", graph(&second, &[2, 0, 3, 1]))),
            expected,
            "{first:?} {second:?}"
        );
    });
    assert!(isomorphic > 5, "only {isomorphic} pairs were isomorphic");
}

#[test]
fn rings_of_private_names_are_told_apart_at_any_size() {
    for size in [6, 30] {
        let rings = |length: usize| {
            (0..size).map(|node| (node, node - node % length + (node + 1) % length)).collect_vec()
        };
        let mut shuffled = (0..size).collect_vec();
        let whole = graph(&rings(size), &shuffled);
        fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
        assert!(holds(
            &whole,
            &format!(
                "{{{}}} and not {{{}}}",
                graph(&rings(size), &shuffled),
                graph(&rings(size / 2), &shuffled)
            )
        ));
    }
}

#[test]
fn identical_handshakes_are_counted_by_how_many_are_done() {
    let linked = ["(new n)(n[] | open n.done[in hub])"; 50].join(" | ");
    for text in [linked.clone(), format!("(new hub)({linked})")] {
        let Counts { states, transitions, terminal, .. } =
            counts(&explore_small(&text, set! {}).unwrap());
        assert_eq!((states, transitions, terminal), (50 + 1, 50, 1));
    }
}

#[test]
fn paths_too_long_to_write_are_compared_exactly() {
    // Each side builds (in q)^(2^80), and the second shifts it by one so that no halves line up.
    let doubled = |last: &str| {
        let stages: String = (1..=80).rev().map(|k| format!("(n{k}).(<n{k}.n{k}> | ")).collect();
        format!("<in q> | {stages}(n0).p[{last}]{}", ")".repeat(80))
    };
    for (other, terminals) in [("in q.n0", 1), ("in r.n0", 2)] {
        let text = format!("<> | ().({}) + ().({})", doubled("n0.in q"), doubled(other));
        assert_eq!(ambit::explore(&model(&text), &options! {}).unwrap().terminal, terminals);
    }
}

#[test]
fn rings_around_one_hub_are_told_apart_by_their_lengths() {
    let rings = |lengths: &[usize]| {
        let ring = |(number, &length): (usize, &usize)| {
            let name = |index: usize| format!("n{number}_{}", index % length);
            let edges =
                (0..length).map(|i| format!("<h, {}, {}>", name(i), name(i + 1))).join(" | ");
            format!("(new {})({edges})", (0..length).map(name).join(", "))
        };
        format!("(new h)({})", lengths.iter().enumerate().map(ring).join(" | "))
    };
    let mut lengths = Vec::from_iter(2..=20);
    let original = rings(&lengths);
    lengths.reverse();
    assert!(holds(&original, &format!("{{{}}}", rings(&lengths))));
    (lengths[3], lengths[9]) = (lengths[3] + 1, lengths[9] - 1);
    assert!(!holds(&original, &format!("{{{}}}", rings(&lengths))));
}

#[test]
fn many_copies_around_one_hub_are_counted_exactly() {
    let copies = |count: usize| format!("(new k)({})", vec!["(new n) n[k[]]"; count].join(" | "));
    assert!(holds(&copies(5000), &format!("{{{}}}", copies(5000))));
    assert!(!holds(&copies(5000), &format!("{{{}}}", copies(4999))));
}
