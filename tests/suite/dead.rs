//! `--drop-dead` drops what the definition says, and nothing that a step could tell.

use crate::support::random::{Maker, Power};
use crate::support::*;
use ambit::{Representation, Space, Status};
use std::collections::{BTreeMap, BTreeSet};

fn is_left(text: &str, left: &str) -> bool {
    REPRESENTATIONS.into_iter().all(|representation| {
        let options = options! { drop_dead: true, representation: representation, graph: None, terminals: true, max_states: Some(1) };
        let stuck = ambit::explore(&model(text), &options).unwrap().terminals.unwrap();
        let calculus = text.split_once("system").map_or("", |split| split.0);
        matches!(&stuck[..], [only] if holds(&format!("{calculus} system {only};"), &format!("{{{left}}}")))
    })
}

#[test]
fn dead_parts_go_until_none_is_left() {
    for (text, left) in [
        ("(new r) r[!open io] | a[]", "a[]"),
        ("a[(new n) in n.b[]]", "a[]"),
        ("(new g, h)(g[h[]] | in h.b[])", "0"),
        ("(new n, m) n[in m]", "0"),
        ("calculus nba; system (new k) a[in(b, k)] | (new k) in_(x, k);", "a[]"),
        ("calculus boxed; system (new n) <a>@n;", "0"),
        ("calculus safe; system (new n) a[in_ n];", "a[]"),
        ("calculus wagon; system (new n) n.put<a[]>;", "0"),
    ] {
        assert!(is_left(text, left), "{text}");
    }
    for text in [
        "(new n) n[in a]",
        "(new n) n[<n>]",
        "(new n) n[!out a]",
        "in a.(new n) n[]",
        "!(new n) n[]",
        "(new n)(in n | in n)",
    ] {
        assert!(is_left(text, text), "{text}");
    }
    assert!(is_left("calculus boxed; system (new n) n[<a>^];", "(new n) n[<a>^]"));
}

#[test]
fn a_client_that_calls_for_ever_has_a_finite_graph() {
    let desk = Desk::new();
    desk.write("m.amb", "def C = open t.(t[] | (new r) r[!open io] | C); system t[] | C | io[];");
    assert!(desk.run("explore m.amb").exits(exit::NO_ANSWER).out.contains("--drop-dead"));
    let found = desk.run("explore m.amb --drop-dead --json").exits(exit::YES).json();
    assert_eq!((&found["states"], &found["drop_dead"]), (&1.into(), &true.into()));
    assert!(desk.run("explore m.amb --json").json().get("drop_dead").is_none());
}

/// Each state's barbs and successors. The first is the initial one.
fn graph(desk: &Desk, maker: &Maker, text: &str, drop_dead: bool) -> Vec<([bool; 3], Vec<usize>)> {
    let path = desk.path("graph.json");
    ambit::explore(&model(text), &options! { drop_dead: drop_dead, graph: Some(path.clone()) })
        .unwrap();
    let graph: serde_json::Value = serde_json::from_str(&read(path)).unwrap();
    let barbs = |state: &String| {
        let state = model(&maker.model_of(state)).initial_state().unwrap();
        (["a", "b", "c"].map(|name| state.has_barb(name)), Vec::new())
    };
    let mut states = Vec::from_iter(strings(&graph["states"]).iter().map(barbs));
    for edge in graph["transitions"].as_array().unwrap() {
        let [from, to] = ["from", "to"].map(|end| edge[end].as_u64().unwrap() as usize);
        states[from].1.push(to);
    }
    states
}

#[test]
fn the_graph_stays_bisimilar_in_every_representation_and_mode() {
    let (desk, mut smaller) = (Desk::new(), 0);
    for_all(150, |dice| {
        let mut maker = Maker::of_any_calculus(dice, Power::Private);
        let [first, second] = [(); 2].map(|()| maker.system());
        let litter =
            maker.dice.pick(&["(new g) g[c[]]", "(new g)(g[] | a[])", "(new g, h) h[g[]]"]);
        // The public name `c` is made private, so that parts die during the run.
        let text = maker.model_of(&format!("(new c)({first}) | b[{litter} | (new b)({second})]"));
        let Some(whole) = explore_small(&text, set! { max_states: Some(80) }) else { return };
        let explore = |representation, space| {
            let options = options! { drop_dead: true, representation: representation, space: space, terminals: true, batch: Some(4) };
            Some(ambit::explore(&model(&text), &options).unwrap())
                .filter(|found| found.status != Status::Unsupported)
                .map(|found| (counts(&found), found.terminals))
        };
        let expected = explore(Representation::Naive, Space::Full).unwrap();
        for (representation, space) in [
            (Representation::Closure, Space::Full),
            (Representation::Closure, Space::Bounded),
            (Representation::Closure, Space::Symbolic),
            (Representation::Cached, Space::Full),
            (Representation::Shared, Space::Full),
        ] {
            assert!(
                explore(representation, space).is_none_or(|found| found == expected),
                "{representation:?}, {space:?}: {text}"
            );
        }
        smaller += u32::from(expected.0.states < whole.states);
        let graphs = [false, true].map(|drop_dead| graph(&desk, &maker, &text, drop_dead));
        let mut classes = graphs.each_ref().map(|graph| vec![0; graph.len()]);
        for _ in 0..=whole.states {
            let mut numbers = BTreeMap::new();
            classes = [0, 1].map(|side| {
                let class = |(barbs, next): &([bool; 3], Vec<usize>)| {
                    let (signature, new) = (
                        (*barbs, BTreeSet::from_iter(next.iter().map(|&next| classes[side][next]))),
                        numbers.len(),
                    );
                    *numbers.entry(signature).or_insert(new)
                };
                graphs[side].iter().map(class).collect()
            });
        }
        assert_eq!(classes[0][0], classes[1][0], "{text}");
    });
    assert!(smaller > 0, "dropping never merged two states");
}
